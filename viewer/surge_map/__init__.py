"""A live map of surge's monitors.

command starts web, which answers the page from views.  Those ask database, by way of shared, so
that many pages cost one query.
"""

"""Find the bursts in a person's own file.

A row travels through text, records, table, columns and rows, and from there
to database, bursts and report; watched takes it all the way.  Only database
uses psycopg or a server.
"""

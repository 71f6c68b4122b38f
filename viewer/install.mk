# Installs the command surge-map beside PostgreSQL's own programs, and its files beside the
# extension's.  Building needs no Python.

viewer_folder = $(datadir)/extension/surge-map

surge-map: $(here)viewer/surge-map.in
	sed -e 's|@PACKAGE@|$(viewer_folder)|' -e 's|@BINDIR@|$(bindir)|' $< >$@

.PHONY: install-viewer uninstall-viewer
install: install-viewer
install-viewer:
	$(MKDIR_P) '$(DESTDIR)$(viewer_folder)/surge_map/page'
	$(INSTALL_DATA) $(here)viewer/surge_map/*.py '$(DESTDIR)$(viewer_folder)/surge_map'
	$(INSTALL_DATA) $(here)viewer/surge_map/page/* '$(DESTDIR)$(viewer_folder)/surge_map/page'

uninstall: uninstall-viewer
uninstall-viewer:
	rm -rf '$(DESTDIR)$(viewer_folder)'

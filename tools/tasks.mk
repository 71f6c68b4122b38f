# Targets for trying and developing surge.  Each installs the Debian packages that it lacks, and
# uses a throwaway server where it needs one.  docs/development.md describes them.

.PHONY: deps demo map psql test valgrind lint bench soak fuzz deb dist check-packages

PYTHON3 = /usr/bin/python3 -B -u
CLIENT_PACKAGES = python3 python3-psycopg tzdata
VIEWER_PACKAGES = python3-aiohttp libjs-leaflet
BROWSER_PACKAGES = chromium chromium-driver python3-selenium fonts-dejavu-core
DEB_PACKAGES = build-essential debhelper postgresql-server-dev-all

# Settings count only on the command line, since the environment often has a TZ or a TIME of its
# own.  They reach the demo as DEMO_<NAME>, with no shell in between to trip over a quote.
DEMO_OPTIONS = FILE SIZE WINDOW TIME LON LAT WEIGHT TZ DATES DECIMAL DELIMITER ENCODING TOP ALPHA \
	OFFSET MAP SCORE TOLERANCE ENTITY DSN PORT TILES
given = $(filter command,$(origin $(1)))
$(foreach name,$(DEMO_OPTIONS),$(if $(call given,$(name)),\
	$(eval demo map: export DEMO_$(name) := $$(value $(name)))$(eval unexport $(name))))

deps:
	@tools/need server

demo:
	@tools/need server $(CLIENT_PACKAGES)
	@tools/with-server $(PYTHON3) demo/$(if $(call given,FILE),from_file,simulate).py

map:
	@tools/need server $(CLIENT_PACKAGES) $(VIEWER_PACKAGES)
	@$(if $(call given,DSN),,tools/with-server) env PYTHONPATH=viewer $(PYTHON3) demo/live_map.py

psql: deps
	@tools/with-server

test:
	@tools/need server $(CLIENT_PACKAGES) $(VIEWER_PACKAGES) zlib1g-dev \
		--optional libipc-run-perl postgis $(BROWSER_PACKAGES)
	@tools/test

valgrind:
	@tools/need server valgrind --optional postgis
	@tools/test --valgrind regress

lint:
	@tools/need server $(CLIENT_PACKAGES) clang-format clang-tidy shellcheck flake8 mypy \
		libperl-critic-perl zlib1g-dev $(VIEWER_PACKAGES)
	@command -v npx >/dev/null || tools/need npm
	@tools/lint $(FILES)

bench:
	@tools/need server $(CLIENT_PACKAGES) $(VIEWER_PACKAGES) zlib1g-dev
	@test/bench/run $(if $(FULL),--full) $(BENCH)

SOAK_KILLS ?= 50
soak:
	@tools/need server libipc-run-perl
	@SOAK_KILLS=$(SOAK_KILLS) tools/with-server --no-server prove --verbose test/tap/soak.pl

fuzz:
	@tools/need server clang libclang-rt-dev
	@$(MAKE) --no-print-directory -C test/fuzz run

deb:
	@tools/need server $(DEB_PACKAGES)
	@tools/package deb

dist:
	@tools/package dist

check-packages:
	@tools/need server $(DEB_PACKAGES) $(CLIENT_PACKAGES) $(VIEWER_PACKAGES) unzip
	@tools/check-packages

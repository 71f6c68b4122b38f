EXTENSION = surge

# The folder of this file, which is not the current one in an out-of-tree build.
here := $(dir $(firstword $(MAKEFILE_LIST)))
stems = $(sort $(basename $(notdir $(wildcard $(here)$(1)))))

MODULE_big = surge
OBJS = $(patsubst $(here)%.c,%.o,$(sort $(wildcard $(here)src/*.c $(here)src/*/*.c $(here)src/*/*/*.c)))
SCRIPTS_built = surge-map
DATA = $(patsubst $(here)%,%,$(wildcard $(here)sql/surge--*.sql))
PG_CPPFLAGS = -I$(here)src -MMD -MP
SHLIB_LINK = -lm
EXTRA_CLEAN = $(OBJS:.o=.d) build

# Tests whose names start with "postgis" run only where it is installed.
needs_postgis = $(if $(wildcard $(datadir)/extension/postgis.control),,postgis%)
REGRESS = $(filter-out surge--% $(needs_postgis),$(call stems,sql/*.sql))
REGRESS_OPTS = --load-extension=surge --encoding=UTF8
ISOLATION := $(call stems,test/isolation/specs/*.spec)
ISOLATION_OPTS = --load-extension=surge --inputdir=$(here)test/isolation

# The TAP tests start servers of their own, which root may not do.
TAP_TESTS := $(shell [ "$$(id -u)" != 0 ] && perl -MIPC::Run -e 'print 1' 2>/dev/null)
PROVE_TESTS = test/tap/t/*.pl

# Nothing here is worth inlining into a query, so spare the build its need for clang.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifdef PGXS
include $(PGXS)
PG_PROVE_FLAGS += -I test/tap/lib
include $(here)viewer/install.mk

# From version 16 on the server hides our symbols.  Before, each session would look them all up.
ifeq ($(PORTNAME),linux)
SHLIB_LINK += -Wl,-Bsymbolic-functions
endif
else
all install installcheck uninstall clean:
	@echo 'Could not find PostgreSQL through "$(PG_CONFIG)". Set PG_CONFIG, or run "make deps".' >&2
	@exit 1
endif

# make demo, make test and the like, which also work before PostgreSQL is installed.
include $(here)tools/tasks.mk

# Look in the source tree for sources only: objects there may be for another server version.
srcdir := $(srcdir)
override VPATH =
vpath %.c $(here)
vpath %.control $(here)

-include $(OBJS:.o=.d)

# Libraries share memory only if they were built from the same source.
sources = $(sort $(wildcard $(here)src/*.[ch] $(here)src/*/*.[ch] $(here)src/*/*/*.[ch]))
src/store/root.o: $(sources)
src/store/root.o: override CPPFLAGS += -DSURGE_LAYOUT=\"$(firstword $(shell cat $(sources) | cksum))\"

$(OBJS): | folders

.PHONY: folders
folders:
	@mkdir -p $(sort $(dir $(OBJS)))

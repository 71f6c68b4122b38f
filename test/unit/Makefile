# The engine's tests, under AddressSanitizer and UndefinedBehaviorSanitizer.
#
#   make check                        all of them, as TAP
#   make check ONLY=stream            those with this in their name
#   make check ONLY=stream SEED=17    one seed of each, as named by a failure
#   make check ROUNDS=20              twenty times as many seeds

top := ../..
out := $(top)/build/unit

SANITIZE = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
WARNINGS = -Wall -Wextra -Wshadow -Wdeclaration-after-statement -Wmissing-prototypes -Werror
CFLAGS = -O2 -g -fno-omit-frame-pointer
DATA = $(top)/../shared/data

suites := $(patsubst %.c,%s,$(sort $(wildcard *_test.c)))
objects := $(out)/suites.o $(patsubst %.c,$(out)/%.o,$(wildcard *.c)) \
	$(patsubst $(top)/src/%.c,$(out)/%.o,$(wildcard $(top)/src/engine/*/*.c))

.PHONY: check clean
check: $(out)/unit
	@ONLY='$(ONLY)' SEED='$(SEED)' ROUNDS='$(ROUNDS)' DATA='$(DATA)' $<

$(out)/unit: $(objects)
	$(CC) $(CFLAGS) $(SANITIZE) $^ -lm -o $@

# The folder's time changes when a file of tests comes or goes.
$(out)/suites.o: . Makefile
	@mkdir -p $(@D)
	echo '$(suites:%=extern const Test %[];) const Test *const suites[] = {$(suites:%=%,) NULL};' | \
		$(CC) -include check.h -x c -c - -o $@

vpath %.c $(top)/src

$(out)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(WARNINGS) -I$(top)/src -MMD -MP -c $< -o $@

clean:
	rm -rf $(out)

-include $(objects:.o=.d)

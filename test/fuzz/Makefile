# libFuzzer targets for the code that reads what users type or store.
#
#   make -C test/fuzz run SECONDS=600     each target for so long; run-size and the like for one
#
# Programs, corpora and any input that fails go under build/fuzz.

SECONDS = 60
FUZZ_CC = clang
FUZZ_FLAGS = -std=gnu99 -g -O1 -Wall -Wextra -Werror -fno-sanitize-recover=all \
	-fsanitize=fuzzer,address,undefined,float-cast-overflow

src = ../../src
out = ../../build/fuzz
targets = size points_bytes points_text

.PHONY: all run $(targets:%=run-%)
all: $(targets:%=$(out)/%)
run: $(targets:%=run-%)

$(out)/size: $(src)/engine/model/size.c
$(out)/points_bytes: $(src)/engine/points/points_read.c $(src)/engine/points/points_write.c \
	$(src)/engine/model/row.c
$(out)/points_text: $(src)/engine/points/points_text.c

$(out)/%: %.c fuzz.h $(wildcard $(src)/engine/*/*.h)
	@mkdir -p $(out)
	$(FUZZ_CC) $(FUZZ_FLAGS) -I$(src) -o $@ $(filter %.c,$^) -lm

$(targets:%=run-%): run-%: $(out)/%
	@mkdir -p $<.corpus
	$< -max_total_time=$(SECONDS) -timeout=20 -dict=words.dict -artifact_prefix=$<- \
		-verbosity=0 -print_funcs=0 -print_final_stats=1 $<.corpus

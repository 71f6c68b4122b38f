# Read after the top Makefile and compare.mk, in build/<major>/.

../bench/detection: test/bench/detection.o $(filter %/csv.o %/stream.o %/support.o,$(BENCH_OBJS)) $(filter src/engine/%,$(OBJS))
	$(CC) $(CFLAGS) -o $@ $^ -lz -lm

test/bench/detection.o: settings | bench-folders

-include test/bench/detection.d

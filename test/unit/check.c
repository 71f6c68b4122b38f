/*
 * check.c
 *		Runs the tests, and prints their results as TAP.  The Makefile lists the options.
 */
#include "check.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "engine/simd/simd.h"

#define EXIT_SKIPPED 77

/* A test writes this, and the runner reads it when the test has ended. */
typedef struct Progress
{
	long seed;
	char note[256];
} Progress;

static Progress *progress;
static uint64_t random_state;

void
check_fail(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	printf("# %s:%d: ", file, line);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n");
	(void) fflush(stdout);
	_exit(EXIT_FAILURE);
}

void
check_skip(const char *reason)
{
	check_note("%s", reason);
	_exit(EXIT_SKIPPED);
}

void
check_note(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	(void) vsnprintf(progress->note, sizeof(progress->note), format, arguments);
	va_end(arguments);
}

bool
nearly(double a, double b)
{
	return fabs(a - b) <= 1e-11 * fmax(fabs(a), fabs(b));
}

void *
must_allocate(size_t count, size_t size)
{
	void *block = calloc(count + 1, size);

	CHECK(block != NULL);
	return block;
}

/* SplitMix64 */
int64_t
random_below(int64_t limit)
{
	uint64_t bits = random_state += UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
	return (int64_t) ((bits ^ (bits >> 31)) % (uint64_t) limit);
}

int64_t
random_between(int64_t first, int64_t last)
{
	return first + random_below(last - first + 1);
}

bool
one_in(int64_t count)
{
	return random_below(count) == 0;
}

static long
option(const char *name, long fallback)
{
	const char *text = getenv(name);

	return text != NULL && *text != '\0' ? strtol(text, NULL, 10) : fallback;
}

static void
run_seeds(const Test *test)
{
	long first = option("SEED", 1);
	long last = option("SEED", test->seeds * option("ROUNDS", 1));

	progress->seed = first;
	do
	{
		random_state = (uint64_t) progress->seed << 32;
		surge_loops_choose(2 << progress->seed % 3);
		test->run();
	} while (test->seeds > 0 && ++progress->seed <= last);
}

static bool
run_test(const Test *test, int number)
{
	int status = -1;
	pid_t child;

	*progress = (Progress){0, ""};
	(void) fflush(stdout);
	child = fork();
	if (child == 0)
	{
		run_seeds(test);
		exit(EXIT_SUCCESS);
	}
	CHECK(child > 0 && waitpid(child, &status, 0) == child);
	if (status == 0)
		printf("ok %d - %s\n", number, test->name);
	else if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SKIPPED)
		printf("ok %d - %s # SKIP %s\n", number, test->name, progress->note);
	else
	{
		printf("not ok %d - %s\n# SEED=%ld %s\n", number, test->name, progress->seed,
			   progress->note);
		return false;
	}
	return true;
}

int
main(void)
{
	const char *only = getenv("ONLY");
	int count = 0;
	bool passed = true;

	progress =
		mmap(NULL, sizeof(Progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	CHECK(progress != MAP_FAILED);
	for (size_t i = 0; suites[i] != NULL; i++)
		for (const Test *test = suites[i]; test->name != NULL; test++)
			if (only == NULL || strstr(test->name, only) != NULL)
				passed &= run_test(test, ++count);
	printf("1..%d\n", count);
	return passed && count > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

/*
 * check.h
 *		What a test needs: checks, seeds and random numbers.
 *
 * Each test runs in a process of its own, which its first failed check ends.
 */
#ifndef CHECK_H
#define CHECK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define lengthof(array) (sizeof(array) / sizeof((array)[0]))

#define CHECK(condition) CHECK_THAT(condition, "%s", #condition)
#define CHECK_THAT(condition, ...)                                                                 \
	((condition) ? (void) 0 : check_fail(__FILE__, __LINE__, __VA_ARGS__))

/* One of an array's elements, at random. */
#define ONE_OF(array) ((array)[random_below((int64_t) lengthof(array))])

/* With "seeds", a test runs that many times, each with other random numbers. */
typedef struct Test
{
	const char *name;
	void (*run)(void);
	int seeds;
} Test;

/* Each NAME_test.c defines NAME_tests, which ends with a NULL name.  The Makefile lists them. */
extern const Test *const suites[];

extern _Noreturn void check_fail(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
extern _Noreturn void check_skip(const char *reason);

/* Say what the test is doing.  The last such note is shown if it fails, even by a crash. */
extern void check_note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Equal but for rounding. */
extern bool nearly(double a, double b);

/* Zeroes, or the end of the test. */
extern void *must_allocate(size_t count, size_t size);

extern int64_t random_below(int64_t limit);
extern int64_t random_between(int64_t first, int64_t last);
extern bool one_in(int64_t count);

#endif /* CHECK_H */

/*
 * data_test.c
 *		Real data against the scores in expected.csv, which were worked out apart from this project.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "check.h"
#include "engine/solve/solve.h"
#include "engine/stream/engine.h"
#include "scenario.h"
#include "test_host.h"

#define LINE_LENGTH 1024
#define BATCH 4096

typedef struct DataSet
{
	char name[LINE_LENGTH];
	SurgeRow *rows;
	size_t count;
	size_t room;
} DataSet;

/* Read a number, and step over the character after it. */
static double
read_number(char **text)
{
	double number = strtod(*text, text);

	(*text)++;
	return number;
}

static int64_t
read_seconds(char **text)
{
	return llround(read_number(text) * 1e6);
}

/* Read 2014-05-13T02:00:00Z, perhaps with a fraction, and the comma after it. */
static int64_t
read_time(char **text)
{
	struct tm fields = {0};
	int *const parts[] = {&fields.tm_year, &fields.tm_mon, &fields.tm_mday, &fields.tm_hour,
						  &fields.tm_min};
	int64_t microseconds;

	for (size_t i = 0; i < lengthof(parts); i++)
	{
		*parts[i] = (int) strtol(*text, text, 10);
		(*text)++;
	}
	fields.tm_year -= 1900;
	fields.tm_mon--;
	microseconds = read_seconds(text);
	CHECK(*(*text)++ == ',');
	return (int64_t) timegm(&fields) * 1000000 + microseconds;
}

static FILE *
open_gzipped(const char *path, pid_t *child)
{
	int ends[2];
	FILE *file;

	CHECK(pipe(ends) == 0);
	*child = fork();
	if (*child == 0)
	{
		dup2(ends[1], STDOUT_FILENO);
		close(ends[0]);
		execlp("gzip", "gzip", "-dc", path, (char *) NULL);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	file = fdopen(ends[0], "r");
	CHECK(*child > 0 && file != NULL);
	return file;
}

static void
load(DataSet *data, const char *folder, const char *name)
{
	char line[3 * LINE_LENGTH];
	pid_t child;
	int status;
	FILE *file;

	(void) snprintf(data->name, sizeof(data->name), "%s", name);
	(void) snprintf(line, sizeof(line), "%s/%s.csv.gz", folder, name);
	file = open_gzipped(line, &child);
	CHECK(fgets(line, sizeof(line), file) != NULL);
	for (data->count = 0; fgets(line, sizeof(line), file) != NULL; data->count++)
	{
		char *text = line;
		SurgeRow *row;

		if (data->count == data->room)
		{
			data->room = 2 * data->room + BATCH;
			row = realloc(data->rows, data->room * sizeof(SurgeRow));
			CHECK(row != NULL);
			data->rows = row;
		}
		row = &data->rows[data->count];
		row->ts = read_time(&text);
		row->x = read_number(&text);
		row->y = read_number(&text);
		row->weight = read_number(&text);
		CHECK(surge_row_check(row, SURGE_DEGREES) == SURGE_USABLE);
	}
	(void) fclose(file);
	CHECK(waitpid(child, &status, 0) == child && status == 0);
}

/* The score is the expected one, which has six decimals, and SQL would count the same rows. */
static void
check_region(const DataSet *data, const SurgeSpec *spec, int64_t at, const SurgeRegion *region,
			 double score)
{
	int64_t counts[2] = {0, 0};

	CHECK_THAT(fabs(region->score - score) < 1e-6, "scores %.6f, not %.6f", region->score, score);
	for (const SurgeRow *row = data->rows; row < data->rows + data->count && row->ts <= at; row++)
		if (row->ts > at - surge_spec_reach(spec) && oracle_holds(region, SURGE_DEGREES, row))
			counts[row->ts <= at - spec->window]++;
	CHECK(counts[0] == region->current_count && counts[1] == region->past_count);
}

static void
check_method(const DataSet *data, const SurgeSpec *spec, int64_t at, double score)
{
	SurgeEngine *engine;
	SurgeRegion region;
	TestHost host;
	int found;

	test_host_start(&host);
	CHECK(surge_solve(&host.host, spec, data->rows, data->count, at, 1, &region, &found) ==
		  SURGE_OK);
	CHECK(found == 1);
	check_region(data, spec, at, &region, score);

	CHECK(surge_engine_create(&host.host, spec, at, &engine) == SURGE_OK);
	for (size_t i = 0; i < data->count && data->rows[i].ts <= at; i += BATCH)
		CHECK(surge_engine_add(engine, data->rows + i,
							   data->count - i < BATCH ? data->count - i : BATCH) == SURGE_OK);
	CHECK(surge_engine_top(engine, 1, &region, &found) == SURGE_OK && found == 1);
	check_region(data, spec, at, &region, score);
	surge_engine_destroy(engine);
	test_host_finish(&host);
}

static void
check_line(const DataSet *data, char *text)
{
	int64_t at = read_time(&text);
	SurgeSpec spec = {.size.unit = SURGE_DEGREES};

	spec.size.width = read_number(&text);
	spec.size.height = read_number(&text);
	spec.window = spec.past_offset = read_seconds(&text);
	spec.past_window = read_seconds(&text);
	spec.alpha = read_number(&text);
	read_number(&text); /* the rows in the windows */
	for (spec.method = SURGE_EXACT; spec.method <= SURGE_MULTIGRID; spec.method++)
		check_method(data, &spec, at, read_number(&text));
}

static void
test_expected_scores(void)
{
	const char *folder = getenv("DATA");
	char line[LINE_LENGTH];
	DataSet data = {.name = ""};
	int number = 1;
	FILE *file;

	if (folder == NULL || access(folder, F_OK) != 0)
		check_skip("no folder ../shared/data");
	(void) snprintf(line, sizeof(line), "%s/expected.csv", folder);
	file = fopen(line, "r");
	CHECK(file != NULL && fgets(line, sizeof(line), file) != NULL);
	while (fgets(line, sizeof(line), file) != NULL)
	{
		char *comma = strchr(line, ',');

		check_note("line %d of expected.csv", ++number);
		CHECK(comma != NULL);
		*comma = '\0';
		if (strcmp(line, data.name) != 0)
			load(&data, folder, line);
		check_line(&data, comma + 1);
	}
	CHECK(number > 1);
	(void) fclose(file);
	free(data.rows);
}

const Test data_tests[] = {
	{"data: every score in expected.csv, solved and live", test_expected_scores, 0},
	{NULL, NULL, 0},
};

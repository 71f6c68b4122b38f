/*
 * detection.c
 *		Plants events in a stream, and counts those found for a fixed share of flags.
 *
 * A detector flags its top regions, up to five, for as long as they score above its threshold. That
 * is set so that a given share of the untouched stream's periods has a flag.  An event is found if,
 * from its start to one step after its end, a flagged region comes within one spread of its centre
 * on both axes.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/stream.h"
#include "driver/support.h"
#include "engine/solve/solve.h"

#define MINUTE (60 * MICROSECONDS)
#define HOUR (60 * MINUTE)
#define RANKS 5
#define CELL_DEGREES 0.005
#define METRES_NORTH 111000.0

typedef struct Protocol
{
	const char *name;
	SurgeArea area;
	int64_t since; /* the stretch that is judged */
	int64_t until;
	int64_t step; /* between answers */
	int64_t period;
	int periods_per_flag;
	int64_t slot; /* each has one event */
	int sizes[3]; /* an event has one of each of these */
	int64_t lengths[3];
	double spreads[3]; /* in metres */
} Protocol;

typedef struct Event
{
	double x;
	double y;
	double spread[2]; /* in degrees */
	int64_t start;
	int64_t end;
	bool on_a_row; /* and so, mostly, in a busy place */
} Event;

/* The stream with one seed's events. */
typedef struct Trial
{
	Event *events;
	size_t nevents;
	Stream planted;
} Trial;

typedef struct Bench
{
	const Protocol *protocol;
	Stream stream;	/* within the area */
	Stream judged;	/* the part of it in the stretch */
	int64_t *cells; /* those that have rows */
	size_t ncells;
} Bench;

static const Protocol protocols[] = {
	/* From 2014-05-05 to 2014-06-02. */
	{"rides",
	 {true, -74.05, 40.6, -73.75, 40.9},
	 16195 * DAY,
	 16223 * DAY,
	 15 * MINUTE,
	 HOUR,
	 24,
	 4 * HOUR,
	 {20, 40, 80},
	 {20 * MINUTE, HOUR, 3 * HOUR},
	 {50, 150, 450}},
	/* From 2016-02-01 to 2016-08-20. */
	{"calls",
	 {true, -75.75, 39.95, -74.98, 40.48},
	 16832 * DAY,
	 17033 * DAY,
	 2 * HOUR,
	 DAY,
	 10,
	 2 * DAY,
	 {5, 10, 20},
	 {2 * HOUR, 6 * HOUR, DAY},
	 {100, 300, 900}},
};

static const char usage[] =
	"Usage: detection STREAM rides|calls FIRST_SEED EVENTS DETECTOR...\n"
	"STREAM is a file of ts,lon,lat,weight, or \"city\".  A DETECTOR is one word:\n"
	"  SCORE,SIZE,WINDOW,PAST_WINDOW,PAST_OFFSET,NUMBER\n"
	"with times in minutes, and for NUMBER the tolerance or alpha.  Prints for each its threshold,\n"
	"the events, those found, the same two for the events centred on a row, and the median\n"
	"minutes from an event's start to its first flag.";

static void *
host_allocate(void *context, size_t size)
{
	return malloc(size);
}

static void
host_release(void *context, void *block)
{
	free(block);
}

static const SurgeHost host = {.allocate_local = host_allocate, .release_local = host_release};

static int
compare_integers(const void *a, const void *b)
{
	return (*(const int64_t *) a > *(const int64_t *) b) -
		   (*(const int64_t *) a < *(const int64_t *) b);
}

static int
compare_times(const void *a, const void *b)
{
	return compare_integers(&((const SurgeRow *) a)->ts, &((const SurgeRow *) b)->ts);
}

static size_t
count_until(Stream stream, int64_t time)
{
	size_t low = 0;

	for (size_t high = stream.nrows; low < high;)
	{
		size_t middle = (low + high) / 2;

		if (stream.rows[middle].ts <= time)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static Stream
slice(Stream stream, int64_t after, int64_t until)
{
	size_t first = count_until(stream, after);

	return (Stream){stream.rows + first, count_until(stream, until) - first};
}

/* Append the rows of a stream that lie in an area.  The target may be the stream itself. */
static void
append_within(Stream *target, Stream stream, const SurgeArea *area)
{
	for (const SurgeRow *row = stream.rows; row < stream.rows + stream.nrows; row++)
		if (row->x >= area->west && row->x <= area->east && row->y >= area->south &&
			row->y <= area->north)
			target->rows[target->nrows++] = (SurgeRow){row->ts, row->x, row->y, 1};
}

/* A cell is a number: its column times 65536, plus its line, from the area's corner. */
static void
list_cells(Bench *bench)
{
	const SurgeArea *area = &bench->protocol->area;
	int64_t *cells = bench->cells = allocate_zeroed(bench->judged.nrows, sizeof(int64_t));

	for (size_t i = 0; i < bench->judged.nrows; i++)
		cells[i] = (int64_t) ((bench->judged.rows[i].x - area->west) / CELL_DEGREES) * 65536 +
				   (int64_t) ((bench->judged.rows[i].y - area->south) / CELL_DEGREES);
	qsort(cells, bench->judged.nrows, sizeof(int64_t), compare_integers);
	for (size_t i = 0; i < bench->judged.nrows; i++)
		if (bench->ncells == 0 || cells[i] != cells[bench->ncells - 1])
			cells[bench->ncells++] = cells[i];
}

static Bench
load(const char *name, const Protocol *protocol)
{
	Bench bench = {.protocol = protocol};
	Stream all;

	if (!stream_generate(name, 91, &all))
		all = stream_read(name);
	bench.stream.rows = all.rows;
	append_within(&bench.stream, all, &protocol->area);
	bench.judged = slice(bench.stream, protocol->since, protocol->until);
	if (bench.judged.nrows == 0)
		fail("%s has no rows in the area and the stretch of \"%s\"", name, protocol->name);
	list_cells(&bench);
	return bench;
}

static size_t
draw_below(size_t count)
{
	return (size_t) (drand48() * (double) count);
}

static double
metres_east(double latitude)
{
	return 111320 * cos(latitude * M_PI / 180);
}

/* Half are centred on a row, and half anywhere in a cell that has rows. */
static Event
draw_event(const Bench *bench, size_t slot)
{
	const Protocol *protocol = bench->protocol;
	const SurgeRow *row = &bench->judged.rows[draw_below(bench->judged.nrows)];
	int64_t cell = bench->cells[draw_below(bench->ncells)];
	int64_t length = protocol->lengths[draw_below(3)];
	double spread = protocol->spreads[draw_below(3)];
	Event event = {row->x, row->y};

	event.on_a_row = drand48() >= 0.5;
	if (!event.on_a_row)
	{
		event.x = protocol->area.west + ((double) (cell >> 16) + drand48()) * CELL_DEGREES;
		event.y = protocol->area.south + ((double) (cell & 65535) + drand48()) * CELL_DEGREES;
	}
	event.spread[0] = spread / metres_east(event.y);
	event.spread[1] = spread / METRES_NORTH;
	event.start = protocol->since + (int64_t) slot * protocol->slot +
				  (int64_t) draw_below((size_t) (protocol->slot - length));
	event.end = event.start + length;
	return event;
}

static Trial
plant(const Bench *bench, long seed)
{
	const Protocol *protocol = bench->protocol;
	Trial trial = {.nevents = (size_t) ((protocol->until - protocol->since) / protocol->slot)};

	trial.events = allocate_zeroed(trial.nevents, sizeof(Event));
	trial.planted.rows = allocate_zeroed(trial.nevents * protocol->sizes[2], sizeof(SurgeRow));

	/* The streams of neighbouring seeds would start alike. */
	srand48(seed * 2654435761 % 4294967291);
	for (size_t slot = 0; slot < trial.nevents; slot++)
	{
		Event event = trial.events[slot] = draw_event(bench, slot);

		for (int left = protocol->sizes[draw_below(3)]; left > 0; left--)
		{
			double radius = sqrt(-2 * log(1 - drand48()));
			double angle = 2 * M_PI * drand48();

			trial.planted.rows[trial.planted.nrows++] =
				(SurgeRow){event.start + (int64_t) draw_below((size_t) (event.end - event.start)),
						   event.x + event.spread[0] * radius * cos(angle),
						   event.y + event.spread[1] * radius * sin(angle), 1};
		}
	}
	qsort(trial.planted.rows, trial.planted.nrows, sizeof(SurgeRow), compare_times);
	return trial;
}

static double
best_score(const SurgeSpec *spec, Stream rows, int64_t at, double least)
{
	double score;

	if (surge_solve_score(&host, spec, rows.rows, rows.nrows, at, least, &score) != SURGE_OK)
		fail("out of memory");
	return score;
}

/* The highest score of the first period that may not be flagged, with periods in order of that. */
static double
find_threshold(const Bench *bench, const SurgeSpec *spec)
{
	const Protocol *protocol = bench->protocol;
	int flags =
		(int) ((protocol->until - protocol->since) / protocol->period / protocol->periods_per_flag);
	double *highest = allocate_zeroed(flags + 1, sizeof(double));
	double threshold;

	for (int64_t start = protocol->since; start < protocol->until; start += protocol->period)
	{
		double peak = highest[flags];
		int place = flags;

		for (int64_t at = start + protocol->step; at <= start + protocol->period;
			 at += protocol->step)
			peak =
				fmax(peak, best_score(spec, slice(bench->stream, at - surge_spec_reach(spec), at),
									  at, peak));
		for (; place > 0 && highest[place - 1] < peak; place--)
			highest[place] = highest[place - 1];
		highest[place] = peak;
	}
	threshold = highest[flags];
	free(highest);
	return threshold;
}

/* The rows in an area that count at some moment from "first" to "last".  The caller frees them. */
static Stream
gather(const Bench *bench, const Trial *trial, const SurgeSpec *spec, const SurgeArea *area,
	   int64_t first, int64_t last)
{
	Stream real = slice(bench->stream, first - surge_spec_reach(spec), last);
	Stream planted = slice(trial->planted, first - surge_spec_reach(spec), last);
	Stream rows = {reallocate(NULL, real.nrows + planted.nrows + 1, sizeof(SurgeRow)), 0};

	append_within(&rows, real, area);
	append_within(&rows, planted, area);
	return rows;
}

static bool
is_flagged(const Bench *bench, const Trial *trial, const SurgeSpec *spec, double threshold,
		   const Event *event, int64_t at)
{
	Stream rows = gather(bench, trial, spec, &bench->protocol->area, at, at);
	SurgeRegion regions[RANKS];
	int found = 0;
	bool flagged = false;

	/* One rank at a time, since the first mostly settles it. */
	for (int rank = 0; rank < RANKS && !flagged; rank++)
	{
		const SurgeRegion *box = &regions[rank];

		if (surge_solve_rest(&host, spec, rows.rows, rows.nrows, at, rank + 1, regions, &found) !=
			SURGE_OK)
			fail("out of memory");
		if (found == rank || box->score <= threshold)
			break;
		flagged =
			box->west <= event->x + event->spread[0] && box->east >= event->x - event->spread[0] &&
			box->south <= event->y + event->spread[1] && box->north >= event->y - event->spread[1];
	}
	free(rows.rows);
	return flagged;
}

/* All that the boxes which come near enough to an event can hold. */
static SurgeArea
surroundings(const SurgeSpec *spec, const Event *event)
{
	double metres = 1.01 * fmax(spec->size.width, spec->largest.width);
	double east = event->spread[0] + metres / metres_east(event->y);
	double north = event->spread[1] + metres / METRES_NORTH;
	const SurgeArea *area = &spec->area;

	return (SurgeArea){true, fmax(event->x - east, area->west), fmax(event->y - north, area->south),
					   fmin(event->x + east, area->east), fmin(event->y + north, area->north)};
}

/*
 * The time from an event's start to its first flag, or -1.  The whole area is searched only when
 * some box around the event passes the threshold.  That can only miss a find, and never adds one.
 */
static int64_t
find_delay(const Bench *bench, const Trial *trial, const SurgeSpec *spec, double threshold,
		   const Event *event)
{
	int64_t step = bench->protocol->step;
	SurgeArea area = surroundings(spec, event);
	Stream near = gather(bench, trial, spec, &area, event->start, event->end + step);
	int64_t at = (event->start + step - 1) / step * step;

	while (at <= event->end + step && !(best_score(spec, near, at, threshold) > threshold &&
										is_flagged(bench, trial, spec, threshold, event, at)))
		at += step;
	free(near.rows);
	return at <= event->end + step ? at - event->start : -1;
}

static void
judge(const Bench *bench, const SurgeSpec *spec, long seed, size_t wanted)
{
	double threshold = find_threshold(bench, spec);
	int64_t *delays = allocate_zeroed(1, sizeof(int64_t));
	int64_t median;
	size_t nevents = 0;
	size_t found = 0;
	size_t on_rows[2] = {0, 0}; /* all, and those found */

	for (; nevents < wanted; seed++)
	{
		Trial trial = plant(bench, seed);

		nevents += trial.nevents;
		delays = reallocate(delays, nevents, sizeof(int64_t));
		for (size_t i = 0; i < trial.nevents; i++)
		{
			delays[found] = find_delay(bench, &trial, spec, threshold, &trial.events[i]);
			on_rows[0] += trial.events[i].on_a_row;
			on_rows[1] += trial.events[i].on_a_row && delays[found] >= 0;
			found += delays[found] >= 0;
		}
		free(trial.events);
		free(trial.planted.rows);
	}
	qsort(delays, found, sizeof(int64_t), compare_integers);
	median = delays[found / 2];
	printf("%g %zu %zu %zu %zu %.1f\n", threshold, nevents, found, on_rows[0], on_rows[1],
		   found > 0 ? (double) median / MINUTE : NAN);
	(void) fflush(stdout);
	free(delays);
}

static SurgeSpec
read_detector(const char *text, const Protocol *protocol)
{
	SurgeSpec spec = {.area = protocol->area};
	char score[16];
	char size[64];
	double minutes[3];
	double number;

	/* NOLINTNEXTLINE(cert-err34-c): every number is checked below */
	if (sscanf(text, "%15[^,],%63[^,],%lf,%lf,%lf,%lf", score, size, &minutes[0], &minutes[1],
			   &minutes[2], &number) != 6 ||
		surge_size_parse(size, &spec.size, &spec.largest) != NULL ||
		spec.size.unit != SURGE_METRES ||
		!(minutes[0] >= 1 && minutes[1] >= 1 && minutes[2] >= minutes[0] &&
		  minutes[1] + minutes[2] < 1e6))
		fail("\"%s\" is no detector\n%s", text, usage);
	spec.window = llround(minutes[0] * MINUTE);
	spec.past_window = llround(minutes[1] * MINUTE);
	spec.past_offset = llround(minutes[2] * MINUTE);
	if (strcmp(score, "surprise") == 0 && number >= 1 && number <= 1e6)
	{
		spec.score = SURGE_SCORE_SURPRISE;
		spec.tolerance = number;
	}
	else if (strcmp(score, "burst") == 0 && number >= 0 && number < 1 && spec.largest.width == 0)
		spec.alpha = number;
	else
		fail("\"%s\" has no score that suits its size and its number", text);
	return spec;
}

int
main(int argc, char **argv)
{
	const Protocol *protocol = NULL;
	Bench bench;

	for (size_t i = 0; i < LENGTH_OF(protocols) && argc > 5; i++)
		if (strcmp(argv[2], protocols[i].name) == 0)
			protocol = &protocols[i];
	if (protocol == NULL || strtol(argv[4], NULL, 10) < 1)
		fail("%s", usage);

	bench = load(argv[1], protocol);
	for (int i = 5; i < argc; i++)
	{
		SurgeSpec spec = read_detector(argv[i], protocol);

		judge(&bench, &spec, strtol(argv[3], NULL, 10), strtoul(argv[4], NULL, 10));
	}
	return 0;
}

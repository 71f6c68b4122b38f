/*
 * compare.c
 *		The driver's command line: time some methods on one stream, and check their scores.
 */
#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "stream.h"
#include "support.h"
#include "trial.h"

static const Method *const methods[] = {
	&exact_method,	  &grid_method,	 &multigrid_method,		 &solve_method,
	&surprise_method, &sizes_method, &surprise_solve_method, &sizes_solve_method,
	&ccs_method,	  &bccs_method,	 &base_method,			 &ag2_method,
	&kccs_method,	  &naive_method,
};

typedef struct Options
{
	const char *stream;
	double days;
	double rate; /* 0: the stream's own */
	size_t objects;
	double seconds;
	int rounds;
	int piles;
	int loop;
	int own_weights;
	int each_event;
	int print;
} Options;

static const char usage[] =
	"Usage: compare [OPTION]... METHOD...\n"
	"Time each method on one stream, and check its scores against the first method's.\n\n"
	"  --stream S     a generated stream, or a file of ts,lon,lat,weight, gzipped or not (city)\n"
	"  --days N       how much of a generated stream to make (91)\n"
	"  --rate N       stretch or compress time to N rows a day\n"
	"  --loop         start the stream over if it is too short\n"
	"  --piles        move a third of the rows onto twenty points\n"
	"  --own-weights  keep the stream's weights, instead of drawing them from 1 to 100\n"
	"  --size W[xH]   of a box, in degrees (0.005)\n"
	"  --window T     such as 90s, 30m, 1h or 7d (1h)\n"
	"  --past T       the past window, for surge's own methods (the same)\n"
	"  --alpha A      (0.5)\n"
	"  --tolerance T  (2)\n"
	"  --k K          (1)\n"
	"  --batch N      objects for each answer (1)\n"
	"  --each-event   give events distinct times, and ask for an answer at each\n"
	"  --objects N    how many to time, from the first expiry on (1000000)\n"
	"  --seconds S    stop each method but the first after about this much CPU time (2)\n"
	"  --rounds N     take turns this many times, and keep each method's best (1)\n"
	"  --audits N     top-k answers, of those that differ, to check by the definition (5)\n"
	"  --print        write that many objects as CSV, and time nothing\n\n"
	"Columns: objects timed; us of CPU time for each; ratio to the first method's time on the same\n"
	"objects; searches and rectangles swept for each event; most rows held; most bytes for each;\n"
	"share of the first method's best score; answers tied, which differ after rank 1.\n";

static _Noreturn void
show_help(void)
{
	printf("%s\nMethods:\n", usage);
	for (size_t i = 0; i < LENGTH_OF(methods); i++)
		printf("  %-15s%s\n", methods[i]->name, methods[i]->summary);
	puts("\nStreams:");
	stream_list_names(stdout);
	exit(EXIT_SUCCESS);
}

/* Read a number within limits.  It may be followed by more text only if "rest" is given. */
static double
parse_number(const char *option, const char *text, double least, double most, char **rest)
{
	char *end;
	double value = strtod(text, &end);

	if (end == text || (rest == NULL && *end != '\0') || !(value >= least && value <= most))
		fail("--%s needs a number from %g to %g, not \"%s\"", option, least, most, text);
	if (rest != NULL)
		*rest = end;
	return value;
}

static int64_t
parse_window(const char *option, const char *text)
{
	static const char *const units[] = {"s", "m", "h", "d"};
	static const double seconds[] = {1, 60, 3600, 86400};
	char *unit;
	double count = parse_number(option, text, 0.001, 1e5, &unit);

	for (size_t i = 0; i < LENGTH_OF(units); i++)
		if (strcmp(unit, units[i]) == 0)
			return llround(count * seconds[i] * MICROSECONDS);
	fail("--%s needs a unit, one of s, m, h and d, not \"%s\"", option, text);
}

static SurgeSize
parse_size(const char *text)
{
	char *rest;
	double width = parse_number("size", text, 1e-6, 90, &rest);

	return (SurgeSize){SURGE_DEGREES, width,
					   parse_number("size", *rest == 'x' ? rest + 1 : text, 1e-6, 90, NULL)};
}

static void
apply_option(int code, const char *name, Options *options, Problem *problem, Protocol *protocol)
{
	switch (code)
	{
		case 0:
			break;
		case 'f':
			options->stream = optarg;
			break;
		case 'd':
			options->days = parse_number(name, optarg, 0.1, 10000, NULL);
			break;
		case 'r':
			options->rate = parse_number(name, optarg, 1, 1e12, NULL);
			break;
		case 's':
			problem->size = parse_size(optarg);
			break;
		case 'w':
			problem->window = parse_window(name, optarg);
			break;
		case 'p':
			problem->past_window = parse_window(name, optarg);
			break;
		case 'l':
			problem->tolerance = parse_number(name, optarg, 1, 1e6, NULL);
			break;
		case 'a':
			problem->alpha = parse_number(name, optarg, 0, 0.999999, NULL);
			break;
		case 'k':
			problem->k = (int) parse_number(name, optarg, 1, SURGE_MAX_K, NULL);
			break;
		case 'b':
			protocol->batch = (size_t) parse_number(name, optarg, 1, 1e9, NULL);
			break;
		case 'o':
			options->objects = (size_t) parse_number(name, optarg, 1, 1e9, NULL);
			break;
		case 't':
			options->seconds = parse_number(name, optarg, 0.001, 1e9, NULL);
			break;
		case 'n':
			options->rounds = (int) parse_number(name, optarg, 1, 1000, NULL);
			break;
		case 'u':
			protocol->audits = (size_t) parse_number(name, optarg, 0, 1e9, NULL);
			break;
		case 'h':
			show_help();
		default:
			fail("try --help");
	}
}

static void
parse_options(int argc, char **argv, Options *options, Problem *problem, Protocol *protocol)
{
	const struct option known[] = {{"stream", required_argument, NULL, 'f'},
								   {"days", required_argument, NULL, 'd'},
								   {"rate", required_argument, NULL, 'r'},
								   {"size", required_argument, NULL, 's'},
								   {"window", required_argument, NULL, 'w'},
								   {"past", required_argument, NULL, 'p'},
								   {"tolerance", required_argument, NULL, 'l'},
								   {"alpha", required_argument, NULL, 'a'},
								   {"k", required_argument, NULL, 'k'},
								   {"batch", required_argument, NULL, 'b'},
								   {"objects", required_argument, NULL, 'o'},
								   {"seconds", required_argument, NULL, 't'},
								   {"rounds", required_argument, NULL, 'n'},
								   {"audits", required_argument, NULL, 'u'},
								   {"help", no_argument, NULL, 'h'},
								   {"loop", no_argument, &options->loop, 1},
								   {"piles", no_argument, &options->piles, 1},
								   {"own-weights", no_argument, &options->own_weights, 1},
								   {"each-event", no_argument, &options->each_event, 1},
								   {"print", no_argument, &options->print, 1},
								   {0}};
	int index = 0;
	int code;

	while ((code = getopt_long(argc, argv, "", known, &index)) != -1)
		apply_option(code, known[index].name, options, problem, protocol);
	if (problem->past_window == 0)
		problem->past_window = problem->window;
	if (options->each_event && (protocol->batch > 1 || problem->past_window != problem->window))
		fail("--each-event goes with neither --batch nor --past");
	if (optind == argc && !options->print)
		fail("name a method; --help lists them");
}

static const Method *
find_method(const char *name, const Problem *problem)
{
	for (size_t i = 0; i < LENGTH_OF(methods); i++)
		if (strcmp(name, methods[i]->name) == 0)
		{
			if (methods[i]->top_one && problem->k > 1)
				fail("%s has no top-k form; use kccs or naive", name);
			if (!methods[i]->any_past && problem->past_window != problem->window)
				fail("%s needs two windows of one length; leave out --past", name);
			return methods[i];
		}
	fail("there is no method \"%s\"; --help lists them", name);
}

/* Rows arrive at multiples of 3 us, grow 1 us after such a time, and expire 2 us after one. */
static void
separate_events(Stream *stream, Problem *problem)
{
	problem->window += 1 - problem->window % 3;
	problem->past_window = problem->window;
	for (size_t i = 0; i < stream->nrows; i++)
	{
		SurgeRow *row = &stream->rows[i];

		row->ts -= row->ts % 3;
		if (i > 0 && row->ts <= row[-1].ts)
			row->ts = row[-1].ts + 3;
	}
}

static Stream
make_stream(const Options *options, Problem *problem)
{
	Stream stream;

	if (!stream_generate(options->stream, options->days, &stream))
		stream = stream_read(options->stream);
	if (options->rate > 0)
		stream_set_rate(&stream, options->rate);
	if (options->loop)
		stream_repeat(&stream, reach_of(problem), options->objects + 1);
	if (options->piles)
		stream_pile(&stream);
	if (!options->own_weights)
		stream_draw_weights(&stream);
	if (options->each_event)
		separate_events(&stream, problem);
	return stream;
}

/* The paper's methods know only the plane, so surge must use it too where the Earth differs. */
static SurgeUnit
choose_unit(const Problem *problem)
{
	for (size_t i = 0; i < problem->nrows; i++)
		if (fabs(problem->rows[i].x) + problem->size.width >= 180 ||
			surge_row_check(&problem->rows[i], SURGE_DEGREES) != SURGE_USABLE)
			return SURGE_PLANE;
	return SURGE_DEGREES;
}

static void
choose_stretch(Protocol *protocol, size_t objects)
{
	const Problem *problem = protocol->problem;
	int64_t first_expiry = problem->rows[0].ts + reach_of(problem);

	protocol->untimed = first_row_after(problem, 0, problem->nrows, first_expiry - 1) + 1;
	if (protocol->untimed + protocol->batch > problem->nrows)
		fail("the stream ends before two windows have passed; shorten --window, or add --loop");
	if (objects > problem->nrows - protocol->untimed)
		objects = problem->nrows - protocol->untimed;
	protocol->answers = objects > protocol->batch ? objects / protocol->batch : 1;
}

/* Count the events of a trial's timed stretch, and find the most rows that it ever held. */
static void
count_events(const Trial *trial, const Protocol *protocol, double *events, size_t *most_held)
{
	const Problem *problem = protocol->problem;
	size_t end = objects_at(protocol, trial_end(trial).answers - 1);
	size_t grown = 0;
	size_t expired = 0;
	size_t untimed_events = 0;

	*most_held = 0;
	for (size_t arrived = 1; arrived <= end; arrived++)
	{
		int64_t now = problem->rows[arrived - 1].ts;

		grown = first_row_after(problem, grown, arrived, now - problem->window);
		expired = first_row_after(problem, expired, arrived, now - reach_of(problem));
		if (arrived - expired > *most_held)
			*most_held = arrived - expired;
		if (arrived == protocol->untimed)
			untimed_events = arrived + grown + expired;
	}
	*events = (double) (end + grown + expired - untimed_events);
}

static void
report(const Trial *trial, const Trial *reference, const Protocol *protocol)
{
	Agreement agreement = trial_check(trial, reference, protocol);
	Checkpoint end = trial_end(trial);
	size_t objects = end.answers * protocol->batch;
	double events;
	size_t held;

	count_events(trial, protocol, &events, &held);
	printf("%-14s %8zu %10.5g %9.4g %9.4g %9.4g %8zu %7.1f %7.4f %6zu\n", trial->method->name,
		   objects, end.seconds * 1e6 / (double) objects,
		   end.seconds / reference->checkpoints[trial->last].seconds,
		   (double) trial->counters.searches / events, (double) trial->counters.swept / events,
		   held, (double) trial->counters.peak_bytes / (double) held, agreement.share,
		   agreement.tied);
}

static void
compare(Trial *trials, int ntrials, const Protocol *protocol, const Options *options)
{
	for (int i = 0; i < ntrials; i++)
		trial_run(&trials[i], protocol, trials[i].method, i == 0 ? INFINITY : options->seconds);
	for (int round = 1; round < options->rounds; round++)
		for (int i = 0; i < ntrials; i++)
			trial_repeat(&trials[i], protocol);

	printf("%-14s %8s %10s %9s %9s %9s %8s %7s %7s %6s\n", "method", "objects", "us", "ratio",
		   "searches", "swept", "held", "bytes", "share", "tied");
	for (int i = 0; i < ntrials; i++)
		report(&trials[i], &trials[0], protocol);
	for (int i = 0; i < ntrials; i++)
		free(trials[i].scores);
}

int
main(int argc, char **argv)
{
	Options options = {.stream = "city", .days = 91, .objects = 1000000, .seconds = 2, .rounds = 1};
	Problem problem = {.size = {SURGE_DEGREES, 0.005, 0.005},
					   .window = DAY / 24,
					   .alpha = 0.5,
					   .tolerance = 2,
					   .k = 1};
	Protocol protocol = {.problem = &problem, .batch = 1, .audits = 5};
	Trial *trials = allocate_zeroed(argc, sizeof(Trial));
	Stream stream;

	parse_options(argc, argv, &options, &problem, &protocol);
	for (int i = optind; i < argc; i++)
		trials[i - optind].method = find_method(argv[i], &problem);
	stream = make_stream(&options, &problem);
	if (options.print)
		stream_write(&stream, options.objects, stdout);
	else
	{
		problem.rows = stream.rows;
		problem.nrows = stream.nrows;
		problem.size.unit = choose_unit(&problem);
		protocol.each_event = options.each_event;
		choose_stretch(&protocol, options.objects);
		compare(trials, argc - optind, &protocol, &options);
	}
	free(stream.rows);
	free(trials);
	return EXIT_SUCCESS;
}

/*
 * message.c
 *		Writing and reading requests and replies.
 *
 * A message is a row of integers.  Each has its sign in the lowest bit, and seven bits to a byte.
 *
 *		request	format, method, unit, three lengths of time, two sizes and the area, at, few,
 *				root grain, whole, settled, splits, split...
 *		split	the cell's grain, its place from that of the split before, the grain of its parts
 *		reply	format, digest, stride, sums, sum...
 *		sum		current count and two flags, past count, the extent's corner from that of the sum
 *				before, its width and height unless it is a point, two weights unless all are 1
 *
 * A reply's lengths are in strides, which shortens coordinates that have few decimals.
 */
#include "engine/exchange/message.h"

#include <stdio.h>
#include <string.h>

#define REQUEST_FORMAT 0x535101
#define REPLY_FORMAT 0x535201

#define MAX_NUMBER_BYTES 18
#define MAX_COUNT (INT64_C(1) << 36)

enum
{
	HAS_EXTENT = 1,
	HAS_WEIGHTS = 2,
	FLAGS = 4
};

typedef struct Writer
{
	SurgeJob *job;
	SurgeMessage *message;
} Writer;

/* After the first fault, every number reads as the lowest that is allowed. */
typedef struct Reader
{
	const uint8_t *next;
	const uint8_t *end;
	bool damaged;
} Reader;

static void
put(Writer *writer, SurgeSum value)
{
	SurgeMessage *message = writer->message;
	uint8_t *out =
		surge_job_reserve(writer->job, &message->buffer, message->size + MAX_NUMBER_BYTES);
	SurgeSum bits = value < 0 ? -2 * value - 1 : 2 * value;

	if (out == NULL)
		return;
	for (; bits >= 0x80; bits >>= 7)
		out[message->size++] = (uint8_t) (bits | 0x80);
	out[message->size++] = (uint8_t) bits;
}

static SurgeSum
get_wide(Reader *reader, SurgeSum least, SurgeSum most)
{
	SurgeSum bits = 0;

	for (int i = 0; i < MAX_NUMBER_BYTES && reader->next < reader->end && !reader->damaged; i++)
	{
		uint8_t byte = *reader->next++;
		SurgeSum value;

		bits |= (SurgeSum) (byte & 0x7F) << 7 * i;
		value = bits & 1 ? -(bits >> 1) - 1 : bits >> 1;
		if (byte < 0x80 && value >= least && value <= most)
			return value;
		reader->damaged = byte < 0x80;
	}
	reader->damaged = true;
	return least;
}

static int64_t
get(Reader *reader, int64_t least, int64_t most)
{
	return (int64_t) get_wide(reader, least, most);
}

/* A number that was written as its difference from another. */
static int64_t
get_from(Reader *reader, int64_t from, int64_t least, int64_t most)
{
	return from + get(reader, least - from, most - from);
}

static void
put_double(Writer *writer, double value)
{
	int64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	put(writer, bits);
}

static double
get_double(Reader *reader)
{
	int64_t bits = get(reader, INT64_MIN, INT64_MAX);
	double value;

	memcpy(&value, &bits, sizeof(value));
	reader->damaged |= isnan(value);
	return value;
}

static void
put_grain(Writer *writer, SurgeGrain grain)
{
	put(writer, grain.bits[0]);
	put(writer, grain.bits[1]);
}

static SurgeGrain
get_grain(Reader *reader, SurgeGrain most)
{
	SurgeGrain grain;

	for (int axis = 0; axis < 2; axis++)
		grain.bits[axis] = (uint8_t) get(reader, 0, most.bits[axis]);
	return grain;
}

static void
put_spec(Writer *writer, const SurgeSpec *spec)
{
	const double lengths[] = {spec->size.width,		spec->size.height, spec->largest.width,
							  spec->largest.height, spec->area.west,   spec->area.south,
							  spec->area.east,		spec->area.north};

	put(writer, spec->method);
	put(writer, spec->size.unit);
	put(writer, spec->window);
	put(writer, spec->past_window);
	put(writer, spec->past_offset);
	put(writer, spec->area.bounded);
	for (size_t i = 0; i < sizeof(lengths) / sizeof(lengths[0]); i++)
		put_double(writer, lengths[i]);
}

/* The limits on sizes are the parser's. */
static bool
is_allowed(SurgeSize size)
{
	static const char *const units[] = {
		[SURGE_PLANE] = "", [SURGE_DEGREES] = "deg", [SURGE_METRES] = "m"};
	char text[80];
	SurgeSize last;

	(void) snprintf(text, sizeof(text), "%.17g x %.17g %s", size.width, size.height,
					units[size.unit]);
	return surge_size_parse(text, &size, &last) == NULL;
}

static void
get_spec(Reader *reader, SurgeSpec *spec)
{
	double *const lengths[] = {&spec->size.width,	  &spec->size.height, &spec->largest.width,
							   &spec->largest.height, &spec->area.west,	  &spec->area.south,
							   &spec->area.east,	  &spec->area.north};
	SurgeSize sizes[SURGE_MAX_SIZES];
	int nsizes;

	spec->method = (SurgeMethod) get(reader, SURGE_EXACT, SURGE_MULTIGRID);
	spec->size.unit = spec->largest.unit = (SurgeUnit) get(reader, SURGE_PLANE, SURGE_METRES);
	spec->window = get(reader, 1, SURGE_MAX_WINDOW);
	spec->past_window = get(reader, 1, SURGE_MAX_WINDOW);
	spec->past_offset = get(reader, spec->window, SURGE_MAX_WINDOW);
	spec->area.bounded = get(reader, 0, 1) != 0;
	for (size_t i = 0; i < sizeof(lengths) / sizeof(lengths[0]); i++)
		*lengths[i] = get_double(reader);

	reader->damaged |= !is_allowed(spec->size);
	nsizes = reader->damaged ? 0 : surge_size_list(&spec->size, &spec->largest, sizes);
	for (int i = 0; i < nsizes && !reader->damaged; i++)
		reader->damaged = i == SURGE_MAX_SIZES || !is_allowed(sizes[i]);
}

void
surge_request_write(SurgeJob *job, const SurgeRequest *request, SurgeMessage *message)
{
	const SurgeCellTree *tree = &request->tree;
	Writer writer = {job, message};
	int64_t before[2] = {0, 0};

	message->size = 0;
	put(&writer, REQUEST_FORMAT);
	put_spec(&writer, &request->spec);
	put(&writer, request->at);
	put(&writer, request->few);
	put_grain(&writer, tree->root);
	put(&writer, tree->whole);
	put(&writer, tree->settled);
	put(&writer, tree->splits.count);
	for (uint32_t number = 0; number < tree->splits.count; number++)
	{
		const SurgeSplit *split = surge_index_record(&tree->splits, number);
		int64_t key[2] = {split->cell.x, split->cell.y};
		SurgeGrain grain = {{(uint8_t) __builtin_ctzll(key[0]), (uint8_t) __builtin_ctzll(key[1])}};

		put_grain(&writer, grain);
		for (int axis = 0; axis < 2; axis++)
		{
			put(&writer, (key[axis] >> 1 >> grain.bits[axis]) - (before[axis] >> grain.bits[axis]));
			before[axis] = key[axis] >> 1 & -(INT64_C(1) << grain.bits[axis]);
		}
		put_grain(&writer, split->parts);
	}
}

static void
get_split(SurgeJob *job, Reader *reader, SurgeCellTree *tree, int64_t place[2])
{
	SurgeGrain grain = get_grain(reader, tree->root);
	SurgeGrain parts;

	for (int axis = 0; axis < 2; axis++)
	{
		int bits = grain.bits[axis];

		place[axis] = get_from(reader, place[axis] >> bits, -SURGE_MAX_POSITION >> bits,
							   SURGE_MAX_POSITION >> bits) *
					  (INT64_C(1) << bits);
	}
	parts = get_grain(reader, grain);

	/* A cell that is split into itself would have no leaf. */
	reader->damaged |= memcmp(&parts, &grain, sizeof(grain)) == 0;
	if (!reader->damaged)
		surge_tree_split(job, tree, surge_cell_key(place, grain), parts);
}

bool
surge_request_read(SurgeJob *job, const uint8_t *bytes, size_t size, SurgeRequest *request)
{
	SurgeCellTree *tree = &request->tree;
	Reader reader = {bytes, bytes + size, false};
	int64_t place[2] = {0, 0};
	int64_t nsplits;

	*request = (SurgeRequest){0};
	(void) get(&reader, REQUEST_FORMAT, REQUEST_FORMAT);
	get_spec(&reader, &request->spec);
	request->at = get(&reader, -SURGE_MAX_TIME, SURGE_MAX_TIME);
	request->few = (size_t) get(&reader, 0, INT32_MAX);
	*tree = surge_tree_make(get_grain(&reader, (SurgeGrain){{SURGE_MAX_GRAIN, SURGE_MAX_GRAIN}}));
	tree->whole = get(&reader, 0, 1) != 0;
	tree->settled = (uint32_t) get(&reader, 0, INT32_MAX);
	nsplits = get(&reader, 0, INT32_MAX);
	for (int64_t i = 0; i < nsplits && !reader.damaged && surge_job_tick(job, 8); i++)
		get_split(job, &reader, tree, place);
	return job->status != SURGE_OK || (!reader.damaged && reader.next == reader.end);
}

/* The greatest power of ten, up to a whole unit, that divides every coordinate. */
static int64_t
common_stride(const SurgeIndex *sums)
{
	int64_t stride = SURGE_STEPS;

	for (uint32_t number = 0; number < sums->count && stride > 1; number++)
	{
		const SurgeCellSum *sum = surge_index_record(sums, number);

		for (int axis = 0; axis < 2; axis++)
			while (sum->extent.first[axis] % stride != 0 || sum->extent.last[axis] % stride != 0)
				stride /= 10;
	}
	return stride;
}

static void
put_sum(Writer *writer, const SurgeCellSum *sum, int64_t stride, int64_t before[2])
{
	const SurgeTotals *totals = &sum->totals;
	bool has_extent = !surge_extent_is_point(&sum->extent);
	bool has_weights = totals->current_weight != (SurgeSum) totals->current_count * SURGE_STEPS ||
					   totals->past_weight != (SurgeSum) totals->past_count * SURGE_STEPS;

	put(writer,
		totals->current_count * FLAGS + has_extent * HAS_EXTENT + has_weights * HAS_WEIGHTS);
	put(writer, totals->past_count);
	for (int axis = 0; axis < 2; axis++)
	{
		put(writer, (sum->extent.first[axis] - before[axis]) / stride);
		before[axis] = sum->extent.first[axis];
		if (has_extent)
			put(writer, (sum->extent.last[axis] - before[axis]) / stride);
	}
	if (has_weights)
	{
		put(writer, totals->current_weight);
		put(writer, totals->past_weight);
	}
}

void
surge_reply_write(SurgeJob *job, const SurgeIndex *sums, uint64_t digest, SurgeMessage *message)
{
	Writer writer = {job, message};
	int64_t stride = common_stride(sums);
	int64_t before[2] = {0, 0};

	message->size = 0;
	put(&writer, REPLY_FORMAT);
	put(&writer, (int64_t) digest);
	put(&writer, stride);
	put(&writer, sums->count);
	for (uint32_t number = 0; number < sums->count && surge_job_tick(job, 16); number++)
		put_sum(&writer, surge_index_record(sums, number), stride, before);
}

static SurgeSum
get_weight(Reader *reader, int64_t count, bool has_weights)
{
	return has_weights ? get_wide(reader, 0, (SurgeSum) count * SURGE_MAX_ROW_WEIGHT)
					   : (SurgeSum) count * SURGE_STEPS;
}

/* The sum that is passed in is the one before. */
static void
get_sum(Reader *reader, const SurgeExtent *limits, int64_t stride, SurgeCellSum *sum)
{
	SurgeExtent *extent = &sum->extent;
	SurgeTotals *totals = &sum->totals;
	int64_t head = get(reader, 0, MAX_COUNT * FLAGS);

	totals->current_count = head / FLAGS;
	totals->past_count = get(reader, totals->current_count == 0, MAX_COUNT);
	for (int axis = 0; axis < 2; axis++)
	{
		int64_t most = limits->last[axis] / stride;
		int64_t first =
			get_from(reader, extent->first[axis] / stride, limits->first[axis] / stride, most);

		extent->first[axis] = first * stride;
		extent->last[axis] =
			(head & HAS_EXTENT ? get_from(reader, first, first, most) : first) * stride;
	}
	totals->current_weight = get_weight(reader, totals->current_count, head & HAS_WEIGHTS);
	totals->past_weight = get_weight(reader, totals->past_count, head & HAS_WEIGHTS);
}

bool
surge_reply_read(const uint8_t *bytes, size_t size, SurgeUnit unit, SurgeReplyHead *head,
				 SurgeSumVisitor visit, void *argument)
{
	static const SurgeExtent plane = {{-SURGE_MAX_POSITION, -SURGE_MAX_POSITION},
									  {SURGE_MAX_POSITION, SURGE_MAX_POSITION}};
	static const SurgeExtent earth = {{-SURGE_HALF_CIRCLE, -SURGE_HALF_CIRCLE / 2},
									  {SURGE_HALF_CIRCLE - 1, SURGE_HALF_CIRCLE / 2}};
	Reader reader = {bytes, bytes + size, false};
	SurgeCellSum sum = {0};

	(void) get(&reader, REPLY_FORMAT, REPLY_FORMAT);
	head->digest = (uint64_t) get(&reader, INT64_MIN, INT64_MAX);
	head->stride = get(&reader, 1, SURGE_STEPS);
	for (int64_t left = get(&reader, 0, INT32_MAX); left > 0 && !reader.damaged; left--)
	{
		get_sum(&reader, unit == SURGE_PLANE ? &plane : &earth, head->stride, &sum);
		if (!reader.damaged)
			visit(argument, &sum);
	}
	return !reader.damaged && reader.next == reader.end;
}

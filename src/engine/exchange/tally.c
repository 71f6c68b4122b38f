/*
 * tally.c
 *		Adding up a shard's rows by the cells of a request.
 */
#include "engine/exchange/tally.h"

#define BATCH 128 /* rows */

bool
surge_tally_begin(SurgeTally *tally, const SurgeHost *host, const uint8_t *bytes, size_t size)
{
	const SurgeSpec *spec = &tally->request.spec;
	SurgeSize sizes[SURGE_MAX_SIZES];

	*tally = (SurgeTally){.job.work.host = *host, .sums = surge_cell_sums_make(), .by_point = true};
	if (!surge_request_read(&tally->job, bytes, size, &tally->request))
		return false;
	tally->job.lattice_area = surge_lattice_area_make(&spec->area, spec->size.unit);
	tally->nsizes = surge_size_list(&spec->size, &spec->largest, sizes);
	for (int i = 0; i < tally->nsizes; i++)
		surge_space_init(&tally->spaces[i], &sizes[i]);
	return true;
}

/*
 * The grid methods ask only which of their cells hold a row.  So move it to the south-west corner
 * of what those cells have in common, where all such rows make one sum.
 */
static SurgeSpot
move_to_corner(SurgeTally *tally, SurgeSpot spot)
{
	bool earth = tally->spaces[0].earth;
	int64_t west = -SURGE_MAX_POSITION;
	int64_t south = earth ? -SURGE_HALF_CIRCLE / 2 : -SURGE_MAX_POSITION;

	for (int i = 0; i < tally->nsizes; i++)
	{
		for (int grid = 0; grid < surge_grid_count(tally->request.spec.method); grid++)
		{
			SurgeBox *recent = &tally->recent[i][grid];
			SurgeBox cells[SURGE_MAX_CELLS];
			int64_t inside;

			(void) surge_grid_cells(&tally->spaces[i], grid, &spot, recent, cells);

			/* Cells overlap at the antimeridian, so a corner there may lie in one more. */
			inside = SURGE_HALF_CIRCLE - 2 * recent->width;
			west = surge_larger(
				west, earth && (spot.x < -inside || spot.x >= inside) ? spot.x : cells[0].west);
			south = surge_larger(south, recent->south);
		}
	}

	return (SurgeSpot){surge_nearest_row_position(west), surge_nearest_row_position(south),
					   spot.weight};
}

/* The digest of a set of rows is the sum of these, however the set is divided among shards. */
static inline uint64_t
digest_of(const SurgeSpot *spot, bool past)
{
	const int64_t fields[] = {spot->x, spot->y, spot->weight};
	uint64_t mixed = UINT64_C(0x9e3779b97f4a7c15) * (1 + past);

	for (int i = 0; i < 3; i++)
	{
		mixed = (mixed ^ (uint64_t) fields[i]) * UINT64_C(0xbf58476d1ce4e5b9);
		mixed ^= mixed >> 31;
	}
	return mixed;
}

static void
merge_points(SurgeTally *tally)
{
	SurgeIndex points = tally->sums;

	tally->sums = surge_cell_sums_make();
	tally->by_point = false;
	for (uint32_t number = 0; number < points.count; number++)
	{
		SurgeCellSum *sum = surge_index_record(&points, number);

		sum->cell = surge_tree_leaf(&tally->request.tree, sum->extent.first).cell;
		(void) surge_cell_sums_add(&tally->job, &tally->sums, sum);
	}
	surge_index_release(&tally->job, &points);
}

/* Keep the rows that are in the windows and the area, and add them to the digest. */
static size_t
admit(SurgeTally *tally, const SurgeEntry *entries, size_t count, SurgeMember *members)
{
	const SurgeSpec *spec = &tally->request.spec;
	uint64_t digest = 0;
	size_t kept = 0;

	for (const SurgeEntry *entry = entries; entry < entries + count; entry++)
	{
		uint64_t age = (uint64_t) tally->request.at - (uint64_t) entry->ts;
		bool past = age - (uint64_t) spec->past_offset < (uint64_t) spec->past_window;

		if ((!past && age >= (uint64_t) spec->window) ||
			(spec->area.bounded &&
			 !surge_lattice_area_holds(&tally->job.lattice_area, &entry->spot)))
			continue;
		members[kept].spot =
			spec->method == SURGE_EXACT ? entry->spot : move_to_corner(tally, entry->spot);
		members[kept].past = past;
		digest += digest_of(&members[kept++].spot, past);
	}
	tally->digest += digest;
	return kept;
}

/* Start fetching the sum that a cell's first slot names, which is most often its own. */
static SURGE_INLINE void
expect_sum(const SurgeIndex *sums, SurgeKey cell)
{
	uint32_t number =
		((const SurgeSlot *) sums->slots.data)[surge_key_hash(cell) & sums->mask].number;
	const SurgeCellSum *sum = surge_index_record(sums, number - (number > 0));

	__builtin_prefetch(sum);
	__builtin_prefetch(&sum->totals.past_count);
}

/* Each step is taken for all the rows in turn, so that their waits for memory overlap. */
static void
add_batch(SurgeTally *tally, const SurgeEntry *entries, size_t nentries)
{
	SurgeMember members[BATCH];
	SurgeKey cells[BATCH];
	size_t count = admit(tally, entries, nentries, members);
	size_t wanted = 0;

	for (size_t i = 0; i < count; i++)
	{
		int64_t point[2] = {members[i].spot.x, members[i].spot.y};
		SurgeLeaf leaf = surge_tree_leaf(&tally->request.tree, point);

		cells[wanted] = tally->by_point ? surge_cell_key(point, (SurgeGrain){{0, 0}}) : leaf.cell;
		surge_index_expect(&tally->sums, cells[wanted]);
		members[wanted] = members[i];
		wanted += leaf.wanted;
	}
	for (size_t i = 0; i < wanted && tally->sums.count > 0; i++)
		expect_sum(&tally->sums, cells[i]);
	for (size_t i = 0; i < wanted; i++)
	{
		const SurgeSpot *spot = &members[i].spot;
		uint32_t number = surge_cell_sums_enter(&tally->job, &tally->sums, cells[i]);
		SurgeCellSum *sum;

		if (number == SURGE_NO_RECORD)
			return;
		sum = surge_index_record(&tally->sums, number);
		surge_extent_include(&sum->extent, &(SurgeExtent){{spot->x, spot->y}, {spot->x, spot->y}});
		surge_totals_add(&sum->totals, spot->weight, members[i].past);
	}
	if (tally->by_point && tally->sums.count > tally->request.few)
		merge_points(tally);
}

static size_t
batch_of(size_t left)
{
	return left < BATCH ? left : BATCH;
}

void
surge_tally_entries(SurgeTally *tally, const SurgeEntry *entries, size_t count)
{
	for (size_t i = 0; i < count && surge_job_tick(&tally->job, 8 * BATCH); i += BATCH)
		add_batch(tally, entries + i, batch_of(count - i));
}

void
surge_tally_rows(SurgeTally *tally, const SurgeRow *rows, size_t count)
{
	for (size_t start = 0; start < count; start += BATCH)
	{
		SurgeEntry entries[BATCH];
		size_t batch = batch_of(count - start);

		for (size_t i = 0; i < batch; i++)
			entries[i] = (SurgeEntry){rows[start + i].ts,
									  surge_space_snap(&tally->spaces[0], &rows[start + i])};
		surge_tally_entries(tally, entries, batch);
	}
}

SurgeStatus
surge_tally_finish(SurgeTally *tally)
{
	surge_reply_write(&tally->job, &tally->sums, tally->digest, &tally->reply);
	return tally->job.status;
}

void
surge_tally_release(SurgeTally *tally)
{
	surge_index_release(&tally->job, &tally->request.tree.splits);
	surge_index_release(&tally->job, &tally->sums);
	surge_job_release(&tally->job, &tally->reply.buffer);
}

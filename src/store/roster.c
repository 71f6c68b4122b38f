/*
 * roster.c
 *		Which partitions a store's rows came from, so that the others can come and go.
 *
 * The roster has an entry for each partition, with its marks and enough of its history to tell that
 * it holds none of the store's rows.  Such a partition may leave, or get a new file, since the most
 * that either does is to take rows away.  A partition may join if the transaction that gave it the
 * trigger found it empty.  Any other change closes the store.
 *
 * Changes are met in two ways.  A batch names the partitions that it wrote to, as they then were,
 * so nothing that comes, is fed and goes between two looks is missed.  And a review reads the
 * catalogs under the very snapshot that the inbox was delivered under.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "store/roster.h"

typedef struct Entry
{
	SurgeMarks marks;
	bool whole;	  /* the store has heard of all its rows */
	int64 newest; /* the latest time of any row that it has had */
	int64 rows;	  /* it has at most this many that are later than the horizon */
} Entry;

typedef struct Roster
{
	SurgeMarks root;
	int64 lookback; /* a row that is this much older than the clock counts for nothing */
	int count;
	int capacity;
	Entry entries[FLEXIBLE_ARRAY_MEMBER]; /* in order of OID */
} Roster;

static size_t
roster_size(int capacity)
{
	return offsetof(Roster, entries) + capacity * sizeof(Entry);
}

static Roster *
roster_of(const SurgeStore *store)
{
	return surge_store_address(store, store->header->roster);
}

static bool
close_store(SurgeStore *store, SurgeStoreState state)
{
	surge_store_set_state(store, state);
	return false;
}

/* The table's OID is an entry's first field. */
static Entry *
find_entry(Roster *roster, Oid table)
{
	return bsearch(&table, roster->entries, roster->count, sizeof(Entry), oid_cmp);
}

static Entry
new_entry(const SurgeMarks *marks, bool whole)
{
	return (Entry){*marks, whole, PG_INT64_MIN, 0};
}

/* Rows up to this time count for nothing, from now on. */
static int64
horizon_of(SurgeStore *store)
{
	return surge_keyed_now(store->keyed) - roster_of(store)->lookback;
}

/* An older row may never have been counted here: TimescaleDB can move it from another chunk. */
static void
count_row(Entry *entry, int64 ts, int64 horizon, int change)
{
	entry->newest = Max(entry->newest, ts);
	if (ts > horizon)
		entry->rows += change;
}

bool
surge_roster_start(SurgeStore *store, const SurgeSource *source, const SurgeLoadedRows *loaded)
{
	Roster *roster;
	Entry *entry = NULL;

	store->header->roster = surge_store_allocate(store, roster_size(source->npartitions));
	roster = roster_of(store);
	if (roster == NULL)
		return close_store(store, store->refusal);
	roster->root = source->root;
	roster->lookback = loaded->now - loaded->after;
	roster->count = roster->capacity = source->npartitions;
	for (int i = 0; i < roster->count; i++)
		roster->entries[i] = new_entry(&source->partitions[i], true);

	for (size_t i = 0; i < loaded->count; i++)
	{
		if (loaded->tables[i] == roster->root.table)
			continue;
		if (entry == NULL || entry->marks.table != loaded->tables[i])
			entry = find_entry(roster, loaded->tables[i]);

		/* The scan's plan is newer than its snapshot, and may have a partition attached since. */
		if (entry == NULL)
			return close_store(store, SURGE_STORE_STALE);
		count_row(entry, loaded->rows[i].ts, loaded->after, 1);
	}
	pg_atomic_write_u64(&store->header->marks, source->fingerprint);
	return true;
}

void
surge_roster_doubt(SurgeStore *store)
{
	pg_atomic_write_u32(&store->header->doubted, true);
}

static bool
holds_nothing(SurgeStore *store, const Entry *entry)
{
	return (entry->whole && entry->rows == 0) || entry->newest <= horizon_of(store);
}

/* Whether the entry can take the partition's present marks with no harm to the store. */
static bool
follow(SurgeStore *store, Entry *entry, const SurgeMarks *marks)
{
	if (entry->marks.tie != marks->tie)
		return false;
	if (entry->marks.file != marks->file &&
		(entry->marks.columns != marks->columns || !holds_nothing(store, entry)))
		return false;
	entry->marks = *marks;
	return true;
}

static bool
grow(SurgeStore *store)
{
	SurgeHandle old = store->header->roster;
	int capacity = roster_of(store)->capacity;
	SurgeHandle block = surge_store_allocate(store, roster_size(2 * capacity + 1));

	if (block == 0)
		return close_store(store, store->refusal);
	memcpy(surge_store_address(store, block), roster_of(store), roster_size(capacity));
	store->header->roster = block;
	roster_of(store)->capacity = 2 * capacity + 1;
	surge_store_free(store, old, roster_size(capacity));
	return true;
}

static bool
insert_entry(SurgeStore *store, Entry entry)
{
	Roster *roster = roster_of(store);
	int place;

	if (roster->count == roster->capacity && !grow(store))
		return false;
	roster = roster_of(store);
	for (place = roster->count++;
		 place > 0 && roster->entries[place - 1].marks.table > entry.marks.table; place--)
		roster->entries[place] = roster->entries[place - 1];
	roster->entries[place] = entry;
	return true;
}

/* Give the origin an entry with its marks.  A review will tell if the catalogs agree. */
static bool
enter(SurgeStore *store, const SurgeOrigin *origin)
{
	Entry *entry = find_entry(roster_of(store), origin->marks.table);

	if (entry != NULL && memcmp(&entry->marks, &origin->marks, sizeof(SurgeMarks)) == 0)
		return true;
	surge_roster_doubt(store);
	if (entry == NULL)
		return insert_entry(store, new_entry(&origin->marks, origin->born));
	if (follow(store, entry, &origin->marks))
		return true;

	/* It has left and come back. */
	if (entry->marks.tie == origin->marks.tie || !holds_nothing(store, entry))
		return close_store(store, SURGE_STORE_STALE);
	*entry = new_entry(&origin->marks, origin->born);
	return true;
}

/* Origins are in the order of their first use, which is that of a partition's changes. */
bool
surge_roster_count(SurgeStore *store, const SurgeOriginRows *rows)
{
	Entry few[4];
	Entry *sums = rows->norigins <= lengthof(few) ? few : palloc(rows->norigins * sizeof(Entry));
	int64 horizon = horizon_of(store);
	bool open = true;

	for (size_t i = 0; i < rows->norigins; i++)
		sums[i] = new_entry(&rows->origins[i].marks, false);
	for (size_t i = 0; i < rows->added + rows->removed; i++)
	{
		if (rows->places[i] != 0)
			count_row(&sums[rows->places[i] - 1], rows->rows[i].ts, horizon,
					  i < rows->added ? 1 : -1);
	}
	for (size_t i = 0; i < rows->norigins; i++)
	{
		Entry *entry;

		if (sums[i].newest == PG_INT64_MIN && !rows->origins[i].born)
			continue;
		open = enter(store, &rows->origins[i]);
		if (!open)
			break;
		entry = find_entry(roster_of(store), sums[i].marks.table);
		entry->newest = Max(entry->newest, sums[i].newest);
		entry->rows += sums[i].rows;
	}
	if (sums != few)
		pfree(sums);
	return open;
}

static bool
follow_all(SurgeStore *store, const SurgeSource *source)
{
	Roster *roster = roster_of(store);
	int kept = 0;

	if (source->problem != NULL || memcmp(&roster->root, &source->root, sizeof(SurgeMarks)) != 0)
		return false;
	for (int i = 0; i < roster->count; i++)
	{
		Entry entry = roster->entries[i];
		const SurgeMarks *marks = surge_source_partition(source, entry.marks.table);

		if (marks == NULL ? !holds_nothing(store, &entry)
						  : !entry.whole || !follow(store, &entry, marks))
			return false;
		if (marks != NULL)
			roster->entries[kept++] = entry;
	}
	roster->count = kept;
	return kept == source->npartitions;
}

bool
surge_roster_review(SurgeStore *store, Snapshot snapshot)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "surge review", ALLOCSET_SMALL_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const SurgeSource *source;
	bool open;

	/* A cancel here does no harm: the roster is still in doubt for whoever comes next. */
	store->header->busy = false;
	source = surge_source_inspect_at(roster_of(store)->root.table, NameStr(store->listing.monitor),
									 snapshot);
	store->header->busy = true;
	open = follow_all(store, source) || close_store(store, SURGE_STORE_STALE);
	if (open)
	{
		pg_atomic_write_u64(&store->header->marks, source->fingerprint);
		pg_atomic_write_u32(&store->header->doubted, false);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
	return open;
}

/* A transaction that has written nothing can only be behind the store, which does no harm. */
bool
surge_roster_serves(SurgeStore *store, const SurgeSource *source)
{
	return source->fingerprint == pg_atomic_read_u64(&store->header->marks) ||
		   !TransactionIdIsValid(GetTopTransactionIdIfAny());
}

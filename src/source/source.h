/*
 * source.h
 *		A monitor's table: its trigger, its partitions, and who is writing to them.
 *
 * "Partition" here also means a TimescaleDB chunk.
 */
#ifndef SURGE_SOURCE_H
#define SURGE_SOURCE_H

#include "nodes/pg_list.h"
#include "storage/lockdefs.h"
#include "utils/snapshot.h"

#include "source/row_trigger.h"

/* What the system catalogs show of a table that holds rows.  Each mark is a hash. */
typedef struct SurgeMarks
{
	Oid table;
	Oid trigger;
	uint64 tie;		/* changes if rows may have been written behind the trigger's back */
	uint64 file;	/* changes when the table is truncated or rewritten */
	uint64 columns; /* changes, with the file, if a rewrite may have changed values */
} SurgeMarks;

typedef struct SurgeSource
{
	SurgeMarks root;
	SurgeMarks *partitions; /* those that can hold rows, in order of OID */
	int npartitions;
	List *tables; /* the table and everything under it, as OIDs */

	/* Changes whenever rows may have come or gone without firing the trigger. */
	uint64 fingerprint;

	/* Why some changes would not reach the trigger from now on, or NULL; and a way out, or NULL. */
	const char *problem;
	const char *hint;
	bool needs_trigger; /* it is missing, altered or disabled somewhere */
	List *narrow;		/* the chunks where it does not yet fire in the replica role */
} SurgeSource;

/* Hears of each table before it is looked at, to watch for changes. */
typedef void (*SurgeTableNote)(Oid table);

/* source.c: these lock no table, and leave only their results in the current memory context. */

extern SurgeSource *surge_source_inspect(Oid root, const char *monitor, SurgeTableNote note);

/* The same as a snapshot sees it, leaving out what the current transaction has done. */
extern SurgeSource *surge_source_inspect_at(Oid root, const char *monitor, Snapshot snapshot);

extern SurgeSource *surge_source_copy(const SurgeSource *source, MemoryContext memory);
extern const SurgeMarks *surge_source_partition(const SurgeSource *source, Oid table);

/* The marks of one partition. */
extern SurgeMarks surge_source_marks(Oid table, const char *monitor, SurgeTableNote note);

/*
 * After a query: whether TimescaleDB may have moved some of its rows since its snapshot.  The plan
 * looks for them where they are now, and the snapshot does not see them there.
 */
extern bool surge_source_moved_since(Oid root, Snapshot snapshot);

/* Whether the current transaction holds this very lock. */
extern bool surge_source_is_locked(Oid table, LOCKMODE mode);

extern bool surge_source_is_under(Oid table, Oid root);
extern Oid surge_source_owner(Oid table);
extern char *surge_source_qualified_name(Oid table);

/* writers.c */

/* For the trigger: have the current transaction counted among the table's writers. */
extern void surge_source_mark_writer(Oid table);

/* The transactions, prepared ones too, that may have fired the trigger and have not yet ended. */
extern List *surge_source_writers(const SurgeSource *source);

/* How many rows the current transaction has tried to insert, update or delete in a table it made.
 */
extern int64 surge_source_rows_written(Oid table);

/* install.c: the callers of these have checked the user's rights. */
extern void surge_source_add_trigger(Oid root, const char *monitor);
extern void surge_source_drop_trigger(Oid root, const char *monitor);

#endif /* SURGE_SOURCE_H */

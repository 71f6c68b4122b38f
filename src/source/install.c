/*
 * install.c
 *		Putting a monitor's trigger on its table and partitions, and taking it off.
 */
#include "postgres.h"

#include "catalog/dependency.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"

#include "compat.h"
#include "source/citus.h"
#include "source/source.h"
#include "source/timescale.h"

/* Runs as the current user, so that the server's own checks and others' event triggers apply. */
static void
execute(const char *sql)
{
	SPI_connect();
	if (SPI_execute(sql, false, 0) < 0)
		elog(ERROR, "could not run \"%s\"", sql);
	SPI_finish();
}

static void
notice_problem(Oid root, const char *monitor)
{
	const SurgeSource *source = surge_source_inspect(root, monitor, NULL);

	if (source->problem != NULL)
		ereport(NOTICE,
				errmsg("monitor \"%s\" cannot go live, and will answer from the table", monitor),
				errdetail("The reason is that %s.", source->problem),
				source->hint != NULL ? errhint("%s", source->hint) : 0);
}

void
surge_source_add_trigger(Oid root, const char *monitor)
{
	const char *table = surge_source_qualified_name(root);
	const char *name = surge_source_trigger_name(monitor);
	SurgeRowTrigger trigger = surge_row_trigger_find(root, monitor, NULL);
	ListCell *cell;

	/* Citus allows no trigger here.  Each shard has a monitor of its own. */
	if (surge_citus_has_shards(root))
		return;
	if (OidIsValid(trigger.oid) && !trigger.ours)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
				errmsg("table %s already has a trigger named \"%s\"", table, name),
				errhint("Rename that trigger, or give the monitor another name."));
	execute(psprintf("CREATE OR REPLACE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s "
					 "FOR EACH ROW WHEN (surge.has_room()) EXECUTE FUNCTION surge.feed(%s)",
					 quote_identifier(name), table, quote_literal_cstr(monitor)));
	foreach(cell, find_all_inheritors(root, NoLock, NULL))
		surge_source_widen_triggers(lfirst_oid(cell));
	notice_problem(root, monitor);
}

static void
drop_from(Oid table, const char *monitor)
{
	SurgeRowTrigger trigger = surge_row_trigger_find(table, monitor, NULL);
	ObjectAddress address;

	if (!trigger.ours)
		return;
	ObjectAddressSet(address, TriggerRelationId, trigger.oid);
	performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
}

/* A partition's copy goes with its parent's, but a chunk's does not, nor when it is detached. */
void
surge_source_drop_trigger(Oid root, const char *monitor)
{
	ListCell *cell;

	foreach(cell, find_all_inheritors(root, NoLock, NULL))
		drop_from(lfirst_oid(cell), monitor);
	foreach(cell, surge_timescale_is_hypertable(root) ? surge_row_trigger_tables(monitor) : NIL)
	{
		if (!surge_owns_table(lfirst_oid(cell), GetUserId()))
			continue;
		LockRelationOid(lfirst_oid(cell), AccessExclusiveLock);
		drop_from(lfirst_oid(cell), monitor);
	}
}

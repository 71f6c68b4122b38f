/*
 * read_keys.c
 *		The key that a caller names, or leaves out.
 */
#include "postgres.h"

#include "common/labels.h"
#include "read/read_keys.h"

static const char *
per_of(const SurgeMonitor *monitor)
{
	return monitor->definition.expression[SURGE_FIELD_PER];
}

void
surge_read_refuse_keys(const SurgeMonitor *monitor, const char *instead)
{
	if (per_of(monitor) != NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("monitor \"%s\" has an answer for each key", monitor->definition.name),
				errdetail("It is split by %s.", per_of(monitor)), errhint("Use %s.", instead));
}

void
surge_read_require_keys(const SurgeMonitor *monitor, const char *instead)
{
	if (per_of(monitor) == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("monitor \"%s\" has no keys", monitor->definition.name),
				errhint("Use %s, or give surge.watch() a key with per => '...'.", instead));
}

const SurgeLabel *
surge_read_key(SurgeMonitor *monitor, const char *text)
{
	const SurgeExtractor *extractor;
	SurgeLabel *key;

	if (text != NULL)
		surge_read_require_keys(monitor, "the same call with no key");
	if (per_of(monitor) == NULL)
		return NULL;
	extractor = surge_monitor_extractor(monitor);
	key = palloc(sizeof(SurgeLabel));
	*key = surge_label_from_text(&extractor->labelling.key, text, extractor->owner);
	return key;
}

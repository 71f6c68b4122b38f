/*
 * read_keys.c
 *		The key that a caller names, or leaves out.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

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

/* Whether reading a value of this type runs a domain's checks.  No type can contain itself. */
static bool
has_checks(Oid type)
{
	TupleDesc columns;

	switch (get_typtype(type))
	{
		case TYPTYPE_DOMAIN:
			return DomainHasConstraints(type) || has_checks(getBaseType(type));
		case TYPTYPE_RANGE:
			return has_checks(get_range_subtype(type));
		case TYPTYPE_MULTIRANGE:
			return has_checks(get_multirange_range(type));
		case TYPTYPE_COMPOSITE:
			columns = lookup_rowtype_tupdesc_copy(type, -1);
			for (int i = 0; i < columns->natts; i++)
			{
				Form_pg_attribute column = TupleDescAttr(columns, i);

				if (!column->attisdropped && has_checks(column->atttypid))
					return true;
			}
			return false;
		default:
			return type_is_array(type) && has_checks(get_element_type(type));
	}
}

/* Checks run as the owner, so their verdict on any value could tell of the owner's other tables. */
static void
require_right_to_checks(const SurgeMonitor *monitor, const SurgeExtractor *extractor)
{
	Oid type = extractor->labelling.key.id;

	if (has_checks(type) && !has_privs_of_role(GetUserId(), extractor->owner))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("only the table's owner may name a key of monitor \"%s\"",
				   monitor->definition.name),
			errdetail("Reading a value of type %s runs a domain's checks.", format_type_be(type)),
			errhint("Call surge.top_per() for all keys, and choose one with WHERE."));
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
	if (text != NULL)
		require_right_to_checks(monitor, extractor);
	key = palloc(sizeof(SurgeLabel));
	*key = surge_label_from_text(&extractor->labelling.key, text, extractor->owner);
	return key;
}

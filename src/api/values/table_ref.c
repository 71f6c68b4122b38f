/*
 * table_ref.c
 *		The type of the catalog's column "source", which is read from text only by a restore.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "utils/builtins.h"
#include "utils/varlena.h"

PG_FUNCTION_INFO_V1(surge_table_ref_in);

/* The worker drops a monitor that has no table, so one that the dump left out costs no other. */
Datum
surge_table_ref_in(PG_FUNCTION_ARGS)
{
	const char *name = PG_GETARG_CSTRING(0);
	Oid table = RangeVarGetRelid(
		makeRangeVarFromNameList(textToQualifiedNameList(cstring_to_text(name))), NoLock, true);

	if (!OidIsValid(table))
		ereport(WARNING, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("table %s does not exist, so its monitor will be dropped", name));
	PG_RETURN_OID(table);
}

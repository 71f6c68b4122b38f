/*
 * arguments.c
 *		What SQL functions share in reading a call.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "api/arguments.h"

/* An overload begins with its twin's parameters, though it may have varchar in place of text. */
static bool
is_twin(Form_pg_proc twin, Form_pg_proc overload)
{
	if (twin->pronamespace != overload->pronamespace || twin->pronargs >= overload->pronargs)
		return false;
	for (int i = 0; i < twin->pronargs; i++)
	{
		Oid type = overload->proargtypes.values[i];

		if (twin->proargtypes.values[i] != (type == VARCHAROID ? TEXTOID : type))
			return false;
	}
	return true;
}

void
surge_require_twin(FunctionCallInfo fcinfo)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(fcinfo->flinfo->fn_oid));
	Form_pg_proc called;
	CatCList *namesakes;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", fcinfo->flinfo->fn_oid);
	called = (Form_pg_proc) GETSTRUCT(tuple);
	namesakes = SearchSysCacheList1(PROCNAMEARGSNSP, NameGetDatum(&called->proname));
	for (int i = 0; i < namesakes->n_members; i++)
	{
		Form_pg_proc other = (Form_pg_proc) GETSTRUCT(&namesakes->members[i]->tuple);

		if (is_twin(other, called) && !surge_may_execute(other->oid, GetUserId()))
			aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, NameStr(other->proname));
	}
	ReleaseSysCacheList(namesakes);
	ReleaseSysCache(tuple);
}

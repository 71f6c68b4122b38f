/*
 * top.c
 *		surge.top and surge.snapshot.
 */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/arguments.h"
#include "api/values/points.h"
#include "api/values/region.h"
#include "common/settings.h"
#include "read/read.h"

PG_FUNCTION_INFO_V1(surge_top);
PG_FUNCTION_INFO_V1(surge_snapshot);

Datum
surge_top(PG_FUNCTION_ARGS)
{
	const char *name = surge_required_text(fcinfo, 0, "monitor");
	int k = PG_ARGISNULL(1) ? 0 : PG_GETARG_INT32(1);
	const BOX *area = PG_ARGISNULL(2) ? NULL : PG_GETARG_BOX_P(2);
	int64 at = PG_ARGISNULL(3) ? 0 : surge_settings_time(PG_GETARG_TIMESTAMPTZ(3), "at");
	SurgeAnswer answer;

	if (!PG_ARGISNULL(1))
		surge_settings_check_k(k);
	answer = surge_read_top(name, k, area, PG_ARGISNULL(3) ? NULL : &at);
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	surge_region_emit(fcinfo, &answer);
	return (Datum) 0;
}

Datum
surge_snapshot(PG_FUNCTION_ARGS)
{
	SurgeRows rows = surge_read_rows(surge_required_text(fcinfo, 0, "monitor"));

	return surge_points_make(&rows);
}

/*
 * grain.c
 *		The times of sampled rows, and how coarse they are.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "api/advice/grain.h"
#include "definition/zone.h"

/* Fewer different times may be round by chance, and fewer days may be a week apart. */
#define ENOUGH_TIMES 5

bool
surge_row_has_time(const SurgeExtract *row)
{
	return (row->row.ts != 0 || row->skip == SURGE_USABLE) && row->row.ts >= -SURGE_MAX_TIME &&
		   row->row.ts <= SURGE_MAX_TIME;
}

static int
compare_times(const void *a, const void *b)
{
	return timestamp_cmp_internal(*(const int64 *) a, *(const int64 *) b);
}

void
surge_times_add(SurgeTimes *times, SurgeSample sample)
{
	Size size = (times->count + sample.count) * sizeof(int64);

	times->at = times->at == NULL ? palloc(size) : repalloc(times->at, size);
	for (int i = 0; i < sample.count; i++)
	{
		if (surge_row_has_time(&sample.rows[i]))
			times->at[times->count++] = sample.rows[i].row.ts;
	}
	qsort(times->at, times->count, sizeof(int64), compare_times);
}

int
surge_times_after(const SurgeTimes *times, int64 instant)
{
	int after = 0;

	while (after < times->count && times->at[times->count - 1 - after] > instant)
		after++;
	return after;
}

static int64
common_divisor(int64 a, int64 b)
{
	return b == 0 ? Max(a, -a) : common_divisor(b, a % b);
}

/* The longest part of a day that the times are all multiples of, on the zone's clocks. */
static int64
part_of_day(const SurgeTimes *times, pg_tz *zone)
{
	int64 part = USECS_PER_DAY;

	for (int i = 0; i < times->count; i++)
		part = common_divisor(part, times->at[i] + surge_zone_offset(times->at[i], zone));
	return part;
}

bool
surge_times_are_midnights(const SurgeTimes *times, pg_tz *zone)
{
	return part_of_day(times, zone) == USECS_PER_DAY;
}

/*
 * The days between the times, if they have one time of day but for summer time; otherwise 0.  That
 * is how the midnights of any zone look.
 */
static int64
whole_days(const SurgeTimes *times)
{
	int64 days = 0;

	for (int i = 1; i < times->count; i++)
	{
		int64 since = times->at[i] - times->at[0] + USECS_PER_HOUR;

		if (since % USECS_PER_HOUR != 0 || since % USECS_PER_DAY > 2 * USECS_PER_HOUR)
			return 0;
		days = common_divisor(days, since / USECS_PER_DAY);
	}
	return days;
}

/* Half a day on, the midnight of nearly any zone is on its own date in UTC. */
static bool
are_firsts_of_months(const SurgeTimes *times)
{
	for (int i = 0; i < times->count; i++)
	{
		struct pg_tm fields;
		fsec_t fraction;

		if (timestamp2tm(times->at[i] + 13 * USECS_PER_HOUR, NULL, &fields, &fraction, NULL,
						 NULL) != 0 ||
			fields.tm_mday != 1)
			return false;
	}
	return true;
}

int64
surge_times_grain(const SurgeTimes *times, pg_tz *zone)
{
	int distinct = 1;
	int64 part;
	int64 days;

	/* Rows made as now() less whole days are not rounded. */
	if (times->count < SURGE_ENOUGH_ROWS || times->at[0] % USECS_PER_SEC != 0)
		return 1;
	for (int i = 1; i < times->count; i++)
		distinct += times->at[i] != times->at[i - 1];
	part = Max(part_of_day(times, zone), part_of_day(times, pg_tzset("UTC")));
	days = part % (15 * USECS_PER_MINUTE) == 0 ? whole_days(times) : 0;

	if (days == 0)
		return distinct >= ENOUGH_TIMES ? part : 1;
	if (are_firsts_of_months(times))
		return SURGE_MONTH_GRAIN;
	return (distinct >= ENOUGH_TIMES ? days : 1) * USECS_PER_DAY;
}

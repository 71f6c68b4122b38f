/*
 * map_text.c
 *		Names, numbers, times and places as a map writes them.
 *
 * All of it is ASCII, with XML character references for the rest, so the picture reads the same
 * whatever the encodings of the database, the client and the file.  No setting affects it.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"
#include "utils/datetime.h"
#include "utils/timestamp.h"

#include "api/map/map.h"

#define DEGREE_SIGN "&#176;"
#define TIMES_SIGN "&#215;"
#define ELLIPSIS "&#8230;"
#define REPLACEMENT_CHARACTER 0xFFFD

/* Of latitude, as it is taken for a size in metres. */
#define METRES_PER_DEGREE 111000.0

static void
append_character(StringInfo text, pg_wchar code)
{
	/* XML has no way at all to write these. */
	if (code < ' ' || code == 0xFFFE || code == 0xFFFF)
		code = REPLACEMENT_CHARACTER;

	if (code > '~' || strchr("<>&\"'", (int) code) != NULL)
		appendStringInfo(text, "&#%u;", code);
	else
		appendStringInfoChar(text, (char) code);
}

/* Where the encoding has no conversion, as SQL_ASCII has none, a name or key may be any bytes. */
char *
surge_map_name(const char *name, int most_characters)
{
	const char *next = OidIsValid(FindDefaultConversionProc(GetDatabaseEncoding(), PG_UTF8))
						   ? pg_server_to_any(name, (int) strlen(name), PG_UTF8)
						   : name;
	const char *end = next + strlen(next);
	StringInfoData text;

	initStringInfo(&text);
	for (int i = 0; next < end && i < most_characters; i++)
	{
		int length = pg_encoding_verifymbchar(PG_UTF8, next, (int) (end - next));

		append_character(&text, length > 0 ? utf8_to_unicode((const unsigned char *) next)
										   : REPLACEMENT_CHARACTER);
		next += Max(length, 1);
	}
	if (*next != '\0')
		appendStringInfoString(&text, ELLIPSIS);
	return text.data;
}

char *
surge_map_count(int64 count)
{
	char *digits = psprintf("%lld", (long long) count);
	size_t length = strlen(digits);
	StringInfoData text;

	initStringInfo(&text);
	for (size_t i = 0; i < length; i++)
	{
		if (i > 0 && digits[i - 1] != '-' && (length - i) % 3 == 0)
			appendStringInfoChar(&text, ',');
		appendStringInfoChar(&text, digits[i]);
	}
	return text.data;
}

char *
surge_map_score(double score)
{
	if (score >= 1000 && score < 1e8)
		return surge_map_count((int64) rint(score));
	return psprintf("%.*g", score >= 100 && score < 1000 ? 4 : 3, score);
}

char *
surge_map_time(int64 time)
{
	struct pg_tm tm;
	fsec_t fraction;

	if (timestamp2tm(time, NULL, &tm, &fraction, NULL, NULL) != 0)
		return "";
	return psprintf("%04d-%02d-%02d %02d:%02d:%02d%s UTC",
					tm.tm_year > 0 ? tm.tm_year : 1 - tm.tm_year, tm.tm_mon, tm.tm_mday, tm.tm_hour,
					tm.tm_min, tm.tm_sec, tm.tm_year > 0 ? "" : " BC");
}

char *
surge_map_duration(int64 duration)
{
	static const struct
	{
		int64 length;
		const char *name;
	} units[] = {{USECS_PER_DAY, "day"},
				 {USECS_PER_HOUR, "hour"},
				 {USECS_PER_MINUTE, "minute"},
				 {USECS_PER_SEC, "second"}};

	for (size_t i = 0; i < lengthof(units); i++)
	{
		int64 count = duration / units[i].length;

		if (duration % units[i].length == 0)
			return psprintf("%s %s%s", surge_map_count(count), units[i].name,
							count == 1 ? "" : "s");
	}
	return psprintf("%.12g seconds", (double) duration / USECS_PER_SEC);
}

char *
surge_map_period(int64 duration)
{
	char *text = surge_map_duration(duration);

	return strncmp(text, "1 ", 2) == 0 ? text + 2 : text;
}

static char *
length_text(double length)
{
	return surge_map_score(length >= 100 ? rint(length) : length);
}

char *
surge_map_size(const SurgeView *view, const SurgeRegion *box)
{
	double width = box->east - box->west;
	double height = box->north - box->south;
	const char *unit = "";

	if (view->earth)
	{
		double metres = height * METRES_PER_DEGREE >= 999.5 ? 1000 : 1;

		width *= surge_view_metres_east((box->south + box->north) / 2) / metres;
		height *= METRES_PER_DEGREE / metres;
		unit = metres > 1 ? " km" : " m";
	}
	if (fabs(width - height) <= 0.02 * height)
		return psprintf("%s%s", length_text(height), unit);
	return psprintf("%s " TIMES_SIGN " %s%s", length_text(width), length_text(height), unit);
}

/* With the decimals that it takes to tell apart two values that differ by "precision". */
static char *
coordinate(double value, double precision)
{
	int decimals = (int) Min(Max(ceil(-log10(precision) - 0.01), 0), 9);

	return psprintf("%.*f", decimals, fabs(value) < pow(10, -decimals) / 2 ? 0 : value);
}

static char *
angle(double value, double precision, const char *positive, const char *negative)
{
	const char *side = value > 0 ? positive : negative;

	if (fabs(value) < 1e-10 || fabs(value) > 180 - 1e-10)
		side = "";
	return psprintf("%s" DEGREE_SIGN "%s", coordinate(fabs(value), precision), side);
}

char *
surge_map_x(const SurgeView *view, double x, double precision)
{
	return view->earth ? angle(remainder(x, 360), precision, "E", "W") : coordinate(x, precision);
}

char *
surge_map_y(const SurgeView *view, double y, double precision)
{
	return view->earth ? angle(y, precision, "N", "S") : coordinate(y, precision);
}

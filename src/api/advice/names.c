/*
 * names.c
 *		What a column's name says about what it holds.
 *
 * Letter case never matters, except that it parts the words of a name such as "posX".
 */
#include "postgres.h"

#include <ctype.h>

#include "api/advice/names.h"

/* Words for the two axes that go together.  Each list ends with NULL. */
typedef struct Axes
{
	const char *x[5];
	const char *y[3];
	bool vague; /* names much besides places, as in accel_x */
} Axes;

static const Axes all_axes[] = {{{"lon", "lng", "long", "longitude"}, {"lat", "latitude"}},
								{{"easting"}, {"northing"}},
								{{"x"}, {"y"}, true}};

/* What may stand beside a vague axis. */
static const char *const place_words[] = {
	"pos",	"position", "coord",  "coords", "coordinate", "loc",	"location",	   "point", "geo",
	"gps",	"ecef",		"utm",	  "map",	"center",	  "centre", "centroid",	   "start", "end",
	"from", "to",		"origin", "dest",	"dropoff",	  "pickup", "destination", NULL};

/* Words for a place in one column.  These also count at either end of a longer word. */
static const char *const place_parts[] = {
	"loc", "pos",  "coord",	   "coords", "coordinates", "location", "position", "point",
	"geo", "geom", "geometry", "gps",	 "wkt",			"place",	"shape",	NULL};

/* Words that say that it is a time, and no more than that it is the row's own. */
static const char *const time_words[] = {"ts",		 "t",		 "at",		 "dt",		 "when",
										 "unix",	 "day",		 "utc",		 "tst",		 "datum",
										 "fecha",	 "occurred", "recorded", "observed", "captured",
										 "measured", "happened", "taken",	 NULL};

/* These also count at either end of a longer word, as in "eventtime". */
static const char *const time_parts[] = {"time", "date", "epoch", "stamp", NULL};

/* What may stand beside those in the name of the row's own time. */
static const char *const own_words[] = {
	"timestamp", "datetime", "unixtime", "eventtime", "eventdate", "devicetime", "fixtime",
	"event",	 "occ",		 "incident", "device",	  "gps",	   "fix",		 "local",
	"iso",		 "on",		 "of",		 "s",		  "sec",	   "seconds",	 "ms",
	"millis",	 "us",		 "ns",		 NULL};

static const char *const related_words[] = {"logged",	"reported",	 "started",	 "posted",
											"sent",		"sighted",	 "detected", "collected",
											"acquired", "requested", NULL};

static const char *const storing_words[] = {
	"created", "create", "creation", "createdat",  "inserted",	"insert",	"added",  "imported",
	"import",  "loaded", "load",	 "uploaded",   "upload",	"ingested", "ingest", "received",
	"synced",  "stored", "server",	 "servertime", "processed", NULL};

static const char *const other_words[] = {
	"updated",	 "update",	"updatedat",   "modified",	   "edited",	   "deleted",
	"expires",	 "expiry",	"expiration",  "due",		   "until",		   "birth",
	"born",		 "dob",		"deadline",	   "registered",   "registration", "signup",
	"installed", "install", "manufacture", "manufactured", "login",		   NULL};

static const char *const clock_words[] = {"time", "tm",		 "hhmm",	"hrmn",
										  "zeit", "uhrzeit", "horario", NULL};

static const char *const date_parts[SURGE_DATE_PARTS][10] = {
	{"year", "yr", "an", "annee", "jahr", "ano", "anio", "anno", "jaar"},
	{"month", "mo", "mois", "monat", "mes", "mese", "maand"},
	{"day", "dy", "jour", "tag", "dia", "giorno", "dag"},
	{"hour", "hr", "hh", "stunde", "heure", "hora", "ora"},
	{"minute", "min", "mn", "mm", "minuto"},
	{"second", "sec", "ss"}};

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool
is_one_of(const char *word, size_t length, const char *const *words)
{
	for (; *words != NULL; words++)
	{
		if (strlen(*words) == length && pg_strncasecmp(word, *words, length) == 0)
			return true;
	}
	return false;
}

static bool
is_letter(char c)
{
	return IS_HIGHBIT_SET(c) || isalpha((unsigned char) c);
}

/* Move *word to the start of the next word, and return its length: 0 at the end of the name. */
static size_t
next_word(const char **word)
{
	const char *end;

	while (**word != '\0' && !is_letter(**word))
		(*word)++;
	for (end = *word; is_letter(*end); end++)
	{
		if (islower((unsigned char) end[0]) && isupper((unsigned char) end[1]))
			return end + 1 - *word;
	}
	return end - *word;
}

/* The name with the "length" bytes at "axis" left out has no word but those for places. */
static bool
rest_names_a_place(const char *name, size_t axis, size_t length)
{
	char rest[NAMEDATALEN];
	const char *word = rest;

	strlcpy(rest, name, sizeof(rest));
	memset(rest + axis, '_', length);
	for (size_t size; (size = next_word(&word)) > 0; word += size)
	{
		if (!is_one_of(word, size, place_words))
			return false;
	}
	return true;
}

/* The names agree before "at".  Do they go on with a word for each axis, and then agree again? */
static bool
differ_by_axis(const char *x, const char *y, size_t at, const Axes *axes)
{
	for (const char *const *word = axes->x; *word != NULL; word++)
	{
		size_t length = strlen(*word);
		size_t tail;

		if (pg_strncasecmp(x + at, *word, length) != 0)
			continue;
		tail = strlen(x + at + length);
		if (strlen(y + at) > tail && pg_strcasecmp(x + at + length, y + strlen(y) - tail) == 0 &&
			is_one_of(y + at, strlen(y + at) - tail, axes->y) &&
			(!axes->vague || rest_names_a_place(x, at, length)))
			return true;
	}
	return false;
}

static bool
pair_on_axes(const char *x, const char *y, const Axes *axes)
{
	for (size_t at = 0; x[at] != '\0' && pg_strncasecmp(x, y, at) == 0; at++)
	{
		if (differ_by_axis(x, y, at, axes))
			return true;
	}
	return false;
}

bool
surge_names_pair(const char *x, const char *y)
{
	for (size_t i = 0; i < lengthof(all_axes); i++)
	{
		if (pair_on_axes(x, y, &all_axes[i]))
			return true;
	}
	return false;
}

bool
surge_names_are_lon_lat(const char *x, const char *y)
{
	return pair_on_axes(x, y, &all_axes[0]);
}

bool
surge_name_is_axis(const char *name, SurgeField axis)
{
	for (size_t i = 0; i < lengthof(all_axes); i++)
	{
		if (is_one_of(name, strlen(name), axis == SURGE_FIELD_X ? all_axes[i].x : all_axes[i].y))
			return true;
	}
	return false;
}

static bool
has_word(const char *name, const char *const *words)
{
	for (size_t size; (size = next_word(&name)) > 0; name += size)
	{
		if (is_one_of(name, size, words))
			return true;
	}
	return false;
}

bool
surge_name_is_z(const char *name)
{
	return has_word(name, WORDS("z", "zcoord", "posz", "ecefz"));
}

/* Does some word begin or end with one of these? */
static bool
has_part(const char *name, const char *const *parts)
{
	for (size_t size; (size = next_word(&name)) > 0; name += size)
	{
		for (size_t i = 0; i < size; i++)
		{
			if (is_one_of(name, i + 1, parts) || is_one_of(name + i, size - i, parts))
				return true;
		}
	}
	return false;
}

/* Is each word of the name one for a time, or else a word of "beside"? */
static bool
names_only_a_time(const char *name, const char *beside)
{
	for (size_t size; (size = next_word(&name)) > 0; name += size)
	{
		const char *word[] = {pnstrdup(name, size), NULL};

		if (!is_one_of(name, size, time_words) && !is_one_of(name, size, time_parts) &&
			!is_one_of(name, size, own_words) && !is_one_of(name, size, date_parts[SURGE_HOUR]) &&
			!is_one_of(name, size, clock_words) && !has_word(beside, word))
			return false;
	}
	return true;
}

SurgeTimeName
surge_name_as_time(const char *name)
{
	if (has_word(name, other_words))
		return SURGE_NAME_OTHER_TIME;
	if (has_word(name, storing_words))
		return SURGE_NAME_STORING_TIME;
	if (!has_word(name, time_words) && !has_part(name, time_parts))
		return has_word(name, related_words) ? SURGE_NAME_SOME_TIME : SURGE_NAME_NO_TIME;
	return names_only_a_time(name, "") ? SURGE_NAME_OWN_TIME : SURGE_NAME_SOME_TIME;
}

bool
surge_name_says_utc(const char *name)
{
	return has_word(name, WORDS("utc", "gmt"));
}

bool
surge_name_says_local(const char *name)
{
	return has_part(name, WORDS("local"));
}

bool
surge_name_is_zone(const char *name)
{
	return has_word(name, WORDS("tz", "tzid", "zone", "timezone"));
}

bool
surge_name_is_half(const char *name)
{
	return has_word(name, WORDS("ampm", "pm", "meridiem", "meridian", "period"));
}

bool
surge_name_is_duration(const char *name)
{
	return has_word(name, WORDS("duration", "elapsed", "wait", "response", "length", "total"));
}

bool
surge_name_is_end(const char *name)
{
	return has_part(name, WORDS("end", "finish", "stop")) || has_word(name, WORDS("to"));
}

bool
surge_name_is_clock(const char *name, const char *date)
{
	return (has_word(name, clock_words) || has_word(name, date_parts[SURGE_HOUR])) &&
		   names_only_a_time(name, date);
}

bool
surge_name_is_date_part(const char *name, SurgeDatePart part)
{
	return is_one_of(name, strlen(name), date_parts[part]);
}

/* The name with a mark in place of its word for the part, or NULL.  "iyear" has such a word. */
static const char *
without_part(const char *name, SurgeDatePart part)
{
	const char *word = name;

	for (size_t size; (size = next_word(&word)) > 0; word += size)
	{
		for (size_t prefix = 0; prefix <= (size > 3 ? 1 : 0); prefix++)
		{
			if (is_one_of(word + prefix, size - prefix, date_parts[part]))
				return psprintf("%s*%s", pnstrdup(name, word + prefix - name), word + size);
		}
	}
	return NULL;
}

bool
surge_name_has_date_part(const char *name, SurgeDatePart part)
{
	return without_part(name, part) != NULL;
}

bool
surge_names_are_parts(const char *one, SurgeDatePart its, const char *other, SurgeDatePart others)
{
	one = without_part(one, its);
	other = without_part(other, others);
	return one != NULL && other != NULL && pg_strcasecmp(one, other) == 0;
}

/* The name's letters and digits, in lower case. */
static const char *
squeezed(const char *name)
{
	char *letters = palloc0(strlen(name) + 1);

	for (char *end = letters; *name != '\0'; name++)
	{
		if (is_letter(*name) || isdigit((unsigned char) *name))
			*end++ = (char) pg_ascii_tolower(*name);
	}
	return letters;
}

SurgeAxisOrder
surge_name_axis_order(const char *name)
{
	const char *letters = squeezed(name);

	if (has_word(name, WORDS("yx")))
		return SURGE_LATITUDE_FIRST;
	for (const char *const *lon = all_axes[0].x; *lon != NULL; lon++)
	{
		if (strstr(letters, psprintf("%slat", *lon)) != NULL)
			return SURGE_LONGITUDE_FIRST;
		if (strstr(letters, psprintf("lat%s", *lon)) != NULL ||
			strstr(letters, psprintf("latitude%s", *lon)) != NULL)
			return SURGE_LATITUDE_FIRST;
	}
	return SURGE_ORDER_UNKNOWN;
}

bool
surge_name_suggests_place(const char *name)
{
	return has_part(name, place_parts) || surge_name_axis_order(name) != SURGE_ORDER_UNKNOWN;
}

bool
surge_name_says_radians(const char *name)
{
	return has_word(name, WORDS("rad", "radian", "radians"));
}

bool
surge_name_says_semicircles(const char *name)
{
	return strstr(squeezed(name), "semicircle") != NULL || strcmp(name, "position_long") == 0;
}

bool
surge_name_is_hemisphere(const char *name, const char *coordinate)
{
	return has_word(name, WORDS("ew", "ns", "hemisphere")) ||
		   strncmp(squeezed(name), squeezed(coordinate), strlen(squeezed(coordinate))) == 0 ||
		   has_word(name, all_axes[0].x) || has_word(name, all_axes[0].y);
}

int
surge_name_decimals(const char *name)
{
	const char *letters = squeezed(name);
	size_t length = strlen(letters);

	if (strstr(letters, "micro") != NULL)
		return 6;
	if (length > 2 && letters[length - 2] == 'e' && letters[length - 1] >= '5' &&
		letters[length - 1] <= '9')
		return letters[length - 1] - '0';
	return 0;
}

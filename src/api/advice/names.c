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
	"pos", "position", "coord", "coords",  "coordinate", "loc",			"location", "point", "geo",
	"gps", "utm",	   "map",	"center",  "centre",	 "centroid",	"start",	"end",	 "from",
	"to",  "origin",   "dest",	"dropoff", "pickup",	 "destination", NULL};

static const char *const time_words[] = {
	"ts",  "t",		   "at",	 "dt",		 "when",	 "unix",	 "created",	 "updated", "day",
	"utc", "occurred", "logged", "recorded", "observed", "reported", "received", "started", NULL};

/* These also count at either end of a longer word, as in "eventtime". */
static const char *const time_parts[] = {"time", "date", "epoch", "stamp", NULL};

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

bool
surge_name_suggests_time(const char *name)
{
	for (size_t size; (size = next_word(&name)) > 0; name += size)
	{
		if (is_one_of(name, size, time_words))
			return true;
		for (size_t i = 0; i < size; i++)
		{
			if (is_one_of(name, i + 1, time_parts) || is_one_of(name + i, size - i, time_parts))
				return true;
		}
	}
	return false;
}

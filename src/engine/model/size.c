/*
 * size.c
 *		Reads the size of a box, or a range of sizes.  Nothing here depends on the locale.
 */
#include "engine/model/size.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/model/lattice.h"

/* More than a float8 can tell apart. */
#define MAX_DIGITS 40

/* Far past any float8, and far from overflowing an int. */
#define MAX_EXPONENT 100000

#define MAX_SPELLINGS 6

typedef struct Unit
{
	SurgeUnit kind;
	double factor;
	const char *spellings[MAX_SPELLINGS];
} Unit;

/* One side as written.  Its unit is NULL for a bare number. */
typedef struct Side
{
	double number;
	const Unit *unit;
} Side;

/* One size as written. */
typedef struct Sides
{
	Side width;
	Side height;
} Sides;

static const Unit units[] = {
	{SURGE_METRES, 1, {"m", "metre", "metres", "meter", "meters"}},
	{SURGE_METRES, 1000, {"km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"}},
	{SURGE_METRES, 0.01, {"cm", "centimetre", "centimetres", "centimeter", "centimeters"}},
	{SURGE_METRES, 1609.344, {"mi", "mile", "miles"}},
	{SURGE_METRES, 0.9144, {"yd", "yds", "yard", "yards"}},
	{SURGE_METRES, 0.3048, {"ft", "foot", "feet"}},
	{SURGE_METRES, 1852, {"nmi", "nautical mile", "nautical miles"}},
	{SURGE_DEGREES, 1, {"deg", "degs", "degree", "degrees", "\xc2\xb0"}},
};

static const char *const separators[] = {"x", "*", "by", "\xc3\x97"};

static bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static int
to_lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static bool
is_letter(char c)
{
	return to_lower(c) >= 'a' && to_lower(c) <= 'z';
}

/* Numbers pasted from a page often come with a no-break space. */
static const char *
skip_space(const char *text)
{
	for (;;)
	{
		if (*text == ' ' || (*text >= '\t' && *text <= '\r'))
			text++;
		else if (text[0] == '\xc2' && text[1] == '\xa0')
			text += 2;
		else
			return text;
	}
}

/* Where the text goes on after the word, or NULL if it does not start with it. */
static const char *
after_word(const char *text, const char *word)
{
	for (; *word != '\0'; text++, word++)
		if (to_lower(*text) != *word)
			return NULL;
	return text;
}

static const char *
after_separator(const char *text)
{
	for (size_t i = 0; i < sizeof(separators) / sizeof(separators[0]); i++)
	{
		const char *rest = after_word(text, separators[i]);

		if (rest != NULL && !is_letter(*rest))
			return rest;
	}
	return NULL;
}

static const char *
after_to(const char *text)
{
	const char *rest = after_word(text, "to");

	return rest != NULL && !is_letter(*rest) ? rest : NULL;
}

/* Whether a number or a unit can end here. */
static bool
ends_word(const char *text)
{
	return !is_letter(*text) || after_separator(text) != NULL || after_to(text) != NULL;
}

/* Read "e-3" or the like, if it is there. */
static long
read_exponent(const char **text)
{
	const char *next = *text;
	bool negative;
	long exponent = 0;

	if (to_lower(*next++) != 'e')
		return 0;
	negative = *next == '-';
	if (negative || *next == '+')
		next++;
	if (!is_digit(*next))
		return 0;
	for (; is_digit(*next); next++)
		if (exponent < MAX_EXPONENT)
			exponent = exponent * 10 + (*next - '0');
	*text = next;
	return negative ? -exponent : exponent;
}

/* strtod expects the locale's decimal point, so it is given bare digits and an exponent. */
static bool
read_number(const char **text, double *number)
{
	const char *next = *text;
	char digits[MAX_DIGITS + 32] = "0";
	size_t ndigits = 1;
	long exponent = 0;
	bool seen_point = false;
	bool seen_digit = false;

	for (; is_digit(*next) || (*next == '.' && !seen_point); next++)
	{
		if (*next == '.')
		{
			seen_point = true;
			continue;
		}
		seen_digit = true;
		if (seen_point)
			exponent--;
		if (ndigits > MAX_DIGITS)
			exponent++;
		else if (ndigits > 1 || *next != '0')
			digits[ndigits++] = *next;
	}
	if (!seen_digit)
		return false;
	exponent += read_exponent(&next);
	(void) snprintf(digits + ndigits, sizeof(digits) - ndigits, "e%ld", exponent);
	*number = strtod(digits, NULL);
	*text = next;
	return true;
}

/* Take the longest spelling that ends a word: "miles" starts with "m", and "mx2" is "m x 2". */
static const Unit *
read_unit(const char **text)
{
	const char *start = *text;
	const Unit *unit = NULL;

	for (size_t i = 0; i < sizeof(units) / sizeof(units[0]); i++)
	{
		for (int j = 0; j < MAX_SPELLINGS && units[i].spellings[j] != NULL; j++)
		{
			const char *rest = after_word(start, units[i].spellings[j]);

			if (rest != NULL && rest > *text && ends_word(rest))
			{
				unit = &units[i];
				*text = rest;
			}
		}
	}
	return unit;
}

static const char *
read_side(const char **text, Side *side)
{
	*text = skip_space(*text);
	if (**text == '-')
		return "A size must be greater than zero.";
	if (**text == '+')
		(*text)++;
	if (!read_number(text, &side->number))
		return "The width and the height must each start with a number.";
	if (**text == ',')
		return "Write numbers with a decimal point and no comma, and put \"x\" between width and height.";
	if (side->number == 0)
		return "A size must be greater than zero.";

	*text = skip_space(*text);
	side->unit = read_unit(text);
	if (side->unit == NULL && !ends_word(*text))
		return "The unit is not one of m, km, cm, mi, yd, ft, nmi and deg.";
	*text = skip_space(*text);
	return NULL;
}

static const char *
check_limits(const SurgeSize *size)
{
	double shorter = size->width < size->height ? size->width : size->height;

	if (size->unit == SURGE_METRES)
	{
		if (shorter < 0.01)
			return "A length must be at least 1 cm.";
		if (size->width > 4e7 || size->height > 2e7)
			return "A box on Earth can be at most 40000 km wide and 20000 km high.";
		return NULL;
	}
	if (shorter < 1.0 / SURGE_STEPS)
		return "A size must be at least 1e-9, the resolution of coordinates.";
	if (size->unit == SURGE_DEGREES && (size->width > 360 || size->height > 180))
		return "A box on Earth can be at most 360 degrees wide and 180 degrees high.";
	if (size->width > SURGE_MAX_COORDINATE || size->height > SURGE_MAX_COORDINATE)
		return "A size can be at most 1e9.";
	return NULL;
}

static const char *
combine_sides(Side width, Side height, SurgeSize *size)
{
	if (height.unit == NULL)
	{
		*size = (SurgeSize){SURGE_PLANE, width.number, height.number};
		return width.unit == NULL ? NULL : "The width has a unit, so the height needs one too.";
	}
	if (width.unit == NULL)
		width.unit = height.unit;
	*size = (SurgeSize){width.unit->kind, width.number * width.unit->factor,
						height.number * height.unit->factor};
	if (width.unit->kind != height.unit->kind)
		return "The width and the height must both be lengths, or both be in degrees.";
	return NULL;
}

static const char *
read_sides(const char **text, Sides *sides)
{
	const char *problem = read_side(text, &sides->width);
	const char *rest = after_separator(*text);

	sides->height = sides->width;
	if (problem != NULL || rest == NULL)
		return problem;
	*text = rest;
	return read_side(text, &sides->height);
}

static const char *
make_size(const Sides *sides, SurgeSize *size)
{
	const char *problem = combine_sides(sides->width, sides->height, size);

	return problem != NULL ? problem : check_limits(size);
}

static const char *
make_range(Sides from, Sides to, SurgeSize *first, SurgeSize *last)
{
	SurgeSize sizes[SURGE_MAX_SIZES];
	const char *problem;
	double growth;
	int count;

	/* '250 to 500 m' */
	if (from.width.unit == NULL && from.height.unit == NULL)
		from.height.unit = to.height.unit;
	problem = make_size(&from, first);
	if (problem == NULL)
		problem = make_size(&to, last);
	if (problem != NULL)
		return problem;

	if (last->unit == SURGE_PLANE && first->unit != SURGE_PLANE)
		return "The first size has a unit, so the second needs one too.";
	if (last->unit != first->unit)
		return "The two sizes must both be lengths, or both be in degrees.";
	growth = last->width / first->width;
	if (fabs(last->height / first->height / growth - 1) > 1e-6)
		return "The two sizes must have the same shape: the same ratio of width to height.";
	if (growth < 1 - 1e-9)
		return "The range runs backwards: the smaller size comes first.";

	count = surge_size_list(first, last, sizes);
	if (count > SURGE_MAX_SIZES)
		return "The range has more than 6 sizes: the second can be at most 32 times the first.";
	if (count == 1)
		*last = (SurgeSize){0};
	return NULL;
}

const char *
surge_size_parse(const char *text, SurgeSize *first, SurgeSize *last)
{
	Sides from;
	Sides to;
	const char *rest;
	const char *problem;

	*last = (SurgeSize){0};
	if (*skip_space(text) == '\0')
		return "The size is empty.";
	problem = read_sides(&text, &from);
	rest = after_to(text);
	if (problem == NULL && rest != NULL)
	{
		text = rest;
		problem = read_sides(&text, &to);
	}
	if (problem != NULL)
		return problem;

	if (*text == '-' || after_word(text, "\xe2\x80\x93") != NULL || after_to(text) != NULL)
		return "A range is two sizes with \"to\" between them.";
	if (*text != '\0')
		return "A size is one number, or a width and a height with \"x\" between them, and then a unit.";
	return rest == NULL ? make_size(&from, first) : make_range(from, to, first, last);
}

int
surge_size_list(const SurgeSize *first, const SurgeSize *last, SurgeSize sizes[SURGE_MAX_SIZES])
{
	int count = 0;

	/* The margin keeps a unit's rounding from giving the last size twice. */
	for (SurgeSize size = *first; size.width < last->width * (1 - 1e-9); count++)
	{
		if (count < SURGE_MAX_SIZES)
			sizes[count] = size;
		size.width *= 2;
		size.height *= 2;
	}
	if (count < SURGE_MAX_SIZES)
		sizes[count] = count == 0 ? *first : *last;
	return count + 1;
}

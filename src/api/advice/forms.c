/*
 * forms.c
 *		The forms that times and places take in text and numbers, and the SQL that reads each.
 *
 * A cast from text to a time depends on the session, so a monitor cannot use one, and the SQL here
 * takes the text apart.  On text of another form it fails rather than reads a part, and the row is
 * then counted as skipped.
 */
#include "postgres.h"

#include <math.h>

#include "access/table.h"
#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "api/advice/forms.h"
#include "definition/expression.h"
#include "definition/sample.h"

/* In the SQL, "@" stands for the value as text and "#" for it as a number. */
typedef struct Form
{
	const char *pattern; /* for the whole text, in any case; NULL ends a list */
	const char *sql;
	Oid type;			  /* of a time */
	SurgeAxisOrder order; /* of a place */
	const char *second;	  /* its other axis, the first being "sql" */
	bool may_be_swapped;  /* people also write it in the wrong order */
} Form;

#define FRACTION "([.][0-9]+)?"
#define YYYYMMDD "(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
#define EPOCH "([3-9][0-9]{8}|[12][0-9]{9})" /* seconds from 1979 to 2065 */
#define ISO_DATE "[0-9]{4}[-/.][0-9]{2}[-/.][0-9]{2}"
#define ISO_TIME ISO_DATE "[ T][0-9]{2}:[0-9]{2}(:[0-9]{2}" FRACTION ")?"
#define NUMBER "[-+]?[0-9]+" FRACTION
#define OPEN "[[({ ]*"
#define CLOSE "[])} ]*"

#define PART(start, length) "substr(@, " #start ", " #length ")::int"
#define ISO_DAY PART(1, 4) ", " PART(6, 2) ", " PART(9, 2)
#define ISO_MINUTE ISO_DAY ", " PART(12, 2) ", " PART(15, 2)
#define BEFORE_ZONE                                                                                \
	"make_timestamp(" ISO_MINUTE ", coalesce(substring(@, '^.{16}:([0-9.]+)')::float8, 0))"
#define ZONE "substring(@, '^.{16}[0-9:.]* ?(.*)')"
#define DIGITS_DAY PART(1, 4) ", " PART(5, 2) ", " PART(7, 2)
#define FIELD(mark, n) "split_part(btrim(@, '()[]{} '), '" mark "', " #n ")::float8"
#define MEMBER(key) "substring(@, '(?i)\"" key "\" *: *\"?([-+0-9.e]+)')::float8"

/* Digits that spell a date come first: 2023032518 is also a second of 2034. */
static const Form time_forms[] = {
	{YYYYMMDD, "make_date(" DIGITS_DAY ")", DATEOID},
	{YYYYMMDD "[0-2][0-9]([0-5][0-9]){0,2}",
	 "make_timestamp(" DIGITS_DAY ", " PART(9, 2) ", ('0' || substr(@, 11, 2))::int, "
												  "('0' || substr(@, 13))::int)",
	 TIMESTAMPOID},
	{EPOCH FRACTION, "to_timestamp(#)", TIMESTAMPTZOID},
	{EPOCH "[0-9]{3}" FRACTION, "to_timestamp(# / 1000.0)", TIMESTAMPTZOID},
	{EPOCH "[0-9]{6}|1[.][0-9]+e[+]15", "to_timestamp(# / 1e6)", TIMESTAMPTZOID},
	{EPOCH "[0-9]{9}|1[.][0-9]+e[+]18", "to_timestamp(# / 1e9)", TIMESTAMPTZOID},
	{"[0-9]{4}-(0[1-9]|1[0-2])", "make_date(" PART(1, 4) ", substr(@, 6)::int, 1)", DATEOID},
	{ISO_DATE, "make_date(" PART(1, 4) ", " PART(6, 2) ", substr(@, 9)::int)", DATEOID},
	{"[0-9]{1,2} (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]* [0-9]{4}",
	 "make_date(right(@, 4)::int, (strpos('janfebmaraprmayjunjulaugsepoctnovdec', "
	 "lower(left(split_part(@, ' ', 2), 3))) + 2) / 3, split_part(@, ' ', 1)::int)",
	 DATEOID},
	{ISO_DATE " [0-9]{2}:[0-9]{2}(:[0-9]{2})? ?[ap]m",
	 "make_timestamp(" ISO_DAY ", " PART(12, 2) " % 12 + 12 * (@ ILIKE '%pm')::int, " PART(
		 15, 2) ", coalesce(substring(@, ':..:(..)')::int, 0))",
	 TIMESTAMPOID},
	{ISO_TIME, "make_timestamp(" ISO_MINUTE ", ('0' || substr(@, 18))::float8)", TIMESTAMPOID},

	/* AT TIME ZONE counts an offset in text westwards, and wants a colon in it. */
	{ISO_TIME " ?(Z|UTC|GMT|[-+][0-9]{2}(:?[0-9]{2})?)",
	 BEFORE_ZONE " AT TIME ZONE translate(regexp_replace(" ZONE ", '(?<=[0-9]{2})(?=[0-9])', ':'), "
				 "'+-', '-+')",
	 TIMESTAMPTZOID},
	{ISO_TIME " [a-z]+/[-a-z_/]+", BEFORE_ZONE " AT TIME ZONE " ZONE, TIMESTAMPTZOID},
	{NULL}};

/* A date that ends with its year.  Its other two fields are in an order that only values tell. */
#define YEAR_LAST "[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}"
#define NTH(n) "split_part(translate(@, '-. :', '////'), '/', " #n ")::int"
#define YEAR_LAST_FORMS(month, day)                                                                \
	{YEAR_LAST, "make_date(substring(@, '^[0-9]+.[0-9]+.(.*)')::int, " month ", " day ")",         \
	 DATEOID},                                                                                     \
		{YEAR_LAST " [0-9]{1,2}:[0-9]{2}(:[0-9]{2}" FRACTION ")?",                                 \
		 "make_timestamp(" NTH(3) ", " month ", " day                                              \
								  ", " NTH(4) ", split_part(@, ':', 2)::int, "                     \
											  "('0' || split_part(@, ':', 3))::float8)",           \
		 TIMESTAMPOID},                                                                            \
	{                                                                                              \
		YEAR_LAST " [0-9]{1,2}:[0-9]{2}(:[0-9]{2})? ?[ap]m",                                       \
			"make_timestamp(" NTH(3) ", " month ", " day ", " NTH(                                 \
				4) " % 12 + 12 * (@ ILIKE '%pm')::int, "                                           \
				   "substring(@, ':(..)')::int, coalesce(substring(@, ':..:(..)')::int, 0))",      \
			TIMESTAMPOID                                                                           \
	}

static const Form day_first_forms[] = {YEAR_LAST_FORMS(NTH(2), NTH(1)), {NULL}};
static const Form month_first_forms[] = {YEAR_LAST_FORMS(NTH(1), NTH(2)), {NULL}};

/* Once its zeros are dropped, 00:05 looks like an hour.  Only the name tells. */
static const Form hour_forms[] = {{"[01]?[0-9]|2[0-3]", "make_time(@::int, 0, 0)"}, {NULL}};
static const Form clock_forms[] = {
	{"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}" FRACTION ")?",
	 "make_time(split_part(@, ':', 1)::int, split_part(@, ':', 2)::int, "
	 "('0' || split_part(@, ':', 3))::float8)"},
	{"[0-9]{1,2}:[0-9]{2}(:[0-9]{2})? ?[ap]m",
	 "make_time(split_part(@, ':', 1)::int % 12 + 12 * (@ ILIKE '%pm')::int, "
	 "substring(@, ':(..)')::int, coalesce(substring(@, ':..:(..)')::int, 0))"},
	{"[0-9]{1,4}", "make_time(@::int / 100, @::int % 100, 0)"},
	{"[0-9]{5,6}", "make_time(@::int / 10000, @::int / 100 % 100, @::int % 100)"},
	{NULL}};

static const Form number_forms[] = {
	{" *[-+]?[0-9]+,[0-9]+ *", "replace(@, ',', '.')::float8"},
	{"[0-9.]+ ?[nsew]|[nsew] ?[0-9.]+",
	 "btrim(upper(@), 'NSEW ')::float8 * CASE WHEN @ ~* '[sw]' THEN -1 ELSE 1 END"},
	{NULL}};

static const Form place_forms[] = {
	{"(srid=[0-9]+;)? *point[ zm]*[(].*",
	 "substring(@, '(?i)(?:^|;) *point[ zm]*[(] *([^ ]+)')::float8",
	 .second = "substring(@, '(?i)(?:^|;) *point[ zm]*[(] *[^ ]+ +([^ )]+)')::float8",
	 .order = SURGE_LONGITUDE_FIRST, .may_be_swapped = true},
	{"[{].*\"coordinates\" *: *[[] *" NUMBER " *,.*",
	 "substring(@, '\"coordinates\" *: *[[]([-+0-9.eE ]+),')::float8",
	 .second = "substring(@, '\"coordinates\" *: *[[][-+0-9.eE ]+,([-+0-9.eE ]+)')::float8",
	 .order = SURGE_LONGITUDE_FIRST, .may_be_swapped = true},
	{"[{](?=.*\"lat(itude)?\" *:).*\"(lon|lng|long|longitude)\" *:.*",
	 MEMBER("(?:lon|lng|long|longitude)"), .second = MEMBER("lat(?:itude)?"),
	 .order = SURGE_LONGITUDE_FIRST},
	{OPEN NUMBER " *, *" NUMBER CLOSE, FIELD(",", 1), .second = FIELD(",", 2)},
	{OPEN NUMBER " *; *" NUMBER CLOSE, FIELD(";", 1), .second = FIELD(";", 2)},
	{OPEN NUMBER " " NUMBER CLOSE, FIELD(" ", 1), .second = FIELD(" ", 2)},
	{NULL}};

List *
surge_form_columns(Oid table)
{
	Relation relation = table_open(table, NoLock);
	List *values = NIL;

	for (int i = 0; i < RelationGetNumberOfAttributes(relation); i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(relation), i);
		SurgeValue *value;

		if (column->attisdropped)
			continue;
		value = palloc(sizeof(SurgeValue));
		value->name = pstrdup(NameStr(column->attname));
		value->sql = quote_identifier(value->name);
		value->type = getBaseType(column->atttypid);
		values = lappend(values, value);
	}
	table_close(relation, NoLock);
	return values;
}

bool
surge_form_is_text(const SurgeValue *value)
{
	return !OidIsValid(value->type) || TypeCategory(value->type) == TYPCATEGORY_STRING;
}

bool
surge_form_is_text_or_number(const SurgeValue *value)
{
	return surge_form_is_text(value) || surge_type_is_number(value->type);
}

static const char *
fill_in(const char *sql, const SurgeValue *value)
{
	StringInfo filled = makeStringInfo();

	for (; *sql != '\0'; sql++)
	{
		if (*sql == '@')
			appendStringInfo(filled, "%s%s", value->sql, value->type == TEXTOID ? "" : "::text");
		else if (*sql == '#')
			appendStringInfo(filled, "%s%s", value->sql,
							 surge_form_is_text(value) ? "::float8" : "");
		else
			appendStringInfoChar(filled, *sql);
	}
	return filled->data;
}

static SurgeSample
sample_of(const SurgeDefinition *definition, const char *x, const char *y)
{
	SurgeDefinition probe = surge_sample_probe(definition, x, y);

	return surge_sample(&probe, SURGE_SAMPLE_SPREAD);
}

static int
count_equal(SurgeSample sample, double x)
{
	int count = 0;

	for (int i = 0; i < sample.count; i++)
		count += sample.rows[i].skip == SURGE_USABLE && sample.rows[i].row.x == x;
	return count;
}

double
surge_form_share_filled(const SurgeDefinition *definition, const char *sql)
{
	SurgeSample sample = sample_of(definition, psprintf("num_nonnulls(%s)", sql), "0");

	return sample.count == 0 ? -1 : (double) count_equal(sample, 1) / sample.count;
}

/* The form that most values have, or NULL.  Those that are NULL, empty or 0 have no say. */
static const Form *
find_form(const SurgeDefinition *definition, const SurgeValue *value, const Form *forms)
{
	const char *text = fill_in("left(@, 500) COLLATE \"C\"", value);
	StringInfo number = makeStringInfo();
	SurgeSample sample;
	int filled;

	appendStringInfo(number, "CASE WHEN coalesce(%s, '') IN ('', '0') THEN -1", text);
	for (int i = 0; forms[i].pattern != NULL; i++)
		appendStringInfo(number, " WHEN %s ~* '^(%s)$' THEN %d", text, forms[i].pattern, i);
	sample = sample_of(definition, psprintf("%s END", number->data), "0");

	filled = sample.count - count_equal(sample, -1);
	for (int i = 0; forms[i].pattern != NULL; i++)
	{
		if (2 * count_equal(sample, i) > filled)
			return &forms[i];
	}
	return NULL;
}

bool
surge_form_matches(const SurgeDefinition *definition, const SurgeValue *value, const char *pattern)
{
	const Form forms[] = {{pattern}, {NULL}};

	return find_form(definition, value, forms) != NULL;
}

/* NULL unless a day past the 12th tells the order, and no row tells the other. */
static const Form *
find_year_last(const SurgeDefinition *definition, const SurgeValue *value)
{
	const Form *form = find_form(definition, value, day_first_forms);
	SurgeSample sample;
	bool day_first = false;
	bool month_first = false;

	if (form == NULL)
		return NULL;
	sample = sample_of(definition, fill_in(NTH(1), value), fill_in(NTH(2), value));
	for (const SurgeExtract *each = sample.rows; each < sample.rows + sample.count; each++)
	{
		day_first |= each->skip == SURGE_USABLE && each->row.x > MONTHS_PER_YEAR;
		month_first |= each->skip == SURGE_USABLE && each->row.y > MONTHS_PER_YEAR;
	}
	if (day_first == month_first)
		return NULL;
	return day_first ? form : &month_first_forms[form - day_first_forms];
}

SurgeValue
surge_form_time(const SurgeDefinition *definition, const SurgeValue *value)
{
	const Form *form = find_form(definition, value, time_forms);

	if (form == NULL && surge_form_is_text(value))
		form = find_year_last(definition, value);
	return form == NULL ? (SurgeValue){value->name}
						: (SurgeValue){value->name, fill_in(form->sql, value), form->type};
}

/* In hhmm and hhmmss the last two digits stay below 60.  A code such as 9999 tells nothing. */
static const char *
as_count_since_midnight(const SurgeDefinition *definition, const SurgeValue *value)
{
	SurgeSample sample = sample_of(
		definition, fill_in("substring(@ COLLATE \"C\", '^[0-9]{1,6}$')::int", value), "0");
	int usable = 0;
	int odd = 0;
	int most = 0;

	for (const SurgeExtract *each = sample.rows; each < sample.rows + sample.count; each++)
	{
		int number = each->skip == SURGE_USABLE ? (int) each->row.x : 99;

		if (number % 100 == 99)
			continue;
		usable++;
		odd += number % 100 >= SECS_PER_MINUTE;
		most = Max(most, number);
	}
	if (10 * odd <= usable || most > SECS_PER_DAY)
		return NULL;
	return most > HOURS_PER_DAY * MINS_PER_HOUR ? "make_interval(secs => @::int)"
												: "make_interval(mins => @::int)";
}

const char *
surge_form_clock(const SurgeDefinition *definition, const SurgeValue *value)
{
	const Form *form = NULL;
	const char *counted;

	if (value->type == TIMEOID || value->type == TIMETZOID || value->type == INTERVALOID)
		return value->sql;
	if (!surge_form_is_text_or_number(value))
		return NULL;
	if (surge_name_has_date_part(value->name, SURGE_HOUR))
		form = find_form(definition, value, hour_forms);
	if (form == NULL)
		form = find_form(definition, value, clock_forms);
	if (form == NULL)
		return NULL;
	counted = as_count_since_midnight(definition, value);
	return fill_in(counted != NULL ? counted : form->sql, value);
}

const char *
surge_form_number(const SurgeDefinition *definition, const SurgeValue *value)
{
	const Form *form =
		surge_form_is_text(value) ? find_form(definition, value, number_forms) : NULL;

	return fill_in(form == NULL ? "#" : form->sql, value);
}

/* No latitude is beyond 90 degrees.  A few stray rows tell nothing. */
static SurgeAxisOrder
order_by_values(const SurgeDefinition *definition, SurgePair pair)
{
	SurgeSample sample = sample_of(definition, pair.first, pair.second);
	int usable = 0;
	int lean = 0;

	for (int i = 0; i < sample.count; i++)
	{
		const SurgeRow *row = &sample.rows[i].row;

		if (sample.rows[i].skip != SURGE_USABLE)
			continue;
		usable++;
		lean += (fabs(row->x) > 90) - (fabs(row->y) > 90);
	}
	if (10 * abs(lean) <= usable)
		return SURGE_ORDER_UNKNOWN;
	return lean > 0 ? SURGE_LONGITUDE_FIRST : SURGE_LATITUDE_FIRST;
}

SurgePair
surge_form_pair(const SurgeDefinition *definition, const SurgeValue *value)
{
	Oid element = get_element_type(value->type);
	SurgePair pair = {NULL};
	const Form *form = NULL;

	if (OidIsValid(element) && surge_type_is_number(element))
		pair = (SurgePair){psprintf("%s[1]", value->sql), psprintf("%s[2]", value->sql)};
	else if ((surge_form_is_text(value) || value->type == JSONOID || value->type == JSONBOID) &&
			 (form = find_form(definition, value, place_forms)) != NULL)
		pair = (SurgePair){fill_in(form->sql, value), fill_in(form->second, value), form->order};

	if (form != NULL && form->order != SURGE_ORDER_UNKNOWN)
		pair.is_one_of_several = surge_form_matches(
			definition, value,
			".*\"lat(itude)?\" *:.*\"lat(itude)?\" *:.*|.*\"coordinates\" *: *[[].*\"coordinates\" *: *[[].*");

	/* The form says one order and the name the other. */
	if (form != NULL && form->may_be_swapped &&
		surge_name_axis_order(value->name) == SURGE_LATITUDE_FIRST)
	{
		pair.order = order_by_values(definition, pair);
		return pair;
	}
	if (pair.first == NULL || pair.order != SURGE_ORDER_UNKNOWN)
		return pair;

	/* Two numbers alone might be anything, such as a range. */
	if (value->name[0] != '\0' && !surge_name_suggests_place(value->name))
		return (SurgePair){NULL};
	pair.order = order_by_values(definition, pair);
	if (pair.order == SURGE_ORDER_UNKNOWN)
		pair.order = surge_name_axis_order(value->name);
	return pair;
}

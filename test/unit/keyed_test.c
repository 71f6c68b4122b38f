/*
 * keyed_test.c
 *		Entities and keys: each key's answer is that of its own rows, weighed by a plain recount.
 *
 * A label is a number and a spelling, which equality ignores.  Hashes collide often.
 */
#include <math.h>
#include <stdlib.h>

#include "check.h"
#include "engine/keyed/keyed.h"
#include "engine/keyed/row_list.h"
#include "scenario.h"
#include "test_host.h"

#define MAX_RECORDS 3000
#define MAX_KEYS 6 /* and the last of them is the NULL one */
#define NO_ENTITY (-1)
#define SPELLINGS 3
#define MAX_PACKED 128 /* bytes of labels in a row */

typedef struct Record
{
	Fact fact;
	int entity;
	unsigned keys; /* a bit for each */
	int spelling;  /* of those */
} Record;

typedef struct Trial
{
	Scenario scenario;
	SurgeLabelling labelling;
	int nentities;
	int nkeys;
	TestHost host;
	SurgeKeyed *keyed;
	int64_t now;
	Record *records;
	int count;
} Trial;

static bool
same_number(const SurgeLabelType *type, const SurgeLabel *a, const SurgeLabel *b)
{
	CHECK(type->id != 0 && a->hash == b->hash);
	return memcmp(a->bytes, b->bytes, sizeof(int)) == 0;
}

static SurgeLabel
make_label(int number, int spelling, int bytes[2])
{
	bytes[0] = number;
	bytes[1] = spelling;
	return (SurgeLabel){(const char *) bytes, 2 * sizeof(int), (uint32_t) number / 2};
}

static SurgeLabel
make_key(int number, int spelling, int bytes[2])
{
	return number == MAX_KEYS - 1 ? (SurgeLabel){0} : make_label(number, spelling, bytes);
}

static char *
pack(const Trial *trial, const Record *record, char *packed)
{
	char *end = packed + sizeof(SurgeLabelsHeader);
	SurgeLabelsHeader header;
	SurgeLabel label = {0};
	int bytes[2];

	if (record->entity != NO_ENTITY)
		label = make_label(record->entity, (int) random_below(SPELLINGS), bytes);
	if (trial->labelling.entity.id != 0)
		end = surge_label_write(end, &label);
	for (int key = 0; key < MAX_KEYS && trial->labelling.key.id != 0; key++)
	{
		label = make_key(key, record->spelling, bytes);
		if (record->keys >> key & 1)
			end = surge_label_write(end, &label);
	}
	header = (uint32_t) (end - packed);
	memcpy(packed, &header, sizeof(header));
	return end;
}

static SurgeStatus
change(Trial *trial, const Record *record, bool adding)
{
	char packed[MAX_PACKED];
	const char *end = pack(trial, record, packed);
	const char *labels = packed;
	SurgeStatus status = adding ? surge_keyed_add(trial->keyed, &record->fact.row, 1, &labels)
								: surge_keyed_remove(trial->keyed, &record->fact.row, &labels);

	CHECK(labels == end);
	return status;
}

static SurgeStatus
start(Trial *trial, int nkeys, long refuse_at)
{
	static const int entity_counts[] = {0, 1, 3, 40};
	SurgeMethod method = one_in(4) ? (SurgeMethod) random_below(3) : SURGE_EXACT;

	*trial = (Trial){scenario_make(method, 2), .nentities = ONE_OF(entity_counts), .nkeys = nkeys};
	trial->nentities += nkeys == 0 && trial->nentities == 0;
	trial->scenario.weights = one_in(2) ? WEIGHTS_ONE : WEIGHTS_FEW;
	trial->scenario.npiles = 0;
	trial->labelling = (SurgeLabelling){{.id = trial->nentities > 0}, {.id = nkeys > 0}};
	trial->records = must_allocate(MAX_RECORDS, sizeof(Record));
	test_host_start(&trial->host);
	trial->host.refuse_at = refuse_at;
	return surge_keyed_create(&trial->host.host, same_number, &trial->scenario.spec,
							  &trial->labelling, 0, &trial->keyed);
}

static void
finish(Trial *trial)
{
	if (trial->keyed != NULL)
		surge_keyed_destroy(trial->keyed);
	test_host_finish(&trial->host);
	free(trial->records);
}

static Record *
new_record(Trial *trial)
{
	int64_t reach = surge_keyed_reach(&trial->scenario.spec, &trial->labelling);
	int64_t ts = trial->now + (one_in(2) ? random_between(-reach - 10, 40) : 0);
	Record *record = &trial->records[trial->count++];

	*record =
		(Record){scenario_row(&trial->scenario, ts), NO_ENTITY, 1, (int) random_below(SPELLINGS)};
	if (trial->nentities > 0 && !one_in(10))
		record->entity = (int) random_below(trial->nentities);
	if (trial->nkeys > 1)
		record->keys = one_in(4) ? (unsigned) random_between(1, (1 << trial->nkeys) - 1)
								 : 1U << random_below(trial->nkeys);
	if (trial->count > 1 && one_in(15))
		*record = trial->records[random_below(trial->count - 1)];
	return record;
}

static SurgeStatus
add_one(Trial *trial)
{
	return change(trial, new_record(trial), true);
}

static void
add_batch(Trial *trial, size_t count)
{
	SurgeRow *rows = must_allocate(count, sizeof(SurgeRow));
	char *packed = must_allocate(count, MAX_PACKED);
	const char *labels = packed;
	char *end = packed;

	for (size_t i = 0; i < count; i++)
	{
		const Record *record = new_record(trial);

		rows[i] = record->fact.row;
		end = pack(trial, record, end);
	}
	CHECK(surge_keyed_add(trial->keyed, rows, count, &labels) == SURGE_OK && labels == end);
	free(packed);
	free(rows);
}

static SurgeStatus
remove_one(Trial *trial)
{
	Record *place = &trial->records[random_below(trial->count)];
	Record record = *place;

	*place = trial->records[--trial->count];
	return change(trial, &record, false);
}

static SurgeStatus
step(Trial *trial)
{
	if (one_in(5))
		return surge_keyed_advance(trial->keyed,
								   trial->now += random_between(0, one_in(30) ? 500 : 40));
	return trial->count > 0 && one_in(4) ? remove_one(trial) : add_one(trial);
}

static bool
comes_before(const Record *a, const Record *b)
{
	const SurgeRow *one = &a->fact.row;
	const SurgeRow *other = &b->fact.row;

	if (one->ts != other->ts)
		return one->ts < other->ts;
	if (one->x != other->x)
		return one->x < other->x;
	if (one->y != other->y)
		return one->y < other->y;
	return one->weight != other->weight ? one->weight < other->weight : a < b;
}

/* A key's rows, each weighed by looking through all the others. */
static Fact *
recount(const Trial *trial, int key, size_t *count)
{
	const Record *end = trial->records + trial->count;
	int64_t window = trial->scenario.spec.window;
	Fact *facts = must_allocate(trial->count + 1, sizeof(Fact));

	*count = 0;
	for (const Record *record = trial->records; record < end; record++)
	{
		Fact fact = record->fact;
		int64_t gap = window;

		if (!(record->keys >> key & 1) || !oracle_in_area(&trial->scenario.spec, &fact.row))
			continue;
		for (const Record *other = trial->records; other < end && record->entity != NO_ENTITY;
			 other++)
			if (other->entity == record->entity && other->keys >> key & 1 &&
				comes_before(other, record) && fact.row.ts - other->fact.row.ts < gap &&
				oracle_in_area(&trial->scenario.spec, &other->fact.row))
				gap = fact.row.ts - other->fact.row.ts;
		fact.row.weight *= (double) gap / (double) window;
		fact.weight = llround(fact.row.weight * BILLION);
		facts[(*count)++] = fact;
	}
	return facts;
}

/* Returns how many rows the key holds, and raises *newest to the last that is not ahead. */
static size_t
judge_key(Trial *trial, int key, int64_t *newest)
{
	const SurgeSpec *spec = &trial->scenario.spec;
	int bytes[2];
	SurgeLabel label = make_key(key, (int) random_below(SPELLINGS), bytes);
	SurgeRegion regions[3];
	size_t count;
	Fact *facts = recount(trial, key, &count);
	SurgeRow *rows = must_allocate(count + 1, sizeof(SurgeRow));
	double weights[2] = {0, 0};
	double current;
	double past;
	size_t held = 0;
	size_t ahead = 0;
	size_t room;
	int k = (int) random_between(1, 3);
	int found;

	CHECK(surge_keyed_top(trial->keyed, &label, k, regions, &found) == SURGE_OK);
	oracle_judge(spec, facts, count, trial->now, k, regions, found);
	for (const Fact *fact = facts; fact < facts + count; fact++)
	{
		int64_t age = trial->now - fact->row.ts;

		held += age < surge_spec_reach(spec);
		ahead += age < 0;
		if (age >= 0 && age < surge_spec_reach(spec) && fact->row.ts > *newest)
			*newest = fact->row.ts;
		if (age >= 0 && age < surge_spec_reach(spec) &&
			(age < spec->window || age >= spec->past_offset))
			weights[age >= spec->window] += (double) fact->weight / BILLION;
	}
	CHECK(surge_keyed_weights(trial->keyed, &label, &current, &past) == SURGE_OK);
	CHECK(nearly(current, weights[0]) && nearly(past, weights[1]));
	room = surge_keyed_rows_of(trial->keyed, &label);
	CHECK(room >= held && (room == 0) == (held == 0));
	CHECK(surge_keyed_export(trial->keyed, &label, &spec->area, rows) == held - ahead);
	free(rows);
	free(facts);
	return held;
}

static void
judge_spelling(void *argument, const SurgeLabel *key)
{
	const Trial *trial = argument;
	const SurgeSpec *spec = &trial->scenario.spec;
	int least = SPELLINGS;
	int bytes[2];

	if (key == NULL || key->bytes == NULL)
		return;
	memcpy(bytes, key->bytes, sizeof(bytes));
	for (const Record *record = trial->records; record < trial->records + trial->count; record++)
	{
		int64_t age = trial->now - record->fact.row.ts;

		if (record->keys >> bytes[0] & 1 && age >= 0 && age < spec->window &&
			record->spelling < least && oracle_in_area(spec, &record->fact.row))
			least = record->spelling;
	}
	CHECK(least == SPELLINGS || bytes[1] == least);
}

static void
judge(Trial *trial)
{
	int64_t newest = INT64_MIN;
	size_t held = 0;
	int64_t ts;

	for (int key = 0; key < trial->nkeys || key == 0; key++)
		held += judge_key(trial, key, &newest);
	CHECK(surge_keyed_rows_held(trial->keyed) == held);
	surge_keyed_list(trial->keyed, judge_spelling, trial);
	CHECK(surge_keyed_newest(trial->keyed, trial->now, &ts) ? ts == newest : newest == INT64_MIN);
}

static void
test_after_every_event(void)
{
	Trial trial;

	CHECK(start(&trial, one_in(3) ? 0 : MAX_KEYS, 0) == SURGE_OK);
	for (int event = 0; event < 120; event++)
	{
		check_note("event %d", event);
		CHECK(step(&trial) == SURGE_OK);
		judge(&trial);
	}
	finish(&trial);
}

/* Keys grow large enough for engines and shrink again, while two processes take turns. */
static void
test_large_keys(void)
{
	Trial trial;
	SurgeKeyed *views[2];

	CHECK(start(&trial, 2, 0) == SURGE_OK);
	views[0] = trial.keyed;
	test_host_switch(&trial.host);
	CHECK(surge_keyed_attach(&trial.host.host, same_number, surge_keyed_handle(views[0]),
							 &views[1]) == SURGE_OK);
	for (int round = 0; round < 8; round++)
	{
		check_note("round %d", round);
		test_host_switch(&trial.host);
		trial.keyed = views[trial.host.process];
		CHECK(surge_keyed_sync(trial.keyed) == SURGE_OK);
		for (int event = 0; event < (round % 4 == 0 ? 800 : 40); event++)
			CHECK((round % 4 == 0 ? add_one(&trial) : step(&trial)) == SURGE_OK);
		judge(&trial);
	}
	surge_keyed_detach(views[1 - trial.host.process]);
	finish(&trial);
}

static void
test_batches(void)
{
	Trial trial;

	CHECK(start(&trial, one_in(2) ? 0 : 2, 0) == SURGE_OK);
	for (int round = 0; round < 3; round++)
	{
		add_batch(&trial, random_between(2, 600));
		judge(&trial);
		for (int event = 0; event < 20; event++)
			CHECK(step(&trial) == SURGE_OK);
	}
	judge(&trial);
	finish(&trial);
}

static void
change_both(SurgeKeyed *keyed[2], const SurgeRow *row, bool adding)
{
	char packed[MAX_PACKED];
	Trial keys = {.labelling.key.id = 1};

	(void) pack(&keys, &(Record){.entity = NO_ENTITY, .keys = 1}, packed);
	for (int i = 0; i < 2; i++)
	{
		const char *labels = packed;

		CHECK((adding ? surge_keyed_add(keyed[i], row, 1, &labels)
					  : surge_keyed_remove(keyed[i], row, &labels)) == SURGE_OK);
	}
}

static void
compare_both(SurgeKeyed *keyed[2])
{
	int bytes[2];
	SurgeLabel key = make_key(0, 0, bytes);
	SurgeRegion best[2] = {0};
	double current[2];
	double past[2];
	int found;

	for (int i = 0; i < 2; i++)
	{
		CHECK(surge_keyed_top(keyed[i], &key, 1, &best[i], &found) == SURGE_OK);
		CHECK(surge_keyed_weights(keyed[i], &key, &current[i], &past[i]) == SURGE_OK);
	}
	CHECK(nearly(best[0].score, best[1].score) && current[0] == current[1] && past[0] == past[1]);
}

/* Too many rows for the oracle, so one key is held against a monitor that has none. */
static void
test_lagging_engine(void)
{
	const int count = 30000;
	Scenario scenario = scenario_make(SURGE_EXACT, 4);
	int64_t reach = surge_spec_reach(&scenario.spec);
	SurgeRow *rows = must_allocate(count, sizeof(SurgeRow));
	TestHost hosts[2];
	SurgeKeyed *keyed[2];
	int64_t now = 0;

	scenario.weights = WEIGHTS_FEW;
	scenario.spec.area.bounded = false;
	for (uint32_t i = 0; i < 2; i++)
	{
		test_host_start(&hosts[i]);
		CHECK(surge_keyed_create(&hosts[i].host, same_number, &scenario.spec,
								 &(SurgeLabelling){.key.id = i}, 0, &keyed[i]) == SURGE_OK);
	}
	for (int i = 0; i < count; i++)
	{
		now = 2 * reach * i / count;
		CHECK(surge_keyed_advance(keyed[0], now) == SURGE_OK);
		CHECK(surge_keyed_advance(keyed[1], now) == SURGE_OK);
		rows[i] = scenario_row(&scenario, now + (one_in(9) ? random_between(-reach, 1) : 0)).row;
		change_both(keyed, &rows[i], true);
		if (i > count / 2 && one_in(1500))
			compare_both(keyed);
	}
	for (int i = count - 1; i > 0; i--)
	{
		if (rows[i].ts > now - reach)
			change_both(keyed, &rows[i], false);
		if (i == count / 2 + 3000 || one_in(3000))
			compare_both(keyed);
	}
	for (int i = 0; i < 2; i++)
	{
		surge_keyed_destroy(keyed[i]);
		test_host_finish(&hosts[i]);
	}
	free(rows);
}

/* A key that is left with a few rows gives back its engine, though the clock stands still. */
static void
test_shrunken_key(void)
{
	Trial trial;
	size_t empty;

	CHECK(start(&trial, 1, 0) == SURGE_OK);
	empty = trial.host.lasting_bytes;
	add_batch(&trial, 900);
	judge(&trial);
	while (trial.count > 3)
		CHECK(remove_one(&trial) == SURGE_OK);
	judge(&trial);
	CHECK(trial.host.lasting_bytes - empty <= 2000);
	finish(&trial);
}

/* The farthest times and places, and every unit that a difference can be written in. */
static void
test_list_extremes(void)
{
	const int64_t far = (int64_t) SURGE_MAX_COORDINATE * SURGE_STEPS;
	const int64_t times[] = {-SURGE_MAX_TIME, -1000000, 0, 1, 1000, 2000000, SURGE_MAX_TIME};
	const int64_t places[] = {-far, -far + 1, -1000, 0, 7, far};
	SurgeListRow rows[200];
	SurgeRowList list = {0};
	SurgeListReader reader;
	SurgeListRow row;
	SurgeNeighbours near;
	TestHost host;
	size_t count = 0;

	test_host_start(&host);
	for (size_t i = 0; i < sizeof(rows) / sizeof(rows[0]); i++)
	{
		size_t place = count++;

		row =
			(SurgeListRow){ONE_OF(times), ONE_OF(places), ONE_OF(places), (double) random_below(2)};
		CHECK(surge_list_add(&host.host, &list, &row, &near) == SURGE_OK);
		for (; place > 0 && surge_list_compare(&rows[place - 1], &row) > 0; place--)
			rows[place] = rows[place - 1];
		rows[place] = row;
	}
	while (count > 0)
	{
		size_t place = random_below(count);

		reader = surge_list_seek(&host.host, &list, INT64_MIN);
		for (size_t i = 0; i < count; i++)
			CHECK(surge_list_read(&reader, &row) && surge_list_compare(&row, &rows[i]) == 0);
		CHECK(!surge_list_read(&reader, &row));
		CHECK(surge_list_remove(&host.host, &list, &rows[place], &near) == SURGE_OK);
		memmove(rows + place, rows + place + 1, (--count - place) * sizeof(SurgeListRow));
	}
	test_host_finish(&host);
}

static void
test_memory_returns(void)
{
	Trial trial;
	size_t empty;

	CHECK(start(&trial, MAX_KEYS, 0) == SURGE_OK);
	empty = trial.host.lasting_bytes;
	for (int event = 0; event < 600; event++)
		CHECK(add_one(&trial) == SURGE_OK);
	while (trial.count > 0)
		CHECK(remove_one(&trial) == SURGE_OK);
	CHECK(trial.host.lasting_bytes == empty);

	for (int event = 0; event < 600; event++)
		CHECK(add_one(&trial) == SURGE_OK);
	CHECK(surge_keyed_advance(trial.keyed, 100000) == SURGE_OK);
	CHECK(trial.host.lasting_bytes == empty);
	finish(&trial);
}

static void
note_key(void *keys, const SurgeLabel *key)
{
	int number = MAX_KEYS - 1;

	if (key->bytes != NULL)
		memcpy(&number, key->bytes, sizeof(int));
	*(unsigned *) keys |= 1U << number;
}

/* 0 ahead of the clock, 1 in the current window, and so on up to 4 for gone. */
static int
standing_of(const SurgeSpec *spec, int64_t age)
{
	return (age >= 0) + (age >= spec->window) + (age >= spec->past_offset) +
		   (age >= surge_spec_reach(spec));
}

static void
test_changed_keys(void)
{
	Trial trial;
	const SurgeSpec *spec = &trial.scenario.spec;
	unsigned listed = 0;

	CHECK(start(&trial, MAX_KEYS, 0) == SURGE_OK);
	for (int event = 0; event < 40; event++)
		CHECK(add_one(&trial) == SURGE_OK);
	surge_keyed_list_changed(trial.keyed, note_key, &listed);
	for (int64_t gap = 0; trial.now < 1500; gap = random_between(0, 20))
	{
		unsigned moved = 0;
		unsigned held = 0;

		CHECK(surge_keyed_advance(trial.keyed, trial.now += gap) == SURGE_OK);
		for (const Record *record = trial.records; record < trial.records + trial.count; record++)
		{
			int64_t age = trial.now - record->fact.row.ts;

			if (oracle_in_area(spec, &record->fact.row))
			{
				moved |= standing_of(spec, age) != standing_of(spec, age - gap) ? record->keys : 0;
				held |= age < surge_spec_reach(spec) ? record->keys : 0;
			}
		}
		listed = 0;
		surge_keyed_list_changed(trial.keyed, note_key, &listed);
		CHECK(listed == (moved & held));
		listed = 0;
		surge_keyed_list(trial.keyed, note_key, &listed);
		CHECK(listed == held);
	}
	finish(&trial);
}

static void
test_refused_memory(void)
{
	Trial trial;
	SurgeStatus status = start(&trial, one_in(3) ? 0 : MAX_KEYS, random_between(1, 150));

	for (int event = 0; event < 200 && status == SURGE_OK; event++)
		status = step(&trial);
	CHECK(status == SURGE_OK || status == SURGE_NO_MEMORY);
	trial.host.refuse_at = 0;
	if (status == SURGE_OK)
		judge(&trial);
	finish(&trial);
}

const Test keyed_tests[] = {
	{"keyed: every key's answer equals a recount after each event", test_after_every_event, 40},
	{"keyed: large keys, in two processes", test_large_keys, 6},
	{"keyed: rows added many at a time", test_batches, 8},
	{"keyed: an engine that lags gives the answers of one that does not", test_lagging_engine, 2},
	{"keyed: a key that shrinks gives back its engine", test_shrunken_key, 4},
	{"keyed: a list keeps the farthest times and places", test_list_extremes, 10},
	{"keyed: a key with no rows left takes no memory", test_memory_returns, 10},
	{"keyed: just the keys that changed are listed", test_changed_keys, 20},
	{"keyed: refused memory leaks nothing", test_refused_memory, 150},
	{NULL, NULL, 0}};

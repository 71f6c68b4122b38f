/*
 * keyed.h
 *		The continuous answer for rows with entities and keys: an answer for each key, on one clock.
 *
 * This is engine.h with labels, and the same rules hold: the state has no pointer, processes take
 * turns, and after SURGE_NO_MEMORY it can only be destroyed or detached.  A labelling of zeroes
 * makes it one plain engine, so callers need no second path.
 *
 * Where the labelling has no keys, each "key" argument is ignored and may be NULL.
 */
#ifndef SURGE_KEYED_H
#define SURGE_KEYED_H

#include "engine/model/host.h"
#include "engine/model/label.h"
#include "engine/model/space.h"

typedef struct SurgeKeyed SurgeKeyed;

/* How far back rows matter.  An entity's row takes its weight from up to a window before it. */
static inline int64_t
surge_keyed_reach(const SurgeSpec *spec, const SurgeLabelling *labelling)
{
	return surge_spec_reach(spec) + (labelling->entity.id != 0 ? spec->window : 0);
}

extern SurgeStatus surge_keyed_create(const SurgeHost *host, SurgeLabelsEqual equal,
									  const SurgeSpec *spec, const SurgeLabelling *labelling,
									  int64_t now, SurgeKeyed **keyed);
extern void surge_keyed_destroy(SurgeKeyed *keyed);

extern SurgeHandle surge_keyed_handle(const SurgeKeyed *keyed);
extern SurgeStatus surge_keyed_attach(const SurgeHost *host, SurgeLabelsEqual equal,
									  SurgeHandle handle, SurgeKeyed **keyed);
extern SurgeStatus surge_keyed_sync(SurgeKeyed *keyed);
extern void surge_keyed_detach(SurgeKeyed *keyed);

/* *labels is moved past those of the rows.  It is not looked at if the labelling is not used. */
extern SurgeStatus surge_keyed_add(SurgeKeyed *keyed, const SurgeRow *rows, size_t nrows,
								   const char **labels);
extern SurgeStatus surge_keyed_remove(SurgeKeyed *keyed, const SurgeRow *row, const char **labels);

extern SurgeStatus surge_keyed_advance(SurgeKeyed *keyed, int64_t now);
extern int64_t surge_keyed_now(const SurgeKeyed *keyed);

/* As for an engine.  With keys they do not tell, and return INT64_MIN. */
extern int64_t surge_keyed_next_event(const SurgeKeyed *keyed);
extern int64_t surge_keyed_next_arrival(const SurgeKeyed *keyed);

/* As surge_engine_visit(), where there are no keys. */
extern void surge_keyed_visit(SurgeKeyed *keyed, int64_t after, int64_t until,
							  SurgeRunVisitor visit, void *argument);

/* The time of the newest held row at or before "limit", under any key.  False if there is none. */
extern bool surge_keyed_newest(SurgeKeyed *keyed, int64_t limit, int64_t *ts);

/* Under all keys.  A row counts once for each of its keys. */
extern size_t surge_keyed_rows_held(const SurgeKeyed *keyed);

/* A key that has no rows has no regions, and weighs nothing. */
extern SurgeStatus surge_keyed_top(SurgeKeyed *keyed, const SurgeLabel *key, int k,
								   SurgeRegion *regions, int *found);
extern SurgeStatus surge_keyed_weights(SurgeKeyed *keyed, const SurgeLabel *key, double *current,
									   double *past);

/* At least the rows that a key holds, and 0 if it holds none.  Quick, whatever their number. */
extern size_t surge_keyed_rows_of(SurgeKeyed *keyed, const SurgeLabel *key);

/* Whether its engine is kept up anyway.  Asking a smaller key for an answer may make it one. */
extern bool surge_keyed_is_large(SurgeKeyed *keyed, const SurgeLabel *key);

/* As surge_engine_export(), with the weights that entities give.  See above for the room. */
extern size_t surge_keyed_export(SurgeKeyed *keyed, const SurgeLabel *key, const SurgeArea *area,
								 SurgeRow *rows);

/*
 * The key's bytes are the least that a row in its current window has.  They last only for the call,
 * which must not use the SurgeKeyed.
 */
typedef void (*SurgeKeyVisitor)(void *argument, const SurgeLabel *key);

/* Visit every key that has rows, in no set order.  With no keys, that is one visit with NULL. */
extern void surge_keyed_list(SurgeKeyed *keyed, SurgeKeyVisitor visit, void *argument);

/*
 * The same for those whose windows have changed since the last such call, at a cost that follows
 * their number.  A key that has lost its last row is not among them.
 */
extern void surge_keyed_list_changed(SurgeKeyed *keyed, SurgeKeyVisitor visit, void *argument);

#endif /* SURGE_KEYED_H */

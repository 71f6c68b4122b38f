/*
 * spellings.h
 *		Which bytes stand for a key whose rows write it in several ways, as 1.0 and 1.00.
 *
 * A key is filed under the bytes of the row that brought it, which may be gone.  What is shown has
 * to follow from the rows that are there, so the times of those that differ are kept here.
 */
#ifndef SURGE_SPELLINGS_H
#define SURGE_SPELLINGS_H

#include "engine/keyed/entities.h"

/* Add or remove a row whose bytes are not those that its key is filed under. */
extern SurgeStatus surge_spellings_change(const SurgeHost *host, SurgeDictionary *others,
										  const SurgeLabel *key, int64_t ts, bool adding);

/* Forget the rows up to and including a time. */
extern SurgeStatus surge_spellings_drop(const SurgeHost *host, SurgeDictionary *others,
										int64_t until);

/* The least bytes that any of a key's rows with after < ts <= until has, or else those filed. */
extern SurgeLabel surge_spellings_choose(const SurgeHost *host, const SurgeDictionary *others,
										 const SurgeLabel *filed, const SurgeRowList *rows,
										 int64_t after, int64_t until);

#endif /* SURGE_SPELLINGS_H */

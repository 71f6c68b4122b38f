/*
 * labels.h
 *		Entities and keys: from SQL values to the engine's labels, and back to text.
 *
 * A label's bytes are the value itself, so that its type's own equality can judge it.  Values of a
 * type that has no equality are compared by their bytes.
 */
#ifndef SURGE_LABELS_H
#define SURGE_LABELS_H

#include "common/local.h"
#include "engine/keyed/keyed.h"

/* The labelling for expressions of these types, InvalidOid where there is none. */
extern SurgeLabelling surge_labelling_make(Oid entity_type, Oid entity_collation, Oid per_type,
										   Oid per_collation);

/* Whether packing calls a type's own code that could raise an error. */
extern bool surge_labelling_can_fail(const SurgeLabelling *labelling);

/*
 * Pack one row's labels, in the current memory context.  "per" has the type per_type, so may be an
 * array.  An empty one gives *labels = NULL: the row counts under no key, and is not wanted.
 */
extern SurgeSkip surge_labels_pack(const SurgeLabelling *labelling, NullableDatum entity,
								   NullableDatum per, Oid per_type, char **labels);

/* The SurgeLabelsEqual for the engine.  It takes any two labels, NULL ones too. */
extern bool surge_labels_equal(const SurgeLabelType *type, const SurgeLabel *a,
							   const SurgeLabel *b);

/* The text is the same in every session.  NULL stands for the NULL key. */
extern char *surge_label_to_text(const SurgeLabelType *type, const SurgeLabel *label);
extern SurgeLabel surge_label_from_text(const SurgeLabelType *type, const char *text);

/* In the current memory context. */
extern SurgeLabel surge_label_copy(const SurgeLabel *label);

/* A SurgeKeyed in the current memory context, with these rows in it.  "rows" may be NULL. */
extern SurgeKeyed *surge_labels_load(const SurgeSpec *spec, const SurgeLabelling *labelling,
									 const SurgeRows *rows, int64 now);

#endif /* SURGE_LABELS_H */

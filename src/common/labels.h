/*
 * labels.h
 *		Entities and keys: from SQL values to the engine's labels, and back to text.
 *
 * A label's bytes are the value itself, so that its type's own equality can judge it.  Values of a
 * type that has no equality are compared by their bytes.
 */
#ifndef SURGE_LABELS_H
#define SURGE_LABELS_H

#include "fmgr.h"
#include "lib/stringinfo.h"

#include "common/local.h"
#include "engine/keyed/keyed.h"

/* How values of one type become labels. */
typedef struct SurgeLabelMaker
{
	SurgeLabelType type;
	int16 length;
	bool by_value;
	char alignment;
	bool hashes_bytes; /* for want of a hash function */
	FmgrInfo hash;
} SurgeLabelMaker;

/* How a row's entity and keys do. */
typedef struct SurgePacker
{
	SurgeLabelMaker entity;
	SurgeLabelMaker key;
	bool per_is_array;
	bool can_fail; /* it calls a type's own code that could raise an error */
	StringInfoData packed;
} SurgePacker;

/* For expressions of these base types, InvalidOid where there is none.  In the current context. */
extern SurgePacker *surge_packer_create(Oid entity_type, Oid entity_collation, Oid per_type,
										Oid per_collation);

/*
 * Pack one row's labels, which last until the next row's.  An empty array gives *labels = NULL: the
 * row counts under no key, and is not wanted.
 */
extern SurgeSkip surge_labels_pack(SurgePacker *packer, NullableDatum entity, NullableDatum per,
								   const char **labels);

/* The SurgeLabelsEqual for the engine.  It takes any two labels, NULL ones too. */
extern bool surge_labels_equal(const SurgeLabelType *type, const SurgeLabel *a,
							   const SurgeLabel *b);

/* The text is the same in every session.  NULL stands for the NULL key. */
extern char *surge_label_to_text(const SurgeLabelType *type, const SurgeLabel *label);
extern char **surge_labels_to_text(const SurgeLabelType *type, const SurgeLabel *labels, int count);

/* Reading a value may run a domain's check, which is the table's owner's code. */
extern SurgeLabel surge_label_from_text(const SurgeLabelType *type, const char *text, Oid owner);

/* In the current memory context. */
extern SurgeLabel surge_label_copy(const SurgeLabel *label);

/* A SurgeKeyVisitor that appends a copy of each key, or NULL, to the List that "keys" points to. */
extern void surge_label_collect(void *keys, const SurgeLabel *key);

/* A SurgeKeyed in the current memory context, with these rows in it.  "rows" may be NULL. */
extern SurgeKeyed *surge_labels_load(const SurgeSpec *spec, const SurgeLabelling *labelling,
									 const SurgeRows *rows, int64 now);

#endif /* SURGE_LABELS_H */

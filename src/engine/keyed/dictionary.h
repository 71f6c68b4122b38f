/*
 * dictionary.h
 *		A hash table from labels to values of one size, which never move.
 */
#ifndef SURGE_DICTIONARY_H
#define SURGE_DICTIONARY_H

#include "engine/model/label.h"
#include "engine/model/work.h"

/* Part of the lasting state.  Starts as zeroes, and takes no memory while it is empty. */
typedef struct SurgeDictionary
{
	SurgeHandle buckets;
	uint32_t nbuckets; /* a power of two, and at least twice the count */
	uint32_t count;
} SurgeDictionary;

/* Every value starts with this.  The label's bytes follow the value. */
typedef struct SurgeLabelled
{
	SurgeHandle self;
	SurgeHandle next; /* in its bucket */
	SurgeLabelHeader label;
} SurgeLabelled;

/* What one process needs in order to use any dictionary of one kind. */
typedef struct SurgeDictionaryKind
{
	const SurgeHost *host;
	size_t value_size;
	SurgeLabelType type;
	SurgeLabelsEqual equal; /* NULL to go by bytes alone */
} SurgeDictionaryKind;

/* A pass over the values, during which those already given may be removed.  Starts as zeroes. */
typedef struct SurgeDictionaryCursor
{
	uint32_t bucket;
	SurgeHandle next;
} SurgeDictionaryCursor;

extern void *surge_dictionary_find(const SurgeDictionaryKind *kind,
								   const SurgeDictionary *dictionary, const SurgeLabel *label);

/*
 * For each hash, the first value that has it, or NULL.  That is only likely to be the one wanted,
 * but the waits for memory overlap, and surge_dictionary_find() then has none.
 */
extern void surge_dictionary_guess(const SurgeDictionaryKind *kind,
								   const SurgeDictionary *dictionary, const uint32_t *hashes,
								   size_t count, void **values);

/* Add a value of zeroes for a label that has none.  NULL if memory is refused. */
extern void *surge_dictionary_add(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary,
								  const SurgeLabel *label);
extern void surge_dictionary_remove(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary,
									SurgeLabelled *value);

/* After removals, and not during a pass: give back the buckets that are no longer needed. */
extern void surge_dictionary_shrink(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary);

/* NULL after the last. */
extern void *surge_dictionary_next(const SurgeDictionaryKind *kind,
								   const SurgeDictionary *dictionary,
								   SurgeDictionaryCursor *cursor);

/* In small steps, since memcmp()'s wide loads would wait for the memory that lies after a short
 * label. */
static inline bool
surge_labels_identical(const SurgeLabel *a, const SurgeLabel *b)
{
	uint32_t same = 0;

	if (a->length != b->length)
		return false;
	while (a->length - same >= 4 && memcmp(a->bytes + same, b->bytes + same, 4) == 0)
		same += 4;
	while (same < a->length && a->bytes[same] == b->bytes[same])
		same++;
	return same == a->length;
}

static inline SurgeLabel
surge_dictionary_label(const SurgeDictionaryKind *kind, const SurgeLabelled *value)
{
	if (value->label.length < 0)
		return (SurgeLabel){NULL, 0, 0};
	return (SurgeLabel){(const char *) value + kind->value_size, (uint32_t) value->label.length,
						value->label.hash};
}

#endif /* SURGE_DICTIONARY_H */

/*
 * spellings.c
 *		Each other spelling of a key is kept as an entity is, with equality by bytes.
 */
#include "engine/keyed/spellings.h"

static SurgeDictionaryKind
kind_for(const SurgeHost *host)
{
	return surge_entities_kind(host, (SurgeLabelType){0}, NULL);
}

/* FNV-1a.  The key's own hash is the same for all its spellings. */
static uint32_t
hash_spelling(const SurgeLabel *key)
{
	uint32_t hash = 2166136261U;

	for (uint32_t i = 0; i < key->length; i++)
		hash = (hash ^ (uint8_t) key->bytes[i]) * 16777619U;
	return hash ^ hash >> 16;
}

SurgeStatus
surge_spellings_change(const SurgeHost *host, SurgeDictionary *others, const SurgeLabel *key,
					   int64_t ts, bool adding)
{
	SurgeDictionaryKind kind = kind_for(host);
	SurgeLabel spelling = {key->bytes, key->length, hash_spelling(key)};
	SurgeWeighing unused;

	return surge_entities_change(&kind, others, 1, &spelling,
								 &(SurgeListRow){.ts = ts, .weight = 1}, adding, &unused);
}

SurgeStatus
surge_spellings_drop(const SurgeHost *host, SurgeDictionary *others, int64_t until)
{
	SurgeDictionaryKind kind = kind_for(host);

	return surge_entities_drop(&kind, others, until);
}

static bool
is_less(const SurgeLabel *a, const SurgeLabel *b)
{
	for (uint32_t i = 0; i < a->length && i < b->length; i++)
		if (a->bytes[i] != b->bytes[i])
			return (uint8_t) a->bytes[i] < (uint8_t) b->bytes[i];
	return a->length < b->length;
}

SurgeLabel
surge_spellings_choose(const SurgeHost *host, const SurgeDictionary *others,
					   const SurgeLabel *filed, const SurgeRowList *rows, int64_t after,
					   int64_t until)
{
	SurgeDictionaryKind kind = kind_for(host);
	SurgeDictionaryCursor cursor = {0};
	const SurgeEntity *other;
	SurgeLabel least = *filed;
	size_t differing = 0;

	while ((other = surge_dictionary_next(&kind, others, &cursor)) != NULL)
	{
		SurgeLabel spelling = surge_dictionary_label(&kind, &other->labelled);
		size_t count = surge_list_count(host, &other->rows, after, until);

		if (count > 0 && (differing == 0 || is_less(&spelling, &least)))
			least = (SurgeLabel){spelling.bytes, spelling.length, filed->hash};
		differing += count;
	}
	if (differing > 0 && is_less(filed, &least) &&
		surge_list_count(host, rows, after, until) > differing)
		return *filed;
	return least;
}

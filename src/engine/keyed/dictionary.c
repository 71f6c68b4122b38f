/*
 * dictionary.c
 *		Chained buckets.  A hash only narrows the search: the host says whether labels are equal.
 */
#include "engine/keyed/dictionary.h"

#define FEWEST_BUCKETS 2
#define BUCKETS_AHEAD 16 /* how far a pass fetches ahead */
#define CACHE_LINE 64

static inline SurgeHandle *
bucket_of(const SurgeHost *host, const SurgeDictionary *dictionary, uint32_t hash)
{
	return (SurgeHandle *) surge_block_address(host, dictionary->buckets) +
		   (hash & (dictionary->nbuckets - 1));
}

static inline bool
has_label(const SurgeDictionaryKind *kind, const SurgeLabelled *value, const SurgeLabel *label)
{
	SurgeLabel own = surge_dictionary_label(kind, value);

	if (own.bytes == NULL || label->bytes == NULL)
		return own.bytes == label->bytes;
	return own.hash == label->hash &&
		   (surge_labels_identical(&own, label) ||
			(kind->equal != NULL && kind->equal(&kind->type, &own, label)));
}

void *
surge_dictionary_find(const SurgeDictionaryKind *kind, const SurgeDictionary *dictionary,
					  const SurgeLabel *label)
{
	SurgeLabelled *value;

	if (dictionary->count == 0)
		return NULL;
	value = surge_block_address(kind->host, *bucket_of(kind->host, dictionary, label->hash));
	while (value != NULL && !has_label(kind, value, label))
		value = surge_block_address(kind->host, value->next);
	return value;
}

static inline SurgeLabelled *
fetch_value(const SurgeDictionaryKind *kind, SurgeHandle handle)
{
	char *value = surge_block_address(kind->host, handle);

	if (value == NULL)
		return NULL;
	for (size_t offset = 0; offset < kind->value_size; offset += CACHE_LINE)
		__builtin_prefetch(value + offset, 1);
	__builtin_prefetch(value + kind->value_size);
	return (SurgeLabelled *) value;
}

void
surge_dictionary_guess(const SurgeDictionaryKind *kind, const SurgeDictionary *dictionary,
					   const uint32_t *hashes, size_t count, void **values)
{
	const SurgeHandle *buckets = surge_block_address(kind->host, dictionary->buckets);

	for (size_t i = 0; buckets != NULL && i < count; i++)
		__builtin_prefetch(&buckets[hashes[i] & (dictionary->nbuckets - 1)]);
	for (size_t i = 0; i < count; i++)
		values[i] = buckets != NULL
						? fetch_value(kind, buckets[hashes[i] & (dictionary->nbuckets - 1)])
						: NULL;
	for (size_t i = 0; i < count; i++)
	{
		SurgeLabelled *value = values[i];

		while (value != NULL && value->label.hash != hashes[i])
			value = fetch_value(kind, value->next);
		values[i] = value;
	}
}

void *
surge_dictionary_next(const SurgeDictionaryKind *kind, const SurgeDictionary *dictionary,
					  SurgeDictionaryCursor *cursor)
{
	SurgeLabelled *value;

	while (cursor->next == 0 && cursor->bucket < dictionary->nbuckets)
	{
		const SurgeHandle *bucket = bucket_of(kind->host, dictionary, cursor->bucket++);

		if (cursor->bucket + BUCKETS_AHEAD <= dictionary->nbuckets)
			(void) fetch_value(kind, bucket[BUCKETS_AHEAD]);
		cursor->next = *bucket;
	}
	value = surge_block_address(kind->host, cursor->next);
	if (value != NULL)
		cursor->next = value->next;
	return value;
}

static void
link_value(const SurgeHost *host, const SurgeDictionary *dictionary, SurgeLabelled *value)
{
	SurgeHandle *bucket = bucket_of(host, dictionary, value->label.hash);

	value->next = *bucket;
	*bucket = value->self;
}

static bool
resize(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary, uint32_t nbuckets)
{
	const SurgeHost *host = kind->host;
	SurgeDictionary resized = {surge_block_allocate(host, nbuckets * sizeof(SurgeHandle)), nbuckets,
							   dictionary->count};
	SurgeDictionaryCursor cursor = {0};
	SurgeLabelled *value;

	if (resized.buckets == 0)
		return false;
	memset(surge_block_at(host, resized.buckets), 0, nbuckets * sizeof(SurgeHandle));
	while ((value = surge_dictionary_next(kind, dictionary, &cursor)) != NULL)
		link_value(host, &resized, value);
	surge_block_release(host, dictionary->buckets, dictionary->nbuckets * sizeof(SurgeHandle));
	*dictionary = resized;
	return true;
}

void *
surge_dictionary_add(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary,
					 const SurgeLabel *label)
{
	SurgeHandle handle;
	SurgeLabelled *value;

	if (dictionary->count == dictionary->nbuckets / 2 &&
		(dictionary->nbuckets > INT32_MAX ||
		 !resize(kind, dictionary, dictionary->count > 0 ? 4 * dictionary->count : FEWEST_BUCKETS)))
		return NULL;
	handle = surge_block_allocate(kind->host, kind->value_size + label->length);
	value = surge_block_address(kind->host, handle);
	if (value == NULL)
		return NULL;
	memset(value, 0, kind->value_size);
	value->self = handle;
	value->label =
		(SurgeLabelHeader){label->bytes == NULL ? -1 : (int32_t) label->length, label->hash};
	if (label->bytes != NULL)
		memcpy((char *) value + kind->value_size, label->bytes, label->length);
	link_value(kind->host, dictionary, value);
	dictionary->count++;
	return value;
}

void
surge_dictionary_remove(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary,
						SurgeLabelled *value)
{
	const SurgeHost *host = kind->host;
	SurgeHandle *link = bucket_of(host, dictionary, value->label.hash);

	while (*link != value->self)
		link = &((SurgeLabelled *) surge_block_at(host, *link))->next;
	*link = value->next;
	dictionary->count--;
	surge_block_release(host, value->self,
						kind->value_size + surge_dictionary_label(kind, value).length);
}

/* If memory is refused, the buckets that there are go on working. */
void
surge_dictionary_shrink(const SurgeDictionaryKind *kind, SurgeDictionary *dictionary)
{
	uint32_t nbuckets = dictionary->nbuckets;

	if (dictionary->count == 0)
	{
		surge_block_release(kind->host, dictionary->buckets, nbuckets * sizeof(SurgeHandle));
		*dictionary = (SurgeDictionary){0};
		return;
	}
	while (nbuckets / 8 > dictionary->count)
		nbuckets /= 2;
	if (nbuckets < dictionary->nbuckets)
		(void) resize(kind, dictionary, nbuckets);
}

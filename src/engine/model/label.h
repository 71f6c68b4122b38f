/*
 * label.h
 *		A row's entity and keys, as bytes whose meaning only the host knows.
 *
 * A row's labels are packed one after another, with no alignment: a header, then its entity if the
 * monitor has entities, then each of its keys.  Those of many rows are simply joined, so whoever
 * only carries them needs nothing but surge_labels_size().
 */
#ifndef SURGE_LABEL_H
#define SURGE_LABEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SURGE_MAX_LABEL_BYTES 1024
#define SURGE_MAX_ROW_KEYS 256

typedef struct SurgeLabel
{
	const char *bytes; /* NULL for an SQL NULL */
	uint32_t length;
	uint32_t hash; /* equal labels have equal hashes */
} SurgeLabel;

/* What the host needs in order to compare two labels.  An id of 0 says that there are none. */
typedef struct SurgeLabelType
{
	uint32_t id;
	uint32_t collation;
} SurgeLabelType;

typedef struct SurgeLabelling
{
	SurgeLabelType entity;
	SurgeLabelType key;
} SurgeLabelling;

/* Asked only of labels with one hash and different bytes. */
typedef bool (*SurgeLabelsEqual)(const SurgeLabelType *type, const SurgeLabel *a,
								 const SurgeLabel *b);

/* What stands before a row's labels: the bytes that they take, with this. */
typedef uint32_t SurgeLabelsHeader;

/* What stands before each label's bytes. */
typedef struct SurgeLabelHeader
{
	int32_t length; /* -1 for an SQL NULL */
	uint32_t hash;
} SurgeLabelHeader;

static inline bool
surge_labelling_is_used(const SurgeLabelling *labelling)
{
	return labelling->entity.id != 0 || labelling->key.id != 0;
}

static inline SurgeLabelsHeader
surge_labels_header(const char *labels)
{
	SurgeLabelsHeader size;

	memcpy(&size, labels, sizeof(size));
	return size;
}

/* The bytes that one row's labels take; 0 for NULL. */
static inline size_t
surge_labels_size(const char *labels)
{
	return labels == NULL ? 0 : surge_labels_header(labels);
}

/* Read the label at *next, and move that past it. */
static inline SurgeLabel
surge_label_read(const char **next)
{
	SurgeLabelHeader header;
	SurgeLabel label = {NULL, 0, 0};

	memcpy(&header, *next, sizeof(header));
	*next += sizeof(header);
	if (header.length >= 0)
		label = (SurgeLabel){*next, (uint32_t) header.length, header.hash};
	*next += label.length;
	return label;
}

/* Write a label at "out", and return the place after it. */
static inline char *
surge_label_write(char *out, const SurgeLabel *label)
{
	SurgeLabelHeader header = {label->bytes == NULL ? -1 : (int32_t) label->length, label->hash};

	memcpy(out, &header, sizeof(header));
	if (label->bytes != NULL)
		memcpy(out + sizeof(header), label->bytes, label->length);
	return out + sizeof(header) + label->length;
}

#endif /* SURGE_LABEL_H */

/*
 * entities.h
 *		Weighing each row by the time since its entity's previous one.
 *
 * A row's weight is multiplied by min(1, gap / window).  So a row that comes or goes also changes
 * the weight of its entity's next row, and of no other.
 */
#ifndef SURGE_ENTITIES_H
#define SURGE_ENTITIES_H

#include "engine/keyed/dictionary.h"
#include "engine/keyed/row_list.h"

typedef struct SurgeEntity
{
	SurgeLabelled labelled;
	SurgeRowList rows; /* with the weights that the table gives them */
} SurgeEntity;

/* What adding or removing a row comes to. */
typedef struct SurgeWeighing
{
	double weight; /* of the row itself */
	bool changes_next;
	SurgeListRow next;	/* with the weight that it had */
	double next_weight; /* and the one that it has now */
} SurgeWeighing;

extern SurgeDictionaryKind surge_entities_kind(const SurgeHost *host, SurgeLabelType type,
											   SurgeLabelsEqual equal);

/* The entity is not NULL. */
extern SurgeStatus surge_entities_change(const SurgeDictionaryKind *kind, SurgeDictionary *entities,
										 int64_t window, const SurgeLabel *entity,
										 const SurgeListRow *row, bool adding,
										 SurgeWeighing *weighing);

/* Forget the rows up to and including a time, and the entities that then have none. */
extern SurgeStatus surge_entities_drop(const SurgeDictionaryKind *kind, SurgeDictionary *entities,
									   int64_t until);

#endif /* SURGE_ENTITIES_H */

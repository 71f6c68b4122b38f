/*
 * entities.c
 *		Each entity's rows in order, so that a row's neighbours can be found however late it comes.
 */
#include "engine/keyed/entities.h"

typedef struct Entity
{
	SurgeLabelled labelled;
	SurgeRowList rows; /* with the weights that the table gives them */
} Entity;

SurgeDictionaryKind
surge_entities_kind(const SurgeHost *host, SurgeLabelType type, SurgeLabelsEqual equal)
{
	return (SurgeDictionaryKind){host, sizeof(Entity), type, equal};
}

static inline double
weigh(const SurgeListRow *row, bool has_previous, int64_t previous_ts, int64_t window)
{
	if (!has_previous || previous_ts <= row->ts - window)
		return row->weight;
	return row->weight * ((double) (row->ts - previous_ts) / (double) window);
}

SurgeStatus
surge_entities_change(const SurgeDictionaryKind *kind, SurgeDictionary *entities, int64_t window,
					  const SurgeLabel *entity, const SurgeListRow *row, bool adding,
					  SurgeWeighing *weighing)
{
	Entity *known = surge_dictionary_find(kind, entities, entity);
	SurgeNeighbours near;
	SurgeStatus status;

	if (known == NULL && !adding)
		return SURGE_NOT_HELD;
	if (known == NULL && (known = surge_dictionary_add(kind, entities, entity)) == NULL)
		return SURGE_NO_MEMORY;
	status = adding ? surge_list_add(kind->host, &known->rows, row, &near)
					: surge_list_remove(kind->host, &known->rows, row, &near);
	if (status != SURGE_OK)
		return status;

	weighing->weight = weigh(row, near.has_previous, near.previous_ts, window);
	weighing->changes_next = false;
	if (near.has_next)
	{
		double with = weigh(&near.next, true, row->ts, window);
		double without = weigh(&near.next, near.has_previous, near.previous_ts, window);

		weighing->changes_next = with != without;
		weighing->next = near.next;
		weighing->next.weight = adding ? without : with;
		weighing->next_weight = adding ? with : without;
	}
	if (known->rows.count == 0)
	{
		surge_dictionary_remove(kind, entities, &known->labelled);
		surge_dictionary_shrink(kind, entities);
	}
	return SURGE_OK;
}

SurgeStatus
surge_entities_drop(const SurgeDictionaryKind *kind, SurgeDictionary *entities, int64_t until)
{
	SurgeDictionaryCursor cursor = {0};
	Entity *entity;

	while ((entity = surge_dictionary_next(kind, entities, &cursor)) != NULL)
	{
		if (entity->rows.last.ts <= until)
		{
			surge_list_clear(kind->host, &entity->rows);
			surge_dictionary_remove(kind, entities, &entity->labelled);
		}
		else if (surge_list_drop(kind->host, &entity->rows, until) != SURGE_OK)
			return SURGE_NO_MEMORY;
	}
	surge_dictionary_shrink(kind, entities);
	return SURGE_OK;
}

/* No row outlasts this time, so nothing is allocated. */
void
surge_entities_clear(const SurgeDictionaryKind *kind, SurgeDictionary *entities)
{
	(void) surge_entities_drop(kind, entities, INT64_MAX);
}

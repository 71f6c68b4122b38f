/*
 * entities.c
 *		Each entity's rows in order, so that a row's neighbours can be found however late it comes.
 */
#include "engine/keyed/entities.h"

/* So many are swept together, so that the waits for their pages overlap. */
#define SWEEP_RUN 16

SurgeDictionaryKind
surge_entities_kind(const SurgeHost *host, SurgeLabelType type, SurgeLabelsEqual equal)
{
	return (SurgeDictionaryKind){host, sizeof(SurgeEntity), type, equal};
}

static inline double
weigh(const SurgeListRow *row, int64_t previous_ts, int64_t window)
{
	if (previous_ts <= row->ts - window)
		return row->weight;
	return row->weight * ((double) (row->ts - previous_ts) / (double) window);
}

SurgeStatus
surge_entities_change(const SurgeDictionaryKind *kind, SurgeDictionary *entities, int64_t window,
					  const SurgeLabel *entity, const SurgeListRow *row, bool adding,
					  SurgeWeighing *weighing)
{
	SurgeEntity *known = surge_dictionary_find(kind, entities, entity);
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

	weighing->weight = weigh(row, near.previous_ts, window);
	weighing->changes_next = false;
	if (near.has_next)
	{
		double with = weigh(&near.next, row->ts, window);
		double without = weigh(&near.next, near.previous_ts, window);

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
	SurgeEntity *run[SWEEP_RUN];
	int count;

	do
	{
		for (count = 0; count < SWEEP_RUN; count++)
			if ((run[count] = surge_dictionary_next(kind, entities, &cursor)) == NULL)
				break;
		for (int i = 0; i < count; i++)
			surge_list_prefetch_start(kind->host, &run[i]->rows);
		for (int i = 0; i < count; i++)
		{
			if (surge_list_drop(kind->host, &run[i]->rows, until) != SURGE_OK)
				return SURGE_NO_MEMORY;
			if (run[i]->rows.count == 0)
				surge_dictionary_remove(kind, entities, &run[i]->labelled);
		}
	} while (count == SWEEP_RUN);
	surge_dictionary_shrink(kind, entities);
	return SURGE_OK;
}

/*
 * buffer.h
 *		A transaction's changes, kept in its own memory until it is about to commit.
 */
#ifndef SURGE_BUFFER_H
#define SURGE_BUFFER_H

#include "definition/extract.h"
#include "source/source.h"

typedef struct SurgeTransactionBuffer SurgeTransactionBuffer;

extern void surge_buffer_init(void);

/* The current transaction's buffer for a monitor whose rows are made by this extractor. */
extern SurgeTransactionBuffer *surge_buffer_for(const char *monitor, uint64 extractor_hash);

/* Whether there is any point in telling the buffer more. */
extern bool surge_buffer_is_whole(SurgeTransactionBuffer *buffer);

/* The number by which the buffer knows a partition with these marks.  0 is the monitor's table. */
extern uint32 surge_buffer_origin(SurgeTransactionBuffer *buffer, const SurgeMarks *marks);

/* The partition was empty when this transaction gave it the trigger. */
extern void surge_buffer_vouch(SurgeTransactionBuffer *buffer, uint32 origin);

/* The trigger has fired for one row, of a table that this transaction may have made. */
extern void surge_buffer_count_call(SurgeTransactionBuffer *buffer, uint32 origin,
									bool table_is_new);

extern void surge_buffer_add(SurgeTransactionBuffer *buffer, uint32 origin,
							 const SurgeExtract *extract);
extern void surge_buffer_remove(SurgeTransactionBuffer *buffer, uint32 origin,
								const SurgeExtract *extract);

/* Some change cannot be recorded, so the monitor is to reload once the transaction ends. */
extern void surge_buffer_give_up(SurgeTransactionBuffer *buffer);

/* Whether the current transaction has changed, or may have changed, a monitor's rows. */
extern bool surge_buffer_has_changes(const char *monitor);

/* Count one more row event of this transaction, and say whether it is within the limit. */
extern bool surge_buffer_admit(void);

/* Have the worker started if need be, and look at the catalog, once the transaction commits. */
extern void surge_buffer_call_worker(void);

#endif /* SURGE_BUFFER_H */

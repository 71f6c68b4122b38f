/*
 * buffer.h
 *		A transaction's changes, kept in its own memory until it is about to commit.
 */
#ifndef SURGE_BUFFER_H
#define SURGE_BUFFER_H

#include "definition/extract.h"

typedef struct SurgeTransactionBuffer SurgeTransactionBuffer;

extern void surge_buffer_init(void);

/* The current transaction's buffer for a monitor whose rows are made by this extractor. */
extern SurgeTransactionBuffer *surge_buffer_for(const char *monitor, uint64 extractor_hash);

/* Whether there is any point in telling the buffer more. */
extern bool surge_buffer_is_whole(SurgeTransactionBuffer *buffer);

extern void surge_buffer_add(SurgeTransactionBuffer *buffer, const SurgeExtract *extract);
extern void surge_buffer_remove(SurgeTransactionBuffer *buffer, const SurgeExtract *extract);

/* Some change cannot be recorded, so the monitor is to reload once the transaction ends. */
extern void surge_buffer_give_up(SurgeTransactionBuffer *buffer);

/* Count one more row event of this transaction, and say whether it is within the limit. */
extern bool surge_buffer_admit(void);

/* Have the worker started if need be, and look at the catalog, once the transaction commits. */
extern void surge_buffer_call_worker(void);

#endif /* SURGE_BUFFER_H */

/*
 * message.h
 *		The bytes of a request to the shards, and of a shard's reply.
 *
 * Nobody stores these, but servers of two releases may meet, so each starts with its format. Anyone
 * who may read a shard can send it a request, so the readers trust nothing.
 */
#ifndef SURGE_MESSAGE_H
#define SURGE_MESSAGE_H

#include "engine/exchange/cell_tree.h"

typedef struct SurgeMessage
{
	SurgeBuffer buffer;
	size_t size;
} SurgeMessage;

typedef struct SurgeRequest
{
	SurgeSpec spec; /* what concerns the score is not sent */
	int64_t at;
	size_t few; /* a reply of no more points than this lists them all, rather than their cells */
	SurgeCellTree tree;
} SurgeRequest;

typedef struct SurgeReplyHead
{
	uint64_t digest; /* of all the shard's rows in the windows */
	int64_t stride;	 /* divides every coordinate in the reply */
} SurgeReplyHead;

typedef void (*SurgeSumVisitor)(void *argument, SurgeCellSum *sum);

/* The writers replace the message.  Whether they could is in job->status. */
extern void surge_request_write(SurgeJob *job, const SurgeRequest *request, SurgeMessage *message);
extern void surge_reply_write(SurgeJob *job, const SurgeIndex *sums, uint64_t digest,
							  SurgeMessage *message);

/* False if the bytes are no such message.  The caller releases the tree's splits either way. */
extern bool surge_request_read(SurgeJob *job, const uint8_t *bytes, size_t size,
							   SurgeRequest *request);

/* The same.  The visitor gets sums whose "cell" is not set. */
extern bool surge_reply_read(const uint8_t *bytes, size_t size, SurgeUnit unit,
							 SurgeReplyHead *head, SurgeSumVisitor visit, void *argument);

#endif /* SURGE_MESSAGE_H */

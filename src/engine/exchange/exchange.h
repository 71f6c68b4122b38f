/*
 * exchange.h
 *		The coordinator's side of the exchange: the exact top k of rows that stay on their shards.
 *
 * In each round the caller sends the request to every shard, hands in each reply, and settles:
 *
 *		surge_exchange_begin(&exchange, ...);
 *		while (surge_exchange_ask(&exchange))
 *			for each shard
 *				surge_exchange_take(&exchange, its reply to exchange.message);
 *		status = surge_exchange_end(&exchange, &found);
 *
 * The answer is that of the rows that the shards had in the last round, whatever came and went
 * before it.  docs/servers.md explains how it works.
 */
#ifndef SURGE_EXCHANGE_H
#define SURGE_EXCHANGE_H

#include "engine/exchange/known.h"
#include "engine/exchange/message.h"

/* A shard sends so many points sooner than have another round. */
#define SURGE_FEW_POINTS 4096

/* What an answer has cost. */
typedef struct SurgeTraffic
{
	int rounds;
	int64_t sums; /* sent by the shards.  A row that is sent counts as one */
} SurgeTraffic;

/* Once begun it must not be moved.  Callers read only the message and the traffic. */
typedef struct SurgeExchange
{
	SurgeMessage message;
	SurgeTraffic traffic;

	SurgeRequest request;
	SurgeJob job;
	int k;
	SurgeRegion *regions;
	int found;

	SurgeKnown known;
	int64_t stride;		   /* the least of any reply's */
	uint64_t digest;	   /* of the rows behind this round's replies */
	uint64_t known_digest; /* and the last one's */
	bool changing;		   /* those two have differed */
	bool misfit;		   /* a reply's sum lies in no one cell */
} SurgeExchange;

/* "regions" has room for k, and gets the answer.  "few" is best SURGE_FEW_POINTS. */
extern void surge_exchange_begin(SurgeExchange *exchange, const SurgeHost *host,
								 const SurgeSpec *spec, int64_t at, int k, size_t few,
								 SurgeRegion *regions);

/* Judge the replies so far.  True if another round is needed, whose request is then the message. */
extern bool surge_exchange_ask(SurgeExchange *exchange);

/* False if the bytes are no reply to the request.  The exchange can then only be ended. */
extern bool surge_exchange_take(SurgeExchange *exchange, const uint8_t *bytes, size_t size);

/* After the last round: all the weight in the current window, and in the past one. */
extern void surge_exchange_weights(const SurgeExchange *exchange, double *current, double *past);

/* Free its memory, and return the first thing that went wrong. */
extern SurgeStatus surge_exchange_end(SurgeExchange *exchange, int *found);

#endif /* SURGE_EXCHANGE_H */

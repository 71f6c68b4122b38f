/*
 * rounds.h
 *		Running the exchange on a coordinator, whatever carries its messages.
 */
#ifndef SURGE_ROUNDS_H
#define SURGE_ROUNDS_H

#include "nodes/pg_list.h"

#include "common/local.h"
#include "engine/exchange/message.h"

/* Put a request to every shard, and return all their replies as C strings, or raise an error. */
typedef List *(*SurgeAskShards)(void *argument, const char *request);

/* "weights" gets all the current and all the past weight, unless it is NULL. */
extern SurgeAnswer surge_rounds_run(const SurgeSpec *spec, int64 at, int k, SurgeAskShards ask,
									void *argument, double weights[2]);

/* Messages travel in base64.  Text that is not base64 gives an empty one. */
extern char *surge_message_to_text(const SurgeMessage *message);
extern SurgeMessage surge_message_from_text(const char *text);

/* "kind" is "request" or "reply". */
extern void surge_message_refuse(const char *kind) __attribute__((noreturn));

#endif /* SURGE_ROUNDS_H */

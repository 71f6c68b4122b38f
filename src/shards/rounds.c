/*
 * rounds.c
 *		Running the exchange on a coordinator.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "engine/exchange/exchange.h"
#include "engine/points/points_text.h"
#include "shards/rounds.h"

char *
surge_message_to_text(const SurgeMessage *message)
{
	char *text;

	if (!AllocSizeIsValid(SURGE_TEXT_ROOM(message->size) + VARHDRSZ))
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("too many places for one message between shards"),
				errhint("Use a smaller k, a smaller area or shorter windows."));
	text = palloc(SURGE_TEXT_ROOM(message->size));
	surge_points_to_text(message->buffer.data, message->size, text);
	return text;
}

SurgeMessage
surge_message_from_text(const char *text)
{
	SurgeMessage message = {{palloc(SURGE_BYTES_ROOM(strlen(text)))}};

	if (!surge_points_from_text(text, message.buffer.data, &message.size))
		message.size = 0;
	return message;
}

void
surge_message_refuse(const char *kind)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
			errmsg("invalid %s in the exchange between shards", kind),
			errhint("Check that all the servers have the same release of surge."));
}

/* Returns the bytes that went either way. */
static int64
run_round(SurgeExchange *exchange, SurgeAskShards ask, void *argument)
{
	const char *request = surge_message_to_text(&exchange->message);
	int64 bytes = 0;
	ListCell *cell;

	foreach(cell, ask(argument, request))
	{
		SurgeMessage reply = surge_message_from_text(lfirst(cell));

		if (!surge_exchange_take(exchange, reply.buffer.data, reply.size))
			surge_message_refuse("reply");
		bytes += (int64) (strlen(request) + strlen(lfirst(cell)));
	}
	return bytes;
}

SurgeAnswer
surge_rounds_run(const SurgeSpec *spec, int64 at, int k, SurgeAskShards ask, void *argument,
				 double weights[2])
{
	SurgeAnswer answer = {
		.regions = palloc(k * sizeof(SurgeRegion)), .as_of = at, .srid = surge_local_srid(spec)};
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	MemoryContext round =
		AllocSetContextCreate(CurrentMemoryContext, "surge round", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(round);
	SurgeExchange exchange;
	int64 bytes = 0;

	surge_exchange_begin(&exchange, &host, spec, at, k, SURGE_FEW_POINTS, answer.regions);
	while (surge_exchange_ask(&exchange))
	{
		bytes += run_round(&exchange, ask, argument);
		MemoryContextReset(round);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(round);

	if (weights != NULL)
		surge_exchange_weights(&exchange, &weights[0], &weights[1]);
	surge_local_check(surge_exchange_end(&exchange, &answer.count));
	ereport(DEBUG1, errmsg_internal("surge exchange: %d rounds, %lld sums, %lld bytes",
									exchange.traffic.rounds, (long long) exchange.traffic.sums,
									(long long) bytes));
	return answer;
}

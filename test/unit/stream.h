/*
 * stream.h
 *		Feeds random events to an engine, and keeps the rows for the oracle.
 */
#ifndef STREAM_H
#define STREAM_H

#include "engine/stream/engine.h"
#include "scenario.h"
#include "test_host.h"

typedef struct Stream
{
	Scenario scenario;
	int rows_per_window;
	TestHost host;
	SurgeEngine *engine;
	int64_t now;
	Fact *facts;
	size_t count;
	size_t room;
} Stream;

typedef struct Answer
{
	int k;
	int found;
	SurgeRegion regions[MAX_TEST_K];
} Answer;

extern void stream_start(Stream *stream, Scenario scenario, int rows_per_window);
extern SurgeStatus stream_create_engine(Stream *stream);

/* Destroys the engine, and checks that it leaked nothing. */
extern void stream_finish(Stream *stream);

extern SurgeStatus stream_add(Stream *stream, Fact fact);

/* The last of stream->facts takes the place of the one removed. */
extern SurgeStatus stream_remove(Stream *stream, size_t which);

/* Add rows from all over the windows in one call. */
extern SurgeStatus stream_add_batch(Stream *stream, size_t count);

/* One event: a row on time, late or early, a few at once, a removal, or a move of the clock. */
extern SurgeStatus stream_step(Stream *stream);

extern SurgeStatus stream_ask(Stream *stream, int k, Answer *answer);
extern void stream_judge(const Stream *stream, const Answer *answer);

/*
 * For more rows than the oracle can take.  surge_solve(), which shares no search with the engine,
 * gives each rank's score from the rows that the ranks before it leave.  Only for the exact method.
 */
extern void stream_judge_by_solver(const Stream *stream, const Answer *answer);

#endif /* STREAM_H */

/*
 * stream.h
 *		The objects that a benchmark runs on: read from a file or generated, then reshaped.
 *
 * Coordinates are whole billionths, and everything random comes from a fixed seed.
 */
#ifndef BENCH_STREAM_H
#define BENCH_STREAM_H

#include <stdbool.h>
#include <stdio.h>

#include "engine/model/row.h"

#define MICROSECONDS INT64_C(1000000)
#define DAY (86400 * MICROSECONDS)

typedef struct Stream
{
	SurgeRow *rows; /* in order of time */
	size_t nrows;
} Stream;

/* csv.c: files of ts,lon,lat,weight, which may be compressed with gzip. */
extern Stream stream_read(const char *path);
extern void stream_write(const Stream *stream, size_t limit, FILE *file);

/* False if no generated stream has this name. */
extern bool stream_generate(const char *name, double days, Stream *stream);
extern void stream_list_names(FILE *file);

/* Stretch or compress time, so that this many rows arrive in an average day. */
extern void stream_set_rate(Stream *stream, double rows_a_day);

/* Start over after the last row, until "more" rows follow the first "duration" of the stream. */
extern void stream_repeat(Stream *stream, int64_t duration, size_t more);

/* Move a third of the rows onto twenty of the stream's points. */
extern void stream_pile(Stream *stream);

/* The paper's weights: whole numbers, uniform in 1 to 100. */
extern void stream_draw_weights(Stream *stream);

#endif /* BENCH_STREAM_H */

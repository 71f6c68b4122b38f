/*
 * points_text.h
 *		The text form of a surge.points value: its bytes in base64 (RFC 4648).
 */
#ifndef SURGE_POINTS_TEXT_H
#define SURGE_POINTS_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for the text of so many bytes with its final NUL, and for the bytes of so long a text. */
#define SURGE_TEXT_ROOM(size) (((size) + 2) / 3 * 4 + 1)
#define SURGE_BYTES_ROOM(length) ((length) / 4 * 3 + 2)

extern void surge_points_to_text(const uint8_t *bytes, size_t size, char *text);

/* False if the text is not base64.  White space is ignored, so a long literal can be wrapped. */
extern bool surge_points_from_text(const char *text, uint8_t *bytes, size_t *size);

#endif /* SURGE_POINTS_TEXT_H */

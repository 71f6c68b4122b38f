/*
 * varint.h
 *		Integers in seven bits to a byte, lowest first.  A set top bit means that more follow.
 */
#ifndef SURGE_VARINT_H
#define SURGE_VARINT_H

#include <stdint.h>

static inline uint8_t *
surge_varint_put(uint8_t *out, uint64_t value)
{
	for (; value >= 0x80; value >>= 7)
		*out++ = (uint8_t) (value | 0x80);
	*out++ = (uint8_t) value;
	return out;
}

/* Only for bytes that the engine wrote itself: it checks nothing. */
static inline uint64_t
surge_varint_get(const uint8_t **next)
{
	uint64_t value = 0;
	int shift = 0;

	for (; **next >= 0x80; shift += 7)
		value |= (uint64_t) (*(*next)++ & 0x7f) << shift;
	return value | (uint64_t) * (*next)++ << shift;
}

static inline uint64_t
surge_zigzag(int64_t value)
{
	return (uint64_t) value << 1 ^ (uint64_t) (value >> 63);
}

static inline int64_t
surge_unzigzag(uint64_t value)
{
	return (int64_t) (value >> 1) ^ -(int64_t) (value & 1);
}

#endif /* SURGE_VARINT_H */

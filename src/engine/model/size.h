/*
 * size.h
 *		The size of a box, as people write it.
 */
#ifndef SURGE_SIZE_H
#define SURGE_SIZE_H

#define SURGE_MAX_SIZES 6

typedef enum SurgeUnit
{
	SURGE_PLANE,   /* a bare number: the coordinates' own unit */
	SURGE_DEGREES, /* on Earth */
	SURGE_METRES   /* on Earth, true at every latitude */
} SurgeUnit;

typedef struct SurgeSize
{
	SurgeUnit unit;
	double width;
	double height;
} SurgeSize;

/*
 * Read '500 m', '2 x 1 km', '0.01 deg', '10 x 4', '250 m to 2 km' and the like, in UTF-8.  "last"
 * is the end of a range, or zeroes.  Returns NULL when the text is within the limits, or else a
 * constant sentence that says what is wrong with it.
 */
extern const char *surge_size_parse(const char *text, SurgeSize *first, SurgeSize *last);

/*
 * List a range: its first size, doubled while it stays below the last, and then the last.  With a
 * last of zeroes there is just the first.  Returns their number, and lists no more than fit.
 */
extern int surge_size_list(const SurgeSize *first, const SurgeSize *last,
						   SurgeSize sizes[SURGE_MAX_SIZES]);

#endif /* SURGE_SIZE_H */

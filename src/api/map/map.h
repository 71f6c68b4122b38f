/*
 * map.h
 *		What the parts of surge.map share.
 *
 * map_monitor.c and map_points.c decide what to show, with the help of map_window.c.
 * map_view.c frames it.  map_svg.c draws the page, with the rows from map_dots.c, the regions from
 * map_boxes.c, and the words from map_text.c.
 */
#ifndef SURGE_MAP_H
#define SURGE_MAP_H

#include "lib/stringinfo.h"

#include "api/values/region.h"

/* The frame, in pixels.  The panel stands to its right. */
#define SURGE_MAP_WIDTH 820
#define SURGE_MAP_HEIGHT 680

#define SURGE_MAP_GROUND "#0d1522"
#define SURGE_MAP_INK "#f2f5fa"

/* In the order of drawing. */
typedef enum SurgeLayer
{
	SURGE_LAYER_PAST,
	SURGE_LAYER_CURRENT,
	SURGE_LAYERS
} SurgeLayer;

typedef struct SurgeMapLayer
{
	const SurgeRow *rows;
	size_t count;
	const char *caption; /* which rows these are; NULL keeps the layer out of the legend */
} SurgeMapLayer;

typedef struct SurgeMap
{
	const char *title;
	const char *subtitle;
	bool earth;
	bool one_moment; /* all regions have the same as_of */
	SurgeMapLayer layers[SURGE_LAYERS];
	const SurgeRankedRegion *regions;
	int nregions;
} SurgeMap;

/* An equirectangular projection, true to shape in the middle of the frame. */
typedef struct SurgeView
{
	bool earth;
	double seam;	 /* on Earth, longitudes are wrapped into [seam, seam + 360) */
	double middle_x; /* the coordinates in the middle of the frame */
	double middle_y;
	double scale_x; /* pixels to one unit of each coordinate */
	double scale_y;
	double pixel_length; /* in metres on Earth, else in the coordinates' unit */
} SurgeView;

/* In pixels. */
typedef struct SurgeRect
{
	double left;
	double top;
	double right;
	double bottom;
} SurgeRect;

/* Where the rows were drawn, by tiles of the frame, so that labels can keep off them. */
#define SURGE_TILE 4

typedef struct SurgeCover
{
	bool tiles[SURGE_MAP_HEIGHT / SURGE_TILE][SURGE_MAP_WIDTH / SURGE_TILE];
	size_t outside; /* the rows that are not in the frame */
} SurgeCover;

/* Take the rows with a time in (start, end] off the front of "rows". */
extern SurgeMapLayer surge_map_take(SurgeRows *rows, int64 start, int64 end);

/* A window_size that explains the regions' figures, or 0 if these rows cannot. */
extern int64 surge_map_infer_window(const SurgeRows *rows, const SurgeRankedRegion *regions,
									int nregions);

extern SurgeView surge_view_fit(const SurgeMap *map);

/* The metres in a degree of longitude, on WGS 84. */
extern double surge_view_metres_east(double latitude);

/* The x to draw a coordinate at: on Earth, the one that lies just east of the seam. */
extern double surge_view_unwrap(const SurgeView *view, double x);
extern SurgeRect surge_view_box(const SurgeView *view, const SurgeRegion *region);
extern bool surge_view_shows(const SurgeRect *rect);

static inline double
surge_view_column(const SurgeView *view, double x)
{
	return SURGE_MAP_WIDTH / 2.0 + (x - view->middle_x) * view->scale_x;
}

static inline double
surge_view_line(const SurgeView *view, double y)
{
	return SURGE_MAP_HEIGHT / 2.0 - (y - view->middle_y) * view->scale_y;
}

extern char *surge_map_svg(const SurgeMap *map);

extern SurgeCover *surge_map_draw_dots(StringInfo svg, const SurgeMap *map, const SurgeView *view);
extern void surge_map_draw_swatch(StringInfo svg, SurgeLayer layer, int x, int y);

/* No label covers the reserved rectangle. */
extern void surge_map_draw_boxes(StringInfo svg, const SurgeMap *map, const SurgeView *view,
								 const SurgeCover *cover, const SurgeRect *reserved);

/* Each of these gives ASCII that is safe as the content of an XML element. */
extern char *surge_map_name(const char *name, int most_characters);
extern char *surge_map_count(int64 count);
extern char *surge_map_score(double score);
extern char *surge_map_time(int64 time);
extern char *surge_map_duration(int64 duration);
extern char *surge_map_period(int64 duration); /* to follow "the": "hour", not "1 hour" */
extern char *surge_map_size(const SurgeView *view, const SurgeRegion *box);
extern char *surge_map_x(const SurgeView *view, double x, double precision);
extern char *surge_map_y(const SurgeView *view, double y, double precision);

#endif /* SURGE_MAP_H */

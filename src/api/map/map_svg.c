/*
 * map_svg.c
 *		The page of a map: the frame with its grid and scale bar, and the panel beside it.
 *
 * The picture has no script, style sheet, link or id, so it shows the same as a file, in an <img>,
 * and pasted into a page beside others.
 */
#include "postgres.h"

#include <math.h>

#include "api/map/map.h"

#define PANEL_WIDTH 300
#define PANEL_LEFT (SURGE_MAP_WIDTH + 22)
#define PANEL_RIGHT (SURGE_MAP_WIDTH + PANEL_WIDTH - 22)
#define PANEL_GROUND "#162133"
#define MUTED "#93a3ba"
#define RULE "#2a3950"

#define TITLE_CHARACTERS 20
#define LONG_TITLE_CHARACTERS 34
#define LISTED_REGIONS 10
#define ENTRY_HEIGHT 42

/* Grid lines lie at most this many pixels apart. */
#define GRID_PIXELS 260

static const SurgeRect scale_bar_area = {SURGE_MAP_WIDTH - 190, SURGE_MAP_HEIGHT - 68,
										 SURGE_MAP_WIDTH - 14, SURGE_MAP_HEIGHT - 26};

/* The largest of 1, 2 and 5 times a power of ten that is at most "most". */
static double
round_down(double most)
{
	double power = pow(10, floor(log10(most)));

	return power * (most >= 5 * power ? 5 : most >= 2 * power ? 2 : 1);
}

static double
grid_step(const SurgeView *view, double scale)
{
	double most = GRID_PIXELS / scale;

	/* This divides a half circle, so the lines stay round across the antimeridian. */
	if (view->earth && most >= 30)
		return 30;
	return round_down(most);
}

static void
draw_meridians(StringInfo lines, StringInfo numbers, const SurgeView *view)
{
	double step = grid_step(view, view->scale_x);
	double first = ceil((view->middle_x - SURGE_MAP_WIDTH / 2.0 / view->scale_x) / step);
	double top = view->earth ? Max(surge_view_line(view, 90), 0) : 0;
	double bottom =
		view->earth ? Min(surge_view_line(view, -90), SURGE_MAP_HEIGHT) : SURGE_MAP_HEIGHT;

	for (int i = 0; i <= SURGE_MAP_WIDTH / (step * view->scale_x); i++)
	{
		double x = (first + i) * step;
		double column = surge_view_column(view, x);

		if (view->earth && fabs(x - view->middle_x) > 180)
			continue;
		appendStringInfo(lines, "M%.1f %.1fV%.1f", column, top, bottom);
		if (column > 40 && column < SURGE_MAP_WIDTH - 40)
			appendStringInfo(numbers,
							 "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n", column,
							 SURGE_MAP_HEIGHT - 8, surge_map_x(view, x, step));
	}
}

static void
draw_parallels(StringInfo lines, StringInfo numbers, const SurgeView *view)
{
	double step = grid_step(view, view->scale_y);
	double first = ceil((view->middle_y - SURGE_MAP_HEIGHT / 2.0 / view->scale_y) / step);

	for (int i = 0; i <= SURGE_MAP_HEIGHT / (step * view->scale_y); i++)
	{
		double y = (first + i) * step;
		double line = surge_view_line(view, y);

		if (view->earth && fabs(y) > 90 + 1e-9)
			continue;
		appendStringInfo(lines, "M0 %.1fH%d", line, SURGE_MAP_WIDTH);
		if (line > 20 && line < SURGE_MAP_HEIGHT - 24)
			appendStringInfo(numbers, "<text x=\"8\" y=\"%.1f\">%s</text>\n", line - 4,
							 surge_map_y(view, y, step));
	}
}

static char *
scale_caption(const SurgeView *view, double length)
{
	char *caption;

	if (!view->earth)
		return psprintf("%.10g %s", length, length == 1 ? "unit" : "units");
	caption = length >= 1000 ? psprintf("%s km", surge_map_count((int64) rint(length / 1000)))
							 : psprintf("%g m", length);

	/* Over a few degrees of latitude, the scale from west to east changes enough to see. */
	if (SURGE_MAP_HEIGHT / view->scale_y > 3)
		caption = psprintf("%s at %s", caption, surge_map_y(view, view->middle_y, 1));
	return caption;
}

static void
draw_scale_bar(StringInfo svg, const SurgeView *view)
{
	const SurgeRect *area = &scale_bar_area;
	double length = round_down((area->right - area->left - 20) * view->pixel_length);
	const char *caption = scale_caption(view, length);
	double pixels = length / view->pixel_length;
	double width = Max(pixels, 6.0 * (double) strlen(caption)) + 20;

	appendStringInfo(
		svg,
		"<rect x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" rx=\"4\" fill=\"" SURGE_MAP_GROUND
		"\" opacity=\".8\"/>\n",
		area->right - width, area->top, width, area->bottom - area->top);
	appendStringInfo(
		svg,
		"<path class=\"scale\" d=\"M%.0f %.0fv6h-%.1fv-6\" fill=\"none\" stroke=\"" SURGE_MAP_INK
		"\" stroke-width=\"1.5\"/>",
		area->right - 10, area->bottom - 15, pixels);
	appendStringInfo(svg, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"end\">%s</text>\n",
					 area->right - 10, area->top + 19, caption);
}

/* Returns the number of rows outside the frame. */
static size_t
draw_frame(StringInfo svg, const SurgeMap *map, const SurgeView *view)
{
	StringInfo numbers = makeStringInfo();
	const SurgeCover *cover;

	if (map->nregions == 0 && map->layers[0].count + map->layers[1].count == 0)
	{
		appendStringInfo(
			svg,
			"<text x=\"%d\" y=\"%d\" text-anchor=\"middle\" font-size=\"16\" fill=\"" MUTED
			"\">No rows</text>\n",
			SURGE_MAP_WIDTH / 2, SURGE_MAP_HEIGHT / 2);
		return 0;
	}

	appendStringInfoString(svg, "<path stroke=\"#1c2a3f\" d=\"");
	draw_meridians(svg, numbers, view);
	draw_parallels(svg, numbers, view);
	appendStringInfoString(svg, "\"/>\n");
	cover = surge_map_draw_dots(svg, map, view);
	appendStringInfo(
		svg,
		"<g font-size=\"11\" fill=\"" MUTED "\" stroke=\"" SURGE_MAP_GROUND
		"\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\">\n%s</g>\n",
		numbers->data);
	draw_scale_bar(svg, view);
	surge_map_draw_boxes(svg, map, view, cover, &scale_bar_area);
	return cover->outside;
}

static void
draw_text(StringInfo svg, int x, int y, const char *attributes, const char *text)
{
	appendStringInfo(svg, "<text x=\"%d\" y=\"%d\"%s%s>%s</text>\n", x, y, *attributes ? " " : "",
					 attributes, text);
}

#define NOTE "font-size=\"11\" fill=\"" MUTED "\""
#define RIGHT "text-anchor=\"end\""

static void
draw_rule(StringInfo svg, int y)
{
	appendStringInfo(svg, "<path d=\"M%d %d.5H%d\" stroke=\"" RULE "\"/>\n", PANEL_LEFT, y,
					 PANEL_RIGHT);
}

static void
draw_heading(StringInfo svg, const SurgeMap *map)
{
	const char *title = surge_map_name(map->title, LONG_TITLE_CHARACTERS);
	bool fits = strcmp(title, surge_map_name(map->title, TITLE_CHARACTERS)) == 0;

	draw_text(svg, PANEL_LEFT, 42,
			  fits ? "font-size=\"20\" font-weight=\"bold\"" : "font-weight=\"bold\"", title);
	draw_text(svg, PANEL_LEFT, 63, "fill=\"" MUTED "\"", map->subtitle);
}

/* Returns the y below it. */
static int
draw_legend(StringInfo svg, const SurgeMap *map, int y)
{
	for (int i = SURGE_LAYERS - 1; i >= 0; i--)
	{
		const SurgeMapLayer *layer = &map->layers[i];

		if (layer->caption == NULL)
			continue;
		surge_map_draw_swatch(svg, i, PANEL_LEFT, y - 4);
		draw_text(svg, PANEL_LEFT + 34, y, "", layer->caption);
		draw_text(svg, PANEL_LEFT + 34, y + 15, NOTE,
				  psprintf("%s %s", surge_map_count((int64) layer->count),
						   layer->count == 1 ? "row" : "rows"));
		y += 37;
	}
	return y;
}

static bool
has_several_sizes(const SurgeMap *map)
{
	const SurgeRegion *first = &map->regions[0].region;

	for (int i = 1; i < map->nregions; i++)
	{
		const SurgeRegion *other = &map->regions[i].region;

		if (fabs((other->north - other->south) / (first->north - first->south) - 1) > 0.001)
			return true;
	}
	return false;
}

/* Where a region is, or among regions of several moments, when. */
static const char *
whereabouts(const SurgeMap *map, const SurgeView *view, const SurgeRankedRegion *ranked)
{
	const SurgeRegion *box = &ranked->region;
	SurgeRect rect = surge_view_box(view, box);
	double precision = (box->north - box->south) / 4;
	const char *x = surge_map_x(view, (box->west + box->east) / 2, precision);
	const char *y = surge_map_y(view, (box->south + box->north) / 2, precision);
	const char *text = view->earth ? psprintf("%s %s", y, x) : psprintf("%s, %s", x, y);

	if (!map->one_moment)
		text = surge_map_time(ranked->as_of);
	if (has_several_sizes(map))
		text = psprintf("%s at %s", surge_map_size(view, box), text);
	return psprintf("%s%s", text, surge_view_shows(&rect) ? "" : ", off the map");
}

static void
draw_entry(StringInfo svg, const SurgeMap *map, const SurgeView *view, int index, int y)
{
	const SurgeRankedRegion *ranked = &map->regions[index];

	appendStringInfo(svg, "<rect x=\"%d\" y=\"%d\" width=\"24\" height=\"20\" rx=\"3\"/>",
					 PANEL_LEFT, y - 14);
	draw_text(svg, PANEL_LEFT + 12, y,
			  "text-anchor=\"middle\" font-weight=\"bold\" fill=\"" SURGE_MAP_GROUND "\"",
			  psprintf("%d", ranked->rank));
	draw_text(svg, PANEL_LEFT + 34, y, "font-size=\"14\" font-weight=\"bold\"",
			  surge_map_score(ranked->region.score));
	draw_text(svg, PANEL_RIGHT - 68, y, RIGHT " fill=\"#ffab38\"",
			  surge_map_count(ranked->region.current_count));
	draw_text(svg, PANEL_RIGHT, y, RIGHT " fill=\"#6fabe6\"",
			  surge_map_count(ranked->region.past_count));
	draw_text(svg, PANEL_LEFT + 34, y + 15, NOTE, whereabouts(map, view, ranked));
}

static void
draw_ranking(StringInfo svg, const SurgeMap *map, const SurgeView *view, int y)
{
	int listed = Min(map->nregions, LISTED_REGIONS);

	if (listed == 0)
	{
		draw_text(svg, PANEL_LEFT, y, "fill=\"" MUTED "\"", "No regions");
		return;
	}
	draw_text(svg, PANEL_LEFT, y, NOTE, "rank");
	draw_text(svg, PANEL_LEFT + 34, y, NOTE, "score");
	draw_text(svg, PANEL_RIGHT - 68, y, NOTE " " RIGHT, "current rows");
	draw_text(svg, PANEL_RIGHT, y, NOTE " " RIGHT, "past rows");
	for (int i = 0; i < listed; i++)
		draw_entry(svg, map, view, i, y + 26 + i * ENTRY_HEIGHT);
	if (map->nregions > listed)
		draw_text(svg, PANEL_LEFT + 34, y + 20 + listed * ENTRY_HEIGHT, NOTE,
				  psprintf("and %d more", map->nregions - listed));
}

static void
draw_panel(StringInfo svg, const SurgeMap *map, const SurgeView *view, size_t outside)
{
	int y;

	appendStringInfo(svg, "<rect x=\"%d\" width=\"%d\" height=\"%d\" fill=\"" PANEL_GROUND "\"/>\n",
					 SURGE_MAP_WIDTH, PANEL_WIDTH, SURGE_MAP_HEIGHT);
	draw_heading(svg, map);
	draw_rule(svg, 78);
	y = draw_legend(svg, map, 102);
	draw_rule(svg, y - 8);
	draw_ranking(svg, map, view, y + 14);
	if (outside > 0)
		draw_text(svg, PANEL_LEFT, SURGE_MAP_HEIGHT - 14, NOTE,
				  psprintf("%s %s off the map", surge_map_count((int64) outside),
						   outside == 1 ? "row lies" : "rows lie"));
}

char *
surge_map_svg(const SurgeMap *map)
{
	SurgeView view = surge_view_fit(map);
	StringInfo svg = makeStringInfo();
	int width = SURGE_MAP_WIDTH + PANEL_WIDTH;

	appendStringInfo(
		svg,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"" SURGE_MAP_INK
		"\">\n",
		width, SURGE_MAP_HEIGHT, width, SURGE_MAP_HEIGHT);
	appendStringInfo(svg, "<title>%s</title>\n", surge_map_name(map->title, NAMEDATALEN));
	appendStringInfo(svg, "<rect width=\"%d\" height=\"%d\" fill=\"" SURGE_MAP_GROUND "\"/>\n",
					 width, SURGE_MAP_HEIGHT);
	draw_panel(svg, map, &view, draw_frame(svg, map, &view));
	appendStringInfoString(svg, "</svg>");
	return svg->data;
}

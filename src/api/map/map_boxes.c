/*
 * map_boxes.c
 *		Drawing the regions, each with a label that collides with no other.
 *
 * Labels are placed in the order of the regions.  Each tries rings of places around its box, and
 * takes the cheapest: near the box, clear of rows and boxes, with a leader that crosses nothing.
 */
#include "postgres.h"

#include <math.h>

#include "api/map/map.h"

#define MAX_LABELS 20
#define LABEL_HEIGHT 20
#define DIRECTIONS 24

/* Wider than a digit of any common sans-serif font at the labels' size. */
#define CHARACTER_WIDTH 8.0

/* A smaller box would not be seen, and is drawn this large. */
#define LEAST_SIDE 6.0

/* What a label will do to avoid each, as pixels of leader. */
#define COST_OF_CROSSING_BOX 60
#define COST_OF_HIDING_ROWS 130
#define COST_OF_CROSSING_LABEL 500
#define COST_OF_HIDING_BOX 1000

/* Keeps labels off the numbers along the edges of the frame. */
static const SurgeRect label_area = {56, 8, SURGE_MAP_WIDTH - 8, SURGE_MAP_HEIGHT - 24};

static const int ring_gaps[] = {10, 24, 42, 66, 96, 135, 180};

typedef struct Pixel
{
	double x;
	double y;
} Pixel;

typedef struct Label
{
	const SurgeRankedRegion *region;
	SurgeRect box;
	SurgeRect rect;
	bool placed;
} Label;

static Pixel
middle(const SurgeRect *rect)
{
	return (Pixel){(rect->left + rect->right) / 2, (rect->top + rect->bottom) / 2};
}

static SurgeRect
rect_around(Pixel pixel, double width, double height)
{
	return (SurgeRect){pixel.x - width / 2, pixel.y - height / 2, pixel.x + width / 2,
					   pixel.y + height / 2};
}

static Pixel
nearest_in(const SurgeRect *rect, Pixel pixel)
{
	return (Pixel){Min(Max(pixel.x, rect->left), rect->right),
				   Min(Max(pixel.y, rect->top), rect->bottom)};
}

static bool
overlaps(const SurgeRect *a, const SurgeRect *b, double margin)
{
	return a->left < b->right + margin && b->left < a->right + margin &&
		   a->top < b->bottom + margin && b->top < a->bottom + margin;
}

/* The ends of the line that joins a label to its box. */
static void
leader(const Label *label, Pixel *from, Pixel *to)
{
	*from = nearest_in(&label->box, middle(&label->rect));
	*to = nearest_in(&label->rect, *from);
}

static bool
leader_crosses(const Label *label, const SurgeRect *rect)
{
	Pixel from;
	Pixel to;
	int steps;

	leader(label, &from, &to);
	steps = (int) (hypot(to.x - from.x, to.y - from.y) / 3) + 1;
	for (int i = 1; i <= steps; i++)
	{
		Pixel pixel = {from.x + (to.x - from.x) * i / steps, from.y + (to.y - from.y) * i / steps};
		SurgeRect dot = rect_around(pixel, 0, 0);

		if (overlaps(&dot, rect, 2))
			return true;
	}
	return false;
}

/* What a place costs a label on account of the others; infinite if two would touch. */
static double
crowding(const Label *label, const Label *labels, int count)
{
	double cost = overlaps(&label->rect, &label->box, 4) ? COST_OF_HIDING_BOX : 0;

	for (const Label *other = labels; other < labels + count; other++)
	{
		if (other->region == label->region)
			continue;
		cost += overlaps(&label->rect, &other->box, 4) ? COST_OF_HIDING_BOX : 0;
		cost += leader_crosses(label, &other->box) ? COST_OF_CROSSING_BOX : 0;
		if (!other->placed)
			continue;
		if (overlaps(&label->rect, &other->rect, 4))
			return INFINITY;
		if (leader_crosses(label, &other->rect) || leader_crosses(other, &label->rect))
			cost += COST_OF_CROSSING_LABEL;
	}
	return cost;
}

/* The share of a rectangle in the frame that has rows under it. */
static double
hidden_share(const SurgeRect *rect, const SurgeCover *cover)
{
	int tiles = 0;
	int hidden = 0;

	for (int y = (int) rect->top / SURGE_TILE; y <= (int) rect->bottom / SURGE_TILE; y++)
	{
		for (int x = (int) rect->left / SURGE_TILE; x <= (int) rect->right / SURGE_TILE; x++)
		{
			hidden += cover->tiles[y][x];
			tiles++;
		}
	}
	return (double) hidden / Max(tiles, 1);
}

static double
text_width(const char *text)
{
	return CHARACTER_WIDTH * (double) strlen(text) + 10;
}

static char *
rank_text(const Label *label)
{
	return psprintf("%d", label->region->rank);
}

static void
place_label(Label *label, const Label *labels, int count, const SurgeCover *cover,
			const SurgeRect *reserved)
{
	double width =
		text_width(rank_text(label)) + text_width(surge_map_score(label->region->region.score));
	Pixel centre = middle(&label->box);
	Label trial = *label;
	double best = INFINITY;

	for (size_t ring = 0; ring < lengthof(ring_gaps); ring++)
	{
		double reach_x = (label->box.right - label->box.left + width) / 2 + ring_gaps[ring];
		double reach_y = (label->box.bottom - label->box.top + LABEL_HEIGHT) / 2 + ring_gaps[ring];

		for (int direction = 0; direction < DIRECTIONS; direction++)
		{
			/* Go round a rectangle, since an ellipse would cut the corners of a large box. */
			double angle = 2 * M_PI * direction / DIRECTIONS;
			double stretch = 1 / Max(fabs(cos(angle)), fabs(sin(angle)));
			Pixel pixel = {centre.x + reach_x * stretch * cos(angle),
						   centre.y - reach_y * stretch * sin(angle)};
			SurgeRect room =
				rect_around(middle(&label_area), label_area.right - label_area.left - width,
							label_area.bottom - label_area.top - LABEL_HEIGHT);
			double cost;

			trial.rect = rect_around(nearest_in(&room, pixel), width, LABEL_HEIGHT);
			if (overlaps(&trial.rect, reserved, 4))
				continue;
			cost = ring_gaps[ring] * stretch +
				   COST_OF_HIDING_ROWS * hidden_share(&trial.rect, cover) +
				   crowding(&trial, labels, count);
			if (cost < best)
			{
				best = cost;
				label->rect = trial.rect;
			}
		}
	}
	label->placed = best < INFINITY;
}

static void
draw_leader(StringInfo svg, const Label *label)
{
	Pixel from;
	Pixel to;
	const char *line;

	leader(label, &from, &to);
	line = psprintf("M%.1f %.1fL%.1f %.1f", from.x, from.y, to.x, to.y);
	appendStringInfo(
		svg, "<path d=\"%s\" stroke=\"" SURGE_MAP_GROUND "\" stroke-width=\"3\" opacity=\".6\"/>",
		line);
	appendStringInfo(svg, "<path d=\"%s\" stroke=\"" SURGE_MAP_INK "\"/>\n", line);
}

/* The rank, dark on light, and beside it the score. */
static void
draw_label(StringInfo svg, const Label *label)
{
	const char *rank = rank_text(label);
	double width = label->rect.right - label->rect.left;
	double split = text_width(rank);

	appendStringInfo(svg, "<g transform=\"translate(%.0f %.0f)\">", label->rect.left,
					 label->rect.top);
	appendStringInfo(
		svg,
		"<rect class=\"label\" width=\"%.0f\" height=\"%d\" rx=\"3\" fill=\"" SURGE_MAP_GROUND
		"\" stroke=\"" SURGE_MAP_INK "\"/>",
		width, LABEL_HEIGHT);
	appendStringInfo(svg, "<rect width=\"%.0f\" height=\"%d\" rx=\"3\"/>", split, LABEL_HEIGHT);
	appendStringInfo(svg,
					 "<text x=\"%.1f\" y=\"14.5\" fill=\"" SURGE_MAP_GROUND
					 "\" font-weight=\"bold\">%s</text>",
					 split / 2, rank);
	appendStringInfo(svg, "<text x=\"%.1f\" y=\"14.5\">%s</text></g>\n", (split + width) / 2,
					 surge_map_score(label->region->region.score));
}

/* Large enough to see, and cut off a little outside the frame. */
static SurgeRect
drawn_box(SurgeRect box)
{
	double grow = Max(LEAST_SIDE - Max(box.right - box.left, box.bottom - box.top), 0) / 2;

	return (SurgeRect){Max(box.left - grow, -8), Max(box.top - grow, -8),
					   Min(box.right + grow, SURGE_MAP_WIDTH + 8),
					   Min(box.bottom + grow, SURGE_MAP_HEIGHT + 8)};
}

/* A dark rim under the light line keeps a box in sight over the brightest rows. */
static void
draw_box(StringInfo svg, const SurgeRankedRegion *ranked, const SurgeRect *box, bool first)
{
	const char *outline =
		psprintf("x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"", box->left, box->top,
				 box->right - box->left, box->bottom - box->top);

	appendStringInfo(svg, "<rect %s stroke=\"" SURGE_MAP_GROUND "\" stroke-width=\"%s\"/>", outline,
					 first ? "4.5" : "3");
	appendStringInfo(svg, "<rect class=\"region\" %s%s><title>%d: score %s</title></rect>\n",
					 outline, first ? " stroke-width=\"2.4\"" : "", ranked->rank,
					 surge_map_score(ranked->region.score));
}

void
surge_map_draw_boxes(StringInfo svg, const SurgeMap *map, const SurgeView *view,
					 const SurgeCover *cover, const SurgeRect *reserved)
{
	Label *labels = palloc(map->nregions * sizeof(Label));
	int count = 0;

	for (int i = 0; i < map->nregions; i++)
	{
		SurgeRect box = surge_view_box(view, &map->regions[i].region);

		if (surge_view_shows(&box))
			labels[count++] = (Label){.region = &map->regions[i], .box = drawn_box(box)};
	}

	appendStringInfoString(svg,
						   "<g fill=\"none\" stroke=\"" SURGE_MAP_INK "\" stroke-width=\"1.3\">\n");
	for (int i = count - 1; i >= 0; i--)
		draw_box(svg, labels[i].region, &labels[i].box, i == 0);
	appendStringInfoString(svg, "</g>\n<g fill=\"" SURGE_MAP_INK
								"\" font-size=\"12\" text-anchor=\"middle\">\n");

	count = Min(count, MAX_LABELS);
	for (int i = 0; i < count; i++)
	{
		place_label(&labels[i], labels, count, cover, reserved);
		if (labels[i].placed)
			draw_leader(svg, &labels[i]);
	}
	for (int i = 0; i < count; i++)
	{
		if (labels[i].placed)
			draw_label(svg, &labels[i]);
	}
	appendStringInfoString(svg, "</g>\n");
}

/*
 * map_dots.c
 *		Drawing any number of rows in a bounded number of bytes.
 *
 * Rows are counted in square cells.  Each cell that holds any becomes one dot, brighter where it
 * holds more.  Cells are one pixel wide, or as many as it takes to stay within the budget.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "api/map/map.h"

/* Leaves room under 1 MB for the most regions that a map can have. */
#define BUDGET_BYTES 600000

#define SHADES 5

/* The scale of shades reaches this many times the mean count, so that even rows do not glare. */
#define HEADROOM 12

/* XML parsers limit the length of an attribute, and editors that of a line. */
#define DOTS_PER_PATH 2000

static const char *const layer_names[SURGE_LAYERS] = {"past", "current"};
static const char *const colours[SURGE_LAYERS][SHADES] = {
	[SURGE_LAYER_PAST] = {"#35608f", "#3f76b0", "#4f8fd0", "#6fabe6", "#a0cbf5"},
	[SURGE_LAYER_CURRENT] = {"#d9622b", "#f5852a", "#ffab38", "#ffd15c", "#fff3b0"},
};

typedef struct Grid
{
	int cell; /* pixels to a side */
	int columns;
	int lines;
	uint32 *counts[SURGE_LAYERS];
	uint32 most;	 /* in any one cell */
	size_t inside;	 /* rows */
	size_t occupied; /* cells, over both layers */
	SurgeCover *cover;
} Grid;

static void
count_layer(Grid *grid, uint32 *counts, const SurgeMapLayer *layer, const SurgeView *view)
{
	CHECK_FOR_INTERRUPTS();
	for (size_t i = 0; i < layer->count; i++)
	{
		double x = surge_view_column(view, surge_view_unwrap(view, layer->rows[i].x));
		double y = surge_view_line(view, layer->rows[i].y);
		uint32 *count;

		if (!(x >= 0 && x < SURGE_MAP_WIDTH && y >= 0 && y < SURGE_MAP_HEIGHT))
		{
			grid->cover->outside++;
			continue;
		}
		count = &counts[(int) y / grid->cell * grid->columns + (int) x / grid->cell];
		grid->cover->tiles[(int) y / SURGE_TILE][(int) x / SURGE_TILE] = true;
		grid->occupied += *count == 0;
		grid->inside++;
		++*count;
		grid->most = Max(grid->most, *count);
	}
}

static Grid
count_rows(const SurgeMap *map, const SurgeView *view, int cell)
{
	Grid grid = {.cell = cell,
				 .cover = palloc0(sizeof(SurgeCover)),
				 .columns = (SURGE_MAP_WIDTH + cell - 1) / cell,
				 .lines = (SURGE_MAP_HEIGHT + cell - 1) / cell};

	for (int layer = 0; layer < SURGE_LAYERS; layer++)
	{
		grid.counts[layer] = palloc0(sizeof(uint32) * grid.columns * grid.lines);
		count_layer(&grid, grid.counts[layer], &map->layers[layer], view);
	}
	return grid;
}

/* Shades lie on one logarithmic scale for both layers.  This is the count at which one begins. */
static uint32
shade_start(const Grid *grid, int shade)
{
	double mean = (double) grid->inside / (double) Max(grid->occupied, 1);
	double top = Max(grid->most, HEADROOM * Max(mean, 1)) + 1;

	return (uint32) ceil(pow(top, (double) shade / SHADES));
}

/* A line of no length with round caps is a dot, and the shortest way to write one. */
static void
draw_shade(StringInfo svg, const Grid *grid, SurgeLayer layer, int shade)
{
	uint32 least = shade_start(grid, shade);
	uint32 beyond = shade_start(grid, shade + 1);
	int previous = 0;
	int dots = 0;

	for (int i = 0; i < grid->columns * grid->lines; i++)
	{
		if (grid->counts[layer][i] < least || grid->counts[layer][i] >= beyond)
			continue;
		if (dots++ % DOTS_PER_PATH == 0)
		{
			appendStringInfo(svg, "%s<path stroke=\"%s\" d=\"", dots > 1 ? "\"/>\n" : "",
							 colours[layer][shade]);
			previous = 0;
		}
		appendStringInfo(svg, "m%d %dh0", i % grid->columns - previous % grid->columns,
						 i / grid->columns - previous / grid->columns);
		previous = i;
	}
	if (dots > 0)
		appendStringInfoString(svg, "\"/>\n");
}

static void
draw_grid(StringInfo svg, const Grid *grid)
{
	/* In cells.  Few rows get large dots, so that each can be seen. */
	double diameter = Max(Min(13 / pow((double) grid->occupied + 1, 0.21), 6) / grid->cell, 1);

	for (int layer = 0; layer < SURGE_LAYERS; layer++)
	{
		/* Current dots are the smaller, so that they do not hide the past ones under them. */
		appendStringInfo(
			svg,
			"<g class=\"%s\" transform=\"scale(%d) translate(.5 .5)\" fill=\"none\" stroke-linecap=\"round\" stroke-width=\"%.2f\">\n",
			layer_names[layer], grid->cell, diameter * (layer == SURGE_LAYER_PAST ? 1.1 : 0.9));
		for (int shade = 0; shade < SHADES; shade++)
			draw_shade(svg, grid, layer, shade);
		appendStringInfoString(svg, "</g>\n");
	}
}

SurgeCover *
surge_map_draw_dots(StringInfo svg, const SurgeMap *map, const SurgeView *view)
{
	int start = svg->len;

	for (int cell = 1;; cell++)
	{
		Grid grid = count_rows(map, view, cell);

		draw_grid(svg, &grid);
		for (int layer = 0; layer < SURGE_LAYERS; layer++)
			pfree(grid.counts[layer]);
		if (svg->len - start <= BUDGET_BYTES)
			return grid.cover;
		svg->len = start;
	}
}

void
surge_map_draw_swatch(StringInfo svg, SurgeLayer layer, int x, int y)
{
	for (int shade = 0; shade < SHADES; shade += 2)
		appendStringInfo(svg, "<circle cx=\"%d\" cy=\"%d\" r=\"3.5\" fill=\"%s\"/>",
						 x + 4 + 4 * shade, y, colours[layer][shade]);
}

"""Which cells the density layer has, and which part of the world a page first shows."""

import math
from itertools import accumulate
from typing import NamedTuple, Sequence

# surge.find gives 1,000 cells at most, so the view is asked for in blocks of this many each way.
BLOCK_CELLS = 30
BLOCKS_ACROSS = 3

SMALLEST_CELL = 1e-7
LARGEST_COORDINATE = 1e9


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


class Grid(NamedTuple):
    cell: float
    blocks: tuple[Box, ...]


def _round_up(length: float) -> float:
    """To a round number that divides the globe evenly."""
    power = math.floor(math.log10(length))
    steps = (float(f"{digits}e{power}") for digits in (1, 1.5, 2, 3, 4, 6, 10))
    return next(step for step in steps if step >= length)


def grid_over(view: Box, on_earth: bool) -> Grid:
    """Blocks that cover a view.  Their edges are round numbers, so that near views share them."""
    limit = Box(-360, -90, 360, 90) if on_earth else Box(*(sign * LARGEST_COORDINATE for sign in (-1, -1, 1, 1)))
    if on_earth:
        west = (view.west + 180) % 360 - 180 if view.east - view.west < 360 else -180
        view = Box(west, view.south, west + min(view.east - view.west, 360), view.north)
        if view.east > 360:
            view = view._replace(west=view.west - 360, east=view.east - 360)
    view = Box(max(view.west, limit.west), max(view.south, limit.south),
               min(view.east, limit.east), min(view.north, limit.north))
    cell = _round_up(max((view.east - view.west) / BLOCKS_ACROSS / BLOCK_CELLS,
                         (view.north - view.south) / BLOCKS_ACROSS / BLOCK_CELLS, SMALLEST_CELL))
    side = cell * BLOCK_CELLS
    columns = range(math.floor(view.west / side), math.ceil(view.east / side))
    rows = range(math.floor(view.south / side), math.ceil(view.north / side))
    return Grid(cell, tuple(Box(max(x * side, limit.west), max(y * side, limit.south),
                                min((x + 1) * side, limit.east), min((y + 1) * side, limit.north))
                            for x in columns for y in rows))


def _across_widest_gap(boxes: list[Box]) -> list[Box]:
    """Move boxes a turn east where that brings them together, as for rows around Fiji."""
    wests = sorted(box.west for box in boxes)
    _, start = max((west - before, west) for before, west in zip([wests[-1] - 360, *wests], wests))
    return [box if box.west >= start else box._replace(west=box.west + 360, east=box.east + 360) for box in boxes]


def extent(cells: Sequence[tuple[Box, float]], on_earth: bool) -> Box | None:
    """A box around nearly all the weight.  The cells come heaviest first, so strays are left out."""
    enough = 0.98 * sum(weight for _, weight in cells)
    before = accumulate((weight for _, weight in cells), initial=0.0)
    boxes = [box for (box, _), so_far in zip(cells, before) if so_far < enough]
    if not boxes:
        return None
    wests, souths, easts, norths = zip(*(_across_widest_gap(boxes) if on_earth else boxes))
    return Box(min(wests), min(souths), max(easts), max(norths))

"""Fold the regions of a replay into bursts.

One event shows up at many moments and in several boxes.  A region stands for
a burst only if no stronger one is next to it in both place and time, as a
summit stands for its mountain.
"""

from collections import defaultdict
from datetime import timedelta
from typing import Iterable

from region import Region


def strongest(regions: Iterable[Region], window: timedelta, count: int,
              on_plane: bool) -> list[Region]:
    """The peaks of the first bursts, given regions by falling score."""
    peaks: list[Region] = []
    by_window: dict[int, list[Region]] = defaultdict(list)
    for region in regions:
        slot = int(region.as_of.timestamp() // window.total_seconds())
        if not any(abs(region.as_of - other.as_of) <= window
                   and _are_neighbours(region, other, on_plane)
                   for near in (slot, slot - 1, slot + 1)
                   for other in reversed(by_window[near])):
            peaks.append(region)
            if len(peaks) == count:
                break
        by_window[slot].append(region)
    return peaks


def _are_neighbours(one: Region, other: Region, on_plane: bool) -> bool:
    """Is there no room for another box between them?"""
    across = abs(one.west - other.west)
    if not on_plane:
        across = min(across, abs(360 - across))
    return (across < 2 * (one.east - one.west)
            and abs(one.south - other.south) < 2 * (one.north - one.south))

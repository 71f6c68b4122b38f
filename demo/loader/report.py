"""Put what was read and what was found into words."""

import math
import re
import textwrap
from datetime import datetime, timezone, tzinfo
from typing import Iterator

from region import Region

from .errors import quoted
from .options import Options
from .rows import BAD_LATITUDE, BAD_LONGITUDE, Rows
from .scale import METRES_PER_DEGREE

WIDTH = 79


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def wrapped(text: str) -> str:
    """An option stays on one line, so that it can be copied."""
    glued = re.sub(r"\b[A-Z]+='[^']*'",
                   lambda option: option[0].replace(" ", "\0"), text)
    return textwrap.fill(glued, WIDTH, break_on_hyphens=False,
                         break_long_words=False).replace("\0", " ")


def moment(stamp: datetime, zone: tzinfo | None) -> str:
    local = stamp.astimezone(zone or timezone.utc).replace(tzinfo=None)
    return local.isoformat(" ", "seconds")


def columns(rows: Rows) -> Iterator[str]:
    header, chosen = rows.table.header, rows.columns
    time = ", ".join(quoted(header[column]) for column in chosen.time.all)
    yield f"Reading {rows.table.source.name}"
    yield f"  time    {time}"
    lon, lat = (" ".join(quoted(header[column]) for column in axis.columns)
                + (f" / {axis.divisor}" if axis.divisor else "")
                for axis in (chosen.lon, chosen.lat))
    if chosen.lon.column != chosen.lat.column:
        yield f"  place   {lon}, {lat}"
    else:
        first = "longitude" if chosen.lon.part == 1 else "latitude"
        yield f"  place   {lon}, {first} first"
    if chosen.weight is None:
        yield "  weight  1 for each row (WEIGHT names a column)"
    else:
        yield (f"  weight  {quoted(header[chosen.weight])} "
               "(WEIGHT=none counts rows)")
    if chosen.entity is not None:
        yield (f"  entity  {quoted(header[chosen.entity])}, each counting "
               "about once a window")


def skipped(rows: Rows) -> Iterator[str]:
    """A line for each reason, the commonest first."""
    for reason, group in sorted(rows.skipped.items(),
                                key=lambda item: -item[1].count):
        first = "first on " if group.count > 1 else ""
        value = f": {quoted(group.value)}" if group.value.strip() else ""
        yield (f"{counted(group.count, 'row')}: {reason} "
               f"({first}line {group.line}{value})")


def range_hint(rows: Rows) -> str:
    """What it may mean when many coordinates are out of range."""
    wild = sum(group.count for reason, group in rows.skipped.items()
               if reason in (BAD_LATITUDE, BAD_LONGITUDE))
    if 10 * wild <= rows.used:
        return ""
    if 2 * rows.vast > wild:
        return ("If the coordinates are not degrees, give a size in their own "
                "unit, as in SIZE=500.")
    return f"If the axes are swapped, say {rows.columns.swapped}."


def notes(rows: Rows) -> Iterator[str]:
    """Whatever was decided on the person's behalf."""
    times = rows.times
    if hint := range_hint(rows):
        yield hint
    yield from rows.columns.notes
    if rows.columns.time.months:
        yield "Each month is read as its first day."
    if rows.columns.time.midnights:
        yield "The dates are read as local midnights that were written in UTC."
    if times.replaced_clock:
        yield (f"Dates such as {quoted(times.replaced_clock)} have a time of "
               "day of their own, which the other column's replaces.")
    if way := times.convention.chosen():
        yield f"Dates are read as {way}."
    if way := times.clock_convention.chosen():
        yield f"Times of day are read as {way}."
    if rows.zone_is_unknown:
        yield ("The times name no zone, so they are taken as written.  Give "
               "TZ to allow for daylight saving.")
    if times.at_clock_change:
        yield (f"Some times, such as {quoted(times.at_clock_change)}, fall "
               "in a change of the clocks.  They take the offset before it.")
    if rows.short:
        yield (f"Used {counted(rows.short, 'row')} with fewer fields than the "
               "header, taking the last fields to be the missing ones.")
    if rows.rejoined:
        yield (f"Used {counted(rows.rejoined, 'row')} with too many fields, "
               "taking the extra ones to be part of a text.")


def bursts(peaks: list[Region], settled: datetime,
           options: Options) -> Iterator[str]:
    """A table.  Before the time settled, a past window starts too early."""
    table = [["", "window ends",
              *(("x", "y") if options.on_plane else ("longitude", "latitude")),
              *["box"] * options.has_sizes, "score", "rows", "before", ""]]
    for rank, peak in enumerate(peaks, 1):
        table.append([
            str(rank), moment(peak.as_of, options.zone),
            *_centre(peak, options.on_plane),
            *[_height(peak, options)] * options.has_sizes, _score(peak.score),
            f"{peak.current_count:,}", f"{peak.past_count:,}",
            "*" if peak.as_of < settled else ""])
    widths = [max(map(len, column)) for column in zip(*table)]
    for row in table:
        yield "  ".join(map(str.rjust, row, widths)).rstrip()
    if any(peak.as_of < settled for peak in peaks):
        yield ""
        yield wrapped('* The file starts too late to hold all of "before", so '
                      "this may be only a busy place.")


def _score(score: float) -> str:
    return f"{score:,.1f}" if score >= 1 else f"{score:.2g}"


def _height(region: Region, options: Options) -> str:
    height = region.north - region.south
    if options.on_plane or re.search("deg|°", options.size):
        return f"{height:.4g}"
    metres = float(f"{height * METRES_PER_DEGREE:.2g}")
    return f"{metres:g} m" if metres < 1000 else f"{metres / 1000:g} km"


def _centre(region: Region, on_plane: bool) -> tuple[str, str]:
    x = (region.west + region.east) / 2
    if x > 180 and not on_plane:
        x -= 360
    # Enough decimals to place the box within a hundredth of its size.
    decimals = max(0, math.ceil(2 - math.log10(region.north - region.south)))
    y = (region.south + region.north) / 2
    return f"{x:.{decimals}f}", f"{y:.{decimals}f}"

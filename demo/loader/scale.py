"""Pick a size and a window that suit the rows, when none is given."""

import math
import re
from datetime import timedelta
from typing import NamedTuple

from .errors import Refusal
from .grain import DAY, MONTH

METRES_PER_DEGREE = 111_195
BOXES_ACROSS = 30
WINDOWS_IN_SPAN = 50
ROWS_IN_WINDOW = 50
# In the span, by score.  The past of a surprise is 12 of them.
FEWEST_WINDOWS = {"burst": 2, "surprise": 30}

METRES: list[int] = [digit * 10**power for power in range(1, 6)
                     for digit in (1, 2, 5)]
WINDOWS = {f"{count} {unit}{'s' * (count > 1)}":
           timedelta(**{f"{unit}s": count})
           for unit, counts in (("second", (1, 10)), ("minute", (1, 5, 15)),
                                ("hour", (1, 6)), ("day", (1, 7, 30)))
           for count in counts}


class Spread(NamedTuple):
    """Where the middle nine tenths of the rows lie, so strays do not count."""

    west: float
    east: float
    south: float
    north: float
    span: timedelta


def size_for(spread: Spread) -> str:
    middle = math.radians((spread.south + spread.north) / 2)
    degrees = max((spread.east - spread.west) * math.cos(middle),
                  spread.north - spread.south)
    wanted = degrees * METRES_PER_DEGREE / BOXES_ACROSS
    metres = min(METRES, key=lambda size: abs(size - wanted))
    return f"{metres} m" if metres < 1000 else f"{metres // 1000} km"


def check_bare_size(size: str, spread: Spread) -> None:
    """Refuse SIZE=500 on degrees, where its unit was surely forgotten."""
    in_metres = re.sub(r"(?i)\s*to\s*", " m to ", size) + " m"
    width = float(re.split(r"[xX×tT\s]", size)[0])
    like_degrees = (-180 <= spread.west and spread.east <= 360
                    and -90 <= spread.south and spread.north <= 90)
    if like_degrees and width > max(spread.east - spread.west,
                                    spread.north - spread.south) > 0:
        raise Refusal(
            f"SIZE={size} has no unit, and is wider than the rows are spread",
            f"For longitude and latitude, add one, as in SIZE='{in_metres}'.",
            "A bare size is in the unit of the coordinates.")


def longest_window(spread: Spread, rows: int,
                   score: str = "burst") -> timedelta:
    """Short enough for a history, but long enough to hold a crowd."""
    return spread.span / max(FEWEST_WINDOWS[score],
                             min(WINDOWS_IN_SPAN, rows // ROWS_IN_WINDOW))


def window_for(longest: timedelta, tick: timedelta,
               step: timedelta | None = None) -> str:
    """The times are at least a tick apart, and are rounded to the step."""
    fitting = [name for name in WINDOWS if WINDOWS[name] >= tick
               and not (step and misfit(WINDOWS[name], step))]
    short = [name for name in fitting if WINDOWS[name] <= longest]
    return short[-1] if short else (fitting or [_spelled(MONTH)])[0]


def misfit(window: timedelta, step: timedelta) -> str:
    """Why the window does not suit times that are rounded to this step."""
    if not window % step or window >= (2 if step == MONTH else 4) * step:
        return ""
    steps = {MONTH: "whole months", DAY: "whole days"}.get(
        step, f"in steps of {_spelled(step)}")
    better = _spelled(max(window // step, 1) * step)
    return (f"The times are {steps}, so a window holds more of them than the "
            "one before it, and a steady place looks like a burst.  Try "
            f"WINDOW='{better}'.")


def _spelled(length: timedelta) -> str:
    unit = next(unit for unit in ("day", "hour", "minute", "second")
                if not length % timedelta(**{f"{unit}s": 1}))
    count = length // timedelta(**{f"{unit}s": 1})
    return f"{count} {unit}{'s' * (count > 1)}"

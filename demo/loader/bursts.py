"""Pick the strongest of the bursts that an alert would have recorded."""

from datetime import datetime, timedelta
from functools import partial
from typing import Callable

from .database import Burst, Database, Monitor, Peak, Summary
from .progress import Progress

# A backtest answers at each time up to this many, and beyond that in steps.
MAX_MOMENTS = 50_000
STEPS_PER_WINDOW = 12
CLOSER_STEPS = 3
# Ties, and a closer look, may change which bursts make the list.
SPARE = 2
SHARES_OF_BEST = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 0)


def step_for(monitor: Monitor, summary: Summary,
             since: datetime) -> timedelta | None:
    """The time between answers, or None for one at each time of a row."""
    step = max(monitor.length / STEPS_PER_WINDOW, timedelta.resolution)
    steps = (summary.last - since) / step
    return step if summary.moments > max(MAX_MOMENTS, steps) else None


def strongest(server: Database, monitor: Monitor, summary: Summary,
              since: datetime, count: int) -> list[Peak]:
    if step := step_for(monitor, summary, since):
        # End on the last row, which no later answer might see.
        since += (summary.last - since) % step

    backtest = partial(server.backtest, monitor, since, summary.last, step)
    every = (summary.last - since) // (SPARE * count)
    bursts = backtest(every=every) if every else []
    if len(bursts) < SPARE * count:
        bursts = _at_falling_thresholds(
            backtest, bursts or backtest(min_score=0), count)
    bursts = _by_strength(bursts)[:SPARE * count]

    if step:
        with Progress() as progress:
            for done, burst in enumerate(bursts):
                progress.show("Timing each burst", done / len(bursts))
                bursts[done] = _look_closer(server, monitor, burst, step)
    return [server.peak(monitor, burst)
            for burst in _by_strength(bursts)[:count]]


def _at_falling_thresholds(backtest: Callable[..., list[Burst]],
                           bursts: list[Burst], count: int) -> list[Burst]:
    """For a file in which no threshold gives just enough bursts.

    A high one misses the weak, and a low one joins all of a steady place's.
    """
    best = max((burst.peak_score for burst in bursts), default=0)
    for share in SHARES_OF_BEST if bursts else ():
        bursts = _by_strength(bursts + backtest(min_score=best * share))
        if sum(burst.peak_score >= best * share for burst in bursts) >= count:
            break
    return bursts


def _by_strength(bursts: list[Burst]) -> list[Burst]:
    """Of several with one peak, the first is kept."""
    by_peak = {(-burst.peak_score, burst.peak_at, burst.west, burst.south):
               burst for burst in reversed(bursts)}
    return [by_peak[peak] for peak in sorted(by_peak)]


def _look_closer(server: Database, monitor: Monitor, burst: Burst,
                 step: timedelta) -> Burst:
    """The burst with its true peak, near the one that steps found."""
    closer = server.backtest(monitor, burst.peak_at - CLOSER_STEPS * step,
                             burst.peak_at + CLOSER_STEPS * step, None,
                             min_score=burst.peak_score * (1 - 1e-9))
    best = _by_strength([each for each in closer if _overlap(each, burst)]
                        or [burst])[0]
    return best._replace(
        started_at=min(burst.started_at, best.peak_at),
        ended_at=burst.ended_at and max(burst.ended_at, best.peak_at))


def _overlap(one: Burst, other: Burst) -> bool:
    return (one.west < other.east and other.west < one.east
            and one.south < other.north and other.south < one.north)

"""From options to a monitor on a file's rows, and its bursts."""

import sys
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Iterator

from . import bursts, columns, database, grain, report, scale, table
from .database import Database, Monitor, Peak, Summary
from .errors import Refusal
from .options import Options
from .replayed import Replayer
from .rows import Rows

# With more rows, the search takes long enough to be announced.
MANY_ROWS = 200_000


@dataclass(frozen=True)
class Watched:
    server: Database
    monitor: Monitor
    summary: Summary
    peaks: list[Peak]       # of the strongest bursts, the strongest first


@contextmanager
def watch_file(options: Options, name: str = "") -> Iterator[Watched]:
    """Says what it read and chose.  The table and its monitor go at exit."""
    found = table.find(options)
    rows = Rows(found, columns.choose(found, options), options)
    with database.connect() as connection:
        kind = Database if Database(connection).can_watch() else Replayer
        with kind(connection, name) as server:
            _check_settings(server, rows, options)
            summary = _load(server, rows, options)
            monitor = _watch(server, rows, summary, options)
            yield Watched(server, monitor, summary,
                          _strongest(server, monitor, summary, options))


def _strongest(server: Database, monitor: Monitor, summary: Summary,
               options: Options) -> list[Peak]:
    if isinstance(server, Replayer):
        return server.strongest(monitor, summary, options)

    # Against an empty past, every row is a surprise.
    since = summary.first
    if (options.score == "surprise"
            and summary.last - summary.first > 2 * monitor.reach):
        since += monitor.reach
        print(f"Rows up to {report.moment(since, options.zone)} serve "
              "only as the past.")
    if summary.rows > MANY_ROWS:
        print("Looking for bursts", file=sys.stderr)
    return bursts.strongest(server, monitor, summary, since, options.top)


def _check_settings(server: Database, rows: Rows, options: Options) -> None:
    """A slip in a setting should not wait for the end of a long load."""
    month = grain.MONTH if rows.columns.time.months else timedelta(days=30)
    for name, text in (("WINDOW", options.window), ("OFFSET", options.offset)):
        if text:
            server.interval(name, text, month)
    server.check(options.size or "1 km", options.window or "1 second", options)


def _load(server: Database, rows: Rows, options: Options) -> Summary:
    print(*report.columns(rows), sep="\n")
    server.load(rows)
    if not rows.used:
        raise Refusal(
            f"no row of {rows.table.source.name} can be used",
            report.range_hint(rows) or "If a column above is the wrong one, "
            "name another with TIME, LON, LAT or WEIGHT.",
            "\n         ".join(report.skipped(rows)))
    summary = server.summary()
    print(f"Loaded {report.counted(rows.used, 'row')}, from "
          f"{report.moment(summary.first, options.zone)} to "
          f"{report.moment(summary.last, options.zone)}", end="")
    print("." if rows.zone_is_unknown else f" {options.zone or 'UTC'}.")
    if rows.skipped:
        print("Skipped", *report.skipped(rows), sep="\n  ")
    for note in report.notes(rows):
        print(report.wrapped(note))
    return summary


def _watch(server: Database, rows: Rows, summary: Summary,
           options: Options) -> Monitor:
    """Fill in a size and a window from the rows, where none was given."""
    size, window = options.size, options.window
    step = rows.times.grain.step
    spread = server.spread(summary.rows)
    if options.on_plane:
        scale.check_bare_size(size, spread)
    chosen = []
    if not size:
        size = scale.size_for(spread)
        chosen.append(f"SIZE='{size}'")
    if not window:
        longest = scale.longest_window(spread, summary.rows, options.score)
        if options.offset:
            longest = min(longest, server.interval("OFFSET", options.offset))
        window = scale.window_for(longest, server.tick(), step)
        chosen.append(f"WINDOW='{window}'")
    if chosen:
        print(f"Chose {' '.join(chosen)} to suit the rows.  Try others too.")

    monitor = server.watch(size, window, options)
    if step and (misfit := scale.misfit(monitor.length, step)):
        print(report.wrapped(misfit))
    return monitor

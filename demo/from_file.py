#!/usr/bin/python3
"""Print the strongest bursts in a file of rows, and draw them.

    make demo FILE=quakes.csv SIZE='100 km' WINDOW='1 day'

runs this on a throwaway server.  The same NAME=value options work as
arguments, with the server that PGHOST and the like point to.  They are
described in docs/files.md.
"""

import io
import os
import signal
import sys
from contextlib import closing

from loader import bursts, columns, database, report, scale, table
from loader.database import Database, Question, Summary
from loader.errors import Refusal
from loader.options import Options, parse
from loader.rows import Rows
from region import Region


def ask(server: Database, options: Options, size: str,
        window: str) -> Question:
    return server.question(size, window, options.alpha,
                           options.offset or window)


def load(server: Database, rows: Rows, options: Options) -> Summary:
    """Load the rows, and say how that went."""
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


def complete(server: Database, summary: Summary, options: Options) -> Question:
    """Fill in a size and a window from the rows, where none was given."""
    size, window = options.size, options.window
    if size and window and not options.on_plane:
        return ask(server, options, size, window)
    spread = server.spread(summary.rows)
    if options.on_plane:
        scale.check_bare_size(size, spread)
    chosen = []
    if not size:
        size = scale.size_for(spread)
        chosen.append(f"SIZE='{size}'")
    if not window:
        longest = scale.longest_window(spread, summary.rows)
        if options.offset:
            longest = min(longest, server.interval("OFFSET", options.offset))
        window = scale.window_for(longest, server.tick())
        chosen.append(f"WINDOW='{window}'")
    if chosen:
        print(f"Chose {' '.join(chosen)} to suit the rows.  Try others too.")
    return ask(server, options, size, window)


def write_map(svg: str, options: Options) -> None:
    try:
        with open(options.map, "w", encoding="utf-8") as file:
            file.write(svg)
    except OSError as error:
        raise Refusal(f'could not write "{options.map}": {error.strerror}',
                      "Name another file with MAP.") from None
    print(f"\nMap: {options.map}")


def show_bursts(server: Database, question: Question, summary: Summary,
                options: Options) -> None:
    def strongest() -> list[Region]:
        with closing(server.regions()) as regions:
            return bursts.strongest(regions, question.length, options.top,
                                    options.on_plane)

    if server.replay(question, summary):
        server.look_closer(question, strongest())
    peaks = strongest()
    for notice in dict.fromkeys(server.notices):
        print(f"NOTICE:  {notice}")
    if not peaks:
        print("\nThere is no burst: no box scores above 0.")
        return
    print(f"\nStrongest bursts, in boxes of {question.size} and windows of "
          f"{question.window}:\n")
    settled = summary.first + question.reach
    print(*report.bursts(peaks, settled, options), sep="\n")
    write_map(server.draw(question, peaks, summary), options)


def run(options: Options) -> None:
    found = table.find(options)
    rows = Rows(found, columns.choose(found, options), options)
    with database.connect() as server:
        # A slip in a setting should not wait for the end of a long load.
        ask(server, options, options.size or "1 km",
            options.window or "1 second")
        summary = load(server, rows, options)
        show_bursts(server, complete(server, summary, options), summary,
                    options)


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may hold letters that the locale does not have.
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    try:
        run(parse(sys.argv[1:], os.environ))
    except Refusal as refusal:
        print(refusal, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # Or Python would complain once more, as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    return 0


if __name__ == "__main__":
    sys.exit(main())

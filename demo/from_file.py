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

from loader import report
from loader.errors import Refusal
from loader.options import Options, parse
from loader.watched import Watched, watch_file


def write_map(svg: str, options: Options) -> None:
    try:
        with open(options.map, "w", encoding="utf-8") as file:
            file.write(svg)
    except OSError as error:
        raise Refusal(f'could not write "{options.map}": {error.strerror}',
                      "Name another file with MAP.") from None
    print(f"\nMap: {options.map}")


def show_bursts(found: Watched, options: Options) -> None:
    monitor = found.monitor
    if not found.peaks:
        print("\nThere is no burst: no box scores above 0.")
        return
    print(f"\nStrongest bursts, in boxes of {monitor.size} and windows of "
          f"{monitor.window}:\n")
    print(*report.bursts([peak.region for peak in found.peaks],
                         found.summary.first + monitor.reach, options),
          sep="\n")
    if monitor.past_length != monitor.length:
        print(f'\n"before" is the sum of {monitor.past_length // monitor.length}'
              " windows.")
    write_map(found.server.draw(monitor, found.peaks, found.summary), options)


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may hold letters that the locale does not have.
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    # These too must end the program by a way that drops its table.
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)
    try:
        options = parse(sys.argv[1:], os.environ)
        with watch_file(options) as found:
            show_bursts(found, options)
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

"""Find bursts where no monitor can be made, and so no backtest run.

That is so for a role that may make only temporary tables, and in a database
that has surge 0.1.0.  The rows are replayed instead.  A region stands for a
burst only if no stronger one is next to it in both place and time, as a
summit stands for its mountain.
"""

from collections import defaultdict
from datetime import datetime, timedelta

from region import Region

from .bursts import step_for
from .database import (REGIONS_PER_MOMENT, Burst, Database, Monitor, Peak,
                       Summary)
from .errors import Refusal
from .options import Options
from .progress import Progress

# A replay runs in parts, since a surge.points value holds only so many rows.
PART_ROWS = 200_000

SETTINGS = """size => %(size)s, window_size => %(length)s,
    alpha => %(alpha)s::float8, past_offset => %(reach)s - %(length)s"""


class Replayer(Database):
    PERSISTENCE = "TEMPORARY"

    def watch(self, size: str, window: str, options: Options) -> Monitor:
        if options.entity or options.score != "burst":
            raise Refusal(
                "SCORE and ENTITY need a monitor, which cannot be made here",
                "Use make demo, or connect as a role that may create tables "
                "to a database whose surge is up to date.")
        length = self.interval("WINDOW", window)
        reach = length + self.interval("OFFSET", options.offset or window)
        monitor = Monitor(self.name, size, window, length, length, reach)
        self._one("SELECT count(*) FROM surge.find("
                  f"(SELECT surge.collect(now(), 1, 1)), {SETTINGS})",
                  alpha=options.alpha, **vars(monitor))
        return monitor

    def strongest(self, monitor: Monitor, summary: Summary,
                  options: Options) -> list[Peak]:
        self._connection.execute("CREATE TEMP TABLE replayed OF surge.region")
        step = step_for(monitor, summary, summary.first)
        count = -(-summary.rows // PART_ROWS)
        ends = sorted(set(self._one(
            f"""SELECT percentile_disc(%(shares)s::float8[])
                WITHIN GROUP (ORDER BY ts) FROM {self._table}""",
            shares=[(part + 1) / count for part in range(count)])[0]))
        since = summary.first
        with Progress() as progress:
            for done, until in enumerate(ends):
                progress.show("Looking for bursts", done / len(ends))
                # End on the last row, which no later answer might see.
                self._replay(monitor, options, since + (until - since) % step
                             if step else since, until, step)
                since = until + timedelta.resolution
        if step:
            for peak in self._summits(monitor.length, options):
                self._replay(monitor, options, peak.region.as_of - step,
                             peak.region.as_of + step, None)
        return self._summits(monitor.length, options)

    def _replay(self, monitor: Monitor, options: Options, since: datetime,
                until: datetime, step: timedelta | None) -> None:
        """Only the rows that are in some window meanwhile are collected."""
        self._connection.execute(
            f"""INSERT INTO replayed SELECT * FROM surge.replay(
                (SELECT surge.collect(ts, x, y, weight) FROM {self._table}
                 WHERE ts > %(since)s - %(reach)s AND ts <= %(until)s
                    AND (ts > %(since)s - %(length)s
                        OR ts <= %(until)s - %(reach)s + %(length)s)),
                {SETTINGS}, k => {REGIONS_PER_MOMENT},
                step => %(step)s::interval,
                since => %(since)s, until => %(until)s)""",
            dict(vars(monitor), alpha=options.alpha, since=since, until=until,
                 step=step))

    def _summits(self, window: timedelta, options: Options) -> list[Peak]:
        peaks: list[Peak] = []
        by_window: dict[int, list[Region]] = defaultdict(list)
        with self._connection.transaction(), \
                self._connection.cursor("by_score") as cursor:
            cursor.itersize = 2000
            cursor.execute(f"""
                SELECT {", ".join(Region._fields)}, replayed::surge.region::text
                FROM replayed ORDER BY score DESC, as_of, rank""")
            for *fields, literal in cursor:
                region = Region._make(fields)
                slot = int(region.as_of.timestamp() // window.total_seconds())
                if not any(abs(region.as_of - other.as_of) <= window
                           and _are_neighbours(region, other, options.on_plane)
                           for near in (slot, slot - 1, slot + 1)
                           for other in reversed(by_window[near])):
                    peaks.append(Peak(_as_burst(region), region, literal))
                    if len(peaks) == options.top:
                        break
                by_window[slot].append(region)
        return peaks


def _as_burst(peak: Region) -> Burst:
    return Burst(peak.score, peak.as_of, peak.west, peak.south, peak.east,
                 peak.north, peak.as_of, peak.as_of)


def _are_neighbours(one: Region, other: Region, on_plane: bool) -> bool:
    """Is there no room for another box between them?"""
    across = abs(one.west - other.west)
    if not on_plane:
        across = min(across, abs(360 - across))
    return (across < 2 * (one.east - one.west)
            and abs(one.south - other.south) < 2 * (one.north - one.south))

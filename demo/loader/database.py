"""Everything that is asked of the server: load, watch, backtest and draw."""

import re
import struct
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, Iterable, Iterator, NamedTuple

import psycopg

from region import Region

from .errors import Refusal, quoted
from .options import Options
from .rows import Row
from .scale import Spread

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
COPY_ROW = struct.Struct("!hiqidididi")     # ends in the entity's length
COPY_ENTITY = struct.Struct("!q")
COPY_BATCH = 20_000
MICROS_BEFORE_2000 = 946_684_800 * 10**6

SAMPLE_ROWS = 200_000
# One large event takes up several regions.
REGIONS_PER_MOMENT = 5
# Rows from other times only give the map its shape, so a sample will do.
MAX_BACKGROUND_ROWS = 5_000_000
MAX_INTERVAL = timedelta(days=36_525)

# The options behind the parameters that the server's messages name.
PARAMETERS = {"size": "SIZE", "window_size": "WINDOW", "past_offset": "OFFSET",
              "alpha": "ALPHA", "score": "SCORE", "tolerance": "TOLERANCE"}


@dataclass(frozen=True)
class Monitor:
    """One on the event clock."""

    name: str
    size: str
    window: str
    length: timedelta       # of the current window
    past_length: timedelta
    reach: timedelta        # from a moment back to the start of its past


@dataclass(frozen=True)
class Summary:
    first: datetime
    last: datetime
    rows: int
    moments: int            # different times


class Burst(NamedTuple):
    """A row of surge.backtest.  The box is that of its peak."""

    peak_score: float
    peak_at: datetime
    west: float
    south: float
    east: float
    north: float
    started_at: datetime
    ended_at: datetime | None


class Peak(NamedTuple):
    burst: Burst
    region: Region
    literal: str            # all of it, as a surge.region


@contextmanager
def connect() -> Iterator[psycopg.Connection[Any]]:
    """A session on the server that PGHOST and the like point to."""
    try:
        with psycopg.connect(client_encoding="utf8",
                             autocommit=True) as connection:
            connection.execute("""
                CREATE EXTENSION IF NOT EXISTS surge;
                SET TimeZone = 'UTC';
                SET temp_buffers = '256MB';
                SET work_mem = '128MB'""")
            yield connection
    except psycopg.Error as error:
        raise Refusal(*map(_in_options, (
            error.diag.message_primary or str(error).strip(),
            error.diag.message_hint or "",
            error.diag.message_detail or ""))) from None


def _in_options(message: str) -> str:
    """Put SCORE='surprise' for score => 'surprise'."""
    return re.sub(
        rf"\b({'|'.join(PARAMETERS)}) => |\b(window_size|past_offset)\b",
        lambda match: PARAMETERS[match[1] or match[2]] + "=" * bool(match[1]),
        message)


def _packed(row: Row) -> bytes:
    entity = COPY_ENTITY.pack(row[-1]) if len(row) > 4 and row[-1] else b""
    return COPY_ROW.pack(5, 8, row[0] - MICROS_BEFORE_2000, 8, row[1],
                         8, row[2], 8, row[3], len(entity) or -1) + entity


class Database:
    """Holds a file's rows in an unlogged table: a monitor needs a real one."""

    PERSISTENCE = "UNLOGGED"

    def __init__(self, connection: psycopg.Connection[Any],
                 name: str = "") -> None:
        """The name is the monitor's, and by default that of the table."""
        self._connection = connection
        self._table = f"surge_file_{connection.info.backend_pid}"
        self.name = name or self._table

    def __enter__(self) -> "Database":
        self._connection.execute(f"""
            CREATE {self.PERSISTENCE} TABLE {self._table} (ts timestamptz,
                x float8, y float8, weight float8, entity int8)""")
        return self

    def __exit__(self, *_: object) -> None:
        # A lost connection must not hide the error that came first.
        with suppress(psycopg.OperationalError):
            self._connection.execute(f"DROP TABLE IF EXISTS {self._table}")

    def can_watch(self) -> bool:
        """Does the server let this role make a table and a monitor?"""
        try:
            with self._connection.transaction(force_rollback=True):
                self.__enter__().watch("1 km", "1 second", Options(""))
        except psycopg.Error:
            return False
        return True

    def _one(self, query: str, **values: object) -> Any:
        return self._connection.execute(query, values).fetchone()

    def interval(self, option: str, text: str,
                 month: timedelta = timedelta(days=30)) -> timedelta:
        """Month is the length to offer in the place of one."""
        hint = f"Write a length of time, as in {option}='15 minutes'."
        try:
            length: timedelta
            length, has_months = self._one(
                """SELECT i, date_trunc('month', i) <> '0'
                FROM CAST(%(text)s::text AS interval) AS i""", text=text)
        except psycopg.DataError:
            raise Refusal(f"{option} cannot be {quoted(text)}", hint) from None
        if length > MAX_INTERVAL:
            raise Refusal(f"{option} is longer than a century", hint)
        if has_months:
            days = month.days if length.days == 30 else length.days
            raise Refusal(
                f"{option} cannot be in months or years, which vary in length",
                f"Give it in days, as in {option}='{days} days'.")
        return length

    def watch(self, size: str, window: str, options: Options) -> Monitor:
        self._one(
            """SELECT surge.watch(%(table)s::regclass, %(size)s,
                %(window)s::interval, %(name)s, ts => 'ts', x => 'x', y => 'y',
                weight => 'weight', entity => %(entity)s,
                past_offset => %(offset)s::interval, alpha => %(alpha)s,
                score => %(score)s, tolerance => %(tolerance)s::float8,
                k => %(k)s::int, clock => 'event')""",
            table=self._table, name=self.name, size=size, window=window,
            entity="entity" if options.entity else None,
            offset=options.offset or None, alpha=options.alpha,
            score=options.score, tolerance=options.tolerance,
            k=REGIONS_PER_MOMENT)
        return Monitor(self.name, size, window, *self._one(
            """SELECT window_size, past_window_size,
                past_window_size + past_offset
            FROM surge.monitors WHERE name = %(name)s""", name=self.name))

    def check(self, size: str, window: str, options: Options) -> None:
        """Have surge judge the settings."""
        with self._connection.transaction(force_rollback=True):
            self.watch(size, window, options)

    def load(self, rows: Iterable[Row]) -> None:
        packed = map(_packed, rows)
        # Read between the COPYs: inside one, psycopg would turn a Refusal or
        # Ctrl-C into an error of its own.
        while batch := b"".join(islice(packed, COPY_BATCH)):
            with self._connection.cursor().copy(
                    f"COPY {self._table} FROM STDIN (FORMAT binary)") as copy:
                copy.write(COPY_HEADER + batch + COPY_TRAILER)
        self._connection.execute(
            f"CREATE INDEX ON {self._table} (ts); ANALYZE {self._table}")

    def summary(self) -> Summary:
        return Summary(*self._one(f"""
            SELECT min(ts), max(ts), count(*), count(DISTINCT ts)
            FROM {self._table}"""))

    def spread(self, rows: int) -> Spread:
        # Rows on both sides of the antimeridian are close once turned by 180.
        plain, turned, (south, north), (first, last) = self._one(f"""
            SELECT percentile_disc(ends) WITHIN GROUP (ORDER BY x),
                percentile_disc(ends) WITHIN GROUP (
                    ORDER BY CASE WHEN x < 0 THEN x + 360 ELSE x END),
                percentile_disc(ends) WITHIN GROUP (ORDER BY y),
                percentile_disc(ends) WITHIN GROUP (ORDER BY ts)
            FROM {self._table}
                    TABLESAMPLE BERNOULLI (%(percent)s) REPEATABLE (0),
                CAST(ARRAY[0.05, 0.95] AS float8[]) AS ends
            GROUP BY ends""", percent=min(100, 100 * SAMPLE_ROWS / rows))
        west, east = min(plain, turned,
                         key=lambda ends: float(ends[1] - ends[0]))
        return Spread(west, east, south, north, last - first)

    def tick(self) -> timedelta:
        """The shortest gap between two times, which shows their precision."""
        gap: timedelta = self._one(f"""
            SELECT least(min(gap), '1 day') FROM (
                SELECT ts - lag(ts) OVER (ORDER BY ts)
                FROM {self._table} GROUP BY ts) AS gaps (gap)""")[0]
        return gap

    def backtest(self, monitor: Monitor, since: datetime, until: datetime,
                 step: timedelta | None, every: timedelta | None = None,
                 min_score: float | None = None) -> list[Burst]:
        """With no step, it answers at each time that a row has."""
        call = "backtest(step => %(step)s," if step else "backtest_each_row("
        return list(map(Burst._make, self._connection.execute(
            f"""SELECT {", ".join(Burst._fields)} FROM surge.{call}
                monitor => %(name)s, min_score => %(min_score)s::float8,
                every => %(every)s::interval, since => %(since)s,
                until => %(until)s, hold => %(length)s)""",
            dict(vars(monitor), min_score=min_score, every=every, since=since,
                 until=until, step=step))))

    def peak(self, monitor: Monitor, burst: Burst) -> Peak:
        """The region in which the burst peaked, for the sake of its counts."""
        *fields, literal = self._one(
            f"""SELECT {", ".join(Region._fields)}, region::text
            FROM surge.top(%(name)s, at => %(peak_at)s) AS region
            ORDER BY abs(west - %(west)s) + abs(south - %(south)s) LIMIT 1""",
            name=monitor.name, **burst._asdict())
        return Peak(burst, Region._make(fields), literal)

    def draw(self, monitor: Monitor, peaks: list[Peak],
             summary: Summary) -> str:
        """The map of the bursts, in SVG, numbered as they are listed."""
        svg, = self._one(
            f"""SELECT surge.map(
                (SELECT surge.collect(ts, x, y, weight) FROM {self._table}
                 WHERE random() < %(share)s OR EXISTS (
                    SELECT FROM unnest(%(moments)s) AS moment
                    WHERE ts BETWEEN moment - %(reach)s AND moment)),
                %(regions)s::text[]::surge.region[])""",
            share=MAX_BACKGROUND_ROWS / summary.rows, reach=monitor.reach,
            moments=[peak.region.as_of for peak in peaks],
            regions=[peak.literal for peak in peaks])
        return str(svg)

"""Everything that is asked of the server: load, replay and draw."""

import struct
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, Generator, Iterable, Iterator

import psycopg

from region import Region

from .errors import Refusal, quoted
from .progress import Progress
from .rows import Row
from .scale import Spread

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
COPY_ROW = struct.Struct("!hiqididid")
COPY_BATCH = 20_000
MICROS_BEFORE_2000 = 946_684_800 * 10**6

# A replay runs in parts of about this many rows, to show its progress.
PART_ROWS = 200_000
# It answers at every timestamp up to this many, and beyond that in steps.
MAX_MOMENTS = 50_000
STEPS_PER_WINDOW = 12
# One large event takes up several regions.
REGIONS_PER_MOMENT = 5
# Rows from other times only give the map its shape, so a sample will do.
MAX_BACKGROUND_ROWS = 5_000_000
MAX_INTERVAL = timedelta(days=36_525)

SETTINGS = """size => %(size)s, window_size => %(window)s::interval,
    alpha => %(alpha)s::float8, past_offset => %(offset)s::interval"""
# Only the rows that are in some window between since and until.
POINTS = """(SELECT surge.collect(ts, x, y, weight) FROM file_rows
    WHERE ts > %(since)s - %(reach)s AND ts <= %(until)s
        AND (ts > %(since)s - %(length)s
            OR ts <= %(until)s - %(offset)s::interval))"""


@dataclass(frozen=True)
class Question:
    """What counts as a burst, in the words that surge.find takes."""

    size: str
    window: str
    alpha: float
    offset: str
    length: timedelta       # of a window
    reach: timedelta        # from a moment back to the start of its past

    @property
    def step(self) -> timedelta:
        return max(self.length / STEPS_PER_WINDOW, timedelta.resolution)


@dataclass(frozen=True)
class Summary:
    first: datetime
    last: datetime
    rows: int


@contextmanager
def connect() -> Iterator["Database"]:
    """A session on the server that PGHOST and the like point to."""
    try:
        with psycopg.connect(client_encoding="utf8") as connection:
            yield Database(connection)
    except psycopg.Error as error:
        raise Refusal(error.diag.message_primary or str(error).strip(),
                      error.diag.message_hint or "",
                      error.diag.message_detail or "") from None


class Database:
    """Holds a file's rows in a temporary table."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection = connection
        self.notices: list[str] = []
        connection.execute("""
            CREATE EXTENSION IF NOT EXISTS surge;
            SET TimeZone = 'UTC';
            SET temp_buffers = '256MB';
            SET work_mem = '128MB';
            CREATE TEMP TABLE file_rows (
                ts timestamptz, x float8, y float8, weight float8);
            CREATE TEMP TABLE replayed OF surge.region""")
        connection.add_notice_handler(self._keep_notice)

    def _keep_notice(self, notice: psycopg.errors.Diagnostic) -> None:
        if notice.message_primary:
            self.notices.append(notice.message_primary)

    def _one(self, query: str, **values: object) -> Any:
        return self._connection.execute(query, values).fetchone()

    def interval(self, option: str, text: str) -> timedelta:
        hint = f"Write a length of time, as in {option}='15 minutes'."
        try:
            length: timedelta = self._one("SELECT %(text)s::interval",
                                          text=text)[0]
        except psycopg.DataError:
            raise Refusal(f"{option} cannot be {quoted(text)}", hint) from None
        if length > MAX_INTERVAL:
            raise Refusal(f"{option} is longer than a century", hint)
        return length

    def question(self, size: str, window: str, alpha: float,
                 offset: str) -> Question:
        """Have surge judge the settings."""
        length = self.interval("WINDOW", window)
        question = Question(size, window, alpha, offset, length,
                            length + self.interval("OFFSET", offset))
        self._one(f"""
            SELECT count(*) FROM surge.find(
                (SELECT surge.collect(now(), 1, 1)), {SETTINGS})""",
                  **vars(question))
        return question

    def load(self, rows: Iterable[Row]) -> None:
        packed = (COPY_ROW.pack(4, 8, micros - MICROS_BEFORE_2000,
                                8, x, 8, y, 8, weight)
                  for micros, x, y, weight in rows)
        # Read between the COPYs: inside one, psycopg would turn a Refusal or
        # Ctrl-C into an error of its own.
        while batch := b"".join(islice(packed, COPY_BATCH)):
            with self._connection.cursor().copy(
                    "COPY file_rows FROM STDIN (FORMAT binary)") as copy:
                copy.write(COPY_HEADER + batch + COPY_TRAILER)
        self._connection.execute(
            "CREATE INDEX ON file_rows USING brin (ts); ANALYZE file_rows")

    def summary(self) -> Summary:
        return Summary(*self._one(
            "SELECT min(ts), max(ts), count(*) FROM file_rows"))

    def spread(self, rows: int) -> Spread:
        # Rows on both sides of the antimeridian are close once turned by 180.
        plain, turned, (south, north), (first, last) = self._one("""
            SELECT percentile_disc(ends) WITHIN GROUP (ORDER BY x),
                percentile_disc(ends) WITHIN GROUP (
                    ORDER BY CASE WHEN x < 0 THEN x + 360 ELSE x END),
                percentile_disc(ends) WITHIN GROUP (ORDER BY y),
                percentile_disc(ends) WITHIN GROUP (ORDER BY ts)
            FROM file_rows TABLESAMPLE BERNOULLI (%(percent)s) REPEATABLE (0),
                CAST('{0.05, 0.95}' AS float8[]) AS ends
            GROUP BY ends""", percent=min(100, 100 * PART_ROWS / rows))
        west, east = min(plain, turned,
                         key=lambda ends: float(ends[1] - ends[0]))
        return Spread(west, east, south, north, last - first)

    def tick(self) -> timedelta:
        """The shortest gap between two times, which shows their precision."""
        gap: timedelta = self._one("""
            SELECT least(min(gap), '1 day') FROM (
                SELECT ts - lag(ts) OVER (ORDER BY ts)
                FROM file_rows GROUP BY ts) AS gaps (gap)""")[0]
        return gap

    def _parts(self, summary: Summary) -> list[tuple[datetime, datetime]]:
        count = -(-summary.rows // PART_ROWS)
        cuts, = self._one("""
            SELECT percentile_disc(%(shares)s::float8[])
                WITHIN GROUP (ORDER BY ts) FROM file_rows""",
                          shares=[(i + 1) / count for i in range(count)])
        ends = sorted(set(cuts))
        starts = [end + timedelta.resolution for end in ends[:-1]]
        return list(zip([summary.first] + starts, ends))

    def replay(self, question: Question, summary: Summary) -> bool:
        """Answer all through the file's span.  Was any of it in steps?"""
        step = question.step
        parts = self._parts(summary)
        in_steps = False
        with Progress() as progress:
            for done, (since, until) in enumerate(parts):
                progress.show("Looking for bursts", done / len(parts))
                moments, = self._one(
                    """SELECT count(DISTINCT ts) FROM file_rows
                    WHERE ts BETWEEN %(since)s AND %(until)s""",
                    since=since, until=until)
                if moments > max(MAX_MOMENTS / len(parts),
                                 (until - since) / step):
                    # End on the last row, which no later answer might see.
                    self._replay(question, since + (until - since) % step,
                                 until, step)
                    in_steps = True
                else:
                    self._replay(question, since, until, None)
        return in_steps

    def look_closer(self, question: Question, peaks: list[Region]) -> None:
        """Answer at every timestamp within a step of each peak."""
        step = question.step
        with Progress() as progress:
            for done, peak in enumerate(peaks):
                progress.show("Timing each burst", done / len(peaks))
                self._replay(question, peak.as_of - step, peak.as_of + step,
                             None)

    def _replay(self, question: Question, since: datetime, until: datetime,
                step: timedelta | None) -> None:
        self._connection.execute(
            f"""INSERT INTO replayed SELECT * FROM surge.replay(
                {POINTS}, {SETTINGS}, k => {REGIONS_PER_MOMENT},
                step => %(step)s::interval,
                since => %(since)s, until => %(until)s)""",
            dict(vars(question), since=since, until=until, step=step))

    def regions(self) -> Generator[Region, None, None]:
        """What the replay found, strongest first."""
        with self._connection.cursor("by_score") as cursor:
            cursor.itersize = 2000
            cursor.execute(f"""SELECT {", ".join(Region._fields)} FROM replayed
                               ORDER BY score DESC, as_of, rank""")
            yield from map(Region._make, cursor)

    def draw(self, question: Question, peaks: list[Region],
             summary: Summary) -> str:
        """The map of the bursts, in SVG, numbered as they are listed."""
        svg, = self._one(
            """SELECT surge.map(
                (SELECT surge.collect(ts, x, y, weight) FROM file_rows
                 WHERE random() < %(share)s OR EXISTS (
                    SELECT FROM unnest(%(moments)s) AS moment
                    WHERE ts BETWEEN moment - %(reach)s AND moment)),
                (SELECT array_agg(region ORDER BY place) FROM (
                    SELECT DISTINCT ON (place)
                        place, replayed::surge.region AS region
                    FROM unnest(%(moments)s, %(wests)s::float8[],
                                %(souths)s::float8[])
                        WITH ORDINALITY AS peaks (as_of, west, south, place)
                    JOIN replayed USING (as_of, west, south)
                    ORDER BY place, score DESC) AS listed))""",
            share=MAX_BACKGROUND_ROWS / summary.rows, reach=question.reach,
            moments=[peak.as_of for peak in peaks],
            wests=[peak.west for peak in peaks],
            souths=[peak.south for peak in peaks])
        return str(svg)

"""What the server benchmarks share: tables of the stream, monitors, queries, and taking turns."""

import math
import statistics
import subprocess
import time
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any, Callable, Iterator, Sequence

import psycopg

from .driver import OUTPUT, UBER, Run
from .report import BenchError, number, progress

# Checkpoints and autovacuum would land on one side of a ratio by chance, and JIT slows the GROUP BY.
SETTINGS = ['shared_buffers=1GB', 'max_wal_size=16GB', 'checkpoint_timeout=1h', 'autovacuum=off', 'jit=off',
            'work_mem=64MB', 'synchronous_commit=off', 'surge.max_memory=2GB']

UBER_ROWS = 1880795
UBER_ROWS_A_DAY = UBER_ROWS / 91
WEEK = timedelta(days=7)

# From the Uber stream's start, this is 2014-05-13T02:00Z, when two weeks hold 310,439 rows.
MOMENT = timedelta(days=41, hours=22)

ARRIVING_RATE = 5000
ARRIVING_BATCH = 10
PATIENCE = 120  # seconds


def milliseconds(seconds: float) -> str:
    return number(1000 * seconds)


def take_turns(rounds: int, *sides: Callable[[], float]) -> list[list[float]]:
    """Each side's figure from every round.  The order reverses each time, so that drift cancels."""
    figures: list[list[float]] = [[] for _ in sides]
    turns = list(zip(sides, figures))
    for _ in range(rounds):
        for side, own in turns:
            own.append(side())
        turns.reverse()
    return figures


def medians(rounds: int, *sides: Callable[[], float]) -> list[float]:
    return [statistics.median(figures) for figures in take_turns(rounds, *sides)]


def latencies(seconds: Sequence[float]) -> dict[str, float]:
    return {'Median': statistics.median(seconds),
            '99th percentile': sorted(seconds)[math.ceil(0.99 * len(seconds)) - 1]}


def pgbench_command(name: str, script: str, *options: str) -> list[str]:
    path = OUTPUT / f'{name}.sql'
    path.write_text(script)
    return ['pgbench', '--no-vacuum', '--protocol=prepared', f'--file={path}', *options]


@contextmanager
def repeating(name: str, script: str, *options: str) -> Iterator[None]:
    """Have other sessions repeat a script meanwhile."""
    with subprocess.Popen(pgbench_command(name, script, '--time=3600', *options), stdout=subprocess.DEVNULL) as pgbench:
        try:
            yield
            if pgbench.poll() is not None:
                raise BenchError(f'the sessions that ran "{name}" failed')
        finally:
            pgbench.terminate()


class Server:
    """A connection to the throwaway server, whose table "stream" holds the run's stream."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.report = run.report
        self.size = f"'{run.size:g} deg'"
        self.connection = psycopg.connect(autocommit=True)

        # Any other stream is brought to the Uber stream's pace, so that the windows hold as many rows.
        progress('Loading the stream')
        self.csv = self.print_stream(UBER_ROWS, rate=run.stream != str(UBER) and UBER_ROWS_A_DAY)
        self.load('stream', self.csv, indexed=True)
        self.start: datetime = self.value('SELECT min(ts) FROM stream')
        self.moment = self.start + MOMENT

    def execute(self, sql: str) -> None:
        self.connection.execute(sql)

    def value(self, sql: str) -> Any:
        return self.connection.execute(sql).fetchall()[0][0]

    def time(self, sql: str) -> float:
        """Seconds for a statement's round trip, straight through libpq so that Python adds little."""
        command = sql.encode()
        started = time.perf_counter()
        result = self.connection.pgconn.exec_(command)
        seconds = time.perf_counter() - started
        if result.error_message:
            raise BenchError(f'{sql}: {result.error_message.decode()}')
        return seconds

    def print_stream(self, rows: int, **options: object) -> bytes:
        command = self.run.command(print=True, own_weights=True, objects=rows, **options)
        return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout

    def create(self, table: str, indexed: bool = True) -> None:
        self.execute(f"""DROP TABLE IF EXISTS {table} CASCADE;
            CREATE TABLE {table} (id bigserial {'PRIMARY KEY' if indexed else ''}, ts timestamptz NOT NULL,
                                  lon float8, lat float8, weight float8 DEFAULT 1)""")
        if indexed:
            self.execute(f'CREATE INDEX ON {table} (ts)')

    def copy(self, table: str, csv: bytes) -> None:
        block = 1 << 20
        statement = f'COPY {table} (ts, lon, lat, weight) FROM STDIN (FORMAT csv, HEADER)'
        with self.connection.cursor().copy(statement) as copy:
            for start in range(0, len(csv), block):
                copy.write(csv[start:start + block])

    def load(self, table: str, csv: bytes, indexed: bool = False) -> None:
        self.create(table, indexed)
        self.copy(table, csv)
        self.execute(f'VACUUM (FREEZE, ANALYZE) {table}')

    def extract(self, table: str, query: str, indexed: bool = True) -> None:
        """Make a table of the rows that a query gives."""
        self.create(table, indexed)
        self.execute(f'INSERT INTO {table} {query}')
        self.execute(f'VACUUM (FREEZE, ANALYZE) {table}')

    def newest(self, table: str) -> datetime:
        newest: datetime = self.value(f'SELECT max(ts) FROM {table}')
        return newest

    def watch(self, table: str, window: timedelta = WEEK, clock: str = 'event', weight: str = 'NULL',
              size: str | None = None, options: str = '') -> None:
        """Start a monitor named after its table, and wait for it to load.  Options start with a comma."""
        self.execute(f"""SELECT surge.watch('{table}', {size or self.size}, '{window}', ts => 'ts', x => 'lon',
                                            y => 'lat', weight => {weight}, clock => '{clock}' {options})""")
        self.wait_until_live(table)

    def monitor(self, name: str, column: str) -> Any:
        return self.value(f"SELECT {column} FROM surge.monitors WHERE name = '{name}'")

    def wait_until_live(self, name: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while self.monitor(name, 'state') != 'live':
            if time.monotonic() > deadline:
                raise BenchError(f'monitor "{name}" is not live: {self.monitor(name, "reason")}')
            time.sleep(0.005)

    def watch_two_weeks(self, table: str, condition: str = 'true', weight: str = 'NULL') -> None:
        self.extract(table, f'SELECT * FROM stream WHERE {between(self.moment, 2 * WEEK)} AND {condition}')
        self.watch(table, weight=weight)
        self.execute(top(table))

    def group_by(self, table: str, at: datetime, window: timedelta = WEEK, k: int = 10) -> str:
        """What people write today: the same score, on the cells of one fixed grid."""
        return f"""
            SELECT 0.5 * greatest(c - p, 0) + 0.5 * c AS score, i, j
            FROM (SELECT floor(lon / {self.run.size}) AS i, floor(lat / {self.run.size}) AS j,
                         count(*) FILTER (WHERE ts > '{at - window}') AS c,
                         count(*) FILTER (WHERE ts <= '{at - window}') AS p
                  FROM {table} WHERE {between(at, 2 * window)} GROUP BY 1, 2) AS cells
            ORDER BY score DESC LIMIT {k}"""

    def find(self, table: str, at: datetime, window: timedelta = WEEK, k: int = 5) -> str:
        return f"""
            SELECT * FROM surge.find((SELECT surge.collect(ts, lon, lat) FROM {table} WHERE {between(at, 2 * window)}),
                                     {self.size}, '{window}', {k}, '{at}')"""

    def check(self, query: str, table: str, window: timedelta = WEEK) -> float:
        """Return a query's best score, once plain SQL over its box and surge.find both agree with it."""
        best = self.connection.execute(
            f'SELECT score, west, east, south, north, as_of FROM ({query}) AS regions WHERE rank = 1').fetchone()
        if best is None:
            raise BenchError(f'no region came of {query}')
        score, west, east, south, north, at = best
        (current, past), = self.connection.execute(f"""
            SELECT count(*) FILTER (WHERE ts > '{at - window}'), count(*) FILTER (WHERE ts <= '{at - window}')
            FROM {table} WHERE {between(at, 2 * window)} AND lat >= {south} AND lat < {north}
                AND (lon >= {west} AND lon < {east} OR lon + 360 < {east})""")
        recount = 0.5 * max(current - past, 0) + 0.5 * current
        found = self.value(f'SELECT score FROM ({self.find(table, at, window, 1)}) AS regions')
        if not score == recount == found:
            raise BenchError(f'"{table}" scores {score}, but its box holds {recount} and surge.find gives {found}')
        return float(score)

    @contextmanager
    def rows_arriving(self, table: str) -> Iterator[None]:
        """Go on with the stream from the table's newest row, and insist that the pace was kept."""
        first = self.value(f'SELECT max(id) FROM {table}')
        script = (f'INSERT INTO {table} SELECT * FROM stream WHERE id > :last AND id <= :last + {ARRIVING_BATCH};\n'
                  f'\\set last :last + {ARRIVING_BATCH}\n')
        started = time.monotonic()
        with repeating('arriving', script, f'--define=last={first}', f'--rate={ARRIVING_RATE / ARRIVING_BATCH}'):
            yield
        rate = (self.value(f'SELECT max(id) FROM {table}') - first) / (time.monotonic() - started)
        if rate < 0.85 * ARRIVING_RATE:
            raise BenchError(f'only {rate:.0f} rows a second arrived, not {ARRIVING_RATE}; is the machine busy?')


def between(at: datetime, span: timedelta) -> str:
    return f"ts > '{at - span}' AND ts <= '{at}'"


def top(monitor: str) -> str:
    return f"SELECT * FROM surge.top('{monitor}', 10)"

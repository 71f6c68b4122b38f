"""surge.backtest: its cost beside surge.replay, and how the thresholds that it sets hold up."""

import gzip
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import psycopg

from .driver import UBER
from .report import Table, number, progress
from .server import WEEK, Server, medians

DAY = timedelta(days=1)
TENTH = timedelta(days=9)


@dataclass
class Stream:
    """A file of real rows, and the settings that the manual gives for it."""
    title: str
    file: str
    settings: str
    window: timedelta
    alert: str
    k: int = 3

    def watch(self, server: Server) -> bool:
        path = UBER.with_name(f'{self.file}.csv.gz')
        if not path.exists():
            progress('')
            print(f'Skipped: there is no ../shared/data/{path.name}.\n')
            return False
        progress(self.title)
        server.load('real_rows', gzip.decompress(path.read_bytes()))
        server.execute(f"""SELECT surge.watch('real_rows', window_size => '{self.window}', ts => 'ts', x => 'lon',
                                              y => 'lat', score => 'surprise', k => {self.k}, {self.settings})""")
        return True

    def backtest(self, arguments: str) -> str:
        return f"surge.backtest('real_rows', {arguments}, {self.alert})"


PICKUPS = Stream('Uber pickups', 'uber_nyc_2014q2',
                 "size => '250 m to 2 km', past_window_size => '3 hours', tolerance => 4", timedelta(minutes=30),
                 "hold => '30 minutes', max_rise => 5")
README = Stream("Uber pickups, as in the README", PICKUPS.file, "size => '250 m to 2 km'", timedelta(minutes=15),
                'max_rise => 5', k=10)
CALLS = Stream('Emergency calls', 'calls911_montco_2016', "size => '500 m to 4 km', past_window_size => '28 days'", DAY,
               "hold => '1 day', max_rise => 5")
JAPAN = Stream('Japan, 30 years', 'quakes_japan_1990_2019', "size => '50 km to 400 km'", DAY, "hold => '1 day'")
RIDGECREST = Stream('Ridgecrest, a month', 'quakes_ridgecrest_2019', "size => '5 km to 40 km'", timedelta(hours=1),
                    "hold => '1 hour'")


def peak_growth(query: str) -> float:
    """The megabytes by which a query raises a fresh session's peak."""
    def kilobytes(field: str) -> int:
        return int(re.findall(rf'{field}:\s*(\d+)', status.read_text())[0])

    with psycopg.connect(autocommit=True) as connection:
        status = Path(f'/proc/{connection.info.backend_pid}/status')
        connection.execute('SELECT FROM surge.alerts')
        before = kilobytes('VmSize')
        connection.execute(query)
        return (kilobytes('VmPeak') - before) / 1024


def speed(server: Server) -> None:
    """a backtest against replay, and on ten times the history"""
    progress('Backtests')
    tenth = f"FROM stream WHERE ts < '{server.start + TENTH}'"
    server.extract('short', f'SELECT * {tenth}', indexed=False)
    server.extract('long', f"""SELECT id, ts + copy * interval '{TENTH}', lon, lat, weight
                               FROM generate_series(0, 9) AS copy, (SELECT * {tenth}) AS rows ORDER BY 2""", False)
    rounds = server.run.pick(1, 3)
    rows = []
    for label, k, settings in (('`burst`', 10, f"{server.size}, '1 hour', alpha => 0.9"),
                               ('`burst`', 1, f"{server.size}, '1 hour', alpha => 0.9"),
                               ('`surprise`', 3, f"{server.size}, '1 hour', score => 'surprise'")):
        for table in ('short', 'long'):
            server.execute(f"SELECT surge.watch('{table}', {settings}, k => {k}, replace => true)")
        short, long = (f"SELECT min(min_score) FROM surge.backtest('{table}', every => '1 day')"
                       for table in ('short', 'long'))
        given = f"SELECT count(*) FROM surge.backtest('long', {server.value(long)})"
        replay = f"""SELECT count(*) FROM surge.replay((SELECT surge.collect(ts, lon, lat) FROM long), {settings},
                                                       step => '20 minutes', k => {k})"""
        seconds = medians(rounds, *(partial(server.time, query) for query in (replay, given, long, short)))
        memory = [peak_growth(query) for query in (long, short)]
        rows.append([f'{label}, `k` {k}', *map(number, seconds), *map(number, memory)])
        what = f'Backtest, {label} with k = {k}'
        server.report.at_most(f'{what}: time over `replay`', max(seconds[1:3]) / seconds[0], 1.5)
        server.report.at_most(f'{what}, on ten times the history: time', seconds[2] / seconds[3], 12)
        server.report.at_most(f'{what}, on ten times the history: memory', memory[0] / memory[1], 1.25)
    count = server.value('SELECT count(*) FROM long')
    server.report.show(Table(
        'backtest', f'90 days and {count:,} rows, with an answer every 20 minutes',
        ['Monitor', '`replay`, s', 'Backtest with `min_score`, s', 'With `every`, s', 'A tenth of it, s',
         'Memory, MB', 'For a tenth, MB'], rows, '`replay` has the same `k`, and its time includes `collect`.'))
    server.execute('DROP TABLE short, long CASCADE')


def find_threshold(server: Server, stream: Stream, every: timedelta, since: datetime, until: datetime) -> float:
    setting = stream.backtest(f"every => '{every}', since => '{since}', until => '{until}'")
    return float(server.value(f'SELECT min(min_score) FROM {setting}'))


def count_bursts(server: Server, stream: Stream, min_score: float, span: tuple[datetime, datetime],
                 step: timedelta) -> int:
    # Begin a little early, so that a burst that is already open is not counted.
    going_on = stream.backtest(f"""'{min_score!r}', step => '{step}',
                                   since => '{span[0] - 3 * stream.window}', until => '{span[1]}'""")
    return int(server.value(f"SELECT count(*) FROM {going_on} WHERE started_at > '{span[0]}'"))


def count_set_weekly(server: Server, stream: Stream, every: timedelta, span: tuple[datetime, datetime],
                     full_past: datetime) -> int:
    count = 0
    now, end = span
    while now < end:
        min_score = find_threshold(server, stream, every, max(now - 20 * every, full_past), now)
        count += count_bursts(server, stream, min_score, (now, min(now + WEEK, end)), stream.window / 3)
        now += WEEK
    return count


def thresholds(server: Server) -> None:
    """thresholds from the first half of real streams, on the second half"""
    rows = []
    for stream in (PICKUPS, README, CALLS) if server.run.full else (PICKUPS, CALLS):
        if not stream.watch(server):
            return
        first, last = server.value('SELECT min(ts) FROM real_rows'), server.newest('real_rows')
        full_past = first + server.monitor('real_rows', 'past_offset + past_window_size')
        half = first + (last - first) / 2
        for label, every in (('1 day', DAY), ('1 week', WEEK)) if stream is PICKUPS else (('1 week', WEEK),):
            asked = (last - half) / every
            min_score = find_threshold(server, stream, every, full_past, half)
            counts = [count_bursts(server, stream, min_score, (half, last), stream.window / 3)]
            if server.run.full:
                counts.append(count_bursts(server, stream, min_score, (half, last), stream.window / 30))
            if server.run.full and stream is not README:  # its k makes this slow
                counts.append(count_set_weekly(server, stream, every, (half, last), full_past))
            rows.append([stream.title, label, number(asked), *map(str, counts), *['', ''][len(counts) - 1:]])
            server.report.at_most(f'{stream.title}, `every` {label}: bursts in the second half over those asked for',
                                  max(counts[:2]) / asked, 2)
    server.report.show(Table(
        'thresholds', 'Bursts in the second half of a stream, at a threshold from the first',
        ['Stream', '`every`', 'Asked for', 'Got', 'Looking ten times as often', 'Set again each week'], rows, words=2))
    server.execute('DROP TABLE real_rows CASCADE')


def events(server: Server) -> None:
    """known events, with no threshold given by hand"""
    rows = []
    for stream, every, event, at, x, y in (
            (JAPAN, '1000 days', 'Tohoku earthquake', '2011-03-11 05:46Z', 142.37, 38.30),
            (RIDGECREST, '1 week', 'Its main shock', '2019-07-06 03:19Z', -117.60, 35.77),
            (PICKUPS, '1 week', 'A crowd in Manhattan', '2014-05-13 02:00Z', -74.001, 40.757)):
        if not stream.watch(server):
            return
        server.execute(f"""DROP TABLE IF EXISTS found;
            CREATE TEMPORARY TABLE found AS SELECT *, rank() OVER (ORDER BY peak_score DESC)
            FROM {stream.backtest(f"every => '{every}'")}""")

        # The peak's box must lie within its own width of the place.
        burst = server.connection.execute(f"""
            SELECT rank, peak_score, min_score, to_char(started_at AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI') FROM found
            WHERE started_at <= timestamptz '{at}' + interval '{stream.window}' AND ended_at >= '{at}'
              AND abs((west + east) / 2 - {x}) < 1.5 * (east - west)
              AND abs((south + north) / 2 - {y}) < 1.5 * (north - south)
            ORDER BY rank""").fetchone()
        server.report.at_least(f'{stream.title}: known events found', burst is not None, 1, '')
        if burst is not None:
            rank, peak, min_score, started = burst
            total = server.value('SELECT count(*) FROM found')
            rows.append([stream.title, every, event, started, f'{rank} of {total}', number(peak), number(min_score)])
    header = ['Stream', '`every`', 'Event', 'Burst starts, UTC', 'Rank', 'Peak', '`min_score`']
    server.report.show(Table('events', 'Known events', header, rows, words=4))
    server.execute('DROP TABLE real_rows, found CASCADE')

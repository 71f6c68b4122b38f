"""The time from a COMMIT to the notification that it causes, and what an alert on many keys costs."""

import itertools
import json
import select
import time
from functools import partial
from pathlib import Path
from typing import Any

import psycopg

from .report import BenchError, Table, progress, times
from .server import ARRIVING_RATE, PATIENCE, Server, latencies, milliseconds, take_turns

MIN_SCORE = 1e6  # out of the stream's own reach, and within that of one heavy row
PAUSE = 0.02


def wait_for_start(listener: psycopg.Connection[Any]) -> None:
    """Return at the next notification of a start, passing over the ends of earlier bursts."""
    while True:
        while (notification := listener.pgconn.notifies()) is not None:
            if json.loads(notification.extra)['event'] == 'start':
                return
        if not select.select([listener.fileno()], [], [], PATIENCE)[0]:
            raise BenchError('no notification arrived')
        listener.pgconn.consume_input()


def latency(server: Server) -> None:
    """from commit to alert under load, against a plain NOTIFY"""
    progress('Alerts under load')
    server.watch_two_weeks('alerting', weight="'weight'")
    server.execute(f"SELECT surge.alert('alerting', min_score => {MIN_SCORE}, hold => '1 minute')")
    places = itertools.product(range(1, 60), range(1, 170))
    rounds = server.run.pick(60, 200)

    def commit_and_wait(listener: psycopg.Connection[Any], burst: bool) -> float:
        """Both sides insert a row in a new place.  It is either a burst, or comes with a NOTIFY."""
        time.sleep(PAUSE)
        lat, lon = next(places)
        server.execute(f"""BEGIN; INSERT INTO alerting
            SELECT 0, max(ts), {lon}, {lat}, {2 * MIN_SCORE if burst else 1} FROM alerting""")
        if not burst:
            server.execute("""NOTIFY surge, '{"event": "start"}'""")
        started = time.perf_counter()
        server.connection.pgconn.send_query(b'COMMIT')
        wait_for_start(listener)
        seconds = time.perf_counter() - started
        while server.connection.pgconn.get_result() is not None:
            pass
        server.execute('DELETE FROM alerting WHERE id = 0')
        return seconds

    with psycopg.connect(autocommit=True) as listener, server.rows_arriving('alerting'):
        listener.execute('LISTEN surge')
        plain, alert = map(latencies, take_turns(rounds, partial(commit_and_wait, listener, False),
                                                 partial(commit_and_wait, listener, True)))
    bursts = server.value("SELECT count(*) FROM surge.bursts WHERE monitor = 'alerting'")
    if bursts != rounds:
        raise BenchError(f'{rounds} bursts were planted, but {bursts} were recorded')

    rows = [[label, milliseconds(plain[label]), milliseconds(alert[label]), times(alert[label] / plain[label])]
            for label in plain]
    server.report.show(Table('latency', f'From COMMIT to the listener, while {ARRIVING_RATE:,} rows a second arrive',
                             ['Latency', 'Plain NOTIFY, ms', 'surge alert, ms', 'Ratio'], rows,
                             f'From {rounds} commits of each kind.'))
    server.report.at_most('Commit to alert under load, median: latency over a plain NOTIFY',
                          alert['Median'] / plain['Median'], 20)
    server.execute('DROP TABLE alerting CASCADE')


def worker_cost(server: Server, keys: int, bursting: int) -> float:
    """The worker's processor time for each commit to one key, while other keys' bursts stay open."""
    server.execute(f"""
        CREATE TABLE tagged AS
        SELECT timestamptz '2020-01-01Z' AS ts, 0.0::float8 AS x, (key <= {bursting})::int * 99 + 1 AS weight, key
        FROM generate_series(1, {keys}) AS key;
        SELECT surge.watch('tagged', '1', '1 hour', ts => 'ts', x => 'x', y => '0', weight => 'weight', per => 'key',
                           clock => 'event')""")
    server.wait_until_live('tagged')
    server.execute("SELECT surge.alert('tagged', 50)")
    deadline = time.monotonic() + PATIENCE
    while server.value("SELECT count(*) FROM surge.bursts WHERE monitor = 'tagged'") < bursting:
        if time.monotonic() > deadline:
            raise BenchError(f'{bursting} bursts were planted, but fewer were recorded')
        time.sleep(PAUSE)
    worker = server.value("SELECT pid FROM pg_stat_activity WHERE backend_type = 'surge worker'")
    clock = Path(f'/proc/{worker}/schedstat')
    commits = server.run.pick(100, 400)
    before = int(clock.read_text().split()[0])
    for second in range(commits):
        server.execute(f"INSERT INTO tagged VALUES (timestamptz '2020-01-01Z' + '{second} s', {second}, 1, 0)")
        time.sleep(PAUSE)
    seconds = (int(clock.read_text().split()[0]) - before) / 1e9
    server.execute('DROP TABLE tagged CASCADE')
    return seconds / commits


def keys(server: Server) -> None:
    """the worker's cost with an alert on many keys"""
    progress('An alert on many keys')
    cases = [(100, 1), (100000, 1), (100000, 5000)]
    costs = [worker_cost(server, *case) for case in cases]
    server.report.show(Table('alert-keys', "The worker's processor time for a commit to one key",
                             ['Keys', 'Open bursts', 'ms'],
                             [[f'{held:,}', f'{bursting:,}', milliseconds(cost)]
                              for (held, bursting), cost in zip(cases, costs)], words=0))
    server.report.at_most("Alert on 1,000 times the keys: the worker's time", costs[1] / costs[0], 2)

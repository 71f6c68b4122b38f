"""What it costs to start a monitor, to keep it, and to read it."""

import re
import statistics
import time
from functools import partial

import psycopg

from .report import BenchError, Table, number, percent, progress, times
from .server import ARRIVING_RATE, WEEK, Server, between, latencies, medians, milliseconds, repeating, top

# Reads back to back would mostly find nothing new.  At this pace nearly all have rows to take in.
READ_PAUSE = 0.01

POLLERS = 16


def idle(server: Server) -> None:
    """surge.top with nothing new, against SELECT 1"""
    progress('surge.top with nothing new')
    server.watch_two_weeks('idle')
    server.check(top('idle'), 'idle')
    floor, read = medians(20000, partial(server.time, 'SELECT 1'), partial(server.time, top('idle')))
    server.report.show(Table('idle', f'Reading {server.monitor("idle", "rows_held"):,} rows held, with nothing new',
                             ['Query', 'Median, µs', 'Ratio'],
                             [[query, number(1e6 * seconds), times(seconds / floor)]
                              for query, seconds in (('`SELECT 1`', floor), ('`surge.top(m, 10)`', read))]))
    server.report.at_most('`surge.top(m, 10)`, nothing new: latency over `SELECT 1`', read / floor, 3)
    server.execute('DROP TABLE idle CASCADE')


def paced_reads(server: Server, table: str, count: int) -> list[float]:
    server.execute(top(table))  # untimed, since it answers for all the time before
    seconds = []
    for _ in range(count):
        time.sleep(READ_PAUSE)
        seconds.append(server.time(top(table)))
    return seconds


def median_read(server: Server, table: str) -> float:
    return statistics.median(paced_reads(server, table, 10))


def race_group_by(server: Server, table: str) -> tuple[list[float], list[float]]:
    """The seconds of each GROUP BY, and of each surge.top, while rows arrive."""
    ours, theirs = [], []
    with server.rows_arriving(table):
        for _ in range(server.run.pick(6, 20)):
            theirs += [server.time(server.group_by(table, server.newest(table))) for _ in range(5)]
            ours += paced_reads(server, table, 100)
    return theirs, ours


def busy(server: Server) -> None:
    """surge.top while 5,000 rows a second arrive, against GROUP BY"""
    progress('surge.top while rows arrive')
    server.watch_two_weeks('busy')
    theirs, ours = race_group_by(server, 'busy')
    share = float(server.value(server.group_by('busy', server.newest('busy')))) / server.check(top('busy'), 'busy')

    rows = []
    for (label, slow), fast, target in zip(latencies(theirs).items(), latencies(ours).values(), (100, 20)):
        ratio = slow / fast
        rows.append([label, milliseconds(slow), milliseconds(fast), times(ratio)])
        server.report.at_least(f'`surge.top(m, 10)` while rows arrive, {label.lower()}: speed over GROUP BY', ratio,
                               target)
    server.report.show(Table('busy', f'Reading while {ARRIVING_RATE:,} rows a second arrive',
                             ['Latency', 'GROUP BY, ms', '`surge.top(m, 10)`, ms', 'Speed-up'], rows,
                             f'From {len(theirs):,} and {len(ours):,} reads. At the end, the best grid cell had'
                             f' {percent(share)} of the exact score.'))
    server.execute('DROP TABLE busy CASCADE')


def sizes(server: Server) -> None:
    """the same with the surprise score over four sizes"""
    progress('surge.top over four sizes while rows arrive')
    size = f"'{server.run.size / 2:g} deg to {server.run.size * 4:g} deg'"
    options = f"score => 'surprise', past_window_size => '{WEEK}'"
    server.extract('sizes', f'SELECT * FROM stream WHERE {between(server.moment, 2 * WEEK)}')
    server.watch('sizes', size=size, options=f', {options}')
    theirs, ours = (statistics.median(seconds) for seconds in race_group_by(server, 'sizes'))
    live = server.value(f'SELECT score FROM ({top("sizes")}) AS regions WHERE rank = 1')
    found = server.value(f"""SELECT score FROM surge.find((SELECT surge.collect(ts, lon, lat) FROM sizes), {size},
                                                          '{WEEK}', 1, '{server.newest("sizes")}', {options})""")
    if abs(live - found) > 1e-9 * found:
        raise BenchError(f'"sizes" scores {live}, but surge.find gives {found}')
    server.report.show(Table('sizes', f'Four sizes and `surprise`, while {ARRIVING_RATE:,} rows a second arrive',
                             ['GROUP BY, ms', '`surge.top(m, 10)`, ms', 'Speed-up'],
                             [[milliseconds(theirs), milliseconds(ours), times(theirs / ours)]],
                             'Medians. The GROUP BY has one size, and the same windows.', words=0))
    server.report.at_least('`surge.top(m, 10)` over four sizes while rows arrive: speed over GROUP BY',
                           theirs / ours, 20)
    server.execute('DROP TABLE sizes CASCADE')


def beside(server: Server) -> None:
    """surge.top while another session asks for a large k, or an area"""
    progress('surge.top beside other readers')
    server.watch_two_weeks('beside')
    server.watch('beside', options=", name => 'twin'")
    server.wait_until_live('twin')
    others = {'`surge.top(m, 1000)`': "SELECT count(*) FROM surge.top('beside', 1000)",
              '`surge.top` of an empty area': "SELECT count(*) FROM surge.top('beside', area => '(0,0),(1,1)')"}
    seconds: dict[str, list[float]] = {label: [] for label in ('Nothing', *others)}
    with server.rows_arriving('beside'):
        for _ in range(server.run.pick(3, 8)):
            seconds['Nothing'] += paced_reads(server, 'beside', 60)
            for label, query in others.items():
                with repeating('beside', query):
                    seconds[label] += paced_reads(server, 'beside', 60)
                while server.value(f'SELECT count(*) FROM pg_stat_activity WHERE query = $${query}$$'):
                    time.sleep(READ_PAUSE)
        used, spared = medians(20, *(partial(median_read, server, name) for name in ('beside', 'twin')))
    server.check(top('beside'), 'beside')
    server.check(top('twin'), 'beside')
    growth = server.monitor('beside', 'memory_bytes') / server.monitor('twin', 'memory_bytes')

    ratios = {label: statistics.median(own) / statistics.median(seconds['Nothing']) for label, own in seconds.items()}
    server.report.show(Table('beside', f'`surge.top(m, 10)` while {ARRIVING_RATE:,} rows a second arrive',
                             ['Another session repeats', 'Median, ms', '99th percentile, ms', 'Median over alone'],
                             [[label, *map(milliseconds, latencies(own).values()), times(ratios[label])]
                              for label, own in seconds.items()],
                             f'Afterwards a read took {times(used / spared)} the time, and the monitor {times(growth)}'
                             ' the memory, of a twin that had been spared those calls.'))
    for label in others:
        server.report.at_most(f'`surge.top(m, 10)` beside {label}: time over alone', ratios[label], 3)
    server.report.at_most('Once those sessions have gone: time over a twin that was spared them', used / spared, 1.1)
    server.report.at_most('Once those sessions have gone: memory over that twin', growth, 1.05)
    server.execute('DROP TABLE beside CASCADE')


def polling(server: Server) -> None:
    """how often 16 sessions that poll surge.top wait for each other"""
    progress('Sessions that poll')
    server.extract('polled', f"""SELECT id, ts + (now() - '{server.moment}'), lon, lat, weight FROM stream
                                 WHERE {between(server.moment, 2 * WEEK)}""")
    pollers = "FROM pg_stat_activity WHERE application_name = 'pgbench'"
    rows = []
    for clock in ('wall', 'event'):
        server.watch('polled', clock=clock)
        with repeating('polling', top('polled'), f'--client={POLLERS}', '--jobs=2'):
            while server.value(f"SELECT count(*) {pollers} AND query LIKE '%polled%'") < POLLERS:
                time.sleep(READ_PAUSE)
            waiting = []
            for _ in range(300):
                time.sleep(READ_PAUSE)
                waiting.append(server.value(f"SELECT count(*) {pollers} AND wait_event_type IN ('Lock', 'LWLock')"))
        share = statistics.mean(waiting) / POLLERS
        rows.append([clock, percent(share)])
        server.report.at_most(f'{POLLERS} sessions polling with no new commit, {clock} clock: share that is waiting',
                              100 * share, 1, '%')
        while server.value(f'SELECT count(*) {pollers}'):
            time.sleep(READ_PAUSE)
        server.execute("SELECT surge.unwatch('polled')")
    server.report.show(Table('polling', f'{POLLERS} sessions polling `surge.top(m, 10)`, with no new commit',
                             ['Clock', 'Waiting for a lock'], rows, 'From 300 looks at `pg_stat_activity`.'))
    server.execute('DROP TABLE polled CASCADE')


def load(server: Server) -> None:
    """loading a monitor of a million rows, against GROUP BY"""
    progress('Loading a monitor')
    server.extract('million', 'SELECT * FROM stream WHERE id <= 1000000')
    at = server.newest('million')
    window = (at - server.start) / 2 * 1.001

    def time_load() -> float:
        started = time.perf_counter()
        server.watch('million', window)
        server.execute(top('million'))
        seconds = time.perf_counter() - started
        server.check(top('million'), 'million', window)
        server.execute("SELECT surge.unwatch('million')")
        return seconds

    theirs, ours = medians(server.run.pick(3, 7), partial(server.time, server.group_by('million', at, window)),
                           time_load)
    server.report.show(Table('load', 'From a million rows to a first answer', ['How', 'ms', 'Ratio'],
                             [[how, milliseconds(seconds), times(seconds / theirs)] for how, seconds in
                              (('GROUP BY', theirs), ('`surge.watch`, until live, and `surge.top`', ours))]))
    server.report.at_most('Loading a monitor of a million rows: time over GROUP BY', ours / theirs, 3)
    server.execute('DROP TABLE million CASCADE')


def segment_bytes(monitor: str) -> int:
    """The size of the segments that a new session maps in order to read a monitor."""
    def mapped() -> set[tuple[str, str]]:
        (maps,), = session.execute("SELECT pg_read_file('/proc/self/maps')")
        return set(re.findall(r'^(\w+)-(\w+) .*/PostgreSQL\.\d+', maps, re.M))

    with psycopg.connect(autocommit=True) as session:
        session.execute("SELECT count(*) FROM surge.bursts")  # maps the directory
        before = mapped()
        session.execute(top(monitor))
        return sum(int(end, 16) - int(start, 16) for start, end in mapped() - before)


def memory(server: Server) -> None:
    """shared memory for each row held"""
    progress('Shared memory')
    server.watch_two_weeks('dense')
    server.create('grown')
    server.watch('grown')
    for part in range(28, 0, -1):
        server.execute(f"""INSERT INTO grown SELECT * FROM stream
                           WHERE {between(server.moment - (part - 1) * WEEK / 7, WEEK / 7)}""")
        server.execute(top('grown'))
    server.load('sparse', server.print_stream(280000, stream='world'))
    server.watch('sparse')
    rows = []
    for table, label, target in (('dense', 'The stream', 160), ('grown', 'The stream, after four weeks of it', 160),
                                 ('sparse', 'Every row alone in its cell', 200)):
        server.check(top(table), table)
        held, size = server.monitor(table, 'rows_held'), server.monitor(table, 'memory_bytes')
        segments = segment_bytes(table) / size
        rows.append([label, f'{held:,}', number(size / 2 ** 20), number(size / held), times(segments)])
        server.report.at_most(f'Shared memory for each row held, {label.lower()}', size / held, target, ' bytes')
        server.report.at_most(f'Segments taken over `memory_bytes`, {label.lower()}', segments, 1.25)
    server.report.show(Table('memory', 'Shared memory',
                             ['Rows', 'Held', 'MB', 'Bytes for each row', 'Segments over that'], rows))
    server.execute('DROP TABLE dense, grown, sparse CASCADE')

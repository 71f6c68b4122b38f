"""What entities and keys cost, beside a monitor that has neither."""

import statistics
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .report import BenchError, Table, number, progress, times
from .server import PATIENCE, WEEK, Server, between, medians

ROWS = 1000000
LABELS = 10000
BATCH_PAGES = 50  # about 5,000 rows

PLAIN, ENTITIES, ONE_ENTITY = 'Neither', '10,000 entities', 'One entity'
KEYS, TAGS = '10,000 keys', '10,000 text keys, a few of them common'
OPTIONS = {PLAIN: '', ENTITIES: ", entity => 'label'", ONE_ENTITY: ", entity => 'one'", KEYS: ", per => 'label'",
           TAGS: ", per => 'tag'"}


@dataclass
class Cost:
    seconds: float
    bytes: float


def start_table(server: Server, table: str, condition: str = 'false') -> None:
    server.execute(f'CREATE UNLOGGED TABLE {table} AS SELECT * FROM to_label WHERE {condition}')


def watch(server: Server, table: str, name: str, options: str, window: str = str(WEEK)) -> None:
    server.execute(f"""SELECT surge.watch('{table}', {server.size}, '{window}', '{name}', 'ts', x => 'lon', y => 'lat',
                                          clock => 'event'{options})""")
    server.wait_until_live(name)


def worker_pid(server: Server) -> int:
    return int(server.value("SELECT pid FROM pg_stat_activity WHERE backend_type = 'surge worker'"))


def processor_time(*pids: int) -> float:
    return sum(int(Path(f'/proc/{pid}/schedstat').read_text().split()[0]) for pid in pids) / 1e9


def catching_up(table: str, kind: str | None) -> str:
    """A query that has the monitor take in its new rows, and search nothing."""
    if kind in (KEYS, TAGS):
        return f"SELECT FROM surge.top_per('{table}', key => '-1')"
    return f"SELECT state FROM surge.monitors WHERE name = '{table}'"


def feed(server: Server, kinds: list[str], window: str) -> dict[str, Cost]:
    """What each monitor adds to a row, in the writer and the worker.  Tables take turns, so that drift cancels."""
    progress(f'Entities and keys, with windows of {window}')
    tables = {kind: f'fed_{place}' for place, kind in enumerate([None, *kinds])}
    for kind, table in tables.items():
        start_table(server, table)
        if kind is not None:
            watch(server, table, table, OPTIONS[kind], window)
    pids = server.value('SELECT pg_backend_pid()'), worker_pid(server)
    pages = server.value("SELECT relpages FROM pg_class WHERE oid = 'to_label'::regclass")
    seconds = dict.fromkeys(tables, 0.0)
    for page in range(0, pages, BATCH_PAGES):
        for kind, table in tables.items():
            before = processor_time(*pids)
            server.time(f"""INSERT INTO {table} SELECT * FROM to_label
                            WHERE ctid >= '({page},0)' AND ctid < '({page + BATCH_PAGES},0)'""")
            server.time(catching_up(table, kind))
            seconds[kind] += processor_time(*pids) - before
    if server.value("SELECT bool_or(state <> 'live') FROM surge.monitors WHERE name ~ '^fed_'"):
        raise BenchError('a monitor did not stay live')
    rows = server.value(f'SELECT count(*) FROM {tables[None]}')
    costs = {kind: Cost((seconds[kind] - seconds[None]) / rows,
                        server.monitor(tables[kind], 'memory_bytes::float8 / rows_held')) for kind in kinds}
    server.execute(f'DROP TABLE {", ".join(tables.values())} CASCADE')
    return costs


def row_costs(server: Server, kinds: list[str], window: str) -> dict[str, Cost]:
    rounds = [feed(server, kinds, window) for _ in range(server.run.pick(1, 5))]
    return {kind: Cost(statistics.median(costs[kind].seconds for costs in rounds), rounds[0][kind].bytes)
            for kind in kinds}


def measure_rows(server: Server) -> None:
    """Rows expire from the first windows.  The second hold them all, so that one entity has a million."""
    report = server.report
    passing = row_costs(server, [PLAIN, ENTITIES, KEYS, TAGS], '7 days')
    staying = row_costs(server, [PLAIN, ENTITIES, ONE_ENTITY], '30 days')
    report.show(Table('keys', 'What a monitor adds to a row',
                      ['Monitor with', 'Windows', 'Processor time, µs', 'Ratio', 'Bytes a row held'],
                      [[kind, window, number(1e6 * cost.seconds), times(cost.seconds / costs[PLAIN].seconds),
                        number(cost.bytes)]
                       for window, costs in (('7 days', passing), ('30 days', staying))
                       for kind, cost in costs.items()], words=2))
    for kind in ENTITIES, KEYS, TAGS:
        report.at_most(f'{kind}: time added to a row, over a plain monitor',
                       passing[kind].seconds / passing[PLAIN].seconds, 2)
    report.at_most(f'{ENTITIES}: more memory for each row', passing[ENTITIES].bytes - passing[PLAIN].bytes,
                   32, ' bytes')
    report.at_most('One entity with a million rows: time added to a row, over 10,000 entities',
                   staying[ONE_ENTITY].seconds / staying[ENTITIES].seconds, 1)


def read(server: Server, query: str, change: str | None) -> float:
    if change is not None:
        server.time(change)
    return server.time(query)


def read_one_key(server: Server, keys: int) -> list[float]:
    """A key's rows; then, unchanged and after a change, its time and the ratio to a monitor filtered to it."""
    progress(f'Reading one of {keys:,} keys')
    watch(server, 'labelled', 'all keys', f", per => 'label % {keys}'")
    watch(server, 'labelled', 'one key', f", filter => 'label % {keys} = 0'")
    queries = "SELECT * FROM surge.top_per('all keys', 10, '0')", "SELECT * FROM surge.top('one key', 10)"
    figures = [server.monitor('one key', 'rows_held')]

    # The key's newest row moves to where some other row is, so that the key keeps its size.
    change = f"""UPDATE labelled SET (lon, lat) =
                     (SELECT lon, lat FROM stream WHERE id = (SELECT ceil(random() * 1e5)::int))
                 WHERE id = {server.value(f'SELECT max(id) FROM labelled WHERE label % {keys} = 0')}"""
    for before_each in None, change:
        keyed, own = medians(server.run.pick(200, 2000),
                             *(partial(read, server, query, before_each) for query in queries))
        figures += [keyed, keyed / own]
    if len({server.value(f'SELECT score FROM ({query}) AS regions') for query in queries}) != 1:
        raise BenchError('a key and a monitor of its own differ')
    server.execute("SELECT surge.unwatch('all keys'), surge.unwatch('one key')")
    return figures


def measure_reads(server: Server) -> None:
    """The second size is about the largest that has no engine."""
    start_table(server, 'labelled', between(server.moment, 2 * WEEK))
    server.execute('CREATE INDEX ON labelled (id)')
    sizes = [read_one_key(server, keys) for keys in (LABELS, 3000, 500, 20)]
    server.report.show(Table('key-reads', 'Reading the top 10 of one key, and the ratio to a monitor of its own',
                             ['Rows in the key', 'Unchanged, µs', 'Ratio', 'After a change, µs', 'Ratio'],
                             [[f'{rows:,}', number(1e6 * same), times(same_ratio), number(1e6 * new), times(new_ratio)]
                              for rows, same, same_ratio, new, new_ratio in sizes], words=0))
    server.report.at_most('Reading one key, at worst: time over a monitor of its own',
                          max(ratio for figures in sizes for ratio in figures[2::2]), 2)
    server.execute('DROP TABLE labelled CASCADE')


def measure_small_keys(server: Server) -> None:
    """Each key has been read, since that leaves its answer in memory."""
    start_table(server, 'labelled', f'id <= {5 * LABELS}')
    watch(server, 'labelled', 'labelled', f", per => 'id % {LABELS}'")
    server.execute(f"""SELECT count(*) FROM generate_series(0, {LABELS - 1}) AS i,
                                            surge.top_per('labelled', key => i::text)""")
    server.report.at_most('Memory for a key of five rows', server.monitor('labelled', 'memory_bytes') / LABELS,
                          2000, ' bytes')
    server.execute('DROP TABLE labelled CASCADE')


def alert_cost(server: Server, idle: int) -> float:
    """The worker's time for a commit to 100 keys, while others have a row each and do not change."""
    progress(f'An alert with {idle:,} idle keys')
    server.execute(f"""CREATE UNLOGGED TABLE labelled AS SELECT ts, lon, lat, -key AS key
                       FROM to_label, generate_series(1, {idle}) AS key WHERE id = 1""")
    watch(server, 'labelled', 'labelled', ", per => 'key'")
    server.execute("SELECT surge.alert('labelled', 50)")
    worker = worker_pid(server)
    seconds = []

    # Each commit also starts a burst under a key of its own, which shows that the worker has looked.
    for commit in range(1, server.run.pick(30, 100)):
        before = processor_time(worker)
        server.execute(f"""
            INSERT INTO labelled
            SELECT ts, lon, lat, id % 100 FROM stream WHERE id BETWEEN {100 * commit} AND {100 * commit + 99}
            UNION ALL
            SELECT ts, lon, lat, 100 + {commit} FROM stream, generate_series(1, 50) WHERE id = {100 * commit}""")
        deadline = time.monotonic() + PATIENCE
        while not server.value(f"SELECT count(*) FROM surge.bursts WHERE key = '{100 + commit}'"):
            if time.monotonic() > deadline:
                raise BenchError('a planted burst was not recorded')
            time.sleep(0.002)
        seconds.append(processor_time(worker) - before)
    server.execute('DROP TABLE labelled CASCADE')

    # An alert's first look is at every key.
    return statistics.mean(seconds[2:])


def keys(server: Server) -> None:
    """a row's time and memory with entities and with keys, reading a key, and an alert on many"""
    # Tag n has about 1 / n of the first one's rows.
    server.execute(f"""
        CREATE UNLOGGED TABLE to_label AS
        SELECT id, ts, lon, lat, abs(hashint8(id) % {LABELS}) AS label, 0 AS one,
               '#tag' || floor({LABELS + 1} ^ abs(hashint8(id) / 2 ^ 31))::int AS tag
        FROM stream WHERE id <= {ROWS} ORDER BY id""")
    server.execute('VACUUM ANALYZE to_label')
    measure_rows(server)
    measure_reads(server)
    measure_small_keys(server)
    few, many = medians(server.run.pick(1, 5), *(partial(alert_cost, server, idle) for idle in (100, 100000)))
    server.report.at_most("Alert on a stream, with 1,000 times the idle keys: the worker's time", many / few, 2)
    server.execute('DROP TABLE to_label')

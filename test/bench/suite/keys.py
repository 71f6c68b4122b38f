"""What entities and keys cost, beside a monitor that has neither."""

import statistics
import time
from functools import partial

from .report import BenchError, Table, number, progress, times
from .server import Server, medians

ROWS = 1000000
BATCH = 5000
LABELS = 10000

PLAIN, ENTITIES, ONE_ENTITY, KEYS = 'Neither', '10,000 entities', 'One entity', '10,000 keys'
OPTIONS = {PLAIN: '', ENTITIES: ", entity => 'label'", ONE_ENTITY: ", entity => 'one'", KEYS: ", per => 'label'"}


def watch(server: Server, name: str, options: str, table: str = 'labelled') -> None:
    server.execute(f"""SELECT surge.watch('{table}', {server.size}, '20 days', '{name}', 'ts', x => 'lon', y => 'lat',
                                          clock => 'event'{options})""")
    server.wait_until_live(name)


def feed(server: Server, kind: str | None, held: dict[str, float]) -> float:
    """Seconds to insert the rows in batches, each read back at once.  Notes the bytes that each takes."""
    progress(f'Entities and keys: {kind or "no monitor"}')
    server.execute('DROP TABLE IF EXISTS labelled CASCADE; CREATE TABLE labelled (LIKE to_label)')
    read = 'SELECT'
    if kind is not None:
        watch(server, 'labelled', OPTIONS[kind])
        read = "SELECT surge.top_per('labelled', 1, '0')" if kind == KEYS else "SELECT surge.top('labelled', 1)"
    started = time.perf_counter()
    for first in range(0, ROWS, BATCH):
        server.execute(f'INSERT INTO labelled SELECT * FROM to_label WHERE id > {first} AND id <= {first + BATCH}')
        server.execute(read)
    seconds = time.perf_counter() - started
    if kind is not None:
        if server.monitor('labelled', 'state') != 'live':
            raise BenchError(f'{kind}: the monitor did not stay live')
        held[kind] = server.monitor('labelled', 'memory_bytes::float8 / rows_held')
    return seconds


def read_one_key(server: Server, per: str) -> float:
    """The time to read a key, over the time to read a monitor that is filtered to it."""
    watch(server, 'all keys', f", per => '{per}'")
    watch(server, 'one key', f", filter => '{per} = 0'")
    queries = "SELECT score FROM surge.top_per('all keys', 10, '0')", "SELECT score FROM surge.top('one key', 10)"
    if len({server.value(query) for query in queries}) != 1:
        raise BenchError('a key and a monitor of its own differ')
    keyed, own = medians(15, *(partial(read_often, server, query) for query in queries))
    server.execute("SELECT surge.unwatch('all keys'), surge.unwatch('one key')")
    return keyed / own


def read_often(server: Server, query: str) -> float:
    return statistics.median(server.time(query) for _ in range(100))


def keys(server: Server) -> None:
    """a row's time and memory with entities and with keys"""
    server.execute(f"""CREATE TABLE to_label AS SELECT id, ts, lon, lat, abs(hashint8(id)) % {LABELS} AS label, 0 AS one
                       FROM stream WHERE id <= {ROWS} ORDER BY id; CREATE INDEX ON to_label (id); ANALYZE to_label""")
    held: dict[str, float] = {}
    bare, *seconds = medians(server.run.pick(3, 5), *(partial(feed, server, kind, held) for kind in (None, *OPTIONS)))
    added = {kind: (taken - bare) / ROWS for kind, taken in zip(OPTIONS, seconds)}
    report = server.report
    report.show(Table('keys', 'A million rows, read after every 5,000',
                      ['Monitor with', 'µs added to a row', 'Ratio', 'Bytes a row held'],
                      [[kind, number(1e6 * added[kind]), times(added[kind] / added[PLAIN]), number(held[kind])]
                       for kind in OPTIONS]))
    for kind in ENTITIES, ONE_ENTITY, KEYS:
        report.at_most(f'{kind}: time added to a row, over a plain monitor', added[kind] / added[PLAIN], 2)
    report.at_most(f'{ENTITIES}: more memory for each row', held[ENTITIES] - held[PLAIN], 32, ' bytes')

    server.execute('DROP TABLE labelled CASCADE; CREATE TABLE labelled AS TABLE to_label')
    for per, rows in ('label', '100'), ('label % 50', '20,000'):
        report.at_most(f'Reading a key of {rows} rows: time over a monitor of its own', read_one_key(server, per), 2)

    server.execute(f'DROP TABLE labelled; CREATE TABLE labelled AS SELECT * FROM to_label WHERE id <= {5 * LABELS}')
    watch(server, 'labelled', f", per => 'id % {LABELS}'")
    report.at_most('Memory for a key of five rows', server.monitor('labelled', 'memory_bytes') / LABELS, 2000, ' bytes')
    server.execute('DROP TABLE labelled, to_label CASCADE')


SECTIONS = {'keys': keys}

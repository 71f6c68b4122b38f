"""surge.top on a Citus table with two workers, against moving the rows to the coordinator."""

import os
import re
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Iterator

import psycopg

from .report import BenchError, Table, number, percent, progress
from .server import Server, medians, milliseconds

ROWS = 2000000
SETTINGS = ['shared_preload_libraries=citus', 'citus.enable_statistics_collection=off', 'listen_addresses=',
            'fsync=off', 'shared_buffers=256MB', 'autovacuum=off', 'jit=off', 'max_prepared_transactions=100']


class Node(Server):
    """A further throwaway server, with no stream of its own."""

    def __init__(self, beside: Server, folder: str) -> None:
        self.run, self.report, self.size, self.folder = beside.run, beside.report, beside.size, folder
        self.connection = psycopg.connect(host=folder, autocommit=True)
        self.execute('CREATE EXTENSION citus')


@contextmanager
def start_node(beside: Server) -> Iterator[Node]:
    """In the first server's folder and as its user, so that tools/with-server clears up after Ctrl-C."""
    home = Path(os.environ['PGHOST'])
    user = home.stat().st_uid
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL, cwd=home,
                  user=user if user != os.getuid() else None)
    with tempfile.TemporaryDirectory(dir=home) as folder:
        os.chown(folder, user, -1)
        options = ' '.join(f'-c {setting}' for setting in [*SETTINGS, f'citus.local_hostname={folder}'])
        run(['initdb', '-D', folder, '--no-sync', '--auth=trust', '--username=postgres', '--locale=C',
             '--encoding=UTF8'])
        run(['pg_ctl', 'start', '-D', folder, '-l', f'{folder}/log', '-o', f'-k {folder} {options}'])
        try:
            yield Node(beside, folder)
        finally:
            run(['pg_ctl', 'stop', '-D', folder, '-m', 'immediate'])


def traffic(node: Node, query: str) -> list[int]:
    """The rounds, sums and bytes that the exchange reports."""
    messages: list[str] = []

    def listen(notice: psycopg.errors.Diagnostic) -> None:
        messages.append(notice.message_primary or '')

    node.connection.add_notice_handler(listen)
    node.execute(f'SET client_min_messages = debug1; {query}; RESET client_min_messages')
    node.connection.remove_notice_handler(listen)
    (report,) = (message for message in messages if message.startswith('surge exchange'))
    return [int(figure) for figure in re.findall(r'\d+', report)]


def measure(node: Node, label: str, table: str) -> tuple[list[str], float, int, float]:
    """Returns the table's line, the sums sent for each row, the bytes, and how many times as fast it is."""
    progress(f'Citus: {label.lower()}')
    node.execute(f'VACUUM (FREEZE, ANALYZE) {table}')
    count = node.value(f'SELECT count(*) FROM {table}')
    window = node.value(f"SELECT (max(ts) - min(ts)) / 2 + '1 minute' FROM {table}")
    node.watch(table, window)
    top = f"SELECT * FROM surge.top('{table}', 10)"
    find = f"SELECT * FROM surge.find(({{}}), {node.size}, '{window}', 10)".format
    plain = find(f'SELECT surge.collect(ts, lon, lat) FROM {table}')
    packed = find(f"""SELECT surge.collect(result::surge.points)
                      FROM run_command_on_shards('{table}', 'SELECT surge.collect(ts, lon, lat) FROM %s')""")
    if len({tuple(node.connection.execute(query).fetchall()) for query in (top, plain, packed)}) > 1:
        raise BenchError(f'surge.top and surge.find disagree on "{table}"')

    rounds, sums, size = traffic(node, top)
    seconds = medians(node.run.pick(3, 7), *(partial(node.time, query) for query in (top, plain, packed)))
    node.execute(f"SELECT surge.unwatch('{table}')")
    line = [label, f'{count:,}', str(rounds), percent(sums / count), number(size / 1e6), *map(milliseconds, seconds)]
    return line, sums / count, size, seconds[1] / seconds[0]


def citus(server: Server) -> None:
    """an exact top-10 of a Citus table on two workers"""
    if not server.value("SELECT count(*) FROM pg_available_extensions WHERE name = 'citus'"):
        print('Skipped: this server has no Citus.\n')
        return
    progress('Citus: loading')
    with ExitStack() as stack:
        node, *workers = (stack.enter_context(start_node(server)) for _ in range(3))
        for worker in workers:
            node.execute(f"SELECT citus_add_node('{worker.folder}', {os.environ['PGPORT']})")
        node.execute('CREATE EXTENSION surge')
        for table in ('rides', 'tenth', 'blurred'):
            node.create(table, indexed=False)
            node.execute(f"SELECT create_distributed_table('{table}', 'id')")
        node.copy('rides', server.print_stream(ROWS))
        node.execute('INSERT INTO tenth SELECT * FROM rides WHERE id % 10 = 0')
        node.execute('''INSERT INTO blurred SELECT id, ts, lon + hashint8(id) / 2.0 ^ 32 / 1e4,
                                                   lat + hashint8(-id) / 2.0 ^ 32 / 1e4 FROM rides''')
        few, _, few_bytes, _ = measure(node, 'A tenth of the stream', 'tenth')
        many, share, many_bytes, gain = measure(node, 'The stream', 'rides')
        blurred = measure(node, 'No two rows at one place', 'blurred')[0]

    server.report.show(Table(
        'citus', 'The exact top-10 of a Citus table, in 32 shards on two workers',
        ['Rows', 'Number', 'Rounds', 'Sums sent, of rows', 'MB', '`top`, ms', '`collect` and `find`, ms',
         'Collected on the shards, ms'], [few, many, blurred]))
    server.report.at_most('Citus: sums and rows moved, of the rows held', 100 * share, 20, '%')
    server.report.at_least('Citus: speed of `top` over `collect` and `find`', gain, 3)
    server.report.at_most('Citus: bytes moved for ten times the rows', many_bytes / few_bytes, 4)

"""What a monitor costs the people who write to its table."""

import re
import statistics
import subprocess
import time
from datetime import timedelta
from functools import partial
from operator import truediv

from .report import BenchError, Table, number, progress, times
from .server import Server, medians, milliseconds, pgbench_command, take_turns, top

PLAIN, MONITOR, ROLL_UP = 'No trigger', 'surge monitor', 'PL/pgSQL roll-up'
INSERT_WINDOW = timedelta(minutes=15)


def add_roll_up(server: Server, table: str) -> None:
    """The other thing that people write today: a trigger that counts rows by hour and grid cell."""
    server.execute(f"""
        DROP TABLE IF EXISTS roll_up;
        CREATE TABLE roll_up (hour timestamptz, i int, j int, rows int8, PRIMARY KEY (hour, i, j));
        CREATE OR REPLACE FUNCTION roll_up() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            INSERT INTO roll_up AS cell
            VALUES (date_bin('1 hour', NEW.ts, 'epoch'),
                    floor(NEW.lon / {server.run.size}), floor(NEW.lat / {server.run.size}), 1)
            ON CONFLICT (hour, i, j) DO UPDATE SET rows = cell.rows + 1;
            RETURN NULL;
        END $$;
        CREATE TRIGGER roll_up AFTER INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION roll_up()""")


def check_roll_up(server: Server, table: str) -> None:
    if not server.value(f'SELECT sum(rows) = (SELECT count(*) FROM {table}) FROM roll_up'):
        raise BenchError('the roll-up trigger lost rows')


def time_copy(server: Server, kind: str) -> float:
    progress(f'COPY: {kind}')
    server.create('copied')
    if kind == MONITOR:
        server.watch('copied')
    elif kind == ROLL_UP:
        add_roll_up(server, 'copied')
    server.execute('CHECKPOINT')

    started = time.perf_counter()
    server.copy('copied', server.csv)
    if kind == MONITOR:
        # The first answer may come from the table, if the COPY was too large to hand over.
        server.execute(top('copied'))
        server.wait_until_live('copied')
        server.execute(top('copied'))
    seconds = time.perf_counter() - started

    if kind == MONITOR:
        server.check(top('copied'), 'copied')
    elif kind == ROLL_UP:
        check_roll_up(server, 'copied')
    server.execute('DROP TABLE copied CASCADE')
    return seconds


def copy(server: Server) -> None:
    """COPY of the whole stream, until the answer is current"""
    plain, watched = medians(server.run.pick(2, 5), partial(time_copy, server, PLAIN),
                             partial(time_copy, server, MONITOR))
    seconds = {PLAIN: plain, MONITOR: watched}
    if server.run.full:
        seconds[ROLL_UP] = time_copy(server, ROLL_UP)
    server.report.show(Table('copy', 'COPY of the whole stream', ['Table with', 'Seconds', 'Ratio'],
                             [[kind, number(taken), times(taken / plain)] for kind, taken in seconds.items()]))
    server.report.at_most('COPY until the answer is current: time over no monitor', watched / plain, 1.35)


def insert_rate(server: Server, table: str, clients: int) -> float:
    """Rows a second, scattered over a city with four decimals."""
    progress(f'Inserts: {table}, {clients} at once')
    script = ('\\set lon random_gaussian(-741000, -738600, 6) / 10000.0\n'
              '\\set lat random_gaussian(406300, 408700, 6) / 10000.0\n'
              f'INSERT INTO {table} (ts, lon, lat) VALUES (now(), :lon, :lat);\n')
    command = pgbench_command(table, script, f'--client={clients}', f'--transactions={8000 // clients}')
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return float(re.findall(r'tps = ([\d.]+)', output)[0])


def compare_inserts(server: Server, table: str, clients: int, rounds: int) -> tuple[float, float, float]:
    """On new tables: the rate with no trigger, the rate into the table named, and their ratio."""
    for name in ('plain', table):
        server.create(name)
    if table == 'watched':
        server.watch(table, INSERT_WINDOW, clock='wall')
    else:
        add_roll_up(server, table)
    plain, other = take_turns(rounds, *(partial(insert_rate, server, name, clients) for name in ('plain', table)))
    if table == 'watched':
        server.check(top(table), table, INSERT_WINDOW)
    else:
        check_roll_up(server, table)
    server.execute(f'DROP TABLE plain, {table} CASCADE')
    # Each rate is set against that of its own round, since a machine's speed drifts by more than a monitor costs.
    return statistics.median(plain), statistics.median(other), statistics.median(map(truediv, other, plain))


def inserts(server: Server) -> None:
    """single-row inserts from pgbench"""
    rows = [[PLAIN], [MONITOR], [ROLL_UP]]
    header = ['Table with']
    note = ''
    for clients, label, target, count in ((1, '1 client', 0.9, 1), (4, '4 clients', 0.92, server.run.pick(1, 5))):
        runs = [compare_inserts(server, 'watched', clients, server.run.pick(20, 40)) for _ in range(count)]
        plain, watched, ratio = min(runs, key=lambda figures: figures[2])
        _, rolled_up, roll_up_ratio = compare_inserts(server, 'rolled_up', clients, server.run.pick(4, 10))
        header += [label, 'Ratio']
        for row, rate, share in zip(rows, (plain, watched, rolled_up), (1, ratio, roll_up_ratio)):
            row += [number(rate), times(share)]
        if count > 1:
            note = f'With {label} this is the worst of {count} runs: {", ".join(times(run[2]) for run in runs)}.'
            label += f', the worst of {count} runs'
        server.report.at_least(f'Single-row inserts, {label}: rate over no monitor', ratio, target)
    server.report.show(Table('inserts', 'Single-row inserts a second', header, rows, note))


def time_read_after(server: Server, statement: str) -> float:
    """The first answer after a statement, which is given the time to settle before the next."""
    server.execute(statement)
    started = time.perf_counter()
    server.execute(top('parted'))
    seconds = time.perf_counter() - started
    server.wait_until_live('parted')
    server.execute(top('parted'))
    return seconds


def partitions(server: Server) -> None:
    """the first read after a change to one of 100 partitions"""
    progress('Partitions')
    server.execute("""
        CREATE TABLE parted (id int8, ts timestamptz, lon float8, lat float8, weight float8) PARTITION BY RANGE (id);
        CREATE TABLE parted_all PARTITION OF parted FOR VALUES FROM (0) TO (MAXVALUE);
        INSERT INTO parted SELECT 0, ts, lon, lat, weight FROM stream""")
    for old in range(1, 100):
        server.execute(f'CREATE TABLE parted_{old} PARTITION OF parted FOR VALUES FROM ({-old}) TO ({1 - old})')
    server.watch('parted')
    changes = {'Create one': 'CREATE TABLE parted_new PARTITION OF parted FOR VALUES FROM (-200) TO (-199)',
               'Rewrite one that holds no rows of the monitor': 'VACUUM FULL parted_new',
               'Drop it': 'DROP TABLE parted_new',
               'Reload, by surge.refresh': "SELECT surge.refresh('parted')"}
    rounds = [[time_read_after(server, statement) for statement in changes.values()] for _ in range(5)]
    seconds = [statistics.median(figures) for figures in zip(*rounds)]
    server.check(top('parted'), 'parted')
    server.execute('DROP TABLE parted')
    server.report.show(Table('partitions', 'The first read after a change to a partition', ['Change', 'Milliseconds'],
                             [[change, milliseconds(taken)] for change, taken in zip(changes, seconds)]))
    server.report.at_most('First read after a change to an idle partition: time over that after a reload',
                          max(seconds[:-1]) / seconds[-1], 0.2)

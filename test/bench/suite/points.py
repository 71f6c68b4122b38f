"""surge.collect, surge.find and surge.snapshot: answers from rows, with no monitor kept current."""

import os
from datetime import timedelta
from functools import partial

from .report import Table, number, percent, progress, times
from .server import WEEK, Server, between, medians, milliseconds


def find(server: Server) -> None:
    """collect and exact find, against GROUP BY"""
    progress('collect and find')
    exact, grouped = server.find('stream', server.moment), server.group_by('stream', server.moment, k=5)
    share = float(server.value(grouped)) / server.check(exact, 'stream')
    theirs, ours = medians(server.run.pick(11, 31), partial(server.time, grouped), partial(server.time, exact))
    count = server.value(f'SELECT count(*) FROM stream WHERE {between(server.moment, 2 * WEEK)}')
    server.report.show(Table('find', f'One top-5 of {count:,} rows', ['Query', 'ms', 'Ratio', 'Share of best score'],
                             [['GROUP BY', milliseconds(theirs), times(1), percent(share)],
                              ['`collect` and exact `find`', milliseconds(ours), times(ours / theirs), percent(1)]]))
    server.report.at_most('`collect` and exact `find`: time over GROUP BY', ours / theirs, 1)


def weights(server: Server) -> None:
    """collect with a weight and exact find, against GROUP BY, serial and parallel"""
    progress('collect with a weight, and find')
    server.extract('weighted', f"""SELECT id, ts, lon, lat, 1 + (hashint8(id) & 65535) % 100
                                   FROM stream WHERE {between(server.moment, 2 * WEEK)}""", indexed=False)
    exact = server.find('weighted', server.moment).replace('lon, lat)', 'lon, lat, weight)')
    grouped = server.group_by('weighted', server.moment, k=5).replace('count(*)', 'sum(weight)')
    rows = []
    for plan, workers, target in ('serial', '0', 0.7), ('parallel', 'DEFAULT', 1):
        server.execute(f'SET max_parallel_workers_per_gather = {workers}')
        theirs, ours = medians(server.run.pick(11, 31), partial(server.time, grouped), partial(server.time, exact))
        rows.append([f'Both {plan}', milliseconds(theirs), milliseconds(ours), times(ours / theirs)])
        server.report.at_most(f'`collect` with a weight and `find`, {plan}: time over GROUP BY', ours / theirs, target)
    server.report.show(Table('weights', 'One top-5 of two weeks of rows, with weights from 1 to 100',
                             ['Plans', 'GROUP BY, ms', '`collect` and `find`, ms', 'Ratio'], rows))
    server.execute('DROP TABLE weighted')


def scores(server: Server) -> None:
    """find with the surprise score, against burst"""
    day, hour = timedelta(days=1), timedelta(hours=1)
    rows = []
    for window, past in (WEEK, WEEK), (day, 12 * day), (hour, 12 * hour), (hour / 2, 3 * hour):
        progress(f'find with each score: {window}')
        server.execute(f"""CREATE TABLE collected AS SELECT surge.collect(ts, lon, lat) AS points, count(*)
                           FROM stream WHERE {between(server.moment, window + past)}""")
        ranged = f"'{server.run.size / 2:g} to {server.run.size * 4:g} deg'"
        burst, *others = medians(server.run.pick(7, 21), *(
            partial(server.time, f"""SELECT surge.find(points, {size}, '{window}', 5, '{server.moment}',
                                         past_window_size => '{past}', score => '{score}') FROM collected""")
            for score, size in (('burst', server.size), ('surprise', server.size), ('surprise', ranged))))
        label = f'{window / hour:g} against {past / hour:g} hours'
        rows.append([label, f"{server.value('SELECT count FROM collected'):,}", milliseconds(burst),
                     *(times(other / burst) for other in others)])
        server.report.at_most(f'`find` with `surprise`, {label}: time over `burst`', others[0] / burst, 2)
        server.execute('DROP TABLE collected')
    server.report.show(Table('find-scores', 'One exact top-5 of rows that are collected already',
                             ['Windows', 'Rows', '`burst`, ms', '`surprise`', 'With four sizes'], rows))


def scaling(server: Server) -> None:
    """collect and exact find on ten times the rows"""
    rows = []
    for label, stream, count in (('The stream', server.run.stream, 3100000), ('On one point', 'point', 1000000),
                                 ('Along one line', 'line', 1000000), ('Scattered worldwide', 'world', 1000000)):
        progress(f'Scaling: {label.lower()}')
        # A little over the pace that fills two weeks, so that every row is in a window.
        server.load('many', server.print_stream(count, stream=stream, rate=count / 13))
        server.extract('few', 'SELECT * FROM many WHERE id % 10 = 0', indexed=False)
        at = server.newest('many')
        queries = {table: server.find(table, at) for table in ('few', 'many')}
        for table, query in queries.items():
            server.check(query, table)
        few, many = medians(server.run.pick(3, 7), *(partial(server.time, query) for query in queries.values()))
        held = server.value(f'SELECT count(*) FROM many WHERE {between(at, 2 * WEEK)}')
        rows.append([label, f'{held:,}', milliseconds(few), milliseconds(many), times(many / few)])
        server.report.at_most(f'`collect` and `find` on ten times the rows, {label.lower()}: time', many / few,
                              12 if stream == 'world' else 13)
    server.report.show(Table('scaling', 'collect and exact find, on ten times the rows',
                             ['Rows', 'Number', 'A tenth of them, ms', 'All, ms', 'Ratio'], rows))
    server.execute('DROP TABLE few, many')


def shards(server: Server) -> None:
    """a global top-k from two shards' snapshots, through postgres_fdw"""
    progress('Shards')
    server.execute(f"""
        CREATE EXTENSION postgres_fdw;
        CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '{os.environ['PGHOST']}', dbname '{os.environ['PGDATABASE']}', fetch_size '10000');
        CREATE USER MAPPING FOR CURRENT_USER SERVER shard""")
    for shard in (0, 1):
        server.watch_two_weeks(f'shard{shard}', f'id % 2 = {shard}')
        server.execute(f"""
            CREATE VIEW snapshot{shard} AS SELECT surge.snapshot('shard{shard}') AS points;
            CREATE FOREIGN TABLE points{shard} (points surge.points) SERVER shard
                OPTIONS (table_name 'snapshot{shard}');
            CREATE FOREIGN TABLE rows{shard} (ts timestamptz, lon float8, lat float8) SERVER shard
                OPTIONS (table_name 'shard{shard}')""")
    snapshots = '(TABLE points0 UNION ALL TABLE points1) AS shards'
    plain = '(TABLE rows0 UNION ALL TABLE rows1) AS shards'
    merged = (f"SELECT * FROM surge.find((SELECT surge.collect(points) FROM {snapshots}), {server.size}, '{WEEK}', 5,"
              f" '{server.moment}')")
    shipped = server.find(plain, server.moment)
    for query in (merged, shipped):
        server.check(query, 'stream')

    # postgres_fdw moves values as text, in a message with 7 bytes of framing and 4 more for each value.
    count = server.value(f'SELECT count(*) FROM {plain}')
    sizes = (server.value(f'SELECT sum(11 + octet_length(points::text)) FROM {snapshots}'),
             server.value(f'SELECT sum(19 + octet_length(concat(ts, lon, lat))) FROM {plain}'))
    seconds = medians(server.run.pick(3, 7), partial(server.time, merged), partial(server.time, shipped))
    server.report.show(Table('shards', f'The exact top-5 of {count:,} rows on two shards',
                             ['Each shard sends', 'Bytes moved for each row', 'ms'],
                             [[what, number(size / count), milliseconds(taken)]
                              for what, size, taken in zip(('`surge.snapshot`', 'Its rows'), sizes, seconds)]))
    server.execute('DROP EXTENSION postgres_fdw CASCADE; DROP VIEW snapshot0, snapshot1')
    server.execute('DROP TABLE shard0, shard1 CASCADE')

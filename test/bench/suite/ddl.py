"""What monitors cost DDL that has nothing to do with them."""

import time
from functools import partial

import psycopg

from .report import Table, progress, times
from .server import Server, medians, milliseconds

MONITORS = 100
REPEATS = 500
STATEMENTS = {
    'Rename a function, and back': 'ALTER FUNCTION spare RENAME TO other; ALTER FUNCTION other RENAME TO spare',
    'Rename a table, and back': 'ALTER TABLE idle RENAME TO other; ALTER TABLE other RENAME TO idle',
    'Create and drop a function': 'CREATE FUNCTION brief() RETURNS int LANGUAGE sql RETURN 1; DROP FUNCTION brief',
    'Create and drop a temporary table': 'CREATE TEMP TABLE brief (a int); DROP TABLE brief',
}


def prepare(server: Server, database: str, monitors: int) -> None:
    server.execute(f'CREATE DATABASE {database}')
    with psycopg.connect(dbname=database, autocommit=True) as connection:
        connection.execute("""
            CREATE EXTENSION surge;
            CREATE FUNCTION spare() RETURNS int LANGUAGE sql RETURN 1;
            CREATE TABLE idle (a int)""")
        for i in range(MONITORS):
            connection.execute(f"""
                CREATE FUNCTION used_{i}(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1;
                CREATE TABLE rides_{i} (ts timestamptz, lon float8, lat float8, kind int)""")
        for i in range(monitors):
            connection.execute(f"SELECT surge.watch('rides_{i}', '500 m', '1 hour', weight => 'used_{i}(kind)')")


def in_new_session(database: str, sql: str, repeats: int) -> tuple[float, float]:
    """The seconds that one transaction takes, and the bytes that the session holds near its end."""
    with psycopg.connect(dbname=database) as connection:
        started = time.perf_counter()
        connection.execute(f'DO $$ BEGIN FOR i IN 1 .. {repeats} LOOP {sql}; END LOOP; END $$')
        seconds = time.perf_counter() - started
        held = connection.execute('SELECT sum(total_bytes) FROM pg_backend_memory_contexts').fetchall()[0][0]
        connection.rollback()
    return seconds, float(held)


def seconds_in(database: str, sql: str, repeats: int) -> float:
    return in_new_session(database, sql, repeats)[0]


def ddl(server: Server) -> None:
    """DDL on things that no monitor uses, with 100 monitors and with none"""
    databases = {'ddl_none': 0, 'ddl_many': MONITORS}
    for database, monitors in databases.items():
        prepare(server, database, monitors)

    rows, costs = [], []
    cases = [(f'{name}, {REPEATS} times', sql, REPEATS) for name, sql in STATEMENTS.items()]
    cases += [(f'{name}, once', sql, 1) for name, sql in STATEMENTS.items()]
    for name, sql, repeats in cases:
        progress(f'DDL: {name}')
        runs = 5 if repeats > 1 else 41
        none, many = medians(runs, *(partial(seconds_in, database, sql, repeats) for database in databases))
        least, most = (in_new_session(database, sql, repeats)[1] for database in databases)
        rows.append([name, milliseconds(none), milliseconds(many), times(many / none), times(most / least)])
        costs.append((many / none, most / least))
    for database in databases:
        server.execute(f'DROP DATABASE {database}')

    report = server.report
    report.show(Table('ddl', 'Unrelated DDL, in a new session',
                      ['Statements', 'No monitor, ms', f'{MONITORS} monitors, ms', 'Time', 'Memory'], rows))
    report.at_most(f'Unrelated DDL with {MONITORS} monitors: time', max(time_ratio for time_ratio, _ in costs), 1.5)
    report.at_most(f'Unrelated DDL with {MONITORS} monitors: memory', max(memory for _, memory in costs), 1.5)

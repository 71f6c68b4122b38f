#!/usr/bin/python3
"""Prints a line at the start and at the end of each of a monitor's bursts.

A notification is only the cue to read surge.bursts, so none that is missed or forged does harm.
Where notifications do not arrive, as through PgBouncer in transaction mode, it says so and polls.
The server is chosen by PGHOST, PGDATABASE and so on.
"""

import argparse
import secrets
import select
import sys
import time
from typing import Any

import psycopg
from psycopg import sql

# With nothing to go on, begin at the oldest open burst.
BEFORE_OPEN = """SELECT coalesce(min(id) FILTER (WHERE ended_at IS NULL) - 1, max(id), 0)
                 FROM surge.bursts WHERE monitor = %s"""
NEWS = """SELECT id, ended_at IS NOT NULL, peak_score, (west + east) / 2, (south + north) / 2, key
          FROM surge.bursts WHERE monitor = %s AND (id > %s OR id = ANY (%s)) ORDER BY id"""

PATIENCE = 2  # seconds for a trial notification to arrive


def connect() -> psycopg.Connection[Any]:
    # A pooler may run each statement in another session, which would lack the prepared ones.
    return psycopg.connect(autocommit=True, prepare_threshold=None)


def hears(connection: psycopg.Connection[Any]) -> bool:
    """Whether a notification reaches the connection while it is idle.

    The trial has to come from another connection: a pooler does pass on a client's own.
    """
    channel = sql.Identifier(f"surge_trial_{secrets.token_hex(8)}")
    try:
        connection.execute(sql.SQL("LISTEN {}").format(channel))
        with connect() as other:
            other.execute(sql.SQL("NOTIFY {}").format(channel))
    except psycopg.Error:
        return False  # a standby, or no room for a second connection
    heard = bool(select.select([connection], [], [], PATIENCE)[0])
    connection.execute(sql.SQL("UNLISTEN {}").format(channel))
    return heard


class Listener:
    def __init__(self, monitor: str, last: int | None) -> None:
        self.monitor = monitor
        self.last = last  # the newest burst whose start has been reported
        self.open: set[int] = set()  # those whose end has not

    def report(self, connection: psycopg.Connection[Any]) -> None:
        if self.last is None:
            self.last = int(connection.execute(BEFORE_OPEN, [self.monitor]).fetchall()[0][0])
        rows = connection.execute(NEWS, [self.monitor, self.last, list(self.open)]).fetchall()
        for burst in sorted(self.open - {row[0] for row in rows}):
            print(f"end {burst}: its history is gone", flush=True)
        for burst, ended, score, x, y, key in rows:
            # A key comes from the rows, so it is quoted: it may hold a line break.
            place = f"({x:g}, {y:g})" + ("" if key is None else f" for {key!r}")
            if burst > self.last:
                print(f"start {burst}: score {score:g} at {place}", flush=True)
                self.last = burst
            if ended:
                print(f"end {burst}: peak {score:g} at {place}", flush=True)
        self.open = {row[0] for row in rows if not row[1]}

    def follow(self, connection: psycopg.Connection[Any], channel: str) -> None:
        # LISTEN comes before the first reading, so that nothing falls between the two.
        cues: list[psycopg.Notify] = []
        connection.add_notify_handler(cues.append)
        connection.execute(sql.SQL("LISTEN {}").format(sql.Identifier(channel)))
        while True:
            cues.clear()
            self.report(connection)
            if not cues:
                # Waking now and then shows up a connection that has died in silence.
                select.select([connection], [], [], 60)

    def poll(self, connection: psycopg.Connection[Any], seconds: float) -> None:
        while True:
            self.report(connection)
            time.sleep(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("monitor")
    parser.add_argument("--channel", default="surge")
    parser.add_argument("--after", type=int, metavar="ID", help="report every burst after this one")
    parser.add_argument("--poll", type=float, default=1, metavar="SECONDS",
                        help="how often to look if notifications do not arrive (default: %(default)s)")
    arguments = parser.parse_args()

    listener = Listener(arguments.monitor, arguments.after)
    while True:
        try:
            with connect() as connection:
                if hears(connection):
                    listener.follow(connection, arguments.channel)
                elif not connection.closed:
                    print(f"no notification arrives on this connection, perhaps because of a pooler: "
                          f"polling every {arguments.poll:g} s", file=sys.stderr, flush=True)
                    listener.poll(connection, arguments.poll)
        except psycopg.OperationalError as error:
            print(f"reconnecting: {error}", file=sys.stderr)
            time.sleep(1)


if __name__ == "__main__":
    main()

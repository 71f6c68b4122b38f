"""Serve the live map for "make map": of a simulated city, of a file, or of a real database.

Options come from the environment as DEMO_<NAME>, and are described in docs/viewer.md.
"""

import os
import signal
import sys
import threading
import time
from datetime import datetime, timedelta
from itertools import count
from typing import Any
from urllib.parse import urlencode

import psycopg

import city
from loader import options
from loader.errors import Refusal
from loader.watched import watch_file
from surge_map import command
from surge_map.web import Settings

# Times are in seconds.
WINDOW = 10
TICK = 0.25
EVERYDAY_ROWS = 300     # in each tick
CROWD_ROWS = 22
CROWD_LENGTH = 14
CROWD_EVERY = 36
KEPT = 1800

MAX_NAME_BYTES = 63

PLACES = (city.STADIUM, city.STATION, city.MARKET)

SET_UP = (
    "CREATE TABLE rides (requested_at timestamptz, lon float8, lat float8, kind text)",
    "CREATE INDEX ON rides (requested_at)",
    f"SELECT surge.watch('rides', '500 m', '{WINDOW} seconds', alpha => 0.9, k => 5, past_window_size => '1 minute')",
    f"SELECT surge.watch('rides', '250 m to 1 km', '{WINDOW} seconds', 'rides by kind', score => 'surprise', k => 5,"
    "                   past_window_size => '1 minute', per => 'kind')",
    "SELECT surge.alert('rides', min_score => 250, min_ratio => 2, hold => '2 seconds')",
    "SELECT surge.alert('rides by kind', min_score => 25, hold => '2 seconds')",
)

INSERT = """
INSERT INTO rides SELECT %s, lon, lat, CASE WHEN number %% 3 = 0 THEN 'shared' ELSE 'taxi' END
FROM unnest(%b::float8[], %b::float8[]) WITH ORDINALITY AS rides (lon, lat, number)"""


def insert_tick(connection: psycopg.Connection[Any], town: city.City, start: datetime, tick: int) -> None:
    """Add a tick's requests.  From the start on, a crowd forms at each place in turn."""
    places = town.everyday(EVERYDAY_ROWS)
    crowd, age = divmod(tick * TICK, CROWD_EVERY)
    if crowd >= 0 and age < CROWD_LENGTH:
        places += town.crowd(PLACES[int(crowd) % len(PLACES)], CROWD_ROWS)
    lons, lats = zip(*map(city.to_degrees, places))
    now = start + timedelta(seconds=tick * TICK)
    connection.execute(INSERT, (now, list(lons), list(lats)))
    if age == 0:
        connection.execute("DELETE FROM rides WHERE requested_at < %s", (now - timedelta(seconds=KEPT),))


def start_city() -> None:
    """Fill the windows with an ordinary day, and go on adding rows until the program ends."""
    connection = psycopg.connect(autocommit=True)
    town = city.City()
    for statement in SET_UP[:2]:
        connection.execute(statement)
    start, started = datetime.now().astimezone(), time.monotonic()
    for tick in range(-round(8 * WINDOW / TICK), 0):
        insert_tick(connection, town, start, tick)
    for statement in SET_UP[2:]:
        connection.execute(statement)

    def stream() -> None:
        for tick in count():
            time.sleep(max(0, started + tick * TICK - time.monotonic()))
            insert_tick(connection, town, start, tick)

    threading.Thread(target=stream, daemon=True).start()
    print(f"A simulated city asks for {EVERYDAY_ROWS / TICK:,.0f} rides a second, "
          f"and a crowd forms every {CROWD_EVERY} seconds.")


def serve_file(settings: Settings) -> int:
    """The timeline has the file's strongest bursts, and the page opens on the first of them."""
    try:
        given = options.parse([], {**os.environ, "DEMO_TOP": os.environ.get("DEMO_TOP") or "30"})
        name = os.fsencode(os.path.basename(given.file))[:MAX_NAME_BYTES].decode(errors="ignore")
        with watch_file(given, name) as found:
            bursts = [{"id": number, **peak.burst._asdict()} for number, peak in enumerate(found.peaks)]
            view = {"monitor": found.monitor.name}
            if found.peaks:
                view["at"] = found.peaks[0].burst.peak_at.isoformat()
            return command.serve("", settings, bursts, f"/?{urlencode(view)}")
    except Refusal as refusal:
        sys.exit(str(refusal))


def main() -> int:
    given = {name: os.environ.get(f"DEMO_{name}") for name in ("DSN", "FILE", "PORT", "TILES")}
    if given["DSN"] is not None and given["FILE"] is not None:
        sys.exit("Give DSN= for a database or FILE= for a file, and not both.")
    flags = [f"--{name.lower()}={given[name]}" for name in ("PORT", "TILES") if given[name]]
    dsn, settings = command.parse([*flags, "--", given["DSN"] or ""])
    if given["FILE"] is not None:
        return serve_file(settings)
    if given["DSN"] is None:
        start_city()
    return command.serve(dsn, settings)


if __name__ == "__main__":
    # Until the map is served there is nothing to tidy up: the server is thrown away.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(main())

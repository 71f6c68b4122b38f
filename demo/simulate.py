"""Stream a simulated city's ride requests into a table, and watch surge find a planted burst.

"make demo" runs this against a throwaway server.  It exits with 1 if the burst is missed.
"""

import json
import os
import signal
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import psycopg

import city
from region import Region

# Times are in seconds, from the start of the stream.
WINDOW = 10
TICK = 0.1
DEADLINE = 40
MIN_SCORE = 300
EVERYDAY_ROWS = 300     # in each tick

SET_UP = (
    "CREATE TABLE rides (requested_at timestamptz, lon float8, lat float8)",
    f"SELECT surge.watch('rides', size => '500 m', window_size => '{WINDOW} seconds', alpha => 0.9, k => 5)",
    f"SELECT surge.alert('rides', min_score => {MIN_SCORE}, min_ratio => 2, hold => '2 seconds')",
    "LISTEN surge",
)


class Crowd(NamedTuple):
    place: complex
    start: int
    end: int
    rows: int   # in each tick


PLANTED = Crowd(city.STADIUM, 8, 18, 6)
# A market that closes and a train that arrives, neither of which is worth an alert.
CROWDS = (PLANTED, Crowd(city.MARKET, -2 * WINDOW, 7, 3), Crowd(city.STATION, 12, 16, 4))


def centre(region: Region) -> complex:
    return city.from_degrees((region.west + region.east) / 2, (region.south + region.north) / 2)


def holds(region: Region, place: complex) -> bool:
    lon, lat = city.to_degrees(place)
    return region.west <= lon < region.east and region.south <= lat < region.north


def describe(place: complex) -> str:
    lon, lat = city.to_degrees(place)
    return f"{city.district_of(place).name} ({lon:.4f}, {lat:.4f})"


def highlight(text: str) -> str:
    return f"\033[1;33m{text}\033[0m" if sys.stdout.isatty() and not os.environ.get("NO_COLOR") else text


class Demo:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.connection = connection
        self.city = city.City()
        self.rows = 0
        self.events: list[dict[str, Any]] = []
        self.alerts: dict[str, float] = {}
        connection.add_notify_handler(lambda notify: self.events.append(json.loads(notify.payload)))
        for statement in SET_UP:
            print(f"  {statement};")
            connection.execute(statement)
        self.start: datetime = self.one("SELECT clock_timestamp()")[0]
        self.started = time.monotonic()

    def one(self, query: str, *values: object) -> Any:
        return self.connection.execute(query, values).fetchone()

    def now(self) -> float:
        return time.monotonic() - self.started

    def insert(self, tick: int) -> None:
        """Add the requests that were made in the tick that has just ended."""
        places = self.city.everyday(EVERYDAY_ROWS)
        for crowd in CROWDS:
            if crowd.start < tick * TICK <= crowd.end:
                places += self.city.crowd(crowd.place, crowd.rows)
        lons, lats = zip(*map(city.to_degrees, places))
        self.connection.execute("INSERT INTO rides SELECT %s, * FROM unnest(%b::float8[], %b::float8[])",
                                (self.start + timedelta(seconds=tick * TICK), list(lons), list(lats)))
        self.rows += len(places)

    def top(self) -> list[Region]:
        query = f"SELECT {', '.join(Region._fields)} FROM surge.top('rides', 3) ORDER BY rank"
        return [Region(*row) for row in self.connection.execute(query)]

    def show_top(self, regions: list[Region]) -> None:
        cells = (f"{city.district_of(centre(region)).name:<10} {region.score:4.0f}" for region in regions)
        bar = "#" * round(regions[0].score / 40) if regions else ""
        print(f"{self.now():4.0f} s {self.rows:8,}   {'   '.join(cells)}  {bar}")

    def show_alerts(self) -> None:
        while self.events:
            event = self.events.pop(0)
            self.alerts.setdefault(event["event"], self.now())
            lon, lat, score = self.one("SELECT (west + east) / 2, (south + north) / 2, peak_score"
                                       " FROM surge.bursts WHERE id = %s", event["id"])
            what = "has begun at" if event["event"] == "start" else f"is over; it peaked at {score:.0f} near"
            print(highlight(f"{self.now():4.0f} s    ALERT   burst {event['id']} {what} "
                            f"{describe(city.from_degrees(lon, lat))}"))

    def stream(self) -> tuple[list[Region], str]:
        """Run until the burst is over.  Returns the regions and the map from its height."""
        per_second = round(1 / TICK)
        peak: list[Region] = []
        svg = ""
        print(f"\n{'time':>6} {'rows':>8}   {'1st      score':<18}{'2nd      score':<18}3rd      score")
        # The first ticks lie in the past, and fill both windows with an ordinary day.
        for tick in range(-2 * WINDOW * per_second, DEADLINE * per_second):
            time.sleep(max(0, tick * TICK - self.now()))
            self.insert(tick)
            self.show_alerts()
            if tick > 0 and tick % per_second == 0:
                self.show_top(self.top())
            if tick == PLANTED.start * per_second:
                print(f"{self.now():4.0f} s {'':8}   (a match ends, and the crowd starts to leave the stadium)")
            if tick == PLANTED.end * per_second:
                peak, svg = self.top(), self.one("SELECT surge.map('rides')")[0]
            if (peak and "end" in self.alerts) or self.now() > DEADLINE:
                break
        return peak, svg

    def conclude(self, peak: list[Region]) -> bool:
        requests = PLANTED.rows * round((PLANTED.end - PLANTED.start) / TICK)
        print(f"\nPlanted  {describe(PLANTED.place)}: {requests} extra requests from {PLANTED.start} s on")
        if not peak or not holds(peak[0], PLANTED.place):
            print("Found    no region there")
            return False
        found = peak[0]
        print(f"Found    {describe(centre(found))}: {found.current_count} requests against {found.past_count} before, "
              f"{abs(centre(found) - PLANTED.place):.0f} m off")
        if "start" not in self.alerts:
            print("Alert    none came")
            return False
        print(f"Alert    at {self.alerts['start']:.1f} s, as the score passed {MIN_SCORE}")
        return True


def main() -> int:
    path = Path(os.environ.get("DEMO_MAP") or "surge-map.svg")
    print(f"A simulated city asks for {EVERYDAY_ROWS / TICK:,.0f} rides a second.  Where is demand bursting?\n")
    try:
        with psycopg.connect(autocommit=True) as connection:
            demo = Demo(connection)
            peak, svg = demo.stream()
    except psycopg.Error as error:
        sys.exit(f"ERROR:  {error}")
    if not demo.conclude(peak):
        return 1
    try:
        path.write_text(svg, encoding="utf-8")
    except OSError as error:
        sys.exit(f'Could not write "{path}": {error.strerror}.  Name another file with MAP=.')
    print(f"Map      {path}\n\nNext, try your own rows with: make demo FILE=yours.csv")
    return 0


if __name__ == "__main__":
    # The server is thrown away, so there is nothing to tidy up.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main())

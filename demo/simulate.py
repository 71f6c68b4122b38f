"""Stream a simulated city's ride requests into a table, and watch surge find two planted events.

Both scores find the crowd at the stadium.  Only the surprise score finds the few dozen requests in a
quiet district.  "make demo" runs this against a throwaway server, and it exits with 1 on any other outcome.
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
PAST = 30   # for the surprise score
TICK = 0.1
DEADLINE = 40
MIN_SCORE = 300
EVERYDAY_ROWS = 300     # in each tick

SET_UP = (
    "CREATE TABLE rides (requested_at timestamptz, lon float8, lat float8)",
    f"SELECT surge.watch('rides', size => '500 m', window_size => '{WINDOW} seconds', alpha => 0.9, k => 5)",
    f"SELECT surge.watch('rides', size => '250 m to 1 km', window_size => '{WINDOW} seconds', name => 'surprises',\n"
    f"                     score => 'surprise', past_window_size => '{PAST} seconds', k => 5)",
    f"SELECT surge.alert('rides', min_score => {MIN_SCORE}, min_ratio => 2, hold => '2 seconds')",
    "LISTEN surge",
)


class Crowd(NamedTuple):
    place: complex
    start: int
    end: int
    rate: int   # requests a second

    def rows_until(self, tick: int) -> int:
        return round(self.rate * (min(max(tick * TICK, self.start), self.end) - self.start))


PLANTED = Crowd(city.STADIUM, 8, 18, 60)
QUIET = Crowd(city.HILLSIDE, 10, PLANTED.end, 5)
# A market that closes and a train that arrives, neither of which is worth an alert.
CROWDS = (PLANTED, QUIET, Crowd(city.MARKET, -WINDOW - PAST, 7, 30), Crowd(city.STATION, 12, 16, 40))
NEWS = {PLANTED.start: "a match ends, and the crowd starts to leave the stadium",
        QUIET.start: "a few dozen people need a ride from quiet Hillside"}


class Peak(NamedTuple):
    """What the monitors say when the two events are at their height."""

    bursts: list[Region]
    surprises: list[Region]
    svg: str


def centre(region: Region) -> complex:
    return city.from_degrees((region.west + region.east) / 2, (region.south + region.north) / 2)


def holds(region: Region, place: complex) -> bool:
    lon, lat = city.to_degrees(place)
    return region.west <= lon < region.east and region.south <= lat < region.north


def rank_at(regions: list[Region], place: complex) -> int | None:
    return next((rank for rank, region in enumerate(regions, 1) if holds(region, place)), None)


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
            places += self.city.crowd(crowd.place, crowd.rows_until(tick) - crowd.rows_until(tick - 1))
        lons, lats = zip(*map(city.to_degrees, places))
        self.connection.execute("INSERT INTO rides SELECT %s, * FROM unnest(%b::float8[], %b::float8[])",
                                (self.start + timedelta(seconds=tick * TICK), list(lons), list(lats)))
        self.rows += len(places)

    def top(self, monitor: str, k: int) -> list[Region]:
        query = f"SELECT {', '.join(Region._fields)} FROM surge.top(%s, %s) ORDER BY rank"
        return [Region(*row) for row in self.connection.execute(query, (monitor, k))]

    def show_top(self) -> None:
        columns = ("   ".join(f"{city.district_of(centre(region)).name:<10} {region.score:4.0f}"
                              for region in self.top(monitor, 2)) for monitor in ("rides", "surprises"))
        print(f"{self.now():4.0f} s {self.rows:8,}   {' | '.join(column.ljust(33) for column in columns)}")

    def show_alerts(self) -> None:
        while self.events:
            event = self.events.pop(0)
            self.alerts.setdefault(event["event"], self.now())
            lon, lat, score = self.one("SELECT (west + east) / 2, (south + north) / 2, peak_score"
                                       " FROM surge.bursts WHERE id = %s", event["id"])
            what = "has begun at" if event["event"] == "start" else f"is over; it peaked at {score:.0f} near"
            print(highlight(f"{self.now():4.0f} s    ALERT   burst {event['id']} {what} "
                            f"{describe(city.from_degrees(lon, lat))}"))

    def stream(self) -> Peak | None:
        """Run until the burst is over."""
        per_second = round(1 / TICK)
        peak = None
        print(f"\n{'time':>6} {'rows':>8}   {'burst: 1st':<18}{'2nd':<15} | {'surprise: 1st':<18}2nd")
        # The first ticks lie in the past, and fill the windows with an ordinary day.
        for tick in range(-(WINDOW + PAST) * per_second, DEADLINE * per_second):
            time.sleep(max(0, tick * TICK - self.now()))
            self.insert(tick)
            self.show_alerts()
            if tick > 0 and tick % per_second == 0:
                self.show_top()
                if news := NEWS.get(tick // per_second):
                    print(f"{self.now():4.0f} s {'':8}   ({news})")
            if tick == PLANTED.end * per_second:
                peak = Peak(self.top("rides", 10), self.top("surprises", 10), self.one("SELECT surge.map('rides')")[0])
            if (peak and "end" in self.alerts) or self.now() > DEADLINE:
                break
        return peak

    def conclude(self, peak: Peak) -> bool:
        ranks = [show_outcome(crowd, peak) for crowd in (PLANTED, QUIET)]
        if "start" not in self.alerts:
            print("\nAlert    none came")
            return False
        print(f"\nAlert    at {self.alerts['start']:.1f} s, as the burst score passed {MIN_SCORE}")
        return ranks[0] == [1, 1] and ranks[1][0] is None and ranks[1][1] is not None


def show_outcome(crowd: Crowd, peak: Peak) -> list[int | None]:
    """Say how each score ranks a crowd's place, and return the two ranks."""
    print(f"\nPlanted  {describe(crowd.place)}: {crowd.rate * (crowd.end - crowd.start)} extra requests "
          f"from {crowd.start} s on")
    ranks = []
    for score, regions, windows in ("burst", peak.bursts, 1), ("surprise", peak.surprises, PAST / WINDOW):
        ranks.append(rank := rank_at(regions, crowd.place))
        if rank is None:
            print(f"{score:<8} misses it: it is not among the top {len(regions)}")
            continue
        found = regions[rank - 1]
        print(f"{score:<8} ranks it {rank}: {found.current_count} requests against {found.past_count / windows:.0f} "
              f"usually, in a box of {(found.north - found.south) * city.METRES_PER_LAT / 10:.0f}0 m")
    return ranks


def main() -> int:
    path = Path(os.environ.get("DEMO_MAP") or "surge-map.svg")
    print(f"A simulated city asks for {EVERYDAY_ROWS / TICK:,.0f} rides a second.  Where is demand bursting?\n")
    try:
        with psycopg.connect(autocommit=True) as connection:
            demo = Demo(connection)
            peak = demo.stream()
    except psycopg.Error as error:
        sys.exit(f"ERROR:  {error}")
    if peak is None or not demo.conclude(peak):
        return 1
    try:
        path.write_text(peak.svg, encoding="utf-8")
    except OSError as error:
        sys.exit(f'Could not write "{path}": {error.strerror}.  Name another file with MAP=.')
    print(f"Map      {path}\n\nNext, try your own rows with: make demo FILE=yours.csv")
    return 0


if __name__ == "__main__":
    # The server is thrown away, so there is nothing to tidy up.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main())

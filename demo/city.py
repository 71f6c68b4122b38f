"""An imaginary city, and the places where its people ask for rides.

Positions are complex numbers: metres east, and metres north, of the centre.
"""

import cmath
import math
import random
from itertools import accumulate
from typing import Iterator, NamedTuple

# In the middle of the Atlantic, where nobody will take it for a real city.
CENTRE_LON, CENTRE_LAT = -30.0, 45.0
METRES_PER_LON, METRES_PER_LAT = 78_847, 111_132

PIECE = 40      # streets are cut into pieces this many metres long
GPS_ERROR = 5


class District(NamedTuple):
    name: str
    centre: complex
    angle: float    # of its street grid, in degrees
    block: complex  # the length and the width of a block
    demand: float


class Piece(NamedTuple):
    start: complex
    step: complex
    demand: float


DISTRICTS = (
    District("Downtown", -300 + 900j, 18, 200 + 140j, 1.5),
    District("Old Town", 300 - 1000j, -24, 170 + 140j, 1.2),
    District("Station", -2300 + 700j, -8, 260 + 160j, 1.1),
    District("University", 1600 + 2200j, 40, 240 + 170j, 1.1),
    District("Northgate", -900 + 3000j, 4, 290 + 170j, 0.9),
    District("Hillside", -3500 + 2500j, 33, 300 + 200j, 0.15),
    District("Docks", -3900 - 1200j, 22, 340 + 190j, 0.9),
    District("Market", -1700 - 2100j, 10, 230 + 160j, 1.1),
    District("Southfield", 800 - 3100j, -2, 300 + 180j, 0.9),
    District("Stadium", 3000 - 1500j, 30, 280 + 190j, 0.9),
    District("Eastbank", 3700 + 1500j, -14, 290 + 170j, 0.9),
)
PARKS = ((-1500 + 1900j, 430), (2500 + 2700j, 330), (-300 - 2300j, 380), (-3400 + 500j, 270),
         (1900 - 1900j, 240))
AVENUES = (42, 78, 112, 150, 226, 268, 305, 338)    # bearings from the centre, in degrees
RINGS = (1900, 3700)

STADIUM = 3050 - 1650j
STATION = -2250 + 850j
HILLSIDE = -3050 + 2950j
MARKET = -1750 - 2000j


def to_degrees(place: complex) -> tuple[float, float]:
    return CENTRE_LON + place.real / METRES_PER_LON, CENTRE_LAT + place.imag / METRES_PER_LAT


def from_degrees(lon: float, lat: float) -> complex:
    return complex((lon - CENTRE_LON) * METRES_PER_LON, (lat - CENTRE_LAT) * METRES_PER_LAT)


def district_of(place: complex) -> District:
    return min(DISTRICTS, key=lambda district: abs(place - district.centre))


def _river(x: float) -> tuple[float, float]:
    """The middle of the river at an x, and half its width, which grows towards the sea."""
    return -250 + 0.17 * x + 520 * math.sin(x / 1050 - 0.4), 170 + 110 * math.exp(-x / 4200)


def _in_river(place: complex) -> bool:
    middle, half_width = _river(place.real)
    return abs(place.imag - middle) < half_width


def _density(place: complex) -> float:
    """Demand thins out from the centre, and ends at a ragged edge."""
    bearing = cmath.phase(place)
    edge = 1 + 0.08 * math.sin(3 * bearing + 1) + 0.05 * math.sin(7 * bearing)
    out = math.hypot(place.real / 5400, place.imag / 4300) / edge
    return max(0.0, 1 - out ** 4) * (0.6 + math.exp(-(out / 0.35) ** 2))


def _side_streets(district: District) -> Iterator[Piece]:
    reach = 2800
    heading = cmath.rect(1, math.radians(district.angle))
    for along, gap in (heading, district.block.imag), (heading * 1j, district.block.real):
        for street in range(-int(reach / gap), int(reach / gap) + 1):
            for metres in range(-reach, reach, PIECE):
                place = district.centre + along * complex(metres, street * gap)
                in_park = any(abs(place - middle) < radius for middle, radius in PARKS)
                if not in_park and not _in_river(place) and district_of(place) is district:
                    busy = 2 if street % 4 == 0 else 1
                    yield Piece(place, along * PIECE, busy * district.demand * _density(place))


def _road(places: list[complex], demand: float) -> Iterator[Piece]:
    """Main roads cross the river on bridges, and go on a little past the edge of town."""
    for start, end in zip(places, places[1:]):
        yield Piece(start, end - start, demand * abs(end - start) / PIECE * _density(0.96 * start))


def _main_roads() -> Iterator[Piece]:
    for bearing in AVENUES:
        yield from _road([cmath.rect(metres, math.radians(bearing) + 0.07 * math.sin(metres / 1300 + bearing))
                          for metres in range(600, 6400, PIECE)], 5)
    for radius in RINGS:
        turns = [math.tau * i / 400 for i in range(401)]
        yield from _road([radius * (1 + 0.05 * math.sin(3 * turn)) * complex(math.cos(turn), 0.85 * math.sin(turn))
                          for turn in turns], 4.5)
    for side in -1, 1:
        banks = ((x, *_river(x)) for x in range(-6000, 6000, PIECE))
        yield from _road([complex(x, middle + side * half_width) for x, middle, half_width in banks], 4)


class City:
    """Draws the places of ride requests, the same ones in every run."""

    def __init__(self) -> None:
        self._random = random.Random(1)
        self._pieces = [piece for district in DISTRICTS for piece in _side_streets(district)]
        self._pieces += _main_roads()
        self._demand = list(accumulate(piece.demand for piece in self._pieces))

    def _near(self, place: complex, metres: float) -> complex:
        return place + complex(self._random.gauss(0, metres), self._random.gauss(0, metres))

    def everyday(self, count: int) -> list[complex]:
        pieces = self._random.choices(self._pieces, cum_weights=self._demand, k=count)
        return [self._near(piece.start + piece.step * self._random.random(), GPS_ERROR) for piece in pieces]

    def crowd(self, place: complex, count: int) -> list[complex]:
        return [self._near(place, 105) for _ in range(count)]

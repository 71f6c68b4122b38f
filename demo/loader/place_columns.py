"""Find the columns that hold the place: one for each axis, or one for both."""

import math
import re
from dataclasses import dataclass, replace
from typing import Iterator

from . import names, pairs
from .cells import tidy
from .errors import Refusal, quoted
from .numbers import angle, is_number
from .options import Options
from .sample import Choice, Sample, option

# Powers of ten by which degrees are kept as integers.
DECIMALS = range(2, 10)
USUAL_DECIMALS = 7
# No projection of the Earth in metres goes further.
MAX_METRES = 2.1e7
# From its centre to its surface, with room for mines and aircraft.
LEAST_RADIUS, GREATEST_RADIUS = 6.34e6, 6.40e6
# A z below this is a height: projected Scotland is as far from its origin.
MAX_HEIGHT = 2e4

# So many to a degree.
RADIANS = repr(math.pi / 180)
SEMICIRCLES = repr(2**31 / 180)

NAMES = {"LON": (names.LON, names.X), "LAT": (names.LAT, names.Y)}


@dataclass(frozen=True)
class Axis:
    """Where one coordinate is."""

    column: int
    part: int = 0       # 1 or 2, in a cell that holds both
    divisor: str = ""   # that gives degrees, such as "1e7"
    minutes: Choice = ()    # and perhaps seconds, in columns of their own
    letter: Choice = ()     # the column of the hemisphere, if it has one

    @property
    def columns(self) -> Choice:
        return (self.column, *self.minutes, *self.letter)

    @property
    def suffix(self) -> str:
        """What an option has after the column."""
        return (f":{self.part}" * bool(self.part)
                + f"/{self.divisor}" * bool(self.divisor))


class PlaceFinder:
    def __init__(self, sample: Sample, options: Options) -> None:
        self._sample = sample
        self._options = options

    def candidates(self) -> tuple[list[Axis], list[Axis]]:
        """For the longitude and for the latitude."""
        sample = self._sample
        lons = self._axes("LON", self._options.lon)
        lats = self._axes("LAT", self._options.lat)
        given = (lons[:bool(self._options.lon)]
                 + lats[:bool(self._options.lat)])
        if given:
            both = [axis.column for axis in given[:1]
                    if not axis.part and len(set(given)) == 1
                    and sample.mostly(axis.column, pairs.is_place)]
        elif all(any(sample.mostly(axis.column, is_number)
                     and not sample.mostly(axis.column, pairs.is_place)
                     and not self._is_projected(axis)
                     for axis in axes) for axes in (lons, lats)):
            both = []
        else:
            both = [column for column in sample.columns
                    if self._holds_places(column)]
        if len(both) == 1:
            lon, lat = self._in_order(both[0])
            return [lon], [lat]
        if both:
            return list(map(Axis, both)), list(map(Axis, both))
        return self._narrowed(lons, lats), self._narrowed(lats, lons)

    def completed(self, axis: Axis, name: str) -> Axis:
        """With the columns that hold the rest of the coordinate."""
        sample = self._sample
        if axis.part or self._options.on_plane:
            return axis
        usual, own = NAMES[name][0], sample.qualifiers(axis.column)

        def beside(words: frozenset[str]) -> Choice:
            return tuple(column for column in sample.columns
                         if sample.fit(column, usual)
                         and sample.has_word(column, words)
                         and sample.qualifiers(column) - words == own)[:1]

        minutes = beside(names.MINUTES) if not axis.divisor and all(
            text.lstrip("-").isdecimal()
            for text in sample.values[axis.column]) else ()
        letters = "[ew]" if name == "LON" else "[ns]"
        named = [column for column in sample.columns
                 if sample.mostly(column, re.compile(letters).fullmatch)
                 and (sample.has_word(column, names.HEMISPHERE)
                      or sample.fit(column, usual)
                      and sample.qualifiers(column) >= own)]
        return replace(axis, letter=tuple(named[:1]),
                       minutes=minutes and minutes + beside(names.SECONDS))

    def notes(self, lon: Axis, lat: Axis) -> Iterator[str]:
        """What else the file has to say about the place."""
        sample = self._sample
        if (not lon.part and sample.fit(lon.column, names.LAT)
                and sample.fit(lat.column, names.LON)):
            yield ("By their names the axes are swapped.  To mend that, say "
                   f"{self.both(lat, lon)}.")
        turned = [
            replace(axis, divisor="-1") if not axis.suffix and not axis.letter
            and set(names.words(sample.header[axis.column])[1:]) & words
            and sample.mostly(axis.column, lambda text: (angle(text) or 0) > 0)
            else axis
            for axis, words in ((lon, {"w", "west"}), (lat, {"s", "south"}))]
        if turned != [lon, lat]:
            yield ("By its name, a coordinate counts west or south.  To turn "
                   f"it, say {self.both(*turned)}.")
        if self._options.on_plane or self._options.lon or lon.part:
            return
        for column in filter(self._holds_places, sample.columns):
            if self._lies_elsewhere(column, lon):
                yield (f"{quoted(sample.header[column])} holds other places.  "
                       "To use it, say "
                       f"{self.both(Axis(column), Axis(column))}.")

    def _lies_elsewhere(self, column: int, lon: Axis) -> bool:
        """Is it in degrees, and yet no copy of the chosen place?"""
        apart = [
            all(0.01 < abs((angle(part) or 0) - x) for part in pair[:2])
            and abs(angle(pair.first) or 0) <= 360
            for fields in self._sample.whole_records()
            if (pair := pairs.split(tidy(fields[column])))
            and (x := angle(tidy(fields[lon.column]))) is not None]
        return 2 * sum(apart) > len(apart)

    def _is_projected(self, axis: Axis) -> bool:
        """And so of no use, if the size has a unit."""
        return not (self._options.on_plane or axis.divisor) and (
            self._sample.mostly(axis.column,
                                lambda text: abs(angle(text) or 0) > 360))

    def spelled(self, axis: Axis) -> str:
        return self._sample.spelled(axis.column) + axis.suffix

    def both(self, lon: Axis, lat: Axis) -> str:
        """The options that name them."""
        return (f"{option('LON', self.spelled(lon))} "
                f"{option('LAT', self.spelled(lat))}")

    def check_scale(self, lon: Axis, lat: Axis) -> None:
        """Refuse integers that are named like degrees, or beyond metres."""
        sample = self._sample
        self._check_geocentric(lon, lat)
        self._check_nmea(lon, lat)
        texts = [sample.values[axis.column] for axis in (lon, lat)]
        if self._options.on_plane or lon.suffix or lat.suffix or not all(
                sample.mostly(axis.column, re.compile(r"-?\d+(\.0)?$").match)
                for axis in (lon, lat)):
            return
        # All but a stray twentieth are within these.
        x, y = (sorted((angle(text) or 0 for text in each),
                       key=abs)[len(each) * 19 // 20] for each in texts)
        if max(abs(x), abs(y)) < (
                10**(DECIMALS[0] + 1) if sample.fit(lon.column, names.LON)
                else MAX_METRES):
            return
        fitting = [decimals for decimals in DECIMALS
                   if abs(x) <= 180 * 10**decimals
                   and abs(y) <= 90 * 10**decimals]
        offers = [
            self.both(replace(lon, divisor=f"1e{each}"),
                      replace(lat, divisor=f"1e{each}"))
            + f" puts them near ({x / 10**each:.2f}, {y / 10**each:.2f})"
            for each in fitting if each <= max(fitting[0], USUAL_DECIMALS)]
        if offers:
            raise Refusal("the coordinates look like degrees times a power "
                          "of ten", f"Say which: {'; '.join(offers)}.",
                          "If they are on a plane instead, give a size in "
                          "their own unit, as in SIZE=500.")

    def _check_geocentric(self, lon: Axis, lat: Axis) -> None:
        sample = self._sample
        for z in sample.best_named(list(sample.columns), names.Z):
            points = [[angle(tidy(fields[column])) or 0
                       for column in (lon.column, lat.column, z)]
                      for fields in sample.whole_records()]
            if len(points) < 2 * sum(
                    LEAST_RADIUS < math.hypot(*point) < GREATEST_RADIUS
                    and abs(point[2]) > MAX_HEIGHT for point in points):
                raise Refusal(
                    "the coordinates are geocentric",
                    "Convert them to longitude and latitude, as with "
                    "cs2cs EPSG:4978 OGC:CRS84.",
                    f"With {quoted(sample.header[z])}, they lie on a globe of "
                    "the Earth's size, and not on a plane.")

    def _check_nmea(self, lon: Axis, lat: Axis) -> None:
        """GPS receivers write 40 degrees and 45.5 minutes as 4045.5."""
        sample = self._sample
        x, y = ([abs(angle(text) or 0) for text in sample.values[axis.column]]
                for axis in (lon, lat))
        if (not (self._options.on_plane or lon.suffix or lat.suffix)
                and sample.fit(lon.column, names.LON)
                and 2 * sum(value > 90 for value in y) > len(y)
                and max(x, default=0) <= 18000 and max(y) <= 9000
                and all(value % 100 < 60 for value in x + y)
                and any(value % 1 for value in x + y)
                and max(x + y) > 180):
            raise Refusal(
                "the coordinates look like degrees and minutes, as in NMEA",
                "Put a space before the minutes, as in 40 45.5, or write "
                "degrees alone.")

    def _axes(self, name: str, given: str) -> list[Axis]:
        sample = self._sample
        if given:
            return [self._given(name, given)]
        numeric = [column for column in sample.columns
                   if not sample.values[column]
                   or sample.mostly(column, is_number)]
        for columns in (numeric, list(sample.columns)):
            for usual in NAMES[name]:
                if best := sample.best_named(columns, usual):
                    return list(map(self._scaled, best))
        return []

    def _given(self, name: str, given: str) -> Axis:
        parts = re.fullmatch(r"(.+?)(?::([12]))?(?: ?/ ?(?=-?[0.]*[1-9])"
                             r"(-?\d+(?:\.\d+)?(?:[eE]\d)?))?", given)
        if parts is None or any(given.strip().lower() == each.lower()
                                for each in self._sample.header):
            return self._scaled(self._sample.named(name, given))
        axis = self._scaled(self._sample.named(name, parts[1]))
        return Axis(axis.column, int(parts[2] or 0), parts[3] or axis.divisor)

    def _scaled(self, column: int) -> Axis:
        """By its name, as latitudeE7, unless the values are degrees."""
        sample = self._sample
        key = names.key(sample.header[column])
        sizes = sorted(abs(angle(text) or 0) for text in sample.values[column])
        if self._options.on_plane or not sizes:
            return Axis(column)
        if sizes[len(sizes) // 2] > 360:
            if scale := re.search(r"e[5-9]$", key):
                return Axis(column, 0, f"1{scale[0]}")
            # The FIT files of sports watches name them so.
            if re.search("semicircle|^position(lat|long)$", key):
                return Axis(column, 0, SEMICIRCLES)
        elif sizes[-1] <= 2 * math.pi and sample.has_word(column,
                                                          names.RADIANS):
            return Axis(column, 0, RADIANS)
        return Axis(column)

    def _narrowed(self, axes: list[Axis], others: list[Axis]) -> list[Axis]:
        """Once one axis is settled, the other is the one named like it."""
        own = [axis for axis in axes if len(others) == 1
               and self._sample.qualifiers(axis.column)
               == self._sample.qualifiers(others[0].column)]
        return own or axes

    def _holds_places(self, column: int) -> bool:
        def is_place(text: str) -> bool:
            pair = pairs.split(text)
            return pair is not None and pairs.is_place(text) and (
                pair.is_ordered or is_named)

        # Two numbers alone might be anything, such as a range.
        is_named = bool(self._sample.fit(column, names.PLACE)
                        or names.first_axis(self._sample.header[column])
                        or not self._sample.table.header_line)
        return self._sample.mostly(column, is_place)

    def _in_order(self, column: int) -> tuple[Axis, Axis]:
        """The longitude and the latitude of a column that holds both."""
        sample = self._sample
        first, second = Axis(column, 1), Axis(column, 2)
        found = list(filter(None, map(pairs.split, sample.values[column])))
        axis = names.first_axis(sample.header[column])
        # People also write WKT in the wrong order, and may then name it so.
        is_disputed = axis == "LAT" and sample.mostly(column, pairs.WKT.match)
        if is_disputed:
            axis = ""
        # No latitude is beyond 90 degrees.  A few stray rows tell nothing.
        lean = sum((pair.is_ordered and not is_disputed)
                   or (abs(angle(pair.first) or 0) > 90)
                   - (abs(angle(pair.second) or 0) > 90) for pair in found)
        if 10 * abs(lean) > len(found):
            axis = "LON" if lean > 0 else "LAT"
        if not axis:
            raise Refusal(
                f"could not tell the order of {quoted(sample.header[column])}",
                f"If the latitude comes first, say {self.both(second, first)}"
                f"; if the longitude does, {self.both(first, second)}.",
                f"It holds two numbers, as in "
                f"{quoted(sample.values[column][0])}.")
        return (first, second) if axis == "LON" else (second, first)

"""Stream a table's usable rows, and keep count of the others."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import timezone
from itertools import islice
from typing import Callable, Iterator

from . import grain, names, pairs
from .cells import NO_VALUE, tidy
from .columns import Columns
from .convention import Undecided
from .errors import Unusable
from .numbers import Angles, Numbers, readings
from .options import Options
from .place_columns import Axis
from .progress import Progress
from .table import Table
from .times import Times

# Microseconds since 1970, longitude, latitude and weight.  With ENTITY there
# follows a number for it, which is 0 where the row has none.
Row = tuple[int, float, float, float] | tuple[int, float, float, float, int]

MICROS_PER_DAY = 86_400 * 10**6
PROGRESS_LINES = 10_000
SAMPLE_RECORDS = 1000

# surge's limit for a weight, and for a coordinate on a plane.
LIMIT = 1e9

BAD_LATITUDE = "the latitude is beyond 90 degrees"
BAD_LONGITUDE = "the longitude is not from -180 to 360"


@dataclass
class Skipped:
    """The rows skipped for one reason, and the first of them."""

    line: int
    value: str
    count: int = 0


class Rows:
    """Iterate once.  The counts are complete after that."""

    def __init__(self, table: Table, columns: Columns,
                 options: Options) -> None:
        self.table = table
        self.columns = columns
        self.used = 0
        self.short = 0      # used, though they end before the header does
        self.rejoined = 0   # used, though a text held the delimiter
        self.vast = 0       # skipped, for a coordinate that no angle has
        self.entities: dict[str, int] = {}
        self.skipped: dict[str, Skipped] = {}
        is_utc = any(
            names.UTC.intersection(names.words(table.header[column]))
            for column in columns.time.date + columns.time.clock)
        self._zone = timezone.utc if is_utc else options.zone
        self.times = Times(columns.time, self._zone, options.dates)
        self._on_plane = options.on_plane
        lons, lats = Angles("ew").read, Angles("ns").read
        if options.on_plane:
            lons = lats = Numbers(options.decimal).read
        self._lon = _reader(columns.lon, lons)
        self._lat = _reader(columns.lat, lats)
        self._weights = Numbers(options.decimal)
        self._width = len(table.header)
        self._time_columns = columns.time.all
        self._needed = 1 + max(columns.all)
        self._options = options
        self._days: set[int] = set()    # since 1970, of rows with a true time
        self._has_all_days = False
        self._verdicts: dict[int, bool] = {}    # on the other days
        self._progress = Progress()

    @property
    def zone_is_unknown(self) -> bool:
        return bool(self.times.without_zone) and not self._zone

    def __iter__(self) -> Iterator[Row]:
        with self._progress:
            for line, fields in self.table.records():
                if line % PROGRESS_LINES == 0:
                    self._show("Loading", line)
                try:
                    fitted = (fields if len(fields) == self._width
                              else self._fitted(fields))
                    row = self._decided(line, fitted)
                    if (day := row[0] // MICROS_PER_DAY) not in self._days:
                        self._check_day(day, fitted)
                except Unusable as unusable:
                    self._skip(line, fields, unusable)
                    continue
                self.used += 1
                self.short += len(fields) < self._width
                self.rejoined += fitted is not fields
                yield row

    def _check_day(self, day: int, fields: list[str]) -> None:
        """A day such as 1970-01-01 is a true one if other rows come near."""
        if day not in grain.UNSET_DAYS:
            self._days.add(day)
            return
        if day not in self._verdicts:
            if not self._has_all_days and not grain.is_among(day, self._days):
                self._find_all_days()
            self._verdicts[day] = (not self._days
                                   or grain.is_among(day, self._days))
        if not self._verdicts[day]:
            raise Unusable("the time is that of an unset clock, far from all "
                           "others", fields[self._time_columns[0]])

    def _find_all_days(self) -> None:
        ahead = Rows(self.table, self.columns, self._options)
        ahead._verdicts = dict.fromkeys(grain.UNSET_DAYS, False)
        deque(ahead, maxlen=0)
        self._days, self._has_all_days = ahead._days, True

    def _show(self, doing: str, line: int) -> None:
        self._progress.show(f"{doing}, at line {line:,}",
                            self.table.source.share_read())

    def _decided(self, line: int, fields: list[str]) -> Row:
        while True:
            try:
                return self._row(fields)
            except Undecided as doubt:
                self._settle(doubt, line)

    def _row(self, fields: list[str]) -> Row:
        columns = self.columns
        cells = tuple([fields[column] for column in self._time_columns])
        what, cell = "time", ""
        try:
            micros = self.times.read(cells)
            what, cell = "longitude", fields[columns.lon.column]
            lon = self._lon(fields)
            what, cell = "latitude", fields[columns.lat.column]
            lat = self._lat(fields)
            weight = 1.0
            if columns.weight is not None:
                what, cell = "weight", fields[columns.weight]
                weight = self._weights.read(cell)
        except Unusable as unusable:
            if what == "longitude" and columns.lon.part:
                what = "place"
            raise Unusable(f"the {what} {unusable.reason}",
                           " ".join(cells) if what == "time" else cell)
        if not (-180 <= lon <= 360 and -90 <= lat <= 90 and (lon or lat)
                and 0 <= weight <= LIMIT):
            self._check_range(lon, lat, weight)
        if columns.entity is None:
            return micros, lon, lat, weight
        return micros, lon, lat, weight, self._entity(fields[columns.entity])

    def _entity(self, cell: str) -> int:
        name = cell.strip()
        if name not in self.entities and tidy(name) in NO_VALUE:
            return 0
        return self.entities.setdefault(name, len(self.entities) + 1)

    def _fitted(self, fields: list[str]) -> list[str]:
        """The fields of a record that is not as wide as the table."""
        line = self.table.delimiter.join(fields)
        if len(fields) < self._needed:
            raise Unusable("it has too few fields", line)
        if not any(map(tidy, fields[self._width:])):
            return fields
        # An unquoted delimiter shifts values into the wrong columns.
        if rejoined := self.table.rejoined(fields, self.columns.all):
            return rejoined
        raise Unusable("it has more fields than the " + (
            "header" if self.table.header_line else "other rows"), line)

    def _check_range(self, lon: float, lat: float, weight: float) -> None:
        """Surge would skip these rows too, but cannot name their lines."""
        for what, value in (("longitude", lon), ("latitude", lat),
                            ("weight", weight)):
            if not math.isfinite(value):
                raise Unusable(f"the {what} is not a number", str(value))
        if weight < 0:
            raise Unusable("the weight is negative", f"{weight:g}")
        if weight > LIMIT:
            raise Unusable(f"the weight is over {LIMIT:,.0f}", f"{weight:g}")
        furthest = max(abs(lon), abs(lat))
        if self._on_plane:
            if furthest > LIMIT:
                raise Unusable(f"a coordinate is beyond {LIMIT:,.0f}",
                               f"{furthest:.10g}")
            return
        self.vast += furthest > 360
        if abs(lat) > 90:
            raise Unusable(BAD_LATITUDE, f"{lat:.10g}")
        if lon or lat:
            raise Unusable(BAD_LONGITUDE, f"{lon:.10g}")
        raise Unusable("the place is (0, 0), which stands for unknown")

    def _skip(self, line: int, fields: list[str], unusable: Unusable) -> None:
        if not any(map(tidy, fields)):
            return
        reason, value = unusable.reason, unusable.value
        if list(map(names.key, fields)) == list(map(names.key,
                                                    self.table.header)):
            reason, value = "it repeats the header", ""
        self.skipped.setdefault(reason, Skipped(line, value)).count += 1

    def _settle(self, doubt: Undecided, line: int) -> None:
        """Read ahead, to the end if need be, for a value that tells."""
        convention = doubt.convention
        for ahead, fields in self.table.records():
            if ahead % PROGRESS_LINES == 0:
                self._show("Checking how values are written", ahead)
            self._witness(doubt, fields)
            if len(convention.ways) < len(doubt.ways):
                return
        # Were it hhmmss or an epoch, some value in the file would show it.
        if convention is self.times.clock_convention:
            convention.ways = {doubt.ways[0]}
        elif doubt.text.isdecimal() and "ymd" in doubt.ways:
            convention.ways = {"ymd"}
        elif convention.option == "DECIMAL" and (
                mark := self._file_mark(doubt.text)):
            convention.ways = {mark}
        else:
            raise convention.ambiguous(doubt, line)

    def _witness(self, doubt: Undecided, fields: list[str]) -> None:
        """Show a record's values to the convention that is in doubt."""
        columns = self.columns
        with suppress(Unusable, Undecided):
            fields = self._fitted(fields)
            if doubt.convention.option != "DECIMAL":
                self.times.witness([fields[each] for each in columns.time.all])
            elif (columns.weight is not None
                  and doubt.convention is self._weights.convention):
                self._weights.read(fields[columns.weight])
            else:
                with suppress(Unusable, Undecided):
                    self._lon(fields)
                self._lat(fields)

    def _file_mark(self, text: str) -> str:
        """The decimal mark that the rest of the file suggests for a text."""
        marks = set()
        for _, fields in islice(self.table.records(), SAMPLE_RECORDS):
            for cell in fields[self.columns.lon.column:][:1]:
                values = readings(tidy(cell))
                # An angle has no thousands: of two readings it is the less.
                if len(values) == 1 or (len(set(values.values())) == 2
                                        and not self._on_plane):
                    marks.add(min(values, key=lambda way: abs(values[way])))
        # Those who write decimal commas part their fields in other ways.
        if self.table.delimiter == "," and "." in text:
            marks = marks or {"point"}
        return marks.pop() if len(marks) == 1 else ""


def _reader(axis: Axis,
            number: Callable[[str], float]) -> Callable[[list[str]], float]:
    """From a record to the coordinate in it."""
    divisor = float(axis.divisor or 1)
    column = axis.column

    def read(fields: list[str]) -> float:
        cell = fields[column]
        if axis.part:
            text = tidy(cell)
            pair = pairs.split(text)
            if pair is None:
                raise Unusable("is missing" if text in NO_VALUE
                               else "is not a point")
            cell = pair.first if axis.part == 1 else pair.second
        rest = [tidy(fields[each]) for each in axis.minutes]
        value = number(" ".join([cell, *rest])) / divisor
        if any(tidy(fields[each]) in ("w", "s") for each in axis.letter):
            return -abs(value)
        return value

    if axis == Axis(column):
        return lambda fields: number(fields[column])
    return read

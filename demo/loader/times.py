"""Turn the cells that hold a row's time into an instant."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone, tzinfo
from typing import Sequence, TypeVar

from . import dates, zones
from .cells import NO_VALUE, tidy
from .convention import Convention, Undecided
from .errors import Refusal, Unusable, quoted
from .grain import Grain
from .time_columns import TimeColumns

Value = TypeVar("Value")

MICROSECOND = timedelta(microseconds=1)
MAX_REMEMBERED = 100_000

ASK_FOR_ZONE = "Name the zone, as in TZ=America/Chicago."

_ISO = re.compile(
    r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d(:?\d\d)?)?")


class Times:
    """Reads one column, a date and a time, or year, month, day and so on."""

    def __init__(self, columns: TimeColumns, zone: tzinfo | None,
                 given: str) -> None:
        self.convention: Convention[datetime] = Convention(
            "DATES", dates.MEANINGS, given)
        self.clock_convention: Convention[dates.Clock] = Convention(
            "", dates.CLOCK_MEANINGS)
        self.without_zone = ""          # an example of such a time, if any
        self.at_clock_change = ""       # likewise
        self.replaced_clock = ""        # of a date that had one of its own
        self.grain = Grain()
        self._columns = columns
        self._with_zone = ""
        self._zone = zone
        self._given = given
        self._remembered: dict[Sequence[str], int] = {}

    def read(self, cells: tuple[str, ...]) -> int:
        """Microseconds since 1970."""
        micros = self._remembered.get(cells)
        if micros is None:
            micros = (self._instant(cells) - dates.UNIX_EPOCH) // MICROSECOND
            if len(self._remembered) >= MAX_REMEMBERED:
                self._remembered.clear()
            self._remembered[cells] = micros
        return micros

    def witness(self, cells: list[str]) -> None:
        """Learn from the date and the time, though either is undecided."""
        date, clock, _ = self._texts(cells)
        if clock:
            with suppress(Unusable, Undecided):
                self._clock(clock)
        self._date(date)

    def _texts(self, cells: Sequence[str]) -> tuple[str, str, str]:
        """The date, the time of day and the zone, each as one text."""
        columns = self._columns
        texts = [tidy(cell) for cell in cells]
        zone = texts.pop() if columns.zone else ""
        if NO_VALUE.intersection(texts):
            raise Unusable("is missing")
        half = f" {texts.pop()}" if columns.half else ""
        count = len(columns.date)
        date, parts = dates.joined(texts[:count]), texts[count:]
        clock = parts[0] if len(parts) == 1 else ":".join(
            part.removesuffix(".0") for part in parts)
        return (date if clock else date + half, clock and clock + half,
                "" if zone in NO_VALUE else zones.signed(zone))

    def _date(self, text: str) -> tuple[datetime, str]:
        if self._columns.months and (first := dates.month(text)):
            return first, ""
        readings, zone = dates.moment(text, self._given)
        return _choose(self.convention, text, readings), zone

    def _clock(self, text: str) -> dates.Clock:
        return _choose(self.clock_convention, text, dates.clocks(text))

    def _instant(self, cells: tuple[str, ...]) -> datetime:
        stamp, zone = self._as_written(cells)
        text = " ".join(cells)
        if zone:
            stamp = self._in_named_zone(stamp, zone, text)
        if stamp.tzinfo:
            self._with_zone = text
        else:
            self.without_zone = text
            stamp = stamp.replace(tzinfo=self._zone or timezone.utc)
            if self._zone:
                self._note_clock_change(stamp, text)
        if self._with_zone and self.without_zone and not self._zone:
            raise Refusal("some times have a zone and some have none",
                          ASK_FOR_ZONE, f"Compare {quoted(self._with_zone)} "
                          f"with {quoted(self.without_zone)}.")
        # Programs write the ends of the calendar for "unknown" and "never".
        if not 1 < stamp.year < 9000:
            raise Unusable("is out of range")
        self.grain.add(stamp)
        return stamp

    def _note_clock_change(self, stamp: datetime, text: str) -> None:
        if stamp.utcoffset() != stamp.replace(fold=1).utcoffset():
            self.at_clock_change = text

    def _as_written(self, cells: Sequence[str]) -> tuple[datetime, str]:
        if len(cells) == 1 and _ISO.fullmatch(cells[0]):
            try:
                return datetime.fromisoformat(cells[0]), ""
            except ValueError:
                pass  # The long way knows 24:00 and leap seconds.
        date, clock, apart = self._texts(cells)
        stamp, zone = self._date(date)
        if not clock:
            return stamp, zone or ("" if stamp.tzinfo else apart)
        of_day = self._clock(clock)
        return (self._day(stamp, zone, cells[0]) + of_day.elapsed,
                of_day.zone or apart)

    def _day(self, stamp: datetime, zone: str, text: str) -> datetime:
        """The local day of a date whose time of day is in another column."""
        if stamp.time() == time():
            return dates.midnight(stamp)
        if zone:
            stamp = self._in_named_zone(stamp, zone, text)
        local = stamp
        if stamp.tzinfo and self._zone:
            local = stamp.astimezone(self._zone)
        if not (self._columns.midnights
                and dates.are_midnights({stamp.time()})):
            self.replaced_clock = text
        elif stamp.time() == time(12):
            # A midnight in New Zealand, or else a noon that stands for a day.
            if stamp.tzinfo and not self._zone:
                raise Refusal(f"could not tell which day {quoted(text)} "
                              "stands for", ASK_FOR_ZONE)
        elif local.time() != time():
            return dates.nearest_day(stamp)
        return dates.midnight(local)

    def _in_named_zone(self, stamp: datetime, zone: str,
                       text: str) -> datetime:
        if fixed := zones.by_offset(zone):
            return stamp.replace(tzinfo=fixed)
        if named := zones.by_name(zone) if "/" in zone else None:
            self._note_clock_change(stamp.replace(tzinfo=named), text)
            return stamp.replace(tzinfo=named)
        if not zone.isalpha():
            raise Unusable("is not a date or time")
        for fold in (0, 1):
            local = stamp.replace(tzinfo=self._zone, fold=fold)
            if (local.tzname() or "").lower() == zone:
                return local
        if zone in zones.ABBREVIATIONS:
            return stamp.replace(tzinfo=timezone(
                timedelta(hours=zones.ABBREVIATIONS[zone])))
        if self._zone:
            raise Unusable("names a zone other than TZ")
        raise Refusal(f"could not tell which zone {zone.upper()} is in "
                      f"{quoted(text)}", ASK_FOR_ZONE)


def _choose(convention: Convention[Value], text: str,
            readings: dict[str, Value]) -> Value:
    if not readings:
        raise Unusable("is not a date or time")
    if dates.CERTAIN in readings:
        return readings[dates.CERTAIN]
    return convention.read(text, readings)

"""How coarse a file's times are, and which of them only stand for none."""

import math
from datetime import date, datetime, time, timedelta

from . import dates

DAY = timedelta(days=1)
# The least gap between the firsts of two months.  A window of this length
# holds one of them, and the window before it holds the one before.
MONTH = timedelta(days=28)
# Fewer different times may be round by chance.
ENOUGH_TIMES = 5

# Where clocks, databases and spreadsheets begin and end, with the days for
# which a clock that was never set may be left to run.
_ORIGINS = {
    "1601-01-01": 1, "1753-01-01": 1, "1899-12-30": 1, "1900-01-01": 1,
    "1904-01-01": 1, "1970-01-01": 31, "1980-01-01": 7, "2000-01-01": 7,
    "2001-01-01": 1, "2038-01-19": 1, "2099-12-31": 1, "2106-02-07": 1}
# In days since 1970, with one more on each side for zones.
UNSET_DAYS = frozenset(
    (date.fromisoformat(origin) - dates.UNIX_EPOCH.date()).days + day
    for origin, length in _ORIGINS.items() for day in range(-1, length + 1))
NEAR_DAYS = 365


def is_among(day: int, days: set[int]) -> bool:
    return bool(days) and min(days) - NEAR_DAYS <= day <= max(days) + NEAR_DAYS


class Grain:
    """The step that all of some times are rounded to."""

    def __init__(self) -> None:
        self._seconds = int(DAY.total_seconds())
        self._stamps: set[datetime] = set()
        self._clocks: set[time] = set()
        self._firsts = True

    def add(self, stamp: datetime) -> None:
        if self._seconds == 1:
            return
        self._seconds = 1 if stamp.microsecond else math.gcd(
            self._seconds,
            (stamp.hour * 60 + stamp.minute) * 60 + stamp.second)
        self._firsts &= dates.nearest_day(stamp).day == 1
        if len(self._stamps) < ENOUGH_TIMES:
            self._stamps.add(stamp)
        if len(self._clocks) < ENOUGH_TIMES:
            self._clocks.add(stamp.time())

    @property
    def step(self) -> timedelta | None:
        enough = len(self._stamps) == ENOUGH_TIMES
        if self._seconds == 1:
            return None
        if self._clocks == {time()} or (
                enough and dates.are_midnights(self._clocks)):
            return MONTH if self._firsts and len(self._stamps) > 1 else DAY
        return timedelta(seconds=self._seconds) if enough else None

"""Find the columns that hold the time.

A name makes a column a candidate, and its values have to agree.  A column
that is passed over, yet may hold some of the time, is asked about or noted.
"""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import product
from typing import Iterator

from . import dates, names, zones
from .cells import tidy
from .errors import Refusal, quoted
from .numbers import is_number
from .sample import Choice, Sample, option

# Two times that agree can be this far apart, for their zones and their clocks.
SLACK = timedelta(days=2)
MONTH_SLACK = timedelta(days=31) + SLACK
# How two full times of one moment may differ: by a zone, and a short delay.
MAX_ZONE, ZONE_STEP = timedelta(hours=14), timedelta(minutes=15)
DELAY = timedelta(minutes=2)
# The most that an upload takes over a row.
UPLOAD_PACE = timedelta(seconds=2)


@dataclass(frozen=True)
class TimeColumns:
    """The columns of one time, by the part that each holds."""

    date: Choice            # all of it, or a year, a month and perhaps a day
    clock: Choice = ()      # all of it, or hours, minutes and perhaps seconds
    half: Choice = ()       # AM or PM
    zone: Choice = ()
    months: bool = False    # the date has no day
    midnights: bool = False     # the date is a local midnight, written in UTC

    @property
    def all(self) -> Choice:
        return self.date + self.clock + self.half + self.zone


def _is_late(gap: timedelta) -> bool:
    """By over an hour, and by no amount that a zone explains."""
    return gap > 4 * ZONE_STEP and (
        gap > MAX_ZONE + DELAY or (gap + DELAY) % ZONE_STEP > 2 * DELAY)


class TimeFinder:
    def __init__(self, sample: Sample, dates_option: str) -> None:
        self._sample = sample
        self._values = sample.values
        self._dates = dates_option
        self._dated = [column for column in sample.columns
                       if self._holds_dates(column)]

    def candidates(self, given: str) -> list[Choice]:
        if given:
            return self._given(given)
        choices = [self._with_half(choice) for choice in self._found()]
        if len(choices) == 1 and choices[0][0] in self._dated:
            choices += [rival for rival in self._rivals(choices[0])
                        if self._contests(rival, choices[0])]
        return choices

    def likeliest(self, choices: list[Choice]) -> Choice:
        """The one to give as an example."""
        def merit(choice: Choice) -> tuple[bool, bool, int, bool]:
            return (self._standing(choice[0]) > 0,
                    not any(self._is_bunched(choice, other)
                            for other in choices if other[0] != choice[0]
                            and (self._standing(other[0]) >= 0
                                 or self._is_creation(other[0]))),
                    self._standing(choice[0]),
                    not any(self._sample.has_word(column, names.DURATION)
                            for column in choice[1:]))

        return max(choices, key=merit)

    def lay_out(self, choice: Choice) -> TimeColumns:
        """Tell the parts apart by their values."""
        zone: Choice = ()
        half: Choice = ()
        if len(choice) > 1 and self._holds_zones(choice[-1]):
            choice, zone = choice[:-1], choice[-1:]
        if len(choice) > 1 and self._holds_halves(choice[-1]):
            choice, half = choice[:-1], choice[-1:]
        first = choice[0]
        if first in self._dated:
            return TimeColumns(choice[:1], choice[1:], half, zone, False,
                               len(choice) > 1 and self._is_midnights(first))
        if self._holds_months(first):
            count, months = 2, len(choice) == 1
        elif len(choice) > 2 or self._holds_years(first):
            count, months = 3, len(choice) == 2
        else:
            count, months = 1, False
        return TimeColumns(choice[:count], choice[count:], half, zone, months)

    def notes(self, choice: Choice) -> Iterator[str]:
        """What else the file has to say about the time."""
        sample, first = self._sample, choice[0]

        def offer(column: int, holds: str, *other: int) -> str:
            return (f"{quoted(sample.header[column])} {holds}.  To use it, "
                    f"say {option('TIME', sample.spelled(*other))}.")

        if first not in self._dated:
            return
        for rival in self._rivals(choice)[:1]:
            yield offer(rival[0], "holds other times, far from these", *rival)
        for clock in self._sure_clocks(first)[:len(choice) == 1]:
            if self._is_days(first) or self._differs(clock, first):
                yield offer(clock, "may hold the time of day", first, clock)
        for column in sample.columns:
            if len(choice) == 1 and self._adds_minutes(column, first):
                yield (f"{quoted(sample.header[column])} may hold minutes that "
                       f"{quoted(sample.header[first])} lacks.  To use them, "
                       "write them into that column.")
            if (column not in choice and sample.has_word(column, names.ZONE)
                    and self._holds_zones(column)
                    and not any(map(self._has_zones, choice))):
                yield offer(column, "may hold the zone that each time is in",
                            *choice, column)

    def _found(self) -> list[Choice]:
        sample = self._sample
        days = [column for column in self._dated if self._is_days(column)]
        # A column of days often only repeats part of a full time.
        dated = [column for column in self._dated
                 if column not in days or not any(
                     self._same_days(column, other)
                     for other in self._dated if other not in days)]
        best = sample.best_named(dated, names.TIME) or dated
        # "date" does not outrank pickup_time, which may be what is wanted.
        if set(best) <= set(days):
            full = [column for column in dated if column not in days]
            best += sample.best_named(full, names.TIME) or [
                column for column in full
                if self._standing(column) > 0 and column not in best]
        choices = [choice for column in best
                   for choice in self._with_clocks(column)]
        if all(self._standing(choice[0]) < 0 for choice in choices):
            choices += self._in_parts(may_refuse=not choices)
        return choices or self._months() or [
            (column,) for column in sample.columns
            if sample.fit(column, names.TIME) == names.EXACTLY
            and not sample.has_word(column, names.HOUR)]

    def _given(self, given: str) -> list[Choice]:
        sample = self._sample
        parts = [given] if sample.matching(given) else re.split("[,+]", given)
        if len(parts) > len(names.TIME_PARTS) + 2:
            raise Refusal(f"TIME names {len(parts)} columns",
                          "Name one, a date and a time, or year, month, day, "
                          "hour, minute and second.")
        choice = tuple(sample.named("TIME", part) for part in parts)
        if len(choice) <= 2 and choice[0] not in self._dated:
            if len(choice) == 2 and choice[1] in self._dated:
                return [choice[::-1]]
            if len(choice) == 1 and self._holds_clocks(choice[0]):
                own = [day for day in self._dated
                       if choice[0] in self._sure_clocks(day)]
                return [(day, choice[0])
                        for day in own or self._dated] or [choice]
        return [choice]

    def _standing(self, column: int) -> int:
        """By its name: 1 for an event's own time, -1 for some other."""
        if self._sample.has_word(column, names.OTHER_TIME):
            return -1
        return int(self._sample.has_word(column, names.EVENT))

    def _is_creation(self, column: int) -> bool:
        return self._sample.has_word(column, names.CREATION)

    def _rivals(self, choice: Choice) -> list[Choice]:
        """The other times that are far from the chosen one."""
        def is_far(other: Choice) -> bool:
            slack = MONTH_SLACK if self.lay_out(other).months else SLACK
            pairs = self._pairs(choice, other)
            if self._standing(other[0]) < least:
                return (self._is_creation(other[0])
                        and self._is_bunched(choice, other))
            if (self._standing(other[0]) > self._standing(choice[0])
                    and all(map(self._is_full, (choice, other)))):
                return 2 * sum(_is_late(abs(one - two))
                               for one, two in pairs) > len(pairs)
            return (2 * sum(abs(one - two) > slack for one, two in pairs)
                    > len(pairs) or (slack == SLACK
                                     and self._is_bunched(choice, other)))

        least = max(0, self._standing(choice[0]))
        others = [self.likeliest(self._with_clocks(column))
                  for column in self._dated if column not in choice]
        return list(filter(is_far, others + self._in_parts() + self._months()))

    def _is_full(self, choice: Choice) -> bool:
        return len(choice) == 1 and not (self._is_days(choice[0])
                                         or self._is_midnights(choice[0]))

    def _contests(self, rival: Choice, chosen: Choice) -> bool:
        """Is the evidence enough to stop for, and not just for a note?"""
        pairs = self._pairs(chosen, rival)
        if 2 * sum(other > stamp for stamp, other in pairs) > len(pairs):
            return False    # a booking for later, which has not happened yet
        if self._standing(rival[0]) > self._standing(chosen[0]):
            return True
        if (not self._sample.is_whole or len(chosen) > 1
                or not self._is_bunched(chosen, rival)):
            return False
        # A short recording is bunched too, but was not stamped in one go.
        stamps = {stamp for stamp, _ in pairs}
        return (5 * len(stamps) <= len(pairs) or max(stamps) - min(stamps)
                <= len(self._sample.records) * UPLOAD_PACE)

    def _is_bunched(self, choice: Choice, other: Choice) -> bool:
        """An upload stamps rows later than they happened, and all at once."""
        pairs = self._pairs(choice, other)
        if len(pairs) < 5:
            return False
        stamps, others = zip(*pairs)
        return bool(max(others) <= max(stamps) + SLACK / 2
                    and 20 * (max(stamps) - min(stamps)) + SLACK / 2
                    < max(others) - min(others))

    def _pairs(self, first: Choice,
               second: Choice) -> list[tuple[datetime, datetime]]:
        """Both dates of some rows, in the readings that agree best."""
        def stamps(columns: TimeColumns, fields: list[str]) -> list[datetime]:
            text = dates.joined([tidy(fields[each]) for each in columns.date])
            month = dates.month(text) if columns.months else None
            return [month] if month else [stamp.replace(tzinfo=None)
                                          for stamp in self._stamps(text)]

        ones, others = self.lay_out(first), self.lay_out(second)
        records = self._sample.whole_records()
        return [pair for fields in records for pair in sorted(
            product(stamps(ones, fields), stamps(others, fields)),
            key=lambda two: abs(two[0] - two[1]))[:1]]

    def _stamps(self, text: str) -> list[datetime]:
        return list(dates.moment(text, self._dates).readings.values())

    def _with_clocks(self, day: int) -> list[Choice]:
        sample = self._sample
        sure = self._sure_clocks(day)
        if self._is_days(day):
            self._check_counts(day)
        else:
            # Rows of one hour also have one time of day, but then so has this.
            sure = [column for column in sure if self._is_midnights(day)
                    and len(set(self._values[column])) > 2]
            if not sure:
                return [(day,)]
        if sure:
            return [(day, *self._with_minutes(column)) for column in sure]
        # Any other may be a duration, as response_time is.
        clocks = sorted({*self._clocks(), *(
            column for column in sample.columns
            if len(self._with_minutes(column)) > 1)})
        return [(day, *self._with_minutes(column)) for column in clocks
                if not any(sample.qualifiers(column) == sample.qualifiers(other)
                           != set() for other in self._dated)] + [(day,)]

    def _check_counts(self, day: int) -> None:
        """In hhmm the last two digits stay below 60, but for codes like 99."""
        sample = self._sample
        for column in sample.columns:
            values = self._values[column]
            if (column == day or sample.fit(column, names.CLOCK) != names.EXACTLY
                    or not all(re.fullmatch(r"\d{1,5}", text)
                               for text in values)):
                continue
            odd = {text for text in values if 60 <= int(text) % 100 < 99}
            if len(odd) > max(2, len(values) / 10):
                raise Refusal(
                    f"{quoted(sample.header[column])} is not hhmm or hhmmss",
                    "Write it as hh:mm.  To use the days alone, say "
                    f"{option('TIME', sample.spelled(day))}.",
                    "It may count minutes or seconds since midnight.")

    def _clocks(self) -> list[int]:
        return [column for column in self._sample.columns
                if column not in self._dated and self._holds_clocks(column)]

    def _sure_clocks(self, day: int) -> list[int]:
        sample, clocks = self._sample, self._clocks()
        return sample.best_named(
            [column for column in clocks if sample.fit(column, names.TIME)
             and sample.qualifiers(column) == sample.qualifiers(day)]
            or [column for column in clocks
                if sample.fit(column, names.TIME) == names.EXACTLY],
            names.TIME)

    def _adds_minutes(self, column: int, time: int) -> bool:
        return (self._sample.fit(column, names.TIME_PARTS[4]) == names.EXACTLY
                and all(re.fullmatch(r"[0-5]?\d", text)
                        for text in self._values[column])
                and any(map(int, self._values[column]))
                and not self._is_days(time)
                and all(stamp.minute == 0 for text in self._values[time]
                        for stamp in self._stamps(text)))

    def _with_minutes(self, clock: int) -> Choice:
        for affixes in names.affixes(self._sample.header[clock], names.HOUR):
            return (clock, *self._parts(affixes, names.TIME_PARTS[4:]))
        return (clock,)

    def _with_half(self, choice: Choice) -> Choice:
        halves = [column for column in self._sample.columns
                  if self._holds_halves(column)]
        # It may only repeat what a clock of 24 hours says.
        if len(halves) != 1 or any(
                re.search(r"\d ?[ap]\.? ?m\b|(^|[ t])(1[3-9]|2[0-3]|00)(:|$)",
                          text) for text in self._values[choice[-1]]):
            return choice
        has_clock = len(choice) not in (1, 3) or ":" in "".join(
            self._values[choice[0]]) or choice[0] in self._dated and choice[1:]
        return choice + (halves[0],) if has_clock else choice

    def _parts(self, affixes: tuple[str, str],
               wanted: list[frozenset[str]]) -> Choice:
        """The columns named alike for these parts, as far as there are any."""
        parts: Choice = ()
        for usual in wanted:
            named = [column for column in self._sample.columns if affixes
                     in names.affixes(self._sample.header[column], usual)]
            # Of two called mm, the month comes first and the minute last.
            if {names.key(self._sample.header[each]) for each in named} == {"mm"}:
                named = [each for each in named if each not in parts][:1]
            if len(named) != 1:
                break
            parts += (named[0],)
        return parts

    def _in_parts(self, may_refuse: bool = False) -> list[Choice]:
        sample = self._sample
        found = [self._parts(affixes, names.TIME_PARTS)
                 for name in sample.header
                 for affixes in names.affixes(name, names.TIME_PARTS[0])]
        whole = [parts for parts in found if len(parts) >= 3]
        for parts in found:
            if len(parts) == 2 and not whole and may_refuse:
                year, month = (quoted(sample.header[part]) for part in parts)
                raise Refusal(
                    "the file has a year and a month, but the day is missing",
                    "To date each row on the first of its month, say "
                    f"{option('TIME', sample.spelled(*parts))}.  If a column "
                    "holds the day, name it third.",
                    f"They are in {year} and {month}.  {sample.listing()}")
        return [parts if len(parts) > 3 else parts + self._clock_of(parts)
                for parts in whole]

    def _months(self) -> list[Choice]:
        """Each with the day of the month, if there is a column for that."""
        sample = self._sample
        choices = []
        for month in filter(self._holds_months, sample.columns):
            own = set(names.words(sample.header[month]))
            days = [(month, day) for day in sample.columns
                    if len(other := set(names.words(sample.header[day])) - own)
                    == 1 and other <= names.TIME_PARTS[2]]
            choices += [days[0] + self._clock_of(days[0]) if days else (month,)]
        return choices

    def _clock_of(self, date: Choice) -> Choice:
        clocks = [clock for clock in self._sure_clocks(date[-1])
                  if clock not in date]
        return self._with_minutes(clocks[0]) if clocks else ()

    def _holds_dates(self, column: int) -> bool:
        def is_date(text: str) -> bool:
            readings = dates.moment(text).readings
            # Any id looks like an epoch, so a number needs a name as well.
            if re.fullmatch(r"-?[\d.,]+(e\+?\d+)?", text) and is_number(text):
                return is_named and 0 < len(readings) < len(dates.PER_SECOND)
            return bool(readings)

        words = names.words(self._sample.header[column])
        is_named = (self._sample.fit(column, names.TIME) > names.NO_FIT
                    or "at" in words or names.EVENT.issuperset(words or "?"))
        return self._sample.mostly(column, is_date) and not (
            self._is_six_digit_clock(column)
            or all(map(dates.DAY_ZERO.match, self._values[column])))

    def _is_six_digit_clock(self, column: int) -> bool:
        """Before 06:00, hhmmss is in the range of spreadsheet day numbers."""
        return "date" not in names.key(self._sample.header[column]) and all(
            re.fullmatch(r"\d{1,6}", text) and dates.clocks(text)
            for text in self._values[column])

    def _holds_clocks(self, column: int) -> bool:
        words = set(names.words(self._sample.header[column]))
        is_named = (self._sample.fit(column, names.TIME) > names.NO_FIT
                    and not words & {"day", "date", "zone"})
        return not self._holds_zones(column) and self._sample.mostly(
            column, lambda text: (is_named or ":" in text)
            and dates.clocks(text))

    def _holds_months(self, column: int) -> bool:
        is_named = self._sample.fit(column, names.TIME | names.TIME_PARTS[1])
        return column not in self._dated and self._sample.mostly(
            column, lambda text: dates.month(text)
            and (is_named or not is_number(text)))

    def _holds_years(self, column: int) -> bool:
        return self._sample.mostly(
            column, lambda text: re.fullmatch(r"([12]\d)?\d\d(\.0)?", text))

    def _holds_halves(self, column: int) -> bool:
        return self._sample.mostly(
            column, lambda text: re.fullmatch(r"[ap]\.?m\.?", text))

    def _holds_zones(self, column: int) -> bool:
        # A "zone" that is a number is more likely a district.
        is_named = self._sample.has_word(column, names.ZONE - {"zone"})
        return self._sample.mostly(column, lambda text: zones.is_zone(
            zones.signed(text) if is_named else text))

    def _has_zones(self, column: int) -> bool:
        return self._sample.has_word(column, names.UTC) or any(
            dates.moment(text).zone
            or any(stamp.tzinfo for stamp in self._stamps(text))
            for text in self._values[column])

    def _times_of_day(self, column: int) -> set[time]:
        return {stamp.time() for text in self._values[column]
                for stamp in self._stamps(text)[:1]}

    def _is_days(self, column: int) -> bool:
        return self._times_of_day(column) <= {time()}

    def _is_midnights(self, column: int) -> bool:
        return not self._is_days(column) and dates.are_midnights(
            self._times_of_day(column))

    def _differs(self, clock: int, column: int) -> bool:
        """Is it more than the column's own time of day, in some zone?"""
        def agrees(fields: list[str]) -> bool:
            return any(
                each.elapsed % timedelta(hours=1) == timedelta()
                or (each.elapsed.seconds // 60 - stamp.minute) % 15 == 0
                for each in dates.clocks(tidy(fields[clock])).values()
                for stamp in self._stamps(tidy(fields[column])))

        records = self._sample.whole_records()
        return 2 * sum(map(agrees, records)) < len(records)

    def _same_days(self, first: int, second: int) -> bool:
        def days(text: str) -> set[object]:
            return {day.date() for day in dates.moment(text).readings.values()}

        return all(days(one) & days(other) for one, other
                   in zip(self._values[first], self._values[second]))

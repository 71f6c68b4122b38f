"""The spellings of a date and of a time of day, and what each could mean.

Everything here takes tidy text and keeps no state.  Where a text has several
readings, all are returned, and a Convention chooses.
"""

import re
from datetime import date, datetime, timedelta, timezone
from datetime import time as TimeOfDay
from decimal import Decimal
from typing import NamedTuple

from . import zones
from .cells import unaccented

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
SERIAL_EPOCH = datetime(1899, 12, 30)
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

# The key of a reading that holds whatever the column's convention is.
CERTAIN = ""

MEANINGS = {
    "dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day",
    "s": "seconds since 1970", "ms": "milliseconds since 1970",
    "us": "microseconds since 1970", "ns": "nanoseconds since 1970",
    "serial": "a spreadsheet's day number"}
CLOCK_MEANINGS = {"h": "hours", "hm": "hhmm", "hms": "hhmmss",
                  "h.m": "hh.mm", "day": "fractions of a day"}

# English, German, French, Spanish, Portuguese, Italian and Dutch.
MONTHS = [
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre"]
_MONTH_OF = {name[:length]: number
             for number, names in enumerate(MONTHS, 1)
             for name in names.split() for length in (3, 4, len(name))
             if name[:length] != "jui"}
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at|of|de|年|月|日|년|월|일")

_CLOCK = re.compile(
    r"(?<!\d)(?P<h>\d\d?)(?:(?:[:h](?P<m>\d\d?)|(?= ?[ap]\.? ?m\b))"
    r"(?::(?P<s>\d\d?)(?:[.,:](?P<fraction>\d+))?)?)(?!\d)"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r"(?: ?(?P<name>[a-z]+(?:/[a-z][-+\w]*)+|[a-z]{1,5}\b))?"
    r"(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?)(?!\d))?"
    r"(?: ?(?:[(\[](?P<aside>.*)[)\]]|utc|[a-z]+(?:/[a-z][-+\w]*)+))?")
# A time with points or with no marks, which only its place sets apart.
_BARE_CLOCK = re.compile(
    r"(^|(?<=\d{4})[ t_]|(?<=[-/.]\d\d)[ t_])"
    r"(\d\d?(?=\.)|\d\d)\.?(\d\d)(?:\.?(\d\d))?"
    r"(?=([.,]\d+)?(z|[-+][\d:]+| ?[ap]m)?$)")
# Spreadsheets and Access put a time of day on their day zero.
DAY_ZERO = re.compile(r"^(1899[-/]12[-/]3[01]|1900[-/]01[-/]01|12/3[01]/1899|"
                      r"3[01][/.]12[/.]1899)[ t]")
_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?(e\+?\d\d?)?")


class Clock(NamedTuple):
    """A time of day, with its zone as an offset, a name or an abbreviation."""

    elapsed: timedelta
    zone: str = ""


class Spelling(NamedTuple):
    """The readings of a text by DATES value, and any zone that it names."""

    readings: dict[str, datetime]
    zone: str = ""


def moment(text: str, given: str = "") -> Spelling:
    """Read a date with or without a time.  Given is the DATES option."""
    number = text.replace(",", ".")
    if _NUMBER.fullmatch(number):
        return Spelling(_from_number(Decimal(number), given))
    if text[4:5] == ":":    # EXIF's 2023:03:25 18:21:00
        text = text.replace(":", "-", 2)
    if ":" not in text and len(text) > 12:
        text = _with_colons(text)
    time: Clock | None = Clock(timedelta())
    if match := _CLOCK.search(text):
        time = _clock(match)
        text = f"{text[:match.start()]} {text[match.end():]}"
    if time is None:
        return Spelling({})
    return Spelling({way: day + time.elapsed
                     for way, day in _days(text, given).items()}, time.zone)


def month(text: str) -> datetime | None:
    """The first day of a month such as 2023-03, 03/2023 or March 2023."""
    if re.fullmatch(r"\d{6}", text):
        text = f"{text[:4]}-{text[4:]}"
    parts = re.fullmatch(r"(?P<y>[12]\d{3})[-/. m年]+(?P<m>\w+?)月?", text) or (
        re.fullmatch(r"(?P<m>\w+)[-/., ]+(?P<y>[12]\d{3})", text))
    if not parts:
        return None
    return _days(f"{parts['y']}-{parts['m']}-1", "").get(CERTAIN)


def joined(parts: list[str]) -> str:
    """One date from a year, a month and a day, or from 2023-03 and a day."""
    if len(parts) == 1:
        return parts[0]
    first, *rest = (_ungrouped(part.removesuffix(".0")) for part in parts)
    if re.fullmatch(r"\d\d", first):
        first = str(_full_year(first))
    elif start := month(first):
        first = f"{start:%Y-%m}"
    return "-".join([first, *rest])


def are_midnights(times: set[TimeOfDay]) -> bool:
    """Could these be how one zone's midnights look in another, all year?"""
    minutes = sorted(each.hour * 60 + each.minute for each in times)
    return (all(each.minute % 15 == each.second == each.microsecond == 0
                for each in times)
            and (len(minutes) == 1 or len(minutes) == 2
                 and minutes[1] - minutes[0] in (60, 23 * 60)))


def nearest_day(stamp: datetime) -> datetime:
    """The day that begins at this time in UTC, in a zone from -10 to +13."""
    return midnight(stamp + timedelta(hours=13))


def midnight(stamp: datetime) -> datetime:
    return datetime(stamp.year, stamp.month, stamp.day)


def clocks(text: str) -> dict[str, Clock]:
    """Read a time of day that has a column to itself."""
    if re.fullmatch(r"0([.,]0+)?", text):
        return {CERTAIN: Clock(timedelta())}
    if digits := re.fullmatch(r"(\d{1,6})(?:\.0)?", text):
        return _from_digits(digits[1])
    grouped = _from_digits(_ungrouped(text)) if _ungrouped(text) != text else {}
    if re.fullmatch(r"\d\d?[.,]\d+", text):
        return _from_decimal(text.replace(",", ".")) | grouped
    if grouped:
        return grouped
    text = DAY_ZERO.sub("", text)
    match = _CLOCK.fullmatch(text if ":" in text else _with_colons(text))
    time = _clock(match) if match else None
    return {CERTAIN: time} if time else {}


def _ungrouped(text: str) -> str:
    """A year or an hhmm, to which a spreadsheet may have added a separator."""
    return re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)


def _with_colons(text: str) -> str:
    return _BARE_CLOCK.sub(
        lambda match: f" {match[2]}:{match[3]}:{match[4] or 0}", text).strip()


def _clock(match: re.Match[str]) -> Clock | None:
    hour, minute, second = (int(match[part] or 0) for part in "hms")
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        return None
    micros = int((match["fraction"] or "")[:6].ljust(6, "0"))
    name = match["name"] or ""
    if not name and zones.is_zone(match["aside"] or ""):
        name = match["aside"]
    return Clock(
        timedelta(0, (hour * 60 + minute) * 60 + second, micros),
        match["offset"] or ("" if name in ("h", "hrs", "uhr") else name))


def _from_digits(digits: str) -> dict[str, Clock]:
    """0035 is 00:35, and so is 35 once a spreadsheet has dropped the zeros."""
    found = {}
    for way in ("h", "hm", "hms"):
        width = 2 * len(way)
        padded = digits[0] == "0" and len(digits) in (4, 6)
        if len(digits) > width or (padded and len(digits) < width):
            continue
        full = digits.zfill(width).ljust(6, "0")
        match = _CLOCK.fullmatch(f"{full[:2]}:{full[2:4]}:{full[4:]}")
        if match and full[4:] < "60" and (time := _clock(match)):
            found[way] = time
    # 1275 is a bad hhmm, not a witness for some other way.
    return found if len(digits) > 4 or "hm" in found else {}


def _from_decimal(text: str) -> dict[str, Clock]:
    number = float(text)
    hours, decimals = text.split(".")
    seconds = {}
    if number < 1:
        seconds["day"] = number * 86400
    if len(decimals) == 2 and int(decimals) < 60:
        seconds["h.m"] = int(hours) * 3600 + int(decimals) * 60
    seconds["h"] = number * 3600
    return {way: Clock(timedelta(seconds=round(seconds[way])))
            for way in seconds if number <= 24}


def _days(text: str, given: str) -> dict[str, datetime]:
    numbers, months = [], []
    for token in re.findall(r"\d+|[^\W\d_]+", unaccented(text)):
        if token.isdecimal():
            numbers.append(token)
        elif token in _MONTH_OF:
            months.append(str(_MONTH_OF[token]))
        elif not _FILLER.fullmatch(token):
            return {}
    if len(months) == 1 and len(numbers) == 2:
        order = "ydm" if len(numbers[0]) == 4 or given == "ymd" else "dym"
        return _in_orders(numbers + months, {CERTAIN: order})
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if months or len(numbers) != 3:
        return {}
    if len(numbers[0]) == 4:
        return _in_orders(numbers, {CERTAIN: "ymd"})
    days = _in_orders(numbers, {way: way for way in ("dmy", "mdy", "ymd")})
    # Nobody writes 20.03.04 for the 4th of March unless they say so.
    if "." in text and given != "ymd":
        days.pop("ymd", None)
    return days


def _in_orders(numbers: list[str],
               orders: dict[str, str]) -> dict[str, datetime]:
    days = {}
    for way, order in orders.items():
        year, month, day = (numbers[order.index(part)] for part in "ymd")
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            try:
                days[way] = datetime(_full_year(year), int(month), int(day))
            except ValueError:
                continue
    # 9999-12-31 stands for "never", and no time of day can be added to it.
    return {way: day for way, day in days.items() if day.year < 9999}


def _full_year(year: str) -> int:
    if len(year) == 4:
        return int(year)
    latest = date.today().year + 1
    return latest - (latest - int(year)) % 100


def _from_number(number: Decimal, given: str) -> dict[str, datetime]:
    """An epoch, a spreadsheet's day number, or digits such as 20240131."""
    possible, likely = {}, {}
    digits = str(int(number))
    if number == int(number) and len(digits) in (8, 10, 12, 14):
        full = digits.ljust(14, "0")
        try:
            stamp = datetime.fromisoformat(f"{full[:8]}T{full[8:]}")
        except ValueError:
            pass
        else:
            if 1800 <= stamp.year < 2100:
                possible["ymd"] = likely["ymd"] = stamp
    if 0 <= number < 100_000:
        # Spreadsheets save too few decimals for more than whole seconds.
        stamp = SERIAL_EPOCH + timedelta(seconds=round(number * 86400))
        if given == "serial" or 10_000 <= number < 60_000:
            possible["serial"] = likely["serial"] = stamp
    for unit, per_second in PER_SECOND.items():
        seconds = number / per_second
        if -6 * 10**9 < seconds < 4 * 10**9:
            possible[unit] = UNIX_EPOCH + timedelta(
                microseconds=int(seconds * 10**6))
            # Any epoch is also a moment of 1970 in a finer unit.
            if abs(seconds) >= 10**8:
                likely[unit] = possible[unit]
    return possible if given or not likely else likely

"""Time zones, by name, by abbreviation and by offset.  All take tidy text."""

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from functools import cache

# Hours ahead of UTC.  CST, IST, BST and others that mean several zones are
# left to the TZ option.
ABBREVIATIONS = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1,
    "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8,
    "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5,
    "edt": -4}

_OFFSET = re.compile(r"(?:utc|gmt)?([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?")


@cache
def known() -> dict[str, str]:
    """The proper spelling of each name."""
    return {zone.lower(): zone for zone in zoneinfo.available_timezones()}


def by_name(text: str) -> tzinfo | None:
    return zoneinfo.ZoneInfo(known()[text]) if text in known() else None


def by_offset(text: str) -> tzinfo | None:
    offset = _OFFSET.fullmatch(text)
    if not offset:
        return None
    ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(ahead if offset[1] == "+" else -ahead)


def signed(text: str) -> str:
    """In a column of offsets, 2 is +2."""
    return f"+{text}" if text[:1].isdecimal() else text


def is_zone(text: str) -> bool:
    return bool(text in ABBREVIATIONS or text in ("cst", "ist", "bst")
                or by_offset(text) or "/" in text and by_name(text))

"""The spellings of a place in one cell."""

import re
import struct
from typing import NamedTuple

_NUMBER = r"[-+]?\d*\.?\d+(?:e[-+]?\d+)?"
_DEGREES = r"\d[\d.°'\" ]*"

# These say which axis is which.
_NAMED = [re.compile(pattern) for pattern in (
    rf"(?:srid=\d+; ?)?(?:multi)?point ?[zm]* ?\(+ ?(?P<x>{_NUMBER}) "
    rf"(?P<y>{_NUMBER})(?: {_NUMBER})* ?\)+$",
    rf"\{{.*coordinates['\"] ?: ?[\[(] ?(?P<x>{_NUMBER}) ?, ?(?P<y>{_NUMBER})",
    rf"(?=.*\blat(?:itude)?['\"]? ?[:=] ?['\"]?(?P<y>{_NUMBER}))"
    rf".*\b(?:lon|lng|long|longitude)['\"]? ?[:=] ?['\"]?(?P<x>{_NUMBER})",
    rf"\{{ ?['\"]x['\"] ?: ?(?P<x>{_NUMBER}), ?['\"]y['\"] ?: ?(?P<y>{_NUMBER})",
    rf"(?:geo:|latlng ?\()(?P<y>{_NUMBER}), ?(?P<x>{_NUMBER})",
    rf"(?P<y>{_DEGREES}[ns])[,; ]*(?P<x>{_DEGREES}[ew])$",
    rf"(?P<x>{_DEGREES}[ew])[,; ]*(?P<y>{_DEGREES}[ns])$")]
# These do not.  Some portals put an address before the parentheses.
_BARE = [re.compile(pattern) for pattern in (
    rf"(?:[\[{{]|.*\()? ?({_NUMBER})(?: ?[,;/] ?| )({_NUMBER}) ?[\]}})]?$",
    r"[\[(]? ?(-?\d+,\d+)(?: ?; ?|,? )(-?\d+,\d+) ?[\])]?$")]
WKT = re.compile(r"(srid=\d+; ?)?(multi)?(point|linestring|polygon)\b")
# A little-endian point, as PostGIS prints one: with or without Z, M and SRID.
_WKB = re.compile(r"01010000(?:[048c]0|[26ae]0[\da-f]{8})([\da-f]{32})")


class Pair(NamedTuple):
    first: str
    second: str
    is_ordered: bool    # the first is the longitude


def split(text: str) -> Pair | None:
    """The two coordinates in tidy text."""
    for pattern in _NAMED:
        if match := pattern.match(text):
            return Pair(match["x"], match["y"], True)
    if match := _WKB.match(text):
        x, y = struct.unpack("<dd", bytes.fromhex(match[1]))
        return Pair(repr(x), repr(y), True)
    for pattern in _BARE:
        if not WKT.match(text) and (match := pattern.match(text)):
            return Pair(match[1], match[2], False)
    return None


def is_place(text: str) -> bool:
    """Surely one, unlike 12,5 or 3/4."""
    pair = split(text)
    return pair is not None and (pair.is_ordered or all(
        re.search(r"\d[.,]\d", part) for part in pair[:2]))

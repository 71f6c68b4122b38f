"""The NAME=value options, checked as far as they can be without the file."""

import codecs
import difflib
import os
import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Mapping, Sequence

from . import zones
from .errors import Refusal, quoted

NAMES = ("FILE SIZE WINDOW TIME LON LAT WEIGHT TZ DATES DECIMAL DELIMITER "
         "ENCODING TOP ALPHA OFFSET MAP SCORE TOLERANCE ENTITY").split()
EXAMPLE = "make demo FILE=quakes.csv SIZE='100 km' WINDOW='1 day'"
MAX_TOP = 100

SCORES = ["burst", "surprise"]
DATES = "dmy mdy ymd s ms us ns serial".split()
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t",
              "pipe": "|", "space": " "}


@dataclass(frozen=True)
class Options:
    """What the person asked for.  Empty text means: work it out."""

    file: str
    size: str = ""
    window: str = ""
    time: str = ""
    lon: str = ""
    lat: str = ""
    weight: str = ""
    zone: tzinfo | None = None
    dates: str = ""
    decimal: str = ""
    delimiter: str = ""
    encoding: str = ""
    top: int = 10
    alpha: float = 0.5
    offset: str = ""
    map: str = ""
    score: str = "burst"
    tolerance: float | None = None
    entity: str = ""

    @property
    def on_plane(self) -> bool:
        """A size with no unit is in the coordinates' own unit."""
        return bool(re.fullmatch(r"([-+\d.ex×*\s]|to|by)+", self.size.lower()))

    @property
    def has_sizes(self) -> bool:
        """SIZE is a range, such as '250 m to 2 km'."""
        return "to" in self.size.lower()


def parse(arguments: Sequence[str], environment: Mapping[str, str]) -> Options:
    """Read NAME=value arguments, and the DEMO_NAME variables from make."""
    given = {name: environment.get(f"DEMO_{name}", "") for name in NAMES}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals or name not in NAMES:
            raise Refusal(f"{quoted(argument)} is not an option",
                          f"Write NAME=value, with one of {', '.join(NAMES)}.")
        given[name] = value
    if not given["FILE"]:
        raise Refusal("no file was named", f"Name one, as in {EXAMPLE}.")
    if given["DATES"]:
        _check_choice("DATES", given["DATES"], DATES)
    if given["DECIMAL"]:
        _check_choice("DECIMAL", given["DECIMAL"], list(DECIMALS))
    if given["SCORE"]:
        _check_choice("SCORE", given["SCORE"], SCORES)
    return Options(
        file=given["FILE"], size=given["SIZE"].strip(),
        window=_interval("WINDOW", given["WINDOW"]),
        time=given["TIME"], lon=given["LON"], lat=given["LAT"],
        weight=given["WEIGHT"], zone=_zone(given["TZ"].strip()),
        dates=given["DATES"].lower(),
        decimal=DECIMALS.get(given["DECIMAL"].lower(), ""),
        delimiter=_delimiter(given["DELIMITER"]),
        encoding=_encoding(given["ENCODING"]), top=_top(given["TOP"]),
        alpha=_alpha(given["ALPHA"]),
        offset=_interval("OFFSET", given["OFFSET"]),
        map=_map(given["MAP"] or "surge-map.svg"),
        score=given["SCORE"].lower() or Options.score,
        tolerance=_tolerance(given["TOLERANCE"], given["SCORE"].lower()),
        entity=given["ENTITY"])


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value.lower() not in choices:
        words = ", ".join(filter(str.isalpha, choices))
        raise Refusal(f"{name} cannot be {quoted(value)}",
                      f"Give one of {words}.")


def _interval(name: str, value: str) -> str:
    # PostgreSQL would take a bare number for seconds, which few people mean.
    if re.fullmatch(r"\s*[\d.]+\s*", value):
        raise Refusal(f"{name}={value} has no unit",
                      f"Add one, as in {name}='{value} hours'.")
    return value.strip()


def _zone(name: str) -> tzinfo | None:
    if not name:
        return None
    wanted = name.lower().replace(" ", "_")
    if zone := zones.by_offset(wanted) or zones.by_name(wanted):
        return zone
    known = zones.known()
    near = ([each for each in sorted(known) if each.endswith(f"/{wanted}")]
            or difflib.get_close_matches(wanted, known, 1))
    example = known[near[0]] if near else "America/New_York"
    raise Refusal(f"{quoted(name)} is not a time zone",
                  f"Give a name, as in TZ={example}, or an offset from UTC, "
                  "as in TZ=+05:30.")


def _delimiter(value: str) -> str:
    if len(value) <= 1 and value not in ('"', "\r", "\n"):
        return value
    _check_choice("DELIMITER", value, list(DELIMITERS))
    return DELIMITERS[value.lower()]


def _encoding(name: str) -> str:
    if not name:
        return ""
    try:
        # Unlike a look-up, this also rejects codecs that are not for text.
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise Refusal(f"{quoted(name)} is not an encoding",
                      "Give a name such as ENCODING=cp1250.") from None
    return codecs.lookup(name).name


def _map(path: str) -> str:
    # This also keeps a slip of the hand from overwriting the data.
    if not path.lower().endswith(".svg"):
        raise Refusal(f"MAP={path} does not end in .svg",
                      "The map is an SVG picture: try MAP=bursts.svg.")
    return os.path.expanduser(path)


def _alpha(value: str) -> float:
    if not value:
        return Options.alpha
    if not re.fullmatch(r"0|0?[.,]\d+", value):
        raise Refusal(f"ALPHA cannot be {quoted(value)}",
                      "Give a number from 0 to below 1, as in ALPHA=0.9.")
    return float(value.replace(",", "."))


def _tolerance(value: str, score: str) -> float | None:
    if not value:
        return None
    if not re.fullmatch(r"0*[1-9]\d{0,8}([.,]\d+)?", value):
        raise Refusal(f"TOLERANCE cannot be {quoted(value)}",
                      "Give a number from 1 up, as in TOLERANCE=4.")
    if score != "surprise":
        raise Refusal("TOLERANCE has no effect on the burst score",
                      "Add SCORE=surprise, or leave it out.")
    return float(value.replace(",", "."))


def _top(value: str) -> int:
    if not value:
        return Options.top
    if not re.fullmatch(r"\d{1,3}", value) or not 1 <= int(value) <= MAX_TOP:
        raise Refusal(f"TOP cannot be {quoted(value)}",
                      f"Give a number of bursts from 1 to {MAX_TOP}.")
    return int(value)

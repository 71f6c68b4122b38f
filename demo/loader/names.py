"""The names that people give to columns, and how well a header fits them."""

import re
from functools import lru_cache

from .cells import unaccented


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of pickupLat, "Pickup Lat" or PICKUP_LAT, all the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(name))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def key(name: str) -> str:
    """Equal for names that differ only in case, accents and punctuation."""
    return "".join(words(name))


def _names(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split()))


LON = _names("lon lng long longitude longitud longitudine längengrad länge "
             "laengengrad lengtegraad długość долгота 経度 经度 經度 경도")
LAT = _names("lat latitude latitud latitudine breitengrad breite breedtegraad "
             "szerokość широта 緯度 纬度 위도")
X = _names("x easting xcoord xgcswgs xwgs")
Y = _names("y northing ycoord ygcswgs ywgs")
PLACE = _names("location loc position pos coords coordinates point geo geom "
               "geometry gps place shape standort koordinaten ubicación "
               "coordenadas localisation coordonnées")
TIME = _names("ts t time timestamp date datetime dt day hour epoch unixtime "
              "when datum zeit uhrzeit zeitstempel fecha hora data horario "
              "datahora fechahora heure ora tijd czas дата время 日時 日付 時刻 "
              "时间 日期 時間 일시 날짜 시간 hrmn hhmm stunde hr tm tst")
CLOCK = _names("time tm zeit uhrzeit hora heure")
WEIGHT = _names("weight")
TIME_PARTS = [_names(text) for text in (
    "year yr yy yyyy an année jahr año anno jaar год 年",
    "month mo mm mois monat mes mese maand месяц 月",
    "day dayofmonth dy dd jour tag día giorno dag день 日",
    "hour hr hh heure stunde hora ora uur час 時",
    "minute min mn mm minuto minuut минута 分",
    "second sec ss seconde sekunde segundo secondo секунда 秒")]
HOUR = TIME_PARTS[3]
HEMISPHERE = _names("ew ns hemisphere")
MINUTES = _names("min mins minute minutes")
SECONDS = _names("sec secs second seconds")
Z = _names("z zcoord")
RADIANS = _names("rad radian radians")
ZONE = _names("tz zone timezone offset")

# Words for the time at which a row happened, and for others that it may have.
EVENT = _names("event eventdate eventtime occ occurred occurrence incident "
               "crash accident observed observation recorded captured "
               "measured happened")
# Of the other times, those at which a post or a ticket does happen.
CREATION = _names("created creation published")
OTHER_TIME = _names(
    "created creation inserted added entered entry imported import loaded "
    "upload uploaded ingested received processed exported extracted published "
    "updated update modified edited deleted closed resolved expires expiry "
    "due until since birth born dob installed install registered registration")
DURATION = _names("response duration elapsed lasted wait travel total trip")

UTC = _names("utc gmt")
# Words that give a unit or a format, and so do not make it another column.
_NEUTRAL = UTC | _names("deg degree degrees decimal dd wgs 84 unix iso s ms coord "
                        "coordinate")

NO_FIT, PARTLY, EXACTLY = range(3)


def fit(name: str, usual: frozenset[str]) -> int:
    """EXACTLY for "Lat (deg)", PARTLY for pickup_lat, NO_FIT for "plate"."""
    parts = [word for word in words(name) if word not in _NEUTRAL]
    whole = "".join(parts)
    if whole in usual:
        return EXACTLY
    # In capitals, decimalLatitude no longer shows where its words meet.
    if any(len(word) > 3 and whole.endswith(word) for word in usual):
        return PARTLY
    return PARTLY if usual.intersection(parts) else NO_FIT


def qualifiers(name: str) -> set[str]:
    """The "pickup" of pickup_lat, which ties it to pickup_time."""
    return set(words(name)) - LON - LAT - X - Y - TIME - _NEUTRAL


def affixes(name: str, usual: frozenset[str]) -> list[tuple[str, str]]:
    """What stands before and after such a word: ("u", "") for UJAHR."""
    whole = "".join(word for word in words(name) if word not in UTC)
    if whole in usual:
        return [("", "")]
    return [(before, after) for before, word, after
            in map(whole.partition, sorted(usual))
            if len(word) > 2 and not (before and after)]


def first_axis(name: str) -> str:
    """LAT for latlng, LON for "Lon/Lat", and nothing if it does not say."""
    found = re.search(r"(lat(?:itude)?(?:lo?ng|lon)|^yx$)|"
                      r"(?:lo?ng|lon)(?:itude)?lat|^xy$", key(name))
    return "" if not found else "LAT" if found[1] else "LON"

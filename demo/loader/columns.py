"""Choose the columns that hold the time, the place and the weight.

With two candidates for one of them, the person is asked.
"""

from dataclasses import dataclass

from . import names
from .errors import Refusal, quoted
from .numbers import is_number
from .options import Options
from .place_columns import Axis, PlaceFinder
from .sample import Choice, Sample, option
from .table import Table
from .time_columns import TimeColumns, TimeFinder

NOUNS = {"TIME": "time", "LON": "longitude", "LAT": "latitude"}


@dataclass(frozen=True)
class Columns:
    time: TimeColumns
    lon: Axis
    lat: Axis
    weight: int | None
    entity: int | None
    swapped: str        # the options that exchange the axes
    notes: list[str]    # on what was passed over

    @property
    def all(self) -> Choice:
        return tuple(column for column in (
            *self.time.all, *self.lon.columns, *self.lat.columns,
            self.weight, self.entity) if column is not None)


def choose(table: Table, options: Options) -> Columns:
    sample = Sample(table)
    time_finder = TimeFinder(sample, options.dates)
    place_finder = PlaceFinder(sample, options)
    times = time_finder.candidates(options.time)
    lons, lats = place_finder.candidates()
    if (len(times), len(lons), len(lats)) != (1, 1, 1):
        raise _ask(sample, time_finder.likeliest(times) if times else (),
                   times, lons, lats)
    (time,), (lon,), (lat,) = times, lons, lats
    if lon == lat:
        raise Refusal(
            f"LON and LAT are both {quoted(table.header[lon.column])}",
            "Name two columns.")
    place_finder.check_scale(lon, lat)

    lon = place_finder.completed(lon, "LON")
    lat = place_finder.completed(lat, "LAT")
    notes = [] if options.time else list(time_finder.notes(time))
    notes += place_finder.notes(lon, lat)
    return Columns(
        time_finder.lay_out(time), lon, lat, _weight(sample, options.weight),
        sample.named("ENTITY", options.entity) if options.entity else None,
        place_finder.both(lat, lon), notes)


def _weight(sample: Sample, given: str) -> int | None:
    if given.lower() == "none":
        return None
    if given:
        return sample.named("WEIGHT", given)
    named = [column for column in sample.columns
             if names.key(sample.header[column]) in names.WEIGHT
             and sample.mostly(column, is_number)]
    return sample.named("WEIGHT", sample.header[named[0]]) if named else None


def _ask(sample: Sample, time: Choice, times: list[Choice], lons: list[Axis],
         lats: list[Axis]) -> Refusal:
    """One message for all that is open, so that the next run goes through.

    Its example is of one event: pickup_lon goes with pickup_lat and with
    pickup_time, in whatever order the file has them.
    """
    def beside(axes: list[Axis], others: Choice) -> Choice:
        return tuple(axis.column for axis in sorted(axes, key=lambda axis: (
            not sample.values[axis.column],
            axis.column not in others,
            not any(sample.qualifiers(axis.column) & sample.qualifiers(other)
                    for other in others))))[:1]

    found: dict[str, list[Choice]] = {
        "TIME": times, "LON": [(axis.column,) for axis in lons],
        "LAT": [(axis.column,) for axis in lats]}
    lon = beside(lons, beside(lats, ()) if len(lats) == 1 else time)
    if len(lons) == 1:
        time = next((each for each in [time, *times] if each and
                     sample.qualifiers(each[0]) & sample.qualifiers(lon[0])),
                    time)
    example = {"TIME": time, "LON": lon, "LAT": beside(lats, lon)}
    unsure = [name for name in found if len(found[name]) != 1]
    details = [
        f"The {NOUNS[name]} could be " + " or ".join(
            quoted(sample.spelled(*choice)) for choice in found[name]) + "."
        for name in unsure if found[name]]
    if not times:
        details.append("A time may take several columns, as in "
                       "TIME=year,month,day,clock.")
    if not all(found.values()):
        details.append(sample.listing())
    return Refusal(
        f"could not choose a column for {', '.join(unsure)}",
        "Say which, as in " + " ".join(
            option(name, sample.spelled(*example[name])) if example[name]
            else f"{name}=<column>" for name in unsure) + ".",
        "\n         ".join(details))

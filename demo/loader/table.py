"""Find the table in a file: its encoding, its delimiter and its header."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, dropwhile, islice
from typing import Iterator, Sequence

from . import names, pairs, records
from .cells import NO_VALUE, tidy
from .errors import Refusal
from .options import Options
from .records import Record
from .text import Source

DELIMITERS = ",;\t| "
HEAD_LINES = 300

_VALUE = re.compile(r"[-+(]?[nsew]? ?[.,]?\d|\w+,? (\w+ )?\d+,? \d")


@dataclass(frozen=True)
class Table:
    source: Source
    encoding: str
    delimiter: str
    header: list[str]       # "1", "2" and so on where the file has none
    header_line: int        # 0 where the file has none
    worded: list[bool]      # whether each column holds words

    def records(self) -> Iterator[Record]:
        """Every record below the header, read afresh."""
        found = records.split(self.source.lines(self.encoding), self.delimiter)
        return dropwhile(lambda record: record[0] <= self.header_line, found)

    def rejoined(self, fields: list[str],
                 needed: Sequence[int]) -> list[str] | None:
        """Undo the split of a text that holds the delimiter, if that is sure.

        A piece that is a number may instead be half of 12,5.
        """
        extra = len(fields) - len(self.header)
        ways = {}
        for column, worded in enumerate(self.worded):
            end = column + extra + 1
            if not worded or any(re.fullmatch(r"\s*[-+]?[\d.]+\s*", piece)
                                 for piece in (fields[column],
                                               fields[end - 1])):
                continue
            way = [*fields[:column], self.delimiter.join(fields[column:end]),
                   *fields[end:]]
            if all(is_text or _count_values(field) or tidy(field) in NO_VALUE
                   for is_text, field in zip(self.worded, way)):
                ways[tuple(way[each] for each in needed)] = way
        return ways.popitem()[1] if len(ways) == 1 else None


def find(options: Options) -> Table:
    """Try each encoding and delimiter, and keep what makes most sense."""
    source = Source(options.file)
    best: tuple[tuple[bool, bool, int], Table] | None = None
    for encoding in source.encodings(options.encoding):
        lines = list(islice(source.lines(encoding), HEAD_LINES))
        declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0]) if lines else None
        for delimiter in (options.delimiter
                          or (declared[1] if declared else DELIMITERS)):
            head = [record for record in records.split(lines, delimiter)
                    if any(map(str.strip, record[1]))]
            if not head:
                continue
            line, header = _header(head, options)
            rows = [fields for _, fields in head
                    if len(fields) == len(header) and _is_data(fields)]
            merit = (_place_fit(header, options) > 0,
                     line > 0 and 2 * len(rows) > len(head), len(rows))
            if best is None or merit[0] > best[0][0] or (
                    merit > best[0] and encoding == best[1].encoding):
                best = merit, Table(source, encoding, delimiter, header, line,
                                    list(map(_is_worded, zip(*rows))))
        if best and best[0][0]:
            break
    if best is None:
        raise Refusal(f"{source.name} is empty", "Export or fetch it again.")
    if len(best[1].header) < 3 and not best[0][2]:
        raise Refusal(
            f"found no table in {source.name}",
            "If an unusual character parts the columns, give it as DELIMITER.",
            "It takes columns for a time and for a place.")
    return best[1]


def _count_values(field: str) -> int:
    """2 for a place, 1 for a number or a time, and 0 for words."""
    text = tidy(field)
    if pairs.is_place(text):
        return 2
    # These part the fields, if they stand between numbers.
    return int(bool(_VALUE.match(text))
               and not re.search(r"[;|\t]", field.strip()))


def _is_data(fields: list[str]) -> bool:
    return any(total >= 3 for total in accumulate(map(_count_values, fields)))


def _is_worded(fields: Sequence[str]) -> bool:
    filled = [field for field in fields if tidy(field) not in NO_VALUE]
    return 2 * sum(map(bool, map(_count_values, filled))) <= len(filled)


def _place_fit(fields: list[str], options: Options) -> int:
    """How surely these are the names of a longitude and a latitude, or 0."""
    total = 0
    for given, usual in ((options.lon, names.LON | names.X),
                         (options.lat, names.LAT | names.Y)):
        if given and not given.isdecimal():
            usual |= {names.key(given)}
        fit = max(names.fit(field, usual) for field in fields)
        if fit == names.NO_FIT:
            return 0
        total += fit
    return total if len(fields) >= 3 else 0


def _header(head: list[Record], options: Options) -> Record:
    """Tell the header from titles, export details, group names and units."""
    data = [record for record in head if _is_data(record[1])]
    widths = Counter(len(fields) for _, fields in data or head)
    width = widths.most_common(1)[0][0]
    data_starts = next((line for line, fields in data if len(fields) == width),
                       head[-1][0] + 1)

    def merit(record: Record) -> tuple[int, bool, int]:
        fields = record[1]
        return (_place_fit(fields, options), len(fields) == width,
                len({tidy(field) for field in fields
                     if not _VALUE.match(tidy(field))} - {""}))

    above = [record for record in head if record[0] < data_starts]
    if above:
        line, fields = best = max(above, key=merit)
        fit, is_as_wide, labels = merit(best)
        if fit or (is_as_wide and labels >= min(3, max(width, 2))):
            return line, [field.strip("#\ufeff \t") for field in fields]
    return 0, [str(number + 1) for number in range(width)]

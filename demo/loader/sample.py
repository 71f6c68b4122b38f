"""A table's first rows, by which its columns are judged, and their names."""

import shlex
from itertools import islice
from typing import Callable

from . import names
from .cells import NO_VALUE, tidy
from .errors import Refusal, quoted
from .table import Table

SAMPLE_RECORDS = 2000
SAMPLE_VALUES = 100
COMPARED_RECORDS = 200
MAX_LISTED = 40

# The positions of the columns that together hold one thing.
Choice = tuple[int, ...]


class Sample:
    """The first records, and the first tidy values of each column."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.header = table.header
        self.columns = range(len(self.header))
        self.records = [fields for _, fields
                        in islice(table.records(), SAMPLE_RECORDS)]
        self.is_whole = len(self.records) < SAMPLE_RECORDS
        self.values: list[list[str]] = [[] for _ in self.columns]
        for fields in self.records:
            for values, field in zip(self.values, fields):
                if (len(values) < SAMPLE_VALUES
                        and (text := tidy(field)) not in NO_VALUE):
                    values.append(text)
        if not any(self.values):
            raise Refusal(f"{table.source.name} has a header but no rows",
                          "Export it again, perhaps with a wider filter.")

    def whole_records(self) -> list[list[str]]:
        """Some that have every field, for comparing columns."""
        records = [fields for fields in self.records
                   if len(fields) == len(self.header)]
        return records[::len(records) // COMPARED_RECORDS + 1]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        values = self.values[column]
        passing = sum(bool(test(text)) for text in values)
        return bool(values) and 2 * passing >= len(values)

    def fit(self, column: int, usual: frozenset[str]) -> int:
        return names.fit(self.header[column], usual)

    def has_word(self, column: int, words: frozenset[str]) -> bool:
        return not words.isdisjoint(names.words(self.header[column]))

    def qualifiers(self, column: int) -> set[str]:
        return names.qualifiers(self.header[column])

    def best_named(self, columns: list[int],
                   usual: frozenset[str]) -> list[int]:
        best = max((self.fit(column, usual) for column in columns), default=0)
        return [column for column in columns
                if best and self.fit(column, usual) == best]

    def matching(self, name: str) -> list[int]:
        return ([column for column in self.columns
                 if self.header[column] == name.strip()]
                or [column for column in self.columns if names.key(name)
                    and names.key(self.header[column]) == names.key(name)])

    def named(self, option: str, name: str) -> int:
        """The column that an option means, by name or else by number."""
        matching = self.matching(name)
        if len(matching) > 1:
            raise Refusal(f"{len(matching)} columns are called {quoted(name)}",
                          "Give the number of one, as in "
                          f"{option}={matching[0] + 1}.")
        if matching:
            return matching[0]
        numbers = [str(column + 1) for column in self.columns]
        if name.strip() in numbers:
            return numbers.index(name.strip())
        raise Refusal(f"there is no column {quoted(name)} for {option}",
                      "Give a column's name, or its number from 1.",
                      self.listing())

    def spelled(self, *columns: int) -> str:
        """The columns as an option would name them."""
        def one(column: int) -> str:
            name = self.header[column]
            splits = len(columns) > 1 and ("," in name or "+" in name)
            return (name if name.isprintable() and name and not splits
                    and self.header.count(name) == 1 else str(column + 1))

        return ",".join(map(one, columns))

    def listing(self) -> str:
        if not self.table.header_line:
            first = next(fields for fields in self.records
                         if len(fields) == len(self.header))
            return ("The file has no header.  Its columns begin with "
                    + ", ".join(f"{number}: {quoted(field)}" for number, field
                                in enumerate(first[:MAX_LISTED], 1)) + ".")
        listing = ", ".join(map(quoted, self.header[:MAX_LISTED]))
        more = " and more" if len(self.header) > MAX_LISTED else ""
        garbled = "" if listing.isascii() else (
            "  If they look garbled, give the code page, as in "
            "ENCODING=cp1253.")
        return f"The columns are {listing}{more}.{garbled}"


def option(name: str, value: str) -> str:
    """As it is typed in a shell."""
    return f"{name}={shlex.quote(value)}"

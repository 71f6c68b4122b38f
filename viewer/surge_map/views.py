"""What the page shows, read through surge's documented SQL.  Every answer has a bounded size."""

import re
from datetime import datetime
from typing import Any, NamedTuple, Sequence

from .database import Connection, Row
from .geometry import Box, extent, grid_over
from .shared import Life, Shared

MOST_REGIONS = 100
MOST_KEYS = 200
MOST_BURSTS = 300

# How long an answer serves all pages.
QUICK = Life(0.2, 0.5)
FROM_TABLE = Life(0.2, 10)
SLOW = Life(1, 20)
PAST = Life(10, 60)

BARE_SIZE = re.compile(r"([\d\s.,+\-ex×*]|by)+", re.IGNORECASE)

MONITORS = """
SELECT name, size, score_kind, tolerance, per IS NOT NULL AS has_keys, k, clock, state, reason, rows_held, skipped,
       coalesce(as_of, CASE clock WHEN 'wall' THEN pg_catalog.now() END) AS as_of,
       extract(epoch FROM window_size)::float8 AS window_seconds,
       extract(epoch FROM past_window_size)::float8 AS past_seconds
FROM surge.monitors ORDER BY name"""

# surge.top_per takes NULL for every key, so the NULL key has to be picked out from among them.
TOP = "SELECT surge.geojson(r) AS feature, r.* FROM surge.top(%(monitor)s, %(k)s::int, at => %(at)s) AS r ORDER BY rank"
TOP_PER = """
SELECT surge.geojson((rank, score, west, south, east, north, srid, current_weight, past_weight, current_count,
                      past_count, as_of)::surge.region) AS feature, *
FROM surge.top_per(%(monitor)s, %(k)s::int, %(key)s, at => %(at)s)
WHERE %(key)s::text IS NOT NULL OR key IS NULL ORDER BY rank"""

KEYS = """
SELECT key FROM (SELECT key, score FROM surge.top_per(%(monitor)s, 1)
                 UNION ALL SELECT key, 0 FROM surge.bursts WHERE monitor = %(monitor)s) AS keys
GROUP BY key ORDER BY max(score) DESC, key LIMIT %(most)s"""

BURSTS = """
SELECT id, started_at, peak_at, ended_at, peak_score, west, south, east, north FROM surge.bursts
WHERE monitor = %(monitor)s AND key IS NOT DISTINCT FROM %(key)s
ORDER BY ended_at IS NULL DESC, started_at DESC LIMIT %(most)s"""

# The event clock of a monitor that is not live.  Keys share it, so one key's newest row is the last resort.
CLOCK = """
SELECT coalesce(CASE WHEN %(has_keys)s THEN (SELECT max(as_of) FROM surge.top_per(%(monitor)s, 1)) END,
                (SELECT as_of FROM surge.find(surge.snapshot(%(monitor)s, %(key)s), %(size)s::text,
                                              pg_catalog.make_interval(secs => %(window)s), 1, method => 'grid')))
       AS as_of"""

# With an alpha of 0, the grid method's regions are the cells with the most current weight.
CELLS = """
WITH held AS MATERIALIZED (SELECT surge.snapshot(%(monitor)s, %(key)s, %(at)s) AS points)
SELECT DISTINCT r.west, r.south, r.east, r.north, r.current_weight AS weight
FROM held, pg_catalog.unnest(%(areas)s::text[]) AS area,
     surge.find(points, %(size)s::text, pg_catalog.make_interval(secs => %(window)s), 1000, %(now)s, area::box, 0,
                '1 microsecond', method => 'grid') AS r,
     center(box(point(west, south), point(east, north))) AS middle, point(%(turn)s, 0::float8) AS turn
WHERE area IS NULL OR area::box @> middle OR area::box @> (middle + turn) OR area::box @> (middle - turn)
ORDER BY weight DESC"""


class NoSuchMonitor(Exception):
    pass


class Choice(NamedTuple):
    """What a page is looking at.  The key counts only for a monitor that has keys."""

    monitor: str
    key: str | None
    at: datetime | None


def _largest_size(monitor: Row) -> str:
    return re.split(r"\s*to\s*", monitor["size"], flags=re.IGNORECASE)[-1]


def _box(row: Row) -> Box:
    return Box(*(row[side] for side in Box._fields))


class Views:
    def __init__(self, dsn: str, bursts: Sequence[Row] | None = None) -> None:
        """Given bursts, such as a backtest's, they are shown in place of the recorded ones."""
        # Dear queries have a connection of their own, so that live regions never wait for them.
        self._quick, self._slow = Connection(dsn), Connection(dsn)
        self._shared = Shared()
        self._bursts = bursts

    async def close(self) -> None:
        await self._quick.close()
        await self._slow.close()

    async def _ask(self, life: Life, sql: str, **values: Any) -> list[Row]:
        connection = self._quick if life is QUICK else self._slow
        rows: list[Row] = await self._shared.get((sql, repr(values)), life, lambda: connection.query(sql, **values))
        return rows

    async def monitors(self) -> list[Row]:
        return [{**row, "on_earth": not BARE_SIZE.fullmatch(_largest_size(row))}
                for row in await self._ask(QUICK, MONITORS)]

    async def _resolve(self, choice: Choice) -> tuple[Row, Choice]:
        for monitor in await self.monitors():
            if monitor["name"] == choice.monitor:
                return monitor, choice if monitor["has_keys"] else choice._replace(key=None)
        raise NoSuchMonitor(f'There is no monitor "{choice.monitor}" that this role may read.')

    async def clock(self, choice: Choice) -> datetime | None:
        """The monitor's present.  On the event clock there is none until there is a row."""
        monitor, choice = await self._resolve(choice)
        if monitor["state"] != "live" and monitor["clock"] == "event":
            monitor, = await self._ask(SLOW, CLOCK, monitor=choice.monitor, key=choice.key,
                                       has_keys=monitor["has_keys"], size=_largest_size(monitor),
                                       window=monitor["window_seconds"])
        as_of: datetime | None = monitor["as_of"]
        return as_of

    async def regions(self, choice: Choice) -> list[Row]:
        monitor, choice = await self._resolve(choice)
        life = PAST if choice.at else QUICK if monitor["state"] == "live" else FROM_TABLE
        return await self._ask(life, TOP_PER if monitor["has_keys"] else TOP,
                               k=min(monitor["k"], MOST_REGIONS), **choice._asdict())

    async def keys(self, choice: Choice) -> list[str | None]:
        monitor, _ = await self._resolve(choice)
        if not monitor["has_keys"]:
            return []
        return [row["key"] for row in await self._ask(SLOW, KEYS, monitor=choice.monitor, most=MOST_KEYS)]

    async def bursts(self, choice: Choice) -> Sequence[Row]:
        _, choice = await self._resolve(choice)
        if self._bursts is not None:
            return self._bursts[:MOST_BURSTS]
        return await self._ask(QUICK, BURSTS, monitor=choice.monitor, key=choice.key, most=MOST_BURSTS)

    async def _cells(self, monitor: Row, choice: Choice, size: str, areas: list[str | None]) -> list[Row]:
        async def ask() -> list[Row]:
            return await self._slow.query(CELLS, size=size, areas=areas, now=choice.at or await self.clock(choice),
                                          window=monitor["window_seconds"], turn=360.0 * monitor["on_earth"],
                                          **choice._asdict())

        rows: list[Row] = await self._shared.get((choice, size, tuple(areas)), PAST if choice.at else SLOW, ask)
        return rows

    async def extent(self, choice: Choice) -> Box | None:
        monitor, choice = await self._resolve(choice)
        rows = await self._cells(monitor, choice, _largest_size(monitor), [None])
        return extent([(_box(row), row["weight"]) for row in rows], monitor["on_earth"])

    async def density(self, choice: Choice, view: Box) -> dict[str, Any]:
        """The current weight in each cell of a grid over the view, as [west, south, weight]."""
        monitor, choice = await self._resolve(choice)
        grid = grid_over(view, monitor["on_earth"])
        rows = await self._cells(monitor, choice, f"{grid.cell:.9f}" + " deg" * monitor["on_earth"],
                                 ["({},{}),({},{})".format(*block) for block in grid.blocks])
        return {"cell": grid.cell, "cells": [[row["west"], row["south"], row["weight"]] for row in rows]}

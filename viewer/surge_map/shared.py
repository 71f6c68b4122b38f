"""Answers that all open pages share."""

import asyncio
import time
from dataclasses import dataclass
from typing import Any, Awaitable, Callable, Hashable, NamedTuple

MOST_KEPT = 256
FAILURE_SECONDS = 0.5

# A dear answer is kept for this many times its cost, so that pages never keep the database busy.
COST_FACTOR = 2


class Life(NamedTuple):
    """For how many seconds an answer is kept.  One that was slow may only have waited for a lock."""

    least: float
    most: float


@dataclass
class _Kept:
    task: "asyncio.Future[Any]"
    good_until: float = float("inf")


class Shared:
    """Runs one query for all who ask the same at about the same time.  A failure is shared too."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, _Kept] = {}

    async def get(self, question: Hashable, life: Life, ask: Callable[[], Awaitable[Any]]) -> Any:
        started = time.monotonic()
        self._kept = {each: kept for each, kept in self._kept.items() if kept.good_until > started}
        kept = self._kept.get(question)
        if kept is None:
            kept = self._kept[question] = new = _Kept(asyncio.ensure_future(ask()))

            def finish(task: "asyncio.Future[Any]") -> None:
                now = time.monotonic()
                least = FAILURE_SECONDS if task.cancelled() or task.exception() else life.least
                new.good_until = now + min(max(least, COST_FACTOR * (now - started)), life.most)

            kept.task.add_done_callback(finish)
            if len(self._kept) > MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        # One page that closes must not cancel the query under the others.
        return await asyncio.shield(kept.task)

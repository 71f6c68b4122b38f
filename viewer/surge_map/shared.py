"""Answers that all open pages share."""

import asyncio
import time
from dataclasses import dataclass
from typing import Any, Awaitable, Callable, Hashable

MOST_KEPT = 256

# A dear answer is kept for this many times its cost, so that pages never keep the database busy.
COST_FACTOR = 2


@dataclass
class _Kept:
    task: "asyncio.Future[Any]"
    good_until: float = float("inf")


class Shared:
    """Runs one query for all who ask the same at about the same time.  A failure is shared too."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, _Kept] = {}

    async def get(self, question: Hashable, seconds: float, ask: Callable[[], Awaitable[Any]]) -> Any:
        started = time.monotonic()
        kept = self._kept.get(question)
        if kept is None or kept.good_until <= started:
            self._kept.pop(question, None)
            kept = self._kept[question] = new = _Kept(asyncio.ensure_future(ask()))

            def finish(task: "asyncio.Future[Any]") -> None:
                now = time.monotonic()
                failed = task.cancelled() or task.exception() is not None
                new.good_until = now + (min(seconds, 0.5) if failed else max(seconds, COST_FACTOR * (now - started)))

            kept.task.add_done_callback(finish)
            if len(self._kept) > MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        # One page that closes must not cancel the query under the others.
        return await asyncio.shield(kept.task)

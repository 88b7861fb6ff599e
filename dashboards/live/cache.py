"""However many people look, a view is built once for each change, and takes a small share of the time."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

T = TypeVar("T")

_REST_FACTOR = 10
_LONGEST_REST_S = 10.0


class Cached(Generic[T]):
    def __init__(self, build: Callable[[], Awaitable[T]], version: Callable[[], object]) -> None:
        self._build, self._version = build, version
        self._kept: tuple[object, T] | None = None
        self._rests_until_s = 0.0
        self._lock = asyncio.Lock()

    async def get(self) -> T:
        """While changes come faster than it can afford to follow, the last one serves."""
        async with self._lock:
            version, started_s = self._version(), time.monotonic()
            if self._kept is None or (self._kept[0] != version and started_s >= self._rests_until_s):
                self._kept = version, await self._build()
                ended_s = time.monotonic()
                self._rests_until_s = ended_s + min(_REST_FACTOR * (ended_s - started_s), _LONGEST_REST_S)
            return self._kept[1]

    def wake(self) -> None:
        """Whoever has just written must read it back."""
        self._rests_until_s = 0.0

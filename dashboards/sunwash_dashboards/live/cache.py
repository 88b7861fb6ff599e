"""However many people ask, a view is built once for each change, and takes a small share of the time."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

T = TypeVar("T")

# The cooldown after a build, over the build's duration, and its limit. Judgements: a view takes about a tenth of the
# time at most, and is never long out of date.
_COOLDOWN_FACTOR = 10
_LONGEST_COOLDOWN_S = 10.0


class Cached(Generic[T]):
    """A value that is built on request, and again once `version()` has changed."""

    def __init__(self, build: Callable[[], Awaitable[T]], version: Callable[[], object]) -> None:
        self._build, self._version = build, version
        self._kept: tuple[object, T] | None = None
        self._cooldown_ends_s = 0.0
        self._lock = asyncio.Lock()

    async def get(self) -> T:
        """The value. During the cooldown after a build, that build is served even if it is out of date."""
        async with self._lock:
            version, started_s = self._version(), time.monotonic()
            if self._kept is None or (self._kept[0] != version and started_s >= self._cooldown_ends_s):
                self._kept = version, await self._build()
                ended_s = time.monotonic()
                self._cooldown_ends_s = ended_s + min(_COOLDOWN_FACTOR * (ended_s - started_s), _LONGEST_COOLDOWN_S)
            return self._kept[1]

    def end_cooldown(self) -> None:
        """Let the next request build again. Call after a write, so that the writer reads it back."""
        self._cooldown_ends_s = 0.0

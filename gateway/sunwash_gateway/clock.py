"""The gateway's clocks, and whether the wall clock can be believed."""

import asyncio
import os
import time
from pathlib import Path
from typing import Literal, Protocol

_BUILT_AFTER_S = 1_735_689_600  # 2025: a clock that says less was never set
_TIME_ERROR = 5  # adjtimex's answer while the clock is not synchronised


class Clock(Protocol):
    @property
    def boot_id(self) -> str:
        """Names the stretch over which monotonic time is comparable."""

    def time_s(self) -> float: ...

    def monotonic_s(self) -> float: ...

    def is_trusted(self) -> bool: ...

    async def sleep(self, seconds: float) -> None: ...


def _read(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace").strip()
    except OSError:
        return ""


def kernel_clock_is_synchronised() -> bool:
    import ctypes  # half a megabyte, which a machine with a clock battery never needs

    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    # A zeroed struct timex only asks; it changes nothing.
    return adjtimex is not None and adjtimex(ctypes.create_string_buffer(512)) not in (-1, _TIME_ERROR)


class SystemClock:
    def __init__(self, trust: Literal["auto", "ntp", "trusted"]) -> None:
        self.boot_id = _read("/proc/sys/kernel/random/boot_id") or os.urandom(16).hex()
        has_no_battery = "Raspberry Pi" in _read("/proc/device-tree/model")
        self._needs_sync = trust == "ntp" or (trust == "auto" and has_no_battery)
        self._trusted = trust == "trusted"

    def time_s(self) -> float:
        return time.time()

    def monotonic_s(self) -> float:
        return time.monotonic()

    def is_trusted(self) -> bool:
        """Once set, a clock stays good enough through any outage of its time server."""
        if not self._trusted:
            self._trusted = kernel_clock_is_synchronised() if self._needs_sync else time.time() > _BUILT_AFTER_S
        return self._trusted

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

"""Numbers in 16-bit registers, and the requests that read them.

The word order ABCD has the high word first, and CDAB the low word.
"""

import math
import struct
from collections.abc import Iterable, Sequence, Set
from typing import Literal, NamedTuple

RegisterType = Literal["u16", "s16", "u32", "s32", "f32"]
WordOrder = Literal["ABCD", "CDAB"]

_FORMATS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
_WORDS = {1: struct.Struct(">H"), 2: struct.Struct(">2H")}
# SunSpec's "not implemented" markers, which many other makers also send for "no value". A profile can add its own.
_NO_VALUE = {"u16": 0xFFFF, "s16": -0x8000, "u32": 0xFFFF_FFFF, "s32": -0x8000_0000, "f32": math.nan}


def width(kind: RegisterType) -> int:
    """The number of registers that this type takes."""
    return 1 if kind in ("u16", "s16") else 2


def unpack(words: Sequence[int], kind: RegisterType, order: WordOrder) -> float | None:
    """The raw number, or None for the type's "no value" marker."""
    if kind == "u16":  # the commonest by far, and nothing to convert
        return None if words[0] == 0xFFFF else words[0]
    packed = _WORDS[len(words)].pack(*(words if order == "ABCD" else words[::-1]))
    raw: float = struct.unpack(_FORMATS[kind], packed)[0]
    if raw == _NO_VALUE[kind] or not math.isfinite(raw):
        return None
    # A 32-bit float holds seven digits. The rest would be noise: 973.59 as 973.5900269.
    return float(f"{raw:.7g}") if kind == "f32" else raw


def pack(raw: float | None, kind: RegisterType, order: WordOrder) -> list[int]:
    """The inverse of `unpack`. What does not fit becomes "no value"."""
    number = _NO_VALUE[kind] if raw is None else raw
    try:
        packed = struct.pack(_FORMATS[kind], number if kind == "f32" else round(number))
    except (struct.error, OverflowError, ValueError):
        return pack(None, kind, order)
    words = list(_WORDS[width(kind)].unpack(packed))
    return words if order == "ABCD" else words[::-1]


class Request(NamedTuple):
    """One read of `length` registers, from a zero-based address."""

    address: int
    length: int

    @property
    def addresses(self) -> range:
        """The addresses that it reads."""
        return range(self.address, self.address + self.length)


def plan_requests(pieces: Iterable[Request], existing: Set[int], max_registers: int) -> list[Request]:
    """The fewest reads that hold each piece whole, within the device's limit and around its holes."""
    requests: list[Request] = []
    for piece in sorted(pieces):
        if requests:
            start = requests[-1].address
            joined = Request(start, max(requests[-1].addresses.stop, piece.addresses.stop) - start)
            if joined.length <= max_registers and all(address in existing for address in joined.addresses):
                requests[-1] = joined
                continue
        requests.append(piece)
    return requests

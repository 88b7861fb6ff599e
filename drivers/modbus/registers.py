"""Numbers in 16-bit registers."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

RegisterType = Literal["u16", "s16", "u32", "s32", "f32"]
WordOrder = Literal["ABCD", "CDAB"]

_FORMATS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
_WORDS = {1: struct.Struct(">H"), 2: struct.Struct(">2H")}
# What nearly every maker sends for "no value". A profile can add its own.
_NO_VALUE = {"u16": 0xFFFF, "s16": -0x8000, "u32": 0xFFFF_FFFF, "s32": -0x8000_0000, "f32": math.nan}


def width(kind: RegisterType) -> int:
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

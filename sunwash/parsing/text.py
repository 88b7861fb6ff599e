"""Small text files, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from sunwash.errors import SunwashError


def decode_text(raw: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 with its mark, or else Windows-1252."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    try:
        return re.sub(r"\r\n?", "\n", decode_text(path.read_bytes()))
    except OSError as error:
        raise SunwashError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None

"""Small text files, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from sunwash.errors import SunwashError


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# An `errors` handler for UTF-8. It reads Western text in either encoding, or in a mix of both.
ELSE_WINDOWS_1252 = "sunwash-else-windows-1252"
codecs.register_error(ELSE_WINDOWS_1252, _as_windows_1252)


def decode_text(raw: bytes) -> str:
    """UTF-16 with its mark, or else UTF-8 and Windows-1252."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    return raw.decode("utf-8-sig", errors=ELSE_WINDOWS_1252)


def read_text(path: Path) -> str:
    try:
        return re.sub(r"\r\n?", "\n", decode_text(path.read_bytes()))
    except OSError as error:
        raise SunwashError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None

"""A data folder: where a site's journal lies in it, and the locks that give it one gateway and one stream."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sunwash.errors import SunwashError


class FolderInUse(SunwashError):
    """Another process holds the lock."""


@contextmanager
def hold_data_folder(folder: Path, part: str, option: str = "--data-dir") -> Iterator[None]:
    """Create the folder, and lock it for this `part` of sunwash, such as "gateway". Raises `FolderInUse`.

    The kernel frees the lock with the process, so a crash leaves nothing to clean up. Errors name `option` as the flag
    that chooses another folder.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / f"{part}.lock").open("a+b", buffering=0)
    except OSError as error:
        raise SunwashError(f"{folder}: cannot be used: {error.strerror}. Give another {option}.") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            raise FolderInUse(
                f"{folder}: another {part} (process {file.read().decode()}) is already using this folder. "
                f"Stop it, or give another {option}."
            ) from None
        with suppress(OSError):  # on a full disk, the lock holds without the process id
            file.truncate(0)
            file.write(b"%d" % os.getpid())
        yield


def journal_path(data_dir: Path, site_id: str) -> Path:
    """The file of a site's journal in a stream's data folder."""
    return data_dir / f"journal-{site_id}.sqlite"

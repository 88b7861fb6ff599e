"""Puts one database file in the place of another, so that a power cut leaves one of them whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path


def files_of(path: Path) -> list[Path]:
    """Those that exist of a database and its companions. SQLite would play a stray log into a new file."""
    return [file for end in ("", "-wal", "-shm", "-journal") if (file := Path(f"{path}{end}")).exists()]


def set_aside(path: Path, label: str) -> Path:
    """Rename a database and its companions to the first free NAME.label-N, and give that path."""
    aside = next(name for number in count(1) if not files_of(name := Path(f"{path}.{label}-{number}")))
    for file in reversed(files_of(path)):
        file.rename(f"{aside}{file.name.removeprefix(path.name)}")
    return aside


@contextmanager
def draft_for(path: Path) -> Iterator[Path]:
    """A name beside `path` to build under. Whatever is left there is removed. The caller holds a lock."""
    draft = path.with_name(f".{path.name}.partial")

    def clear() -> None:
        for file in files_of(draft):
            file.unlink()

    clear()
    try:
        yield draft
    finally:
        clear()


def put_in_place(draft: Path, path: Path) -> None:
    """Replace `path` with `draft` atomically, and sync both to disk. `draft` must be closed."""
    if len(files_of(draft)) > 1:  # closing folds the log into the file, unless the disk is full
        raise OSError(0, "the new file could not be completed")
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

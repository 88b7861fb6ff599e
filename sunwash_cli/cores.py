"""Spreads a large fleet's fits over the machine's cores."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from sunwash.extraction.fleet import Mapper
from sunwash.extraction.threads import one_thread

_LEAST_BOXES, _MOST_PROCESSES = 100, 4  # fewer are done before a process has started
_BOXES_A_TASK = 8


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    one_thread()


@contextmanager
def spread_over_cores(boxes: int) -> Iterator[Mapper]:
    if boxes < _LEAST_BOXES or (cores := min(os.cpu_count() or 1, _MOST_PROCESSES)) < 2:
        yield map
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # A fork would copy the readings' pages as the parent touched them.
    pool = ProcessPoolExecutor(cores, get_context("spawn"), _prepare)
    try:
        for _ in range(cores):  # they start while the files are read
            pool.submit(int)
        yield partial(pool.map, chunksize=_BOXES_A_TASK)
    finally:
        pool.shutdown(cancel_futures=True)

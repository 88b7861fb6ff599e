"""Runs `MODULE ARGUMENTS…` at low priority, for as long as its parent holds its standard input open."""

import os
import runpy
import sys
from threading import Thread

_NICENESS = 10


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # nothing is ever written: it returns when the parent is gone, even by SIGKILL
    os._exit(1)


if __name__ == "__main__":
    os.nice(_NICENESS)
    Thread(target=_end_with_parent, daemon=True).start()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)

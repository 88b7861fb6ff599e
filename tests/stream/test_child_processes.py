"""No process outlives its owner, however that ends."""

import fcntl
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.servers import kill, wait_until

# The lock is free once its holder has ended, even if nobody has reaped it.
HOLDER = """
import fcntl, os, time

def hold():
    with open("lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        print(os.getpid(), os.nice(0), file=lock, flush=True)
        time.sleep(120)

if __name__ == "__main__":
    hold()
"""
STREAM = """
import asyncio
from sunwash_stream.background.workers import run_module

asyncio.run(run_module("holder"))
"""
ANALYSIS = """
import operator, os, holder
from sunwash_cli.cores import spread_over_cores

os.cpu_count, os.nice = lambda: 2, lambda _: 0
with spread_over_cores(boxes=480) as each:
    list(each(operator.call, [holder.hold]))
"""


def is_free(path):
    with path.open() as lock, suppress(BlockingIOError):
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "is_lowered"), [(STREAM, True), (ANALYSIS, False)], ids=["background job", "worker"]
)
def test_a_child_ends_when_its_parent_is_killed(tmp_path, program, is_lowered):
    (tmp_path / "holder.py").write_text(HOLDER)
    lock = tmp_path / "lock"
    parent = subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, env=os.environ | {"PYTHONPATH": tmp_path})
    try:
        wait_until(lambda: lock.exists() and lock.read_text().endswith("\n"))
        child_id, niceness = map(int, lock.read_text().split())
        assert not is_free(lock)
    finally:
        kill(parent)
    try:
        wait_until(lambda: is_free(lock), timeout_s=20)
    finally:
        if not is_free(lock):
            os.kill(child_id, signal.SIGKILL)
    assert niceness == min(os.nice(0) + 10 * is_lowered, 19)

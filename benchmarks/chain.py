"""Times the chain, and measures the journal's size: python -m benchmarks.chain"""

import tempfile
import time
from pathlib import Path

from tests.support.plants import BOX, write_site
from tests.support.servers import free_port, sunwash


def seconds(*arguments):
    started_s = time.perf_counter()
    sunwash(*arguments)
    return time.perf_counter() - started_s


def boxes(count):
    ports = [free_port() for _ in range(16)]
    wiring = [{"profile": "kernel-st0hs", "bus": f"tcp://127.0.0.1:{ports[n % 16]}"} for n in range(count)]
    return [BOX | wiring[n] | {"id": f"b{n}", "unit": 1 + n // 16} for n in range(count)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"demo: {seconds('demo'):.1f} s")
        print(f"a month of one station: {seconds('demo', '-c', write_site(folder), '--days', 30, '--json'):.1f} s")

"""Times the chain: python -m benchmarks.chain"""

import tempfile
import time
from pathlib import Path

from tests.support.plants import write_site
from tests.support.servers import sunwash


def seconds(*arguments):
    started_s = time.perf_counter()
    sunwash(*arguments)
    return time.perf_counter() - started_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"demo: {seconds('demo'):.1f} s")
        print(f"a month of one station: {seconds('demo', '-c', write_site(folder), '--days', 30, '--json'):.1f} s")

"""A serial cable made of two pseudo-terminals."""

import asyncio
import os
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sunwash.errors import SunwashError


def _carry(source: int, target: int) -> None:
    with suppress(BlockingIOError):  # nobody is listening: a real line loses those bytes too
        os.write(target, os.read(source, 4096))


@contextmanager
def serial_pair(link: Path) -> Iterator[str]:
    """Makes `link` lead to one end, and gives the other end's path."""
    if link.is_symlink() and link.readlink().parent == Path("/dev/pts") and not link.exists():
        link.unlink()  # left by a simulator that was killed
    loop = asyncio.get_running_loop()
    with ExitStack() as stack:
        (near, near_end), (far, far_end) = pairs = os.openpty(), os.openpty()
        for descriptor in (descriptor for pair in pairs for descriptor in pair):
            stack.callback(os.close, descriptor)
            tty.setraw(descriptor)
            os.set_blocking(descriptor, False)
        try:
            link.symlink_to(os.ttyname(near_end))
        except OSError as error:
            raise SunwashError(
                f"{link}: the simulator makes its own serial port, and cannot here: {error.strerror}. "
                'Use a new path, like "rtu:///tmp/sunwash-tty?baud=19200&parity=N".'
            ) from None
        stack.callback(link.unlink, missing_ok=True)
        for source, target in ((near, far), (far, near)):
            loop.add_reader(source, _carry, source, target)
            stack.callback(loop.remove_reader, source)
        yield os.ttyname(far_end)

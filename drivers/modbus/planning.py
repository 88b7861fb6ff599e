"""Which requests to send."""

from collections.abc import Iterable, Set
from typing import NamedTuple


class Request(NamedTuple):
    address: int
    length: int

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + self.length)


def plan_requests(pieces: Iterable[Request], existing: Set[int], max_registers: int) -> list[Request]:
    """The fewest reads that hold each piece whole, within the device's limit and around its holes."""
    requests: list[Request] = []
    for piece in sorted(pieces):
        if requests:
            start = requests[-1].address
            joined = Request(start, max(requests[-1].addresses.stop, piece.addresses.stop) - start)
            if joined.length <= max_registers and all(address in existing for address in joined.addresses):
                requests[-1] = joined
                continue
        requests.append(piece)
    return requests

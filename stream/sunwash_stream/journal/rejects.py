"""What was set aside: counted for ever, and kept whole for as long as there is space."""

import zlib
from collections.abc import Sequence

from sunwash.screening import SetAside
from sunwash_stream.journal.tables import Tables

# Beyond either of these, the oldest messages are deleted. Judgements: enough to find a fault, and little of a small
# disk.
MAX_KEPT_MESSAGES = 5000
MAX_KEPT_BYTES = 64 * 2**20
# A longer payload is cut. It is twice the limit of a message, so that one which is just too large is kept whole.
MAX_PAYLOAD_BYTES = 16 * 2**20


class RejectStore:
    """The counters, and the messages of which something was set aside."""

    def __init__(self, tables: Tables) -> None:
        self._db = tables.db

    def count(self, name: str, count: int) -> None:
        """Add to a counter, which starts at 0."""
        self._db.execute(
            "INSERT INTO counters VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET count = count + excluded.count",
            (name, count),
        )

    def counters(self) -> dict[str, int]:
        """The counters that are above 0, by name."""
        return dict(self._db.execute("SELECT name, count FROM counters WHERE count > 0"))

    def keep(self, origin: str, payload: bytes, items: Sequence[SetAside], now_s: float) -> None:
        """Count what was set aside of a message, and store the message with the reasons."""
        for item in items:
            self.count(item.reason, item.count)
        row = int(now_s), origin, "\n".join(map(str, items)), zlib.compress(payload[:MAX_PAYLOAD_BYTES], 1)
        newest = self._db.execute("INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
        self._db.execute("DELETE FROM set_aside WHERE id <= ?", (newest - MAX_KEPT_MESSAGES,))
        while self._db.execute("SELECT total(length(payload)) FROM set_aside").fetchone()[0] > MAX_KEPT_BYTES:
            self._db.execute("DELETE FROM set_aside WHERE id = (SELECT min(id) FROM set_aside)")

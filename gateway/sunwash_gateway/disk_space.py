"""Keeps disk space free for station and weather minutes, at the cost of the oldest box minutes."""

import logging
import shutil
from collections import Counter
from collections.abc import Set

from sunwash_gateway.outbox import FileSize, Outbox, create_spare_file
from sunwash_runtime.disk import DiskOutlook, DiskWatch

log = logging.getLogger(__name__)

# All three sizes are judgements.
# With less free space, box minutes are deleted. Deleting takes space too, in SQLite's log, which grows to about 4 MB.
RESERVE_BYTES = 16_000_000
# An outbox this small loses nothing. So with the link up, boxes go on reporting however full others make the disk.
_SMALL_OUTBOX_BYTES = 1_000_000
# A drained outbox is shrunk if that frees more than this. Less is not worth rewriting the file.
_WORTH_RETURNING_BYTES = 8_000_000


class DiskSpaceKeeper:
    """Watches the outbox's disk. `boxes` are the ids of the devices whose minutes may be deleted."""

    def __init__(self, outbox: Outbox, boxes: Set[str], counters: Counter[str]) -> None:
        self._outbox = outbox
        self._boxes = boxes
        self._counters = counters
        self._watch = DiskWatch(
            outbox.path.parent,
            "If the outbox fills it while the link is down, the oldest box minutes are given up.",
            RESERVE_BYTES,
        )
        self.outlook = DiskOutlook(shutil.disk_usage(outbox.path.parent).free + outbox.size().reusable_bytes, None)
        self._is_giving_up = False
        counters["box_readings_given_up"] += 0  # the disk's thread must add no key while another lists them

    def keep(self, monotonic_s: float) -> None:
        """Delete box minutes if the disk is full, and shrink a drained outbox. It runs on the disk's thread."""
        used_bytes, reusable_bytes = self._update_outlook(monotonic_s)
        while used_bytes > _SMALL_OUTBOX_BYTES and self.outlook.free_bytes < RESERVE_BYTES and self._give_up_boxes():
            used_bytes, reusable_bytes = self._update_outlook(monotonic_s)
        outside_bytes = self.outlook.free_bytes - reusable_bytes  # free on the disk itself
        if outside_bytes > 2 * RESERVE_BYTES:
            create_spare_file(self._outbox.path)
        if used_bytes <= _SMALL_OUTBOX_BYTES:
            self._is_giving_up = False
            # Shrinking copies what the file holds, and so needs space of its own.
            if reusable_bytes > _WORTH_RETURNING_BYTES and outside_bytes > 4 * used_bytes:
                self._outbox.shrink()

    def _update_outlook(self, monotonic_s: float) -> FileSize:
        """Bring the outlook up to date."""
        size = self._outbox.size()
        self.outlook = self._watch.update(
            monotonic_s, reusable_bytes=size.reusable_bytes, intake_bytes=self._outbox.intake_bytes
        )
        return size

    def _give_up_boxes(self) -> bool:
        """Delete some of the oldest box minutes. False if there are none left."""
        if not (count := self._outbox.give_up_oldest(self._boxes)):
            return False
        self._counters["box_readings_given_up"] += count
        if not self._is_giving_up:
            log.error("the disk is full. The oldest box minutes are given up, so that the sensors' are kept.")
        self._is_giving_up = True
        return True

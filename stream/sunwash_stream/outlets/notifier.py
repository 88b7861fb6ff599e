"""Sends one recipient's notifications through Apprise, until they get through."""

import asyncio
import hashlib
import logging
import time
from collections import Counter
from collections.abc import Callable

from sunwash.errors import SunwashError
from sunwash.site import Site
from sunwash_stream.journal.outside import Told
from sunwash_stream.outlets.notices import Notice, notices_due
from sunwash_stream.processor import Processor

log = logging.getLogger(__name__)

_LOOK_EVERY_S, _LOOK_ANYWAY_S = 0.25, 30.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 60.0


class Recipient:
    """Its URL holds secrets, so it is known by its number and scheme, and stored by a digest."""

    def __init__(self, url: str, number: int) -> None:
        import apprise  # slow, and most sites never need it

        logging.getLogger("apprise").disabled = True  # it logs URLs
        self.key = hashlib.blake2s(url.encode(), digest_size=12).hexdigest()
        self._service = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="sunwash", app_desc="sunwash", async_mode=False)
        )
        if not self._service.add(url):
            raise SunwashError(
                f"Notification URL number {number} is not one that Apprise can use. Write it like "
                "ntfys://HOST/TOPIC, tgram://BOT_TOKEN/CHAT_ID or mailtos://USER:PASSWORD@HOST?to=ADDRESS."
            )
        self.name = f"notification URL number {number} ({url.partition('://')[0][:20]})"

    def send(self, title: str, body: str, tone: str = "info") -> bool:
        import apprise

        kind = apprise.NotifyType(tone)
        return bool(self._service.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT))


def recipients_of(site: Site) -> list[Recipient]:
    return [Recipient(url, number) for number, url in enumerate(site.notify.urls(), 1)]


class Notifier:
    def __init__(
        self, processor: Processor, recipient: Recipient, counters: Counter[str], clock: Callable[[], float]
    ) -> None:
        self._processor, self._recipient, self._counters, self._clock = processor, recipient, counters, clock
        self._unrecorded: dict[str, Told] = {}  # sent, while the journal could not be written

    async def run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            seen, looked_s = self._news(), time.monotonic()
            if await self.send_due():
                retry_s = _FIRST_RETRY_S
                while seen == self._news() and time.monotonic() - looked_s < _LOOK_ANYWAY_S:  # noqa: ASYNC110
                    await asyncio.sleep(_LOOK_EVERY_S)
            else:
                if retry_s == _FIRST_RETRY_S:
                    log.warning("%s does not take a message. Trying on.", self._recipient.name)
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _news(self) -> tuple[int, bool]:
        return self._processor.revision, self._processor.has_backlog(self._clock())

    async def send_due(self) -> bool:
        """False if one failed. Each is worded just before it goes, so none is out of date."""
        self._record()
        while notice := self._next():
            if not await asyncio.to_thread(self._recipient.send, notice.title, notice.body, notice.tone):
                self._counters["notifications_failed"] += 1
                return False
            self._unrecorded[notice.subject] = Told(notice.state, int(self._clock()))
            self._record()
        return True

    def _next(self) -> Notice | None:
        told = self._processor.journal.outside.told(self._recipient.key)
        return next(notices_due(self._processor, told, self._clock()), None)

    def _record(self) -> None:
        if self._unrecorded:
            with self._processor.journal.writing():
                for subject, told in self._unrecorded.items():
                    self._processor.journal.outside.mark_told(self._recipient.key, subject, told)
            self._unrecorded.clear()

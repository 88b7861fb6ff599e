"""Sends one recipient's notifications through Apprise, until they get through."""

import asyncio
import hashlib
import logging
import time
from collections import Counter
from collections.abc import Callable

from sunwash.errors import SunwashError
from sunwash.site import Site
from sunwash_stream.journal.outside import SentNotice
from sunwash_stream.outlets.notices import Notice, notices_due
from sunwash_stream.processor import Processor

log = logging.getLogger(__name__)

# How often to check for a change of state, and the longest wait without one, for reminders. Judgements: an alert goes
# out within a second, and nothing else is urgent.
_POLL_INTERVAL_S, _LONGEST_WAIT_S = 0.25, 30.0
# The wait after a failure doubles from the first to the longest. Judgements: a service that is down is asked once a
# minute.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 60.0


class Recipient:
    """One notification URL. It holds secrets, so it is known by its number and scheme, and stored by a digest."""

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
        """Send one notification, and say whether the service took it. This blocks."""
        import apprise

        kind = apprise.NotifyType(tone)
        return bool(self._service.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT))


def recipients_of(site: Site) -> list[Recipient]:
    """One for each of the site's notification URLs. Raises `SunwashError` for a URL that Apprise cannot use."""
    return [Recipient(url, number) for number, url in enumerate(site.notify.urls(), 1)]


class Notifier:
    """Sends one recipient what is due, and records it in the journal."""

    def __init__(
        self, processor: Processor, recipient: Recipient, counters: Counter[str], clock: Callable[[], float]
    ) -> None:
        self._processor, self._recipient, self._counters, self._clock = processor, recipient, counters, clock
        self._unrecorded: dict[str, SentNotice] = {}  # sent, while the journal could not be written

    async def run(self) -> None:
        """Send whenever something may be due, and retry after a failure, until cancelled."""
        retry_s = _FIRST_RETRY_S
        while True:
            seen, checked_s = self._version(), time.monotonic()
            if await self.send_due():
                retry_s = _FIRST_RETRY_S
                while seen == self._version() and time.monotonic() - checked_s < _LONGEST_WAIT_S:  # noqa: ASYNC110
                    await asyncio.sleep(_POLL_INTERVAL_S)
            else:
                if retry_s == _FIRST_RETRY_S:
                    log.warning("%s does not take a message. It is tried again.", self._recipient.name)
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _version(self) -> tuple[int, bool]:
        return self._processor.revision, self._processor.has_backlog(self._clock())

    async def send_due(self) -> bool:
        """Send all that is due. False if one failed. Each is worded just before it goes, so none is out of date."""
        self._record()
        while notice := self._next():
            if not await asyncio.to_thread(self._recipient.send, notice.title, notice.body, notice.tone):
                self._counters["notifications_failed"] += 1
                return False
            self._unrecorded[notice.subject] = SentNotice(notice.state, int(self._clock()))
            self._record()
        return True

    def _next(self) -> Notice | None:
        sent = self._processor.journal.outside.sent_notices(self._recipient.key)
        return next(notices_due(self._processor, sent, self._clock()), None)

    def _record(self) -> None:
        if self._unrecorded:
            with self._processor.journal.writing():
                for subject, sent in self._unrecorded.items():
                    self._processor.journal.outside.mark_sent(self._recipient.key, subject, sent)
            self._unrecorded.clear()

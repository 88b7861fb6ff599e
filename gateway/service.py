"""The gateway, put together."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from drivers.buses import open_buses
from drivers.sensor import Bus
from gateway.clock import Clock, SystemClock
from gateway.outbox import Outbox, outbox_path
from gateway.poller import BusPoller, Schedule
from gateway.recorder import Recorder
from gateway.uplink import Uplink
from sunwash.messages import Status
from sunwash.site import Site
from sunwash_runtime.lock import hold_data_folder
from sunwash_runtime.tasks import Worker, run_together

log = logging.getLogger(__name__)


class Gateway:
    def __init__(
        self, site: Site, buses: list[Bus], outbox: Outbox, disk: Worker, clock: Clock, schedule: Schedule
    ) -> None:
        self.counters: Counter[str] = Counter()
        self.recorder = Recorder(outbox, disk, clock, self.counters)
        self._outbox = outbox
        self._pollers = [
            BusPoller(bus, schedule, clock, outbox.bus_state(bus.name), self.recorder.record, self.counters)
            for bus in buses
        ]
        self._uplink = Uplink(site, outbox, disk, self.recorder.saved, self.status, self.counters)
        if stranded := outbox.stranded(clock.boot_id):
            self.counters["readings_without_time"] = stranded
            log.warning("%d readings stay in the outbox: their boot ended before the clock was set", stranded)
        if not clock.is_trusted():
            log.warning(
                "the clock is not set yet. Readings are kept, and sent once it is. "
                'With a clock battery and no time server, write clock = "trusted" under [gateway].'
            )

    @property
    def backlog(self) -> int:
        """Readings taken that the stream has not acknowledged."""
        return self.recorder.unsaved_readings + self._outbox.waiting

    def status(self) -> Status:
        down = tuple(device for poller in self._pollers for device in poller.devices_down)
        return Status(online=True, counters={"backlog": self.backlog, **+self.counters}, devices_down=down)

    async def run(self) -> None:
        await run_together(*(poller.run() for poller in self._pollers), self.recorder.run(), self._uplink.run())


@contextmanager
def open_gateway(
    site: Site, data_dir: Path, clock: Clock | None = None, schedule: Schedule | None = None
) -> Iterator[Gateway]:
    buses = open_buses(site)
    clock = clock or SystemClock(site.gateway.clock)
    schedule = schedule or Schedule(site.gateway.samples_per_minute, site.gateway.timeout_s)
    with (
        hold_data_folder(data_dir, "gateway"),
        closing(Outbox(outbox_path(data_dir, site.id))) as outbox,
        Worker() as disk,
    ):
        gateway = Gateway(site, buses, outbox, disk, clock, schedule)
        log.info(
            "gateway '%s' polls %d devices on %d buses", site.gateway.id, sum(len(b.sensors) for b in buses), len(buses)
        )
        try:
            yield gateway
        finally:
            disk.submit(gateway.recorder.save).result()  # the minutes that the pollers closed on their way out

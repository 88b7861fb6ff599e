"""The plant model's readings, given who washed what."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sunwash.readings import Readings
from sunwash.site import Device, Site
from sunwash_drivers.simulator.plant import PlantModel
from sunwash_drivers.simulator.recording import Recording


class Wash(NamedTuple):
    """A wash of the whole plant, of one zone, or of some boxes."""

    time_s: int
    zone: str | None = None  # None for the simulated crew, which washes everything and presses the button
    scbs: tuple[str, ...] = ()

    def reaches(self, site: Site, device: Device) -> bool:
        """Whether this wash cleans that device."""
        return device.id in self.scbs if self.scbs else self.zone in (None, site.zone_of(device))


def recording_with(model: PlantModel, washes: Collection[Wash]) -> Recording:
    """The model's readings with these washes.

    The model washes the whole plant or nothing, so it runs once for each set of devices that were washed alike.
    """
    alike: dict[tuple[int, ...], set[str]] = {}
    for device in model.site.devices:
        times_s = tuple(sorted(wash.time_s for wash in washes if wash.reaches(model.site, device)))
        alike.setdefault(times_s, set()).add(device.id)
    parts = []
    for times_s, devices in alike.items():
        run = model.run(times_s).readings
        parts.append(run.take(run.is_from(devices)))
    readings = Readings.join(parts)
    if (button := readings.values.get("button")) is not None:
        is_pressed = np.zeros(len(button), bool)
        for time_s in (wash.time_s for wash in washes if wash.zone is None):
            is_pressed |= (readings.time_s <= time_s) & (time_s < readings.time_s + readings.interval_s)
        button[~is_pressed & (button > 0)] = 0
    return Recording(readings)

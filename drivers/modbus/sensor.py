"""Reads one device through its profile."""

from collections.abc import Mapping

from drivers.modbus.connection import Connection
from drivers.modbus.profile import Profile, Register
from drivers.modbus.registers import unpack
from drivers.sensor import DeviceError, Sample
from sunwash.quantities import quantity_of
from sunwash.site import Device

_FROZEN_AFTER_S = 600


def _raw(profile: Profile, register: Register, words: Mapping[int, int]) -> float | None:
    return unpack([words[address] for address in register.addresses], register.type, profile.word_order)


def decode(profile: Profile, words: Mapping[int, int]) -> Sample:
    """Values in real units, from register words by address."""
    sample = Sample()
    for name, value in profile.values.items():
        raw = _raw(profile, value, words)
        limits = quantity_of(profile.role, name)
        if raw is None or raw in value.sentinels:
            sample.absent += 1
        elif value.counter:
            sample.counters[name] = raw * value.scale
        elif limits and limits.low <= (number := raw * value.scale + value.offset) <= limits.high:
            sample.values[name] = number
        else:
            sample.absent += 1
    return sample


class ModbusSensor:
    def __init__(self, device: Device, profile: Profile, unit: int, connection: Connection) -> None:
        self.device_id = device.id
        self._profile = profile
        self._unit = unit
        self._connection = connection
        self._beat: float | None = None
        self._beat_since_s = 0.0
        self._beat_seen_off_phase = False

    async def read(self, now_s: float) -> Sample:
        words: dict[int, int] = {}
        for request in self._profile.requests:
            reply = await self._connection.read(self._unit, self._profile.function, request)
            words.update(enumerate(reply, request.address))
        if self._profile.heartbeat:
            self._check_heartbeat(_raw(self._profile, self._profile.heartbeat, words), now_s)
        return decode(self._profile, words)

    def _check_heartbeat(self, beat: float | None, now_s: float) -> None:
        if beat is None or beat != self._beat or now_s < self._beat_since_s:
            self._beat, self._beat_since_s, self._beat_seen_off_phase = beat, now_s, False
        still_s = now_s - self._beat_since_s
        # A count of 0 to 59, read once a minute, stands still on a healthy logger too.
        self._beat_seen_off_phase |= 10 < still_s % 60 < 50
        if still_s >= _FROZEN_AFTER_S and self._beat_seen_off_phase:
            raise DeviceError("its heartbeat stands still, so its values are stale: check the logger's program")

"""A SunSpec device, which says itself where its values are."""

from collections import deque

from sunwash.site import Device
from sunwash_drivers.modbus.connection import WRONG_ADDRESS, Connection, Refusal, Silence
from sunwash_drivers.modbus.registers import Request
from sunwash_drivers.modbus.sensor import ModbusSensor
from sunwash_drivers.modbus.sunspec_models import END, MARKER, Model, profile_for
from sunwash_drivers.sensor import DeviceError, Sample

# The addresses at which SunSpec lets a chain of models start, in the order of its reference client, pysunspec2.
BASES = (40_000, 0, 50_000)
# Ends the walk along a chain that has no end mark. A judgement, meant to be more than any device has.
_MAX_MODELS = 64


async def walk_chain(connection: Connection, unit: int, base: int) -> list[Model] | None:
    """The models from this base on, or None if the marker is not there."""

    async def pair_at(address: int) -> list[int] | None:
        try:
            return list(await connection.read(unit, 3, Request(address, 2))) if address < 0xFFFF else None
        except Refusal as refusal:
            if address != base and refusal.code != WRONG_ADDRESS:
                raise
            return None

    if await pair_at(base) != MARKER:
        return None
    chain, address = [], base + 2
    for _ in range(_MAX_MODELS):
        header = await pair_at(address)
        if header is None or header[0] in (0, END) or address + header[1] + 1 > 0xFFFF:
            break
        chain.append(Model(header[0], address, header[1]))
        address += 2 + header[1]
    return chain


class SunSpecSensor:
    """A `Sensor` that makes its profile from the device's models: at the first read, and after a failed one."""

    def __init__(self, device: Device, unit: int, connection: Connection) -> None:
        self.device_id = device.id
        self._device = device
        self._unit = unit
        self._connection = connection
        self._bases = deque(BASES)
        self._reader: ModbusSensor | None = None

    async def read(self, now_s: float) -> Sample:
        """One sample. Raises `DeviceError` if the read fails, or no model suits the device's role."""
        try:
            self._reader = self._reader or await self._discover()
            return await self._reader.read(now_s)
        except DeviceError:
            self._reader = None  # new firmware moves the models, and needs a restart to do so
            raise

    async def _discover(self) -> ModbusSensor:
        for _ in BASES:
            try:
                chain = await walk_chain(self._connection, self._unit, self._bases[0])
            except Silence:
                # Some devices are silent at a wrong base. Trying the next one later keeps a dead one cheap.
                self._bases.rotate(-1)
                raise
            if chain is not None:
                profile = profile_for(self._device, chain)
                return ModbusSensor(self.device_id, profile, self._unit, self._connection)
            self._bases.rotate(-1)
        raise DeviceError(f"unit {self._unit} has no SunSpec marker at 40000, 0 or 50000: switch SunSpec on")

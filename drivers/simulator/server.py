"""Serves devices over Modbus on loopback, each by its profile."""

import ipaddress
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import count

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.buses import Wiring
from drivers.modbus.address import BusAddress
from drivers.modbus.profile import Profile
from drivers.modbus.registers import pack
from sunwash.errors import SunwashError

ValuesNow = Callable[[str], Mapping[str, float]]  # from a device's id


def encode(profile: Profile, values: Mapping[str, float], beat: int) -> dict[int, int]:
    """Register words by address. A quantity that `values` lacks reads as "no value"."""
    words: dict[int, int] = {}
    for name, value in profile.values.items():
        no_value = value.sentinels[0] if value.sentinels else None
        raw = (values[name] - value.offset) / value.scale if name in values else no_value
        words.update(enumerate(pack(raw, value.type, profile.word_order), value.address))
    if heartbeat := profile.heartbeat:
        words.update(enumerate(pack(beat % 60, heartbeat.type, profile.word_order), heartbeat.address))
    return words


def _unit(unit: int, wirings: Sequence[Wiring], values_now: ValuesNow) -> SimDevice:
    beats = count()

    async def refresh(function: int, first: int, _address: int, _count: int, words: list[int], _: object) -> None:
        for wiring in wirings:
            if wiring.profile.function == function:
                for address, word in encode(wiring.profile, values_now(wiring.device.id), next(beats)).items():
                    words[address - first] = word

    def block(function: int) -> list[SimData]:
        addresses = {a for wiring in wirings if wiring.profile.function == function for a in wiring.profile.existing}
        known = [SimData(address, values=0, datatype=DataType.REGISTERS) for address in sorted(addresses)]
        return known or [SimData(0, datatype=DataType.INVALID)]

    # Separate blocks, so that a wrong function code fails here as it would in the field.
    coils, inputs = ([SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2))
    return SimDevice(unit, (coils, inputs, block(3), block(4)), action=refresh)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@asynccontextmanager
async def serve_bus(address: BusAddress, wirings: Sequence[Wiring], values_now: ValuesNow) -> AsyncIterator[BusAddress]:
    """Serve these devices, and give the address taken. Port 0 takes a free one."""
    if not _is_loopback(address.host):
        raise SunwashError(f"the simulator serves loopback only, not {address}. Use a bus like tcp://127.0.0.1:5020.")
    units = sorted({wiring.unit for wiring in wirings})
    devices = [_unit(unit, [w for w in wirings if w.unit == unit], values_now) for unit in units]
    server = ModbusTcpServer(devices, address=(address.host, address.port))
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise SunwashError(f"cannot listen on {address}. Free that port, or give the bus another.") from None
    try:
        yield replace(address, port=server.transport.sockets[0].getsockname()[1])  # type: ignore[attr-defined, union-attr, unused-ignore]
    finally:
        await server.shutdown()

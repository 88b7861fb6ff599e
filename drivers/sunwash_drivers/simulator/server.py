"""Serves devices over Modbus on loopback or a pseudo-terminal, each by its profile."""

import asyncio
import os
import tty
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sunwash.errors import SunwashError
from sunwash.site.fields import is_loopback
from sunwash_drivers.modbus.address import BusAddress
from sunwash_drivers.modbus.wiring import Wiring
from sunwash_drivers.simulator.encoding import encode, sunspec_stand_in

ValuesNow = Callable[[str], Mapping[str, float]]  # from a device's id


def _carry(source: int, target: int) -> None:
    with suppress(BlockingIOError):  # nobody is listening: a real line loses those bytes too
        os.write(target, os.read(source, 4096))


@contextmanager
def _serial_pair(link: Path) -> Iterator[str]:
    """A serial cable made of two pseudo-terminals. `link` leads to one end, and the other end's path is given."""
    if link.is_symlink() and link.readlink().parent == Path("/dev/pts") and not link.exists():
        link.unlink()  # left by a simulator that was killed
    loop = asyncio.get_running_loop()
    with ExitStack() as stack:
        (near, near_end), (far, far_end) = pairs = os.openpty(), os.openpty()
        for descriptor in (descriptor for pair in pairs for descriptor in pair):
            stack.callback(os.close, descriptor)
            tty.setraw(descriptor)
            os.set_blocking(descriptor, False)
        try:
            link.symlink_to(os.ttyname(near_end))
        except OSError as error:
            raise SunwashError(
                f"{link}: the simulator makes its own serial port, and cannot here: {error.strerror}. "
                'Use a new path, like "rtu:///tmp/sunwash-tty?baud=19200&parity=N".'
            ) from None
        stack.callback(link.unlink, missing_ok=True)
        for source, target in ((near, far), (far, near)):
            loop.add_reader(source, _carry, source, target)
            stack.callback(loop.remove_reader, source)
        yield os.ttyname(far_end)


def _unit(unit: int, wirings: Sequence[Wiring], values_now: ValuesNow) -> SimDevice:
    profiles = {wiring.device.id: wiring.profile for wiring in wirings if wiring.profile}
    fixed: dict[int, dict[int, int]] = {3: {}, 4: {}}  # by function
    if sunspec := [wiring for wiring in wirings if wiring.profile is None]:
        discovered, fixed[3] = sunspec_stand_in(sunspec)
        profiles |= {wiring.device.id: profile for wiring, profile in zip(sunspec, discovered, strict=True)}
    for profile in profiles.values():
        fixed[profile.function] = dict.fromkeys(profile.existing, 0) | fixed[profile.function]
    beats = count()

    async def refresh(function: int, first: int, _address: int, _count: int, words: list[int], _: object) -> None:
        for device, profile in profiles.items():
            if profile.function == function:
                for address, word in encode(profile, values_now(device), next(beats)).items():
                    words[address - first] = word

    def block(function: int) -> list[SimData]:
        known = [SimData(a, values=word, datatype=DataType.REGISTERS) for a, word in sorted(fixed[function].items())]
        return known or [SimData(0, datatype=DataType.INVALID)]

    # Separate blocks, so that a wrong function code fails here as it would in the field.
    coils, inputs = ([SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2))
    return SimDevice(unit, (coils, inputs, block(3), block(4)), action=refresh)


@asynccontextmanager
async def serve_bus(address: BusAddress, wirings: Sequence[Wiring], values_now: ValuesNow) -> AsyncIterator[BusAddress]:
    """Serve these devices, and give the address taken. Port 0 takes a free one."""
    units = sorted({wiring.unit for wiring in wirings})
    devices = [_unit(unit, [w for w in wirings if w.unit == unit], values_now) for unit in units]
    server: ModbusSerialServer | ModbusTcpServer
    with ExitStack() as stack:
        if address.scheme == "rtu":
            if address.line.parity != "N":
                raise SunwashError(f"{address}: a simulated serial port has no parity. Give the bus parity=N.")
            port = stack.enter_context(_serial_pair(Path(address.place)))
            server = ModbusSerialServer(devices, port=port, ignore_missing_devices=True)
        elif is_loopback(address.place):
            is_rtu = address.scheme == "rtu+tcp"
            framer = FramerType.RTU if is_rtu else FramerType.SOCKET
            listener = address.place, address.port
            server = ModbusTcpServer(devices, address=listener, framer=framer, ignore_missing_devices=is_rtu)
        else:
            raise SunwashError(f"the simulator serves loopback only, not {address}. Use one like tcp://127.0.0.1:5020.")
        try:
            await server.serve_forever(background=True)
        except RuntimeError:
            raise SunwashError(f"cannot listen on {address}. Free that port, or give the bus another.") from None
        try:
            sockets = getattr(server.transport, "sockets", None)
            yield replace(address, port=sockets[0].getsockname()[1]) if sockets else address
        finally:
            await server.shutdown()  # type: ignore[no-untyped-call]

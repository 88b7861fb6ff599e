"""One Modbus client, shared by the devices on a bus."""

import asyncio
import os
import termios
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from sunwash_drivers.modbus.address import DEFAULT_BAUD, DEFAULT_PARITY, BusAddress
from sunwash_drivers.modbus.registers import Request
from sunwash_drivers.sensor import DeviceError

# The exception codes of the Modbus standard.
WRONG_FUNCTION, WRONG_ADDRESS, WRONG_COUNT = 1, 2, 3
_REFUSALS = {
    WRONG_FUNCTION: "it lacks this function",
    WRONG_ADDRESS: "it has no such address",
    WRONG_COUNT: "it refuses this many registers: lower max_registers",
    4: "it reports a failure of its own",
    6: "it is busy",
}
_GATEWAY_REFUSALS = {10: "has no path to", 11: "got no reply from"}


class NoLink(DeviceError):
    """The bus itself cannot be reached."""


class Silence(DeviceError):
    """The bus is there, but the unit does not answer."""


class Refusal(DeviceError):
    """The unit is there, and answers with the Modbus exception `code`."""

    def __init__(self, text: str, code: int) -> None:
        super().__init__(text)
        self.code = code


class Timing(NamedTuple):
    """How long to wait for a reply, between two requests, and after connecting."""

    timeout_s: float
    pause_s: float = 0.0
    connect_pause_s: float = 0.0


class Connection:
    """The link to one bus. It connects at the first read, and again whenever the link was lost."""

    def __init__(self, address: BusAddress, timing: Timing) -> None:
        self.address = address
        self._timing = timing
        self._is_rtu = address.scheme != "tcp"
        # The Modbus standard keeps serial frames 3.5 characters of 11 bits apart, and never less than 1.75 ms.
        frame_gap_s = max(3.5 * 11 / address.line.baud, 0.00175) if address.line.baud else 0.0
        self._pause_s = max(timing.pause_s, frame_gap_s)
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient | None = None
        self._quiet_until_s = 0.0
        self._lengths: defaultdict[int, set[int]] = defaultdict(set)  # of each unit's requests
        self._timed_out: set[int] = set()  # units whose late reply may still come

    @property
    def failure_s(self) -> float:
        """The time that a silent unit costs the bus."""
        return self._timing.timeout_s * (2 if self._is_rtu else 1)

    def expect(self, unit: int, requests: Iterable[Request]) -> None:
        """Note the lengths that this unit's data has, which `_discard_late_replies` must avoid."""
        self._lengths[unit].update(request.length for request in requests)

    async def read(self, unit: int, function: int, request: Request) -> Sequence[int]:
        """The register words, by function 3 or 4. Raises `NoLink`, `Silence`, `Refusal` or another `DeviceError`."""
        if self._is_rtu:
            self._lengths[unit].add(request.length)
            if unit in self._timed_out:
                await self._discard_late_replies(unit, function, request.address)
        return await self._exchange(unit, function, request)

    async def _discard_late_replies(self, unit: int, function: int, address: int) -> None:
        """An RTU reply does not say which request it answers, and it may come later than any pause.

        A unit answers in order. So once it has answered a request of a length that no data has, no old reply is left.
        """
        length = next(length for length in count(1) if length not in self._lengths[unit])
        with suppress(Refusal):
            await self._exchange(unit, function, Request(address, length))
        self._timed_out.discard(unit)

    async def _exchange(self, unit: int, function: int, request: Request) -> Sequence[int]:
        try:
            client = await self._connected()
            if (wait_s := self._quiet_until_s - time.monotonic()) > 0:
                await asyncio.sleep(wait_s)
            read = client.read_holding_registers if function == 3 else client.read_input_registers
            reply = await read(request.address, count=request.length, device_id=unit)
        except (ModbusException, OSError):
            text = f"no reply from unit {unit} on {self.address} in {self._timing.timeout_s:g} s"
            raise self._lost(unit, Silence(text)) from None
        finally:
            # pymodbus has both swallowed a cancellation and turned it into an error of its own.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
        self._quiet_until_s = time.monotonic() + self._pause_s
        if reply.isError():
            code = reply.exception_code
            if code in _GATEWAY_REFUSALS:
                raise Silence(f"the Modbus gateway at {self.address} {_GATEWAY_REFUSALS[code]} unit {unit}")
            cause = _REFUSALS.get(code, "an unknown error")
            raise Refusal(f"unit {unit} answers exception {code} at address {request.address}: {cause}", code)
        if len(reply.registers) != request.length:
            text = f"unit {unit} sent {len(reply.registers)} registers for {request.length}: raise timeout_s"
            raise self._lost(unit, DeviceError(text))
        return reply.registers

    def _lost(self, unit: int, error: DeviceError) -> DeviceError:
        if self._is_rtu:  # a late reply would collide with the next request
            self._timed_out.add(unit)
            self._quiet_until_s = time.monotonic() + self._timing.timeout_s
        return error

    async def _connected(self) -> AsyncModbusTcpClient | AsyncModbusSerialClient:
        if self._client is None or not self._client.connected:
            self.close()
            self._client = self._new_client()
            try:
                is_connected = await self._client.connect()
            except UnicodeError:  # a host name that cannot be encoded
                is_connected = False
            except (termios.error, ValueError):
                raise NoLink(
                    f"{self.address.place} refuses this speed or parity. A Raspberry Pi's mini UART has no parity: "
                    "use its PL011 or a USB adapter"
                ) from None
            if not is_connected:
                raise NoLink(self._why_no_link())
            self._quiet_until_s = max(self._quiet_until_s, time.monotonic() + self._timing.connect_pause_s)
        return self._client

    def _new_client(self) -> AsyncModbusTcpClient | AsyncModbusSerialClient:
        # The poller does the retrying, so that a dead device costs one timeout and not four.
        place, line, timeout_s = self.address.place, self.address.line, self._timing.timeout_s
        if self.address.scheme != "rtu":
            framer = FramerType.RTU if self._is_rtu else FramerType.SOCKET
            return AsyncModbusTcpClient(
                place, port=self.address.port, framer=framer, timeout=timeout_s, retries=0, reconnect_delay=0
            )
        return AsyncModbusSerialClient(
            place,
            baudrate=line.baud or DEFAULT_BAUD,
            parity=line.parity or DEFAULT_PARITY,
            stopbits=line.stopbits,
            handle_local_echo=line.echo,
            timeout=timeout_s,
            retries=0,
            reconnect_delay=0,
        )

    def _why_no_link(self) -> str:
        place = self.address.place
        if self.address.scheme != "rtu":
            return f"cannot connect to {self.address}: check the address, the cable and the power"
        if not os.access(place, os.F_OK):
            return f"there is no serial port {place}: look in /dev/serial/by-id"
        if not os.access(place, os.R_OK | os.W_OK):
            return f"no permission for {place}: add this user to the group dialout"
        return f"cannot open {place}: another program, such as a running gateway, may hold it"

    def close(self) -> None:
        """Release the socket or serial port. A later read opens it again."""
        if self._client:
            self._client.close()
        self._client = None

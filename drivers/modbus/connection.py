"""One Modbus client, shared by the devices on a bus."""

import asyncio
from collections.abc import Sequence

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from drivers.modbus.address import BusAddress
from drivers.modbus.profile import Request
from drivers.sensor import DeviceError

_EXCEPTIONS = {
    1: "it lacks this function: try 3 for 4, or the reverse",
    2: "it has no such address: check the profile",
    3: "it refuses this many registers: lower max_registers",
    4: "it reports a failure of its own",
    6: "it is busy",
    10: "the Modbus gateway has no path to it: check the unit id",
    11: "the Modbus gateway got no reply from it: check the unit id and the wiring",
}


class Connection:
    def __init__(self, address: BusAddress, timeout_s: float) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._client: AsyncModbusTcpClient | None = None

    async def read(self, unit: int, function: int, request: Request) -> Sequence[int]:
        try:
            client = await self._connected()
            read = client.read_holding_registers if function == 3 else client.read_input_registers
            reply = await read(request.address, count=request.length, device_id=unit)
        except ModbusException:
            raise DeviceError(f"no reply from unit {unit} on {self._address} in {self._timeout_s:g} s") from None
        finally:
            # pymodbus has both swallowed a cancellation and turned it into an error of its own.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, "an unknown error")
            raise DeviceError(f"unit {unit} answers exception {reply.exception_code} at {request.address}: {cause}")
        if len(reply.registers) != request.length:
            raise DeviceError(f"unit {unit} sent {len(reply.registers)} registers for {request.length}")
        return reply.registers

    async def _connected(self) -> AsyncModbusTcpClient:
        if self._client is None or not self._client.connected:
            self.close()
            # The poller does the retrying, so that a dead device costs one timeout and not four.
            self._client = AsyncModbusTcpClient(
                self._address.host, port=self._address.port, timeout=self._timeout_s, retries=0, reconnect_delay=0
            )
            if not await self._client.connect():
                raise DeviceError(f"cannot connect to {self._address}: check the address, the cable and the power")
        return self._client

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

"""A Modbus TCP server written out by hand, which can be slow, silent or late."""

import asyncio
import contextlib
import struct


class ScriptedDevices:
    def __init__(self, words):
        self.words = words  # by address, the same for every unit
        self.delays_s = {}  # by unit; None is silence
        self.busy = self.most_at_once = self.connections = 0
        self._replies = set()

    async def _serve(self, reader, writer):
        self.connections += 1
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError), contextlib.closing(writer):
            while True:
                request = struct.unpack(">HHHBBHH", await reader.readexactly(12))
                self._replies.add(asyncio.create_task(self._reply(writer, *request)))
        self.connections -= 1

    async def _reply(self, writer, transaction, _protocol, _length, unit, function, address, count):
        if (delay_s := self.delays_s.get(unit, 0)) is not None:
            words = [self.words.get(address + offset, 0) for offset in range(count)]
            self.busy += 1
            self.most_at_once = max(self.most_at_once, self.busy)
            await asyncio.sleep(delay_s)
            self.busy -= 1
            writer.write(
                struct.pack(f">HHHBBB{count}H", transaction, 0, 3 + 2 * count, unit, function, 2 * count, *words)
            )

    @contextlib.asynccontextmanager
    async def listening(self, port=0):
        async with await asyncio.start_server(self._serve, "127.0.0.1", port) as server:
            yield f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        for reply in self._replies:
            reply.cancel()

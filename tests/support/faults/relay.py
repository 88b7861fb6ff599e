"""A loopback link that can go bad."""

import asyncio
import contextlib


class Relay:
    def __init__(self, to_port):
        self._to_port = to_port
        self.swallows = False
        self.http_status = None  # answered in the server's place
        self.hits = 0  # the pieces of traffic that a fault has met
        self._writers = set()

    @contextlib.asynccontextmanager
    async def listening(self):
        async with await asyncio.start_server(self._connected, "127.0.0.1", 0) as server:
            self.port = server.sockets[0].getsockname()[1]
            try:
                yield self
            finally:
                for writer in self._writers:
                    writer.close()

    async def _connected(self, from_client, to_client):
        is_dead = False  # as behind a router that has forgotten it: silent for good, and never closed

        async def carry(reader, writer):
            nonlocal is_dead
            with contextlib.suppress(ConnectionError):
                while data := await reader.read(65_536):
                    is_dead = is_dead or self.swallows
                    if is_dead:
                        self.hits += 1
                    elif self.http_status and reader is from_client:
                        self.hits += 1
                        is_dead = True
                        head = f"HTTP/1.1 {self.http_status} No\r\nConnection: close\r\nContent-Length: 2\r\n\r\n"
                        to_client.write(f"{head}no".encode())
                    else:
                        writer.write(data)
            if not is_dead or reader is from_client:
                writer.close()

        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(to_client):
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._to_port)
            self._writers |= {to_client, to_server}
            await asyncio.gather(carry(from_client, to_server), carry(from_server, to_client))
            self._writers -= {to_client, to_server}

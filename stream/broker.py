"""The embedded broker, for a site without one of its own."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from sunwash.errors import SunwashError


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: object) -> None:
        # amqtt 0.12 hands a new client the retained messages of every other client's subscriptions too,
        # so it would get an alert once for each of them.
        if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


def free_port(preferred: int = 0) -> int:
    """The preferred loopback port if it is free, else any free one."""
    try:
        with socket.create_server(("127.0.0.1", preferred)) as listener:
            return int(listener.getsockname()[1])
    except OSError:
        if not preferred:
            raise
        return free_port()


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    """It listens on loopback only, and so asks for no credentials."""
    broker = _Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    try:
        await broker.start()
    except BrokerError:
        raise SunwashError(
            f"the embedded broker cannot listen on 127.0.0.1:{port}. If a broker is there already, name it in the "
            f'site file: [mqtt] url = "mqtt://127.0.0.1:{port}". Or give [embedded_broker] another port.'
        ) from None
    try:
        yield
    finally:
        await broker.shutdown()

"""An MQTT connection that reconnects by itself."""

import asyncio
import contextlib
import logging
import re
import socket
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from sunwash.errors import SunwashError
from sunwash.messages import Status
from sunwash.site import MqttSettings
from sunwash_runtime.tls import tls_context, tls_remedy

log = logging.getLogger(__name__)

# The pause before reconnecting doubles between these. Judgements: a restarted broker is found within seconds.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0
# Mosquitto sends the will after 1.5 keepalives of silence. A judgement, so that a dead link shows within a minute.
_KEEPALIVE_S = 30
# Incoming messages beyond this are dropped and counted. A judgement, equal to Mosquitto's default queue for a client.
_MAX_WAITING_MESSAGES = 1000
_BAD_LOGIN = re.compile(r"not authori|password", re.I)


def link_remedy(error: aiomqtt.MqttError, broker: MqttSettings) -> str | None:
    """What to do if the error points at a mistake in the site file. None if it may pass by itself."""
    if isinstance(error, MqttConnectError):
        return "Check [mqtt] username and the password." if _BAD_LOGIN.search(str(error)) else None
    if remedy := tls_remedy(str(error), broker, "[mqtt]"):
        return remedy
    if str(error) != "Operation timed out":
        return None
    # A broker that hangs up before its first answer looks like one that is silent.
    if broker.uses_tls:
        return "If the broker asks for a client certificate, check [mqtt] cert_file and key_file."
    return "If this is the broker's TLS port, start [mqtt] url with mqtts://."


def _check_host_name(broker: MqttSettings) -> None:
    """The resolver refuses a name such as "a..b" with an error that the MQTT library lets through."""
    host, _ = broker.address
    try:
        host.encode("idna")
    except UnicodeError:
        raise SunwashError(f'[mqtt] url = "{broker.url}": {host!r} is no host name. Check its dots.') from None


class Link:
    """A client's link to the broker.

    With `status_topic`, it is marked offline there whenever its connection ends. With `keep_session`, the broker queues
    its messages meanwhile.
    """

    def __init__(
        self,
        broker: MqttSettings,
        client_id: str,
        counters: Counter[str],
        *,
        status_topic: str | None = None,
        keep_session: bool = False,
        timeout_s: float = 10.0,
    ) -> None:
        _check_host_name(broker)
        self._broker = broker
        self._counters = counters
        self._status_topic = status_topic
        self._options: dict[str, Any] = {
            # A broker hands a session to whoever names its id, whatever their login.
            "identifier": f"{client_id}/{broker.client_suffix}" if broker.client_suffix else client_id,
            "clean_session": not keep_session,
            "username": broker.username,
            "password": broker.password(),
            "tls_context": tls_context(broker),
            "will": aiomqtt.Will(status_topic, Status(online=False).encode(), 1, True) if status_topic else None,
            "timeout": timeout_s,
            "keepalive": _KEEPALIVE_S,
            "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        }

    def client(self) -> aiomqtt.Client:
        """A fresh client. One that has timed out once can fail ever after."""
        counters = self._counters

        class CountingQueue(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                if self.full():
                    counters["messages_dropped"] += 1  # unacknowledged, so their senders try again
                super().put_nowait(item)

        return aiomqtt.Client(
            *self._broker.address,
            queue_type=CountingQueue,
            max_queued_incoming_messages=_MAX_WAITING_MESSAGES,
            **self._options,
        )

    async def stay_connected(self, session: Callable[[aiomqtt.Client], Awaitable[None]]) -> None:
        """Run `session` on each new connection, until cancelled."""
        retry_s, last_problem = _FIRST_RETRY_S, ""
        while True:
            try:
                async with self.client() as client:
                    log.info("connected to the broker at %s", self._broker.url)
                    retry_s, last_problem = _FIRST_RETRY_S, ""
                    try:
                        await session(client)
                    finally:
                        await self._say_offline(client)
            except aiomqtt.MqttError as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from error
                if str(error) != last_problem:
                    log.warning(
                        "no link to the broker at %s: %s It keeps trying.", self._broker.url, self._explain(error)
                    )
                last_problem = str(error)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _explain(self, error: aiomqtt.MqttError) -> str:
        return f"{str(error).rstrip('.')}. {link_remedy(error, self._broker) or ''}".rstrip()

    async def _say_offline(self, client: aiomqtt.Client) -> None:
        # The broker sends the will only after an unclean exit.
        if self._status_topic:
            with contextlib.suppress(aiomqtt.MqttError):
                await client.publish(self._status_topic, Status(online=False).encode(), 1, True, timeout=1)

import asyncio
from collections import Counter

from sunwash_runtime import mqtt
from tests.support.faults.relay import Relay
from tests.support.live import running
from tests.support.plants import make_site
from tests.support.servers import until


async def test_it_connects_after_a_connection_attempt_has_timed_out(mosquitto, caplog):
    connected = asyncio.Event()

    async def session(client):
        connected.set()
        await asyncio.Event().wait()

    async with Relay(mosquitto.port).listening() as relay:
        relay.swallows = True
        link = mqtt.Link(make_site(mqtt={"url": f"mqtt://127.0.0.1:{relay.port}"}).broker, "c", Counter(), timeout_s=1)
        async with running(link.stay_connected(session)):
            await until(lambda: "timed out" in caplog.text)
            relay.swallows = False
            await until(connected.is_set)

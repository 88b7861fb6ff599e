"""A gateway's side of MQTT, with the times at which answers arrive."""

import contextlib
import json
import os
import queue
import socket
import tempfile
import time
from pathlib import Path

import paho.mqtt.client as paho

from tests.support.servers import Mosquitto, Processes


def connected_client(port):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


class Peer:
    def __init__(self, port):
        self._queues = {channel: queue.Queue() for channel in ("ack", "alert", "status")}
        self.client = connected_client(port)
        self.client.on_message = self._heard
        self.client.subscribe([(f"sunwash/+/{channel}/+", 1) for channel in self._queues])
        self.client.loop_start()

    def _heard(self, client, _, message):
        self._queues[message.topic.split("/")[2]].put((time.perf_counter(), json.loads(message.payload)))

    def next(self, channel, timeout_s=120, **wanted):
        """When it came, and its payload."""
        while not wanted.items() <= (heard := self._queues[channel].get(timeout=timeout_s))[1].items():
            pass
        return heard

    def waiting(self, channel, **wanted):
        with contextlib.suppress(queue.Empty):
            return self.next(channel, 0.0001, **wanted)

    def publish(self, payload, site="test", channel="readings/gw"):
        self.client.publish(f"sunwash/{site}/{channel}", payload, qos=1)

    def send(self, payload, site="test"):
        self.publish(payload, site)
        return self.next("ack")


@contextlib.contextmanager
def bench():
    """A folder, its processes, a Mosquitto and a peer on it."""
    with tempfile.TemporaryDirectory() as name:
        processes = Processes(Path(name))
        try:
            broker = Mosquitto(processes).start()
            peer = Peer(broker.port)
            yield Path(name), processes, broker, peer
            peer.client.disconnect()
        finally:
            processes.kill_all()


def cpu_s(process):
    """With its finished children's."""
    ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def status_mb(process, name="VmRSS"):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6

"""The test's own socket stands where systemd's would."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import uuid

import pytest

from sunwash_runtime.watchdog import keep_systemd_informed
from tests.support.live import running
from tests.support.plants import write_site
from tests.support.servers import free_port, until

SENSOR = {"id": "p1", "role": "weather", "profile": "hukseflux-sr05"}
HANGS_ON_A_SIGNAL = """
import asyncio, signal, time
from sunwash_cli.serving import serve

async def service():
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, lambda: (print("hung", flush=True), time.sleep(600)))
    await asyncio.Event().wait()

serve(service())
"""


@pytest.fixture
def systemd(monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{(name := uuid.uuid4().hex)}")
        listener.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        monkeypatch.setenv("WATCHDOG_USEC", "200000")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)
        yield listener


def heard_until_silent(listener, silence_s=0.3):
    listener.settimeout(silence_s)
    heard = []
    try:
        while len(heard) < 100:
            heard.append(listener.recv(100))
    except TimeoutError:
        return heard
    raise AssertionError("it never fell silent")


def test_a_gateway_with_no_device_or_broker_in_reach_is_still_alive(tmp_path, processes, systemd):
    closed = f"127.0.0.1:{free_port()}"
    config = write_site(tmp_path, SENSOR | {"bus": f"tcp://{closed}"}, mqtt={"url": f"mqtt://{closed}"})
    gateway = processes.sunwash("gateway", "-c", config)
    assert [systemd.recv(100) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    gateway.terminate()
    assert gateway.wait(30) == 0


@pytest.mark.slow
def test_a_hung_event_loop_falls_silent(systemd):
    with subprocess.Popen([sys.executable, "-c", HANGS_ON_A_SIGNAL], stdout=subprocess.PIPE) as service:
        try:
            assert [systemd.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
            service.send_signal(signal.SIGUSR1)
            assert service.stdout.readline() == b"hung\n"
            heard_until_silent(systemd)
            assert service.poll() is None
        finally:
            service.kill()


def test_a_service_that_cannot_open_is_never_ready(tmp_path, processes, systemd):
    config = write_site(tmp_path, SENSOR | {"bus": "tcp://127.0.0.1:1", "profile": "no-such-profile"})
    assert processes.sunwash("gateway", "-c", config).wait(60) == 2
    assert heard_until_silent(systemd, 0.01) == []


@pytest.mark.slow
async def test_the_watchdog_of_another_process_is_not_fed(systemd):
    async with running(keep_systemd_informed(os.environ | {"WATCHDOG_PID": str(os.getppid())})):
        assert await asyncio.to_thread(systemd.recv, 100) == b"READY=1"
        assert await asyncio.to_thread(heard_until_silent, systemd, 0.5) == []


async def test_a_missing_socket_stops_nothing(tmp_path, caplog):
    async with running(keep_systemd_informed({"NOTIFY_SOCKET": str(tmp_path / "gone")})) as task:
        await until(lambda: "cannot tell systemd" in caplog.text)
        assert not task.done()

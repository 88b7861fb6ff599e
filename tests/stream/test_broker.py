"""Who the embedded broker lets in. The rule for other addresses is tested apart, so that all stays on loopback."""

import asyncio

import aiomqtt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwash import SunwashError, load_site
from sunwash.site.connections import EmbeddedBroker
from sunwash_gateway.outbox import outbox_path
from sunwash_gateway.service import open_gateway
from sunwash_stream import broker
from sunwash_stream.broker import embedded_broker
from tests.support.histories import fill_outbox
from tests.support.live import running, streaming
from tests.support.plants import WEATHER, make_site, write_site
from tests.support.servers import free_port, until

PASSWORD = "pässword-for-all"


@pytest.fixture
def closed(monkeypatch):
    monkeypatch.setenv("SUNWASH_MQTT_PASSWORD", PASSWORD)
    return EmbeddedBroker(port=free_port(), username="crew")


def client(table, **options):
    return aiomqtt.Client(table.host, table.port, **{"username": "crew", "password": PASSWORD} | options)


async def echoes(connected):
    await connected.subscribe("echo")
    await connected.publish("echo", b"here", qos=1)
    return (await anext(connected.messages)).payload == b"here"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.10", "2001:db8::1"])
def test_any_other_address_needs_a_name_and_a_password(tmp_path, monkeypatch, host):
    with pytest.raises(SunwashError, match=r"\[embedded_broker\].*needs a login"):
        load_site(write_site(tmp_path, embedded_broker={"host": host}))
    table = load_site(write_site(tmp_path, embedded_broker={"host": host, "username": "crew"})).embedded_broker
    for password in ("", "short"):
        monkeypatch.setenv("SUNWASH_MQTT_PASSWORD", password)
        with pytest.raises(SunwashError, match=r"needs a password.*SUNWASH_MQTT_PASSWORD"):
            table.login()


@pytest.mark.parametrize(
    ("host", "reached_at"), [("0.0.0.0", "127.0.0.1"), ("::", "::1"), ("localhost", "127.0.0.1"), ("192.0.2.1",) * 2]
)
def test_the_stream_finds_its_own_broker(host, reached_at):
    own = make_site(embedded_broker={"host": host, "username": "crew"}).broker
    assert (own.address, own.username) == ((reached_at, 1883), "crew")


async def test_it_does_not_start_without_its_password():
    with pytest.raises(SunwashError, match="needs a password"):
        async with embedded_broker(EmbeddedBroker(port=free_port(), username="crew")):
            pass


@pytest.mark.parametrize("clean_session", [True, False])
async def test_a_wrong_login_is_refused_and_disturbs_no_session_of_its_name(closed, caplog, clean_session):
    async with embedded_broker(closed), client(closed, identifier="same", clean_session=False) as known:
        for login in ({"username": None, "password": None}, {"password": None}, {"password": "x"}, {"username": "x"}):
            with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
                await client(closed, identifier="same", clean_session=clean_session, **login).__aenter__()
        assert await echoes(known)
    assert caplog.text.count("turned away 127.0.0.1, for a wrong username or password") == 1


async def test_a_gateway_elsewhere_logs_in_and_is_acknowledged(tmp_path):
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    login, port = {"username": "crew", "password_file": str(tmp_path / "password")}, free_port()
    server = make_site(WEATHER, embedded_broker={"host": "127.0.0.2", "port": port} | login)
    device = WEATHER | {"profile": "toa5", "bus": f"file://{tmp_path}/none.dat"}
    fill_outbox(outbox_path(tmp_path, "test"))
    async with streaming(tmp_path / "server", server) as stream:
        with open_gateway(make_site(device, mqtt={"url": f"mqtt://127.0.0.2:{port}"} | login), tmp_path) as gateway:
            assert gateway.backlog == 3
            async with running(gateway.run()):
                await until(lambda: gateway.backlog == 0)
        assert stream.sites["test"].processor.journal.days.newest_s


async def test_sites_share_one_broker_whether_or_not_they_spell_out_its_defaults(tmp_path):
    port, place = free_port(), {"id": "other", "timezone": "UTC", "latitude": 0, "longitude": 0}
    sites = (
        make_site(embedded_broker={"port": port}),
        make_site(site=place, embedded_broker={"port": port, "host": "localhost"}),
    )
    async with streaming(tmp_path, *sites) as stream:
        assert list(stream.sites) == ["test", "other"]


@pytest.mark.slow
async def test_idle_connections_are_bounded_and_keep_nobody_out(closed, monkeypatch):
    monkeypatch.setattr(broker, "MAX_PENDING_LOGINS", 3)
    monkeypatch.setattr(broker, "LOGIN_TIMEOUT_S", 1)
    async with embedded_broker(closed):
        idle = [await asyncio.open_connection(closed.host, closed.port) for _ in range(5)]
        async with client(closed) as known:
            assert await echoes(known)
        assert [await reader.read() for reader, _ in idle] == [b""] * 5


@settings(max_examples=5)
@given(st.lists(st.binary(max_size=40), min_size=8, max_size=8))
def test_no_bytes_stand_for_a_login(caplog, closed, bodies):
    async def answer_to(packet):
        reader, writer = await asyncio.open_connection(closed.host, closed.port)
        writer.write(packet)
        writer.write_eof()
        return await reader.read()

    async def answers():
        connects = [b"\0\4MQTT\4" + body for body in bodies] + bodies
        packets = [*bodies, *(bytes([0x10, len(body)]) + body for body in connects), b"\x10\xff\xff\xff\x7f"]
        async with embedded_broker(closed):
            return {await answer_to(packet) for packet in packets}

    assert asyncio.run(answers()) <= {b"", b"\x20\x02\x00\x05"}
    assert "Traceback" not in caplog.text

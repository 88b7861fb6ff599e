"""Where the page listens, and whom it answers."""

import asyncio
import contextlib
import re
import signal
import socket
import time

import pytest
from aiohttp.test_utils import TestServer as LoopbackServer

from sunwash.errors import SunwashError
from sunwash.site import load_site
from sunwash.site.outlets import PageSettings
from sunwash_dashboards.live import access
from sunwash_dashboards.live.routes import make_app
from sunwash_dashboards.live.server import open_page
from sunwash_dashboards.live.settings import Listener, listener_of
from tests.support.page import CREW, SITE, TOKEN, Clock, client, listener, served
from tests.support.plants import at, make_site, tables, write_site
from tests.support.servers import free_port, sunwash, until

CLOCK = Clock(at(3, "16:05"))
WASH = '{"action": "cleaned"}'
JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("page", "token", "words"),
    [
        ({"host": "0.0.0.0"}, None, "needs a token.*SUNWASH_PAGE_TOKEN"),
        ({"host": "0.0.0.0"}, " ", "needs a token"),
        ({"allowed_hosts": ["plant.example"]}, None, "needs a token"),
        ({}, "1234", "too easy to guess"),
        ({"token_env": "SUNWASH_PAGE_TOKEN"}, "", "it is empty"),
        ({"token_file": "absent"}, None, "cannot read this secret"),
        ({"allowed_hosts": ["https://plant.example"]}, TOKEN, "no scheme"),
        ({"token": TOKEN}, None, "token_env or token_file"),
    ],
)
def test_settings_that_would_leave_it_open_are_refused(tmp_path, monkeypatch, page, token, words):
    if token is not None:
        monkeypatch.setenv("SUNWASH_PAGE_TOKEN", token)
    with pytest.raises(SunwashError, match=words):
        listener_of([load_site(write_site(tmp_path, page=page))])


def test_the_sites_of_a_stream_share_one_page(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    stating = load_site(write_site(tmp_path, page={"port": 9000, "token_file": "token"}))
    found = listener_of([make_site(), stating, stating])
    assert (found.settings.port, found.token, TOKEN in repr(found)) == (9000, TOKEN, False)
    assert listener_of([make_site(), make_site(page={"enabled": False, "host": "0.0.0.0"})]) is None
    with pytest.raises(SunwashError, match="one page for all its sites"):
        listener_of([stating, make_site(page={"port": 9001})])


async def test_a_busy_port_is_an_error_only_if_it_was_asked_for():
    async with open_page({}, first := listener()) as url:
        port = first.settings.port
        with pytest.raises(SunwashError, match=f"{port}: Address already in use. Give .page. another port"):
            await contextlib.AsyncExitStack().enter_async_context(open_page({}, first))
        as_default = Listener(PageSettings.model_construct(_fields_set=set(), port=port))
        async with open_page({}, as_default) as other_url, client(other_url) as api:
            assert other_url != url
            assert await api.get("healthz") == {"status": "ok"}


async def test_with_a_token_nothing_of_a_site_is_shown_without_it(alerted, monkeypatch):
    async with served(alerted, clock=CLOCK, token=TOKEN) as api:
        private = "api/sites", SITE, f"{SITE}/zones/plant", f"{SITE}/boxes", "metrics", "reports/test/a", "api/sites/x"
        for path in private:
            await api.get(path, 401)
        await api.get(SITE, 401, headers={"Authorization": f"Bearer {TOKEN}é"})
        await api.post(CREW, {"action": "cleaned"}, 401)
        await api.post("api/session", {"token": "wrong"}, 401)
        assert [(await api.ask("GET", path)).status for path in ("", "static/base.css", "healthz")] == [200] * 3
        await api.get(SITE, headers={"Authorization": f"Bearer {TOKEN}"})

        cookie = (await api.ask("POST", "api/session", json={"token": TOKEN})).headers["Set-Cookie"]
        assert ("HttpOnly" in cookie, TOKEN in cookie) == (True, False)
        signed_in = {"Cookie": cookie.partition(";")[0]}
        await api.get(SITE, headers=signed_in)
        await api.get(SITE, 401, headers={"Cookie": signed_in["Cookie"].replace("=", "=9")})
        with monkeypatch.context() as later:
            later.setattr(time, "time", Clock(time.time() + 31 * 86_400))
            await api.get(SITE, 401, headers=signed_in)
    async with served(alerted, clock=CLOCK, token=f"new-{TOKEN}") as api:
        await api.get(SITE, 401, headers=signed_in)
    assert alerted.alert_states() == ["open"]


@pytest.mark.parametrize(
    ("settings", "answered"),
    [
        ({}, ["localhost:1", "[::1]:1"]),
        (
            {"host": "0.0.0.0", "allowed_hosts": ["Plant.example"]},
            ["localhost:1", "[::1]:1", "192.0.2.1", "plant.example"],
        ),
    ],
)
async def test_host_names_are_checked(settings, answered):
    hosts = "localhost:1", "[::1]:1", "192.0.2.1", "plant.example", "other.example", "localhost.other.example", "["
    app = make_app({}, access.Access(listener(**settings)), None, {})
    async with LoopbackServer(app) as server, client(str(server.make_url("/"))) as api:
        statuses = [(await api.ask("GET", "api/sites", headers={"Host": host})).status for host in hosts]
    assert statuses == [200 if host in answered else 421 for host in hosts]


async def test_another_sites_page_cannot_write(alerted):
    async with served(alerted, clock=CLOCK) as api:
        for headers, status in [
            (JSON | {"Origin": "https://other.example"}, 403),
            (JSON | {"Origin": "http://127.0.0.1:1"}, 403),
            (JSON | {"Origin": "null"}, 403),
            (JSON | {"Sec-Fetch-Site": "same-site"}, 403),
            ({"Content-Type": "text/plain"}, 415),
            ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ]:
            assert (await api.ask("POST", CREW, data=WASH, headers=headers)).status == status
        leave = await api.ask("OPTIONS", CREW, headers={"Origin": "https://other.example"})
        assert "Access-Control-Allow-Origin" not in leave.headers
        assert "frame-ancestors 'none'" in (await api.ask("GET", "")).headers["Content-Security-Policy"]
        assert alerted.alert_states() == ["open"]
        await api.post(CREW, {"action": "cleaned"}, headers={"Origin": api.url.rstrip("/")})
    assert alerted.alert_states() == ["resolved"]


async def test_requests_beyond_the_bound_are_turned_away_and_counted(alerted, monkeypatch):
    monkeypatch.setattr(access, "MOST_REQUESTS_AT_ONCE", 1)
    started, may_end = asyncio.Event(), asyncio.Event()

    async def slow_map(_):
        started.set()
        await may_end.wait()
        return b"{}"

    monkeypatch.setattr("sunwash_dashboards.live.watch.SiteWatch.heat_map", slow_map)
    async with served(alerted, clock=CLOCK) as api:
        slow = asyncio.create_task(api.get(f"{SITE}/boxes"))
        await started.wait()
        await api.get(SITE, 503)
        await api.get("healthz")
        may_end.set()
        await slow
        assert 'sunwash_page_refusals_total{reason="busy"} 1' in await (await api.ask("GET", "metrics")).text()


async def test_idle_connections_beyond_the_bound_are_closed(monkeypatch):
    monkeypatch.setattr("sunwash_dashboards.live.server._MOST_CONNECTIONS", 1)
    async with open_page({}, where := listener()) as url, client(url) as api:
        reader, writer = await asyncio.open_connection("127.0.0.1", where.settings.port)
        await asyncio.sleep(0.05)
        assert 'reason="connections"} 1' in await (await api.ask("GET", "metrics")).text()
        assert await reader.read() == b""
        writer.close()


async def test_stream_serves_all_its_sites_and_stops_with_a_browser_connected(tmp_path, processes):
    broker = {"port": free_port()}
    config = write_site(tmp_path, embedded_broker=broker, page={"host": "0.0.0.0"})
    assert "needs a token" in sunwash("stream", "-c", config, exit_code=2).stderr
    assert not (tmp_path / "sunwash-data").exists()

    write_site(tmp_path, embedded_broker=broker, page={"port": (port := free_port())})
    write_site(tmp_path, name="two.toml", embedded_broker=broker, site=tables()["site"] | {"id": "two"})
    stream = processes.sunwash("stream", "-c", tmp_path)
    found = await until(lambda: re.search(r"the live page is at (\S+)\n", processes.log("stream")))
    with socket.create_connection(("127.0.0.1", port)) as mistaken:
        mistaken.sendall(b"\x16\x03\x01 https:// was typed\r\n\r\n")
        assert b" 400 " in mistaken.recv(100)
    async with client(found[1]) as api:
        assert [site["id"] for site in (await api.get("api/sites"))["sites"]] == ["test", "two"]
        stream.send_signal(signal.SIGTERM)
        assert stream.wait(30) == 0
    assert "Traceback" not in processes.log("stream")

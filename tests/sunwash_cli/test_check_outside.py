"""What `check` says of the forecast, the notification URLs and the broker."""

import time

import pytest

from sunwash_cli.commissioning.checks import run_checks
from tests.support.open_meteo import hourly_reply, serve_open_meteo
from tests.support.plants import DAY_S, make_site
from tests.support.servers import free_port


async def found(subject, folder, notify=False, **tables):
    site = make_site(**{"embedded_broker": {"port": free_port()}} | tables)
    return [
        (each.result, each.text) for each in await run_checks(site, folder, notify=notify) if each.subject == subject
    ]


async def test_the_forecast_is_fetched(tmp_path):
    with serve_open_meteo() as server:
        forecast = {"source": "open-meteo", "url": server.url}
        assert [result for result, _ in await found("forecast", tmp_path, forecast=forecast)] == ["failed"]
        first_s = int(time.time()) // DAY_S * DAY_S + DAY_S
        hours = [0] * 49
        server.replies["forecast"] = hourly_reply(first_s, precipitation=hours, precipitation_probability=hours)
        (ok, days), (warning, dust) = await found("forecast", tmp_path, forecast=forecast)
    assert (ok, "gives 2 days" in days, warning, "no dust" in dust) == ("ok", True, "warning", True)


@pytest.mark.slow
async def test_a_notification_is_sent_only_when_asked_for(tmp_path, monkeypatch):
    assert [result for result, _ in await found("notify", tmp_path, notify=True)] == ["failed"]
    with serve_open_meteo() as server:
        server.replies["hook"] = {}
        url = f"form://127.0.0.1:{server.server_port}/v1/hook?method=get"
        monkeypatch.setenv("SUNWASH_NOTIFY_URLS", f"{url} json://127.0.0.1:{free_port()}")
        assert ([result for result, _ in await found("notify", tmp_path)], server.queries) == (["ok", "ok"], {})
        assert [result for result, _ in await found("notify", tmp_path, notify=True)] == ["ok", "failed"]
        assert "no call to wash" in server.queries["hook"]["message"]
        monkeypatch.setenv("SUNWASH_NOTIFY_URLS", f"{url} nonsense")
        ((result, text),) = await found("notify", tmp_path)
    assert (result, "URL number 2" in text) == ("failed", True)


async def test_an_embedded_broker_without_its_password_fails(tmp_path):
    ((result, text),) = await found("broker", tmp_path, embedded_broker={"port": free_port(), "username": "crew"})
    assert (result, "needs a password" in text) == ("failed", True)


async def test_a_broker_on_the_embedded_ones_port_is_not_taken_for_it(tmp_path, mosquitto):
    ((result, text),) = await found("broker", tmp_path, embedded_broker={"port": mosquitto.port})
    assert (result, "give [embedded_broker] another" in text) == ("warning", True)


async def test_a_host_name_with_an_empty_part_is_named(tmp_path):
    ((result, text),) = await found("broker", tmp_path, mqtt={"url": "mqtt://127..1"})
    assert (result, "no host name" in text) == ("failed", True)

import datetime as dt
import zoneinfo
from importlib import resources

import pytest

from sunwash_cli.commissioning.time_rules import stale_time_rules
from tests.support.plants import write_site
from tests.support.servers import free_port, sunwash_json


@pytest.fixture
def system(tmp_path):
    """Plants a system whose Madrid has another zone's rules."""

    def plant(rules_of, release):
        (tmp_path / "Europe").mkdir()
        (tmp_path / "Europe/Madrid").write_bytes(resources.files("tzdata").joinpath("zoneinfo", rules_of).read_bytes())
        (tmp_path / "tzdata.zi").write_text(f"# version {release}\n")
        zoneinfo.reset_tzpath([tmp_path])
        return zoneinfo.ZoneInfo.no_cache("Europe/Madrid")

    yield plant
    zoneinfo.reset_tzpath()


NEW_YEAR_S = dt.datetime(2022, 1, 1, 12, tzinfo=dt.UTC).timestamp()


def test_a_coming_change_of_the_clocks_that_the_system_lacks_is_named(system):
    text = stale_time_rules(system("Etc/GMT-1", "2001a"), NEW_YEAR_S)
    assert "UTC+0100 on 2022-03-27" in text
    assert "say UTC+0200" in text


@pytest.mark.parametrize(("rules_of", "release"), [("Europe/Madrid", "2001a"), ("Etc/GMT-1", "2999a")])
def test_rules_that_agree_or_are_the_newer_ones_pass(system, rules_of, release):
    assert stale_time_rules(system(rules_of, release), NEW_YEAR_S) is None


@pytest.mark.slow
def test_check_warns_and_its_cure_works(system, tmp_path, monkeypatch):
    system("Asia/Tokyo", "2001a")
    config = write_site(tmp_path, timezone="Europe/Madrid", embedded_broker={"port": free_port()})
    for path, results in (tmp_path, ["warning"]), ("", []):
        monkeypatch.setenv("PYTHONTZPATH", str(path))
        checks = sunwash_json("check", "-c", config)["checks"]
        assert [check["result"] for check in checks if check["subject"] == "time zone"] == results

import pytest

from sunwash import SunwashError, load_site
from tests.support.plants import STATION, write_site

WHOLE = """\
[site]
id = "mine-44"
timezone = "Africa/Casablanca"
latitude = 32.2
longitude = -7.9

[plant]
capacity_kwp = 44000
inverter_efficiency = 0.95
power_temp_coeff = -0.0035      # per °C

[economics]
currency = "USD"
price_per_kwh = 0.16
cleaning_cost = 9460

[[device]]
id = "st1"
role = "station"
isc_temp_coeff = 0.00045
"""


def problem(tmp_path, text):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(SunwashError) as error:
        load_site(tmp_path / "site.toml").terms("plant")
    assert "site.toml" in str(error.value)
    return str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_it_is_read_as_any_editor_saves_it(tmp_path, encoding):
    (tmp_path / "site.toml").write_bytes(WHOLE.replace("\n", "\r\n").encode(encoding))
    site = load_site(tmp_path / "site.toml")
    assert site.zone_ids == ["plant"]
    assert site.terms("plant")[:6] == (44000, 0.95, -0.0035, 0.16, 9460, "USD")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("price_per_kwh", "price_per_kw", ["[economics] price_per_kw", "Did you mean 'price_per_kwh'?"]),
        ("[[device]]", "[[devices]]", ["devices", "Did you mean 'device'?"]),
        ("[[device]]", "[device]", ["device", "double brackets"]),
        ("= 0.95", "= 95", ["[plant] inverter_efficiency = 95", "0.95 for 95 %"]),
        ("-0.0035 ", "-0.35 ", ["power_temp_coeff = -0.35", "-0.0035 for -0.35 %/°C"]),
        ("0.00045", "0.045", ["[[device]] 'st1' isc_temp_coeff = 0.045", "0.00045"]),
        ("= 0.16", "= nan", ["price_per_kwh = NaN", "such as 0.16"]),
        ("= 0.16", "= true", ["price_per_kwh = true"]),
        ("= 0.16", "= 0,16", ["line 14", "decimal point"]),
        ("Casablanca", "Casablanka", ['"Africa/Casablanka"', "Did you mean 'Africa/Casablanca'?"]),
        ('"station"', '"pyranometer"', ['role = "pyranometer"', "weather"]),
        ('"mine-44"', '"mine\\n44"', ['[site] id = "mine\\n44"', "letters, digits"]),
        ('"mine-44"', '"mine\\n"', ["[site] id"]),
        ('"mine-44"', '"mine\\\\"', ["[site] id"]),
        ('"mine-44"', '"a/#"', ["[site] id"]),
        ("latitude = 32.2", "", ["[site] latitude is missing", "degrees north"]),
        ("0.00045", '0\nzone = "north"', ['zone = "north"', "plant"]),
        ("0.00045", '0\ncolumns = { isc_claen = "A" }', ["isc_claen", "Did you mean 'isc_clean'?"]),
        ("0.00045", '0\n[[device]]\nid = "st1"\nrole = "scb"', ['"st1" appears 2 times']),
        ("0.00045", '0\n[mqtt]\nurl = "localhost"', ['"localhost"', "mqtt://127.0.0.1:1883"]),
        ("0.00045", '0\n[gateway]\nid = "stream"', ['[gateway] id = "stream"', "another"]),
        ("0.00045", '0\n[soiling]\nwindow_end = "09:00"', ["window_end = 09:00", "earlier first"]),
        ("0.00045", "0\n[soiling]\nwindow_start = 10", ["window_start = 10: give a local time in quotes"]),
        ("0.00045", '0\n[soiling]\nwindow_start = "10:00+01:00"', ["without an offset"]),
        ("0.00045", '0\ncolumns = { tme = "A" }', ["Did you mean 'time'?"]),
        ("0.00045", '0\n[[zone]]\nid = "all"\nac_limit_kw = 40', ["[[zone]] 'all' ac_limit_kw = 40", "in kW"]),
        ("= 0.16", "= -0.02", ["price_per_kwh = -0.02", "negative price as an [[economics.prices]]"]),
        ("= 0.16", '= "0.16"', ['price_per_kwh = "0.16"', "without quotes"]),
    ],
)
def test_errors_name_the_key_the_value_and_what_to_do(tmp_path, old, new, words):
    message = problem(tmp_path, WHOLE.replace(old, new))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    "table",
    [
        '[mqtt]\nurl = "mqtt://me:hunter2@host"',
        '[mqtt]\nurl = "mqtt://host"\npassword = "hunter2"',
        '[influxdb]\nurl = "http://host"\ntoken = "hunter2"',
        '[influxdb]\nurl = "http://host?p=hunter2"',
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(tmp_path, table):
    assert "hunter2" not in problem(tmp_path, WHOLE + table)


def test_secrets_come_from_the_environment_or_a_file(tmp_path, monkeypatch):
    (tmp_path / "token").write_text("from-file\n")
    mqtt, influxdb = {"url": "mqtt://host", "password_env": "MY_SECRET"}, {"url": "http://host", "token_file": "token"}
    site = load_site(write_site(tmp_path, mqtt=mqtt, influxdb=influxdb))
    with pytest.raises(SunwashError, match="MY_SECRET"):
        site.mqtt.password()
    monkeypatch.setenv("MY_SECRET", "from-env")
    assert (site.mqtt.password(), site.influxdb.token()) == ("from-env", "from-file")


def test_one_windows_1252_letter_spoils_no_other_text(tmp_path):
    (tmp_path / "site.toml").write_bytes(WHOLE.replace("USD", "€").encode() + "# Süd".encode("cp1252"))
    assert load_site(tmp_path / "site.toml").economics.currency == "€"


def test_a_list_with_one_bad_item_is_not_also_called_empty(tmp_path):
    message = problem(tmp_path, WHOLE + '[[economics.prices]]\nprice_per_kwh = 0.1\nweekdays = ["monday"]')
    assert ('"monday"' in message, len(message.splitlines())) == (True, 1)


def test_money_is_asked_for_only_when_it_is_needed(tmp_path):
    site = load_site(write_site(tmp_path, economics=None))
    with pytest.raises(SunwashError, match=r"\[economics\] is missing"):
        site.terms("plant")


def test_zones_pay_by_capacity_unless_they_say_otherwise(tmp_path):
    zones = [{"id": "north", "capacity_kwp": 250}, {"id": "south", "capacity_kwp": 750, "cleaning_cost": 0}]
    site = load_site(write_site(tmp_path, STATION | {"zone": "north"}, cost=400, zone=zones))
    assert [site.terms(zone).cleaning_cost for zone in site.zone_ids] == [100, 0]
    with pytest.raises(SunwashError, match="'st1' zone is missing"):
        load_site(write_site(tmp_path, STATION, zone=zones))

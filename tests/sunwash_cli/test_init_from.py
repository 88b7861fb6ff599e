"""`init --from` drafts a site file that reads the same file."""

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from sunwash import SunwashError, load_site
from sunwash.files.recorded import read_files
from sunwash_cli.main import app
from tests.support.files import NOW_S, Read, saved
from tests.support.plants import shared_file


def draft(folder, *paths, options=()):
    sources = [argument for path in paths for argument in ("--from", str(path))]
    arguments = ["init", "-c", str(folder / "site.toml"), "--timezone", "UTC", *sources, *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def drafted(folder, *paths):
    site = load_site(folder / "site.toml")
    return site, Read(*read_files(paths, site, NOW_S), [])


def test_a_world_bank_station(tmp_path):
    output = draft(tmp_path, path := shared_file("station/bumbuna.csv"))
    site, found = drafted(tmp_path, path)
    assert [device.role for device in site.devices] == ["station", "weather"]
    assert found.at("st1", "2021-10-30 11:46").items() >= {"isc_clean": 1040, "isc_soiled": 1018, "poa": 1040}.items()
    assert "isc_soiled from 'ModB'" in output
    assert "not read: DNI, DHI" in output


def test_the_thesiss_table_gives_boxes_with_capacities_and_both_pyranometers(tmp_path):
    header = (
        "Tilt_Irr_1_pyrano,Tilt_Irr_2_pyrano,Module_Temp_pyrano,meter_id,Pwr_DC_scb,capacity_scb,time_only,date_only"
    )
    boxes = {"454": 166.4, "SCB 7/2": 80}
    rows = [
        f"{800 + n},{700 + n},46,{name},{kwp / 2},{kwp},13-{n:02},2020-12-09"
        for n in (0, 5)
        for name, kwp in boxes.items()
    ]
    draft(tmp_path, path := saved(tmp_path, "\n".join([header, *rows])))
    site, found = drafted(tmp_path, path)
    assert [(d.id, d.capacity_kwp) for d in site.devices] == [
        ("454", 166.4),
        ("SCB-7-2", 80),
        ("met1", None),
        ("met2", None),
    ]
    assert site.plant.capacity_kwp == approx(246.4)
    assert found.at("SCB-7-2", "2020-12-09 13:05") == {"power_kw": 40, "interval_s": 300}
    assert [found.at(name, "2020-12-09 13:05")["poa"] for name in ("met1", "met2")] == [805, 705]


def test_a_portals_column_for_each_inverter_and_light_in_an_unstated_unit(tmp_path):
    times = pd.date_range("2022-08-13 10:00", periods=20, freq="5min")
    table = pd.DataFrame({"Time": times, 'Inverter "1" (W)': 9000, "Inverter 2 (W)": 8000, "Irradiance": 0.9})
    output = draft(tmp_path, path := saved(tmp_path, table.to_csv(index=False)))
    _, found = drafted(tmp_path, path)
    assert [found.at(name, times[0])["power_kw"] for name in ("Inverter-1", "Inverter-2")] == [9, 8]
    assert found.at("met1", times[0])["poa"] == 900
    assert "by its size it is in kW/m²" in output


def test_what_the_file_leaves_open_is_named(tmp_path):
    path = saved(tmp_path, "time,isc_clean,isc_soiled\n01/02/2022 10:00,9,8\n")
    assert "Still to correct" in draft(tmp_path / "open", path)
    assert "from 2022-02-01" in draft(tmp_path, path, options=["--date-order", "day-first"])


def test_no_site_file_is_written_for_unknown_columns(tmp_path):
    with pytest.raises(SunwashError, match="no column among time, Ch1, Ch2"):
        draft(tmp_path, saved(tmp_path, "time,Ch1,Ch2\n2022-08-13 10:00,9,8\n"))
    assert not (tmp_path / "site.toml").exists()

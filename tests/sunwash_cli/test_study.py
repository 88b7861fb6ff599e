import csv

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.commands import invoke, invoke_json
from tests.support.plants import date, days_at, write_csv, write_site
from tests.support.servers import sunwash

RATIOS = 1 - 0.002 * np.arange(30)
# 8,000 kWh at 0.1 lose 1.6 more each day: 72 in ten days and 88 in eleven, so the rule washes every eleventh.
COST, WASHES = 80, [date(11), date(22)]
LOST_KWH = 16 * (55 + 55 + 28)


@pytest.fixture
def table():
    return pd.DataFrame(
        {"soiling_ratio": RATIOS, "energy_kwh": 8000.0}, pd.date_range(date(0), periods=30, name="date")
    )


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, device=[], cost=COST)


def assert_the_rule(policies):
    assert list(policies) == ["none", "threshold", "fixed", "planner", "hindsight"]
    assert policies["threshold"]["cleanings"] == WASHES
    assert policies["threshold"]["energy_kwh"] == approx(240_000 - LOST_KWH)
    assert policies["threshold"]["net_revenue"] == approx(24_000 - LOST_KWH / 10 - 2 * COST)
    assert policies["hindsight"]["cleanings"] == [date(10), date(20)]


def test_a_daily_record_needs_no_device(table, site, tmp_path):
    sheet = pd.DataFrame({"DSR": 100 * table["soiling_ratio"], "Yield": 8.0}).drop(table.index[5])
    sheet[::-1].to_csv(tmp_path / "daily.csv", sep=";", decimal=",", date_format="%d/%m/%Y")
    options = ["--column", "soiling_ratio=DSR", "--column", "energy_kwh=Yield", "--unit", "energy_kwh=MWh"]
    assert_the_rule(invoke_json("study", tmp_path / "daily.csv", "-c", site, *options)["policies"])


@pytest.mark.slow
def test_a_station_file_gives_the_same(tmp_path):
    path = write_csv(tmp_path / "station.csv", days_at(*RATIOS, interval_s=600))
    assert_the_rule(invoke_json("study", path, "-c", write_site(tmp_path, cost=COST))["policies"])


@pytest.mark.slow
def test_the_report_has_the_answer_the_washes_and_the_array(table, site, tmp_path):
    table.assign(rain=0.0).to_csv(tmp_path / "daily.csv")
    (table["soiling_ratio"] - 0.013).to_csv(tmp_path / "array.csv")
    printed = " ".join(sunwash("study", "daily.csv", "--array", "array.csv", cwd=tmp_path).stdout.split())
    page = (tmp_path / "sunwash-reports" / "study.html").read_text()
    for text in (printed, page):
        # Never washed, 1.6 × (0 + … + 29) = 696 is lost. The rule loses 220.80 and spends 160.
        assert "with 2 washes, the threshold rule earns 315.20 USD more than never washing" in text
        assert "R² is 1.000 and the mean absolute difference is 1.30 points" in text
    with (tmp_path / "sunwash-reports" / "study-washes.csv").open() as file:
        assert [row["threshold"] for row in csv.DictReader(file) if row["threshold"]] == WASHES


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table[["soiling_ratio"]], "daily.csv: no column gives energy_kwh"),
        (lambda table: table[::7], "daily.csv: its rows are 168 hours apart"),
        (lambda table: table.assign(soiling_ratio=1 - RATIOS), "Give the ratio, and not the loss"),
    ],
)
def test_a_record_that_cannot_serve_is_refused_with_its_cause(table, site, tmp_path, spoil, message):
    spoil(table).to_csv(tmp_path / "daily.csv")
    assert message in invoke("study", tmp_path / "daily.csv", "-c", site, exit_code=2).stderr

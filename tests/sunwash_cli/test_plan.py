import csv
import re

import numpy as np
import pytest

from sunwash.soiling.extraction.group import extract_group
from sunwash_cli.cores import spread_over_cores
from tests.support.boxes import box_days, flat, sawtooth
from tests.support.commands import invoke
from tests.support.plants import BOX, WEATHER, date, write_csv, write_site
from tests.support.servers import sunwash
from tests.support.soiled_series import Climate, plant


@pytest.fixture
def recorded(tmp_path):
    return write_csv(tmp_path / "log.csv", flat(box_days([sawtooth(20, rate) for rate in (0.002, 0.003, 0.004)])))


def site_file(folder, **crew):
    return write_site(folder, *(BOX | {"id": f"b{n}"} for n in range(3)), WEATHER, cost=50, crew=crew)


@pytest.mark.slow
def test_the_work_list_is_a_table_and_a_csv(tmp_path, recorded):
    config = site_file(tmp_path, kwp_per_day=200, callout_cost=10)
    text = sunwash("plan", recorded, "-c", config, "--csv", tmp_path / "work.csv").stdout
    assert re.search(rf"Work list: 3 of the boxes.*{date(19)} +2 +200 .* b1 b2.*{date(20)} +1 +100 .* b0", text, re.S)
    rows = csv.DictReader((tmp_path / "work.csv").read_text().splitlines())
    assert [(row["date"], row["box"]) for row in rows] == [(date(19), "b1"), (date(19), "b2"), (date(20), "b0")]


@pytest.mark.parametrize(
    ("crew", "name", "message"),
    [
        ({}, "work.csv", "Add a [crew] table"),
        ({"callout_cost": 10}, "work.csv", "Add kwp_per_day or boxes_per_day"),
        ({"boxes_per_day": 2}, "log.csv", "would overwrite"),
        ({"boxes_per_day": 2}, "nowhere/work.csv", "cannot be written"),
    ],
)
def test_a_work_list_that_cannot_be_made_says_why(tmp_path, recorded, crew, name, message):
    config = site_file(tmp_path, **crew)
    assert message in invoke("plan", recorded, "-c", config, "--csv", tmp_path / name, exit_code=2).stderr


@pytest.mark.slow
def test_fits_spread_over_cores_are_those_of_one():
    series = np.array([plant(Climate(90), seed).performance for seed in range(3)])
    with spread_over_cores(boxes=480) as each:
        spread = extract_group(series, each=each)
    for one, other in zip(spread, extract_group(series), strict=True):
        assert one.soiling_ratio.tolist() == other.soiling_ratio.tolist()

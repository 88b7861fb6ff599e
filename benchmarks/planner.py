"""The cleaning policies against hindsight, on real rain: python -m benchmarks.planner FOLDER_OF_WEATHER_FILES"""

import argparse
import datetime as dt
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.economics.planner import History, advise
from sunwash.studies.cleaning.planning import planner_days
from sunwash.studies.cleaning.policies import costs_by_interval, hindsight_days, losses_by_interval, threshold_days
from sunwash.studies.cleaning.record import Record
from sunwash.studies.cleaning.simulation import simulated_ratio
from sunwash.weather import DailyRain
from tests.support import rain_records as records
from tests.support.plants import write_site

WASH_COSTS_DAYS = (0.27, 2.3)  # of the mean revenue: a cheap wash and a costly one


class Model(NamedTuple):
    """How the simulated plant soils, and how well it is measured."""

    rain_cleaning: str = "gradual"
    is_uneven: bool = False
    noise: float = 0.0  # with it, a tenth of the days are missing and one in a hundred is 5 points off
    has_gauge: bool = True
    shows_late: bool = False  # rain cleans on the day after it is logged


OTHER_MODELS = {
    **{f"rain cleans: {name}": Model(name) for name in list(records.RAIN_CLEANING)[1:]},
    "uneven dust, with storms": Model(is_uneven=True),
    "noise of 0.5 points, gaps, outliers": Model(noise=0.005),
    "no rain column": Model(has_gauge=False),
    "rain shows a day late": Model(shows_late=True),
}


def simulate(rain, model):
    """The record that a station would give, and the true ratio."""
    first_date, rain_mm = rain.index[0].date(), rain.to_numpy()
    rates = records.uneven_rates(first_date, len(rain)) if model.is_uneven else records.RATE
    truth = records.never_washed(np.roll(rain_mm, int(model.shows_late)), model.rain_cleaning, rates)
    measured, random = truth.copy(), np.random.default_rng(0)
    if model.noise:
        measured += random.normal(0, model.noise, len(rain)) + random.choice(
            [0, -0.05, 0.05], len(rain), p=[0.99, 0.007, 0.003]
        )
        measured[1:-1][random.random(len(rain) - 2) < 0.1] = np.nan
    energy = records.clean_energy(first_date, rain_mm)
    return Record(first_date, measured, energy, rain_mm if model.has_gauge else None), truth


def cost_ratios(place, years, model, cost_days, earlier_rain=None, forecaster=records.forecaster):
    """Of never, fixed, threshold, planner, planner with a forecast. All are scored on the true ratio."""
    rain = place.rain_mm[years]
    record, truth = simulate(rain, model)
    revenue = record.clean_kwh
    wash_cost = cost_days * revenue.mean()

    def cost(days):
        return (1 - simulated_ratio(truth, days)) @ revenue + wash_cost * len(days)

    planned = [
        planner_days(record, revenue, wash_cost, place.latitude, earlier_rain=earlier_rain, forecast_on=forecast_on)
        for forecast_on in (None, forecaster(record.first_date, rain.to_numpy()))
    ]
    fixed = costs_by_interval(losses_by_interval(truth, revenue), len(truth), wash_cost).min()
    costs = [cost([]), fixed, cost(threshold_days(record, revenue, wash_cost)), *map(cost, planned)]
    return np.array(costs) / cost(hindsight_days(truth, revenue, wash_cost))


def print_row(label, ratios, note=""):
    """One row of a Markdown table, from what `cost_ratios` gives."""
    print(
        f"| {label} | {ratios[0]:.2f} | {ratios[1]:.2f} | " + " | ".join(f"{r:.3f}" for r in ratios[2:]) + f" |{note}",
        flush=True,
    )


def each_case(cases, model, earlier_rain=None):
    """The label and the cost ratios of each site at each wash cost."""
    for name, (place, first, last) in cases.items():
        for cost_days in WASH_COSTS_DAYS:
            years = slice(str(first), str(last))
            yield f"{name}, {cost_days}", cost_ratios(place, years, model, cost_days, earlier_rain)


def print_cases(title, cases, earlier_rain=None):
    """A table of the sites under the default model, with their mean."""
    print(f"\n| {title}, wash cost | never | fixed | threshold | planner | with forecast |")
    rows = []
    for label, ratios in each_case(cases, Model(), earlier_rain):
        print_row(label, ratios)
        rows.append(ratios)
    print_row("mean", np.mean(rows, axis=0))


def print_limits(cases):
    """What no planner can know: the odds of these very years from the start, and a forecast without error."""
    rows = []
    for place, first, last in cases.values():
        years = slice(str(first), str(last))
        known = DailyRain(dt.date(first - 48, 1, 1), np.tile(place.rain_mm[years].to_numpy(), 4))
        rows += [
            cost_ratios(place, years, Model(), cost, known, records.perfect_forecaster) for cost in WASH_COSTS_DAYS
        ]
    print()
    print_row("mean, knowing these years' odds, and with a perfect forecast", np.mean(rows, axis=0))


def print_models(cases):
    """A table of the other models, with the cases in which the planner is behind the threshold rule."""
    print("\n| model, mean of six | never | fixed | threshold | planner | with forecast | behind the rule |")
    for name, model in OTHER_MODELS.items():
        rows = dict(each_case(cases, model))
        behind = [
            f"{label}{' with forecast' * (column == 4)}: +{ratios[column] - ratios[2]:.3f}"
            for label, ratios in rows.items()
            for column in (3, 4)
            if ratios[column] > ratios[2]
        ]
        print_row(name, np.mean(list(rows.values()), axis=0), f" {'; '.join(behind)} |")


def print_times(place):
    """The time of one advice, and of a whole study with its report."""
    rain = place.rain_mm["2000":"2011"]
    record, _ = simulate(rain, Model())
    history = History(
        record.first_date, record.ratio, record.clean_kwh, record.rain_mm, np.zeros(len(rain), bool), 37.4
    )
    for days in (14, 365, len(rain)):
        start_s = time.process_time()
        for _ in range(10):
            advise(history, record.first_date + dt.timedelta(days), 2300)
        print(f"advise on {days} days of history: {100 * (time.process_time() - start_s):.0f} ms of CPU")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        columns = {"soiling_ratio": record.ratio, "energy_kwh": 5 * record.clean_kwh, "rain": record.rain_mm}
        pd.DataFrame(columns, rain.index.rename("date")).to_csv(folder / "daily.csv")
        for cost_days in WASH_COSTS_DAYS:
            write_site(folder, device=[], price=0.2, cost=1000 * cost_days)
            command = ["study", folder / "daily.csv", "-c", folder / "site.toml", "--report", folder]
            before_s, start_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
            subprocess.run([sys.executable, "-m", "sunwash_cli", *command], check=True, capture_output=True)
            wall_s = time.perf_counter() - start_s
            cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
            print(f"twelve-year study and report, wash cost {cost_days}: {cpu_s:.1f} s of CPU, {wall_s:.1f} s in all")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["sites", "limits", "others", "models", "times"])
    arguments = parser.parse_args()
    seville, maricopa, madrid, beijing = (
        read(arguments.folder) for read in (records.seville, records.maricopa, records.madrid, records.beijing)
    )
    sites = {"Seville": (seville, 2000, 2011), "Maricopa": (maricopa, 2003, 2014), "Madrid": (madrid, 2000, 2011)}
    if arguments.only in (None, "sites"):
        print_cases("site", sites)
    if arguments.only in (None, "limits"):
        print_limits(sites)
    if arguments.only in (None, "others"):
        others = {
            "Maricopa 2015 to 2020": (maricopa, 2015, 2020),
            "Beijing 2013 to 2017": (beijing, 2013, 2017),
            "pvlib's dust example, one year": (records.pvlib_year("soiling_hsu_example_inputs.csv"), 2015, 2015),
            "Greensboro, one year": (records.pvlib_year("723170TYA.CSV"), 2015, 2015),
        }
        print_cases("other site", others)
        earlier = seville.rain_mm["1970":"1999"]
        print_cases(
            "with 30 years of earlier rain",
            {"Seville": sites["Seville"]},
            DailyRain(earlier.index[0].date(), earlier.to_numpy()),
        )
    if arguments.only in (None, "models"):
        print_models(sites)
    if arguments.only in (None, "times"):
        print_times(seville)


if __name__ == "__main__":
    main()

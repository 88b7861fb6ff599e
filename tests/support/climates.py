"""Weather whose soiling can be worked out by hand, and pvlib's example with its own model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sunwash.studies.climate.days import merge_days, weather_days

HSU_EXAMPLE = Path(pvlib.__file__).parent / "data" / "soiling_hsu_example_inputs.csv"


def days_of(rows, interval_s=86_400):
    return merge_days([weather_days(rows, interval_s)])


def dry_summers(first=2001, last=2003, start="06-01", dry_days=99):
    """5 mm on every day but those of one drought a year."""
    rows = pd.DataFrame({"rain": 5.0}, pd.date_range(f"{first}-01-01", f"{last}-12-31", name="date"))
    for year in range(first, last + 1):
        rows.loc[rows.index.isin(pd.date_range(f"{year}-{start}", periods=dry_days)), "rain"] = 0
    return rows


def showers(years=2, seed=0):
    """Daily rain about every 12 days, of up to 6 mm, with fine and coarse dust that vary apart."""
    dates, rng = pd.date_range("2001-01-01", periods=365 * years, name="date"), np.random.default_rng(seed)
    season = 2 * np.pi * np.arange(len(dates)) / 365
    fine, coarse = (np.exp(wave + rng.normal(3.5, 0.3, len(dates))) for wave in (np.cos(season), -np.cos(season)))
    rain = np.round(rng.uniform(0, 6, len(dates)), 1) * (rng.random(len(dates)) < 1 / 12)
    return pd.DataFrame({"rain": rain, "pm2_5": fine, "pm10": fine + coarse}, dates)


def pvlib_ratio(rows, rain_mm=1.0, tilt_deg=30, v_coarse=0.004, v_fine=0.0009):
    """pvlib takes g/m³, and judges each row's rain by itself when the rows are an hour or more apart."""
    dust = rows["pm2_5"] * 1e-6, rows["pm10"] * 1e-6
    return pvlib.soiling.hsu(rows["rain"], rain_mm, tilt_deg, *dust, {"2_5": v_fine, "10": v_coarse})


def hsu_example():
    rows = pd.read_csv(HSU_EXAMPLE, index_col=0, parse_dates=True).rename(columns=str.lower)
    return rows * [1, 1e6, 1e6]

"""A plant's days under passing clouds, with planted soiling and ageing."""

import numpy as np
import pandas as pd


def sunny_days(days=365, *, noise=0.004, ageing=0.0, seed=0):
    """By date: `insolation`, the true `ratio`, the performance `index`, and the `energy` of 100 kWp.

    A wash comes every 30 days. Dust settles three times as fast in summer, so weighting by insolation raises the loss.
    """
    random, dates = np.random.default_rng(seed), pd.date_range("2021-01-01", periods=days, name="date")
    summer = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 172) / 365.25)
    insolation = (6 + 2.5 * summer) * random.beta(2.5, 1, days)
    dust = pd.Series(0.002 + 0.001 * summer).where(np.arange(days) % 30 > 0, 0)
    ratio = 1 - dust.groupby(np.arange(days) // 30).cumsum().to_numpy()
    index = 0.85 * ratio * (1 + ageing * np.arange(days) / 365) * random.normal(1, noise, days)
    return pd.DataFrame(
        {"insolation": insolation, "ratio": ratio, "index": index, "energy": 100 * index * insolation}, dates
    )


def by_hour(daily):
    """Each day's amount, spread over the hours from 6 to 18 as the sun does."""
    shape = np.sin(np.pi * (np.arange(24) - 5.5) / 12).clip(0)
    hours = pd.date_range(daily.index[0], periods=24 * len(daily), freq="h", name="time")
    return pd.Series(np.outer(daily, shape / shape.sum()).ravel(), hours, name=daily.name)


def true_loss(days):
    return 1 - np.average(days["ratio"], weights=days["insolation"])

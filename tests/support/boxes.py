"""Boxes of 100 kWp under a clear sky, whose daily efficiency is planted."""

import numpy as np

from tests.support.plants import BOX, WEATHER, at, make_site, steady

STEP_S = 900
SUN = 1000 * np.sin(np.pi * (np.arange(48) + 0.5) / 48)  # from 6 to 18 h
SUN_HOURS = SUN.sum() / 4000


def box_site(count, *others, **settings):
    plant = {"capacity_kwp": 100 * count, "inverter_efficiency": 1.0, "power_temp_coeff": -0.004}
    return make_site(*(BOX | {"id": f"b{n}"} for n in range(count)), WEATHER, *others, plant=plant, **settings)


def daylight(device, day, **values):
    return steady(device, at(day, "06:00"), at(day, "18:00"), STEP_S, **values)


def sawtooth(days, rate, *cleanings):
    day = np.arange(days)
    return 1 - rate * (day - np.maximum.accumulate(np.where(np.isin(day, cleanings), day, 0)))


def boxes_day(day, efficiencies, poa=SUN, t_air=20):
    """An efficiency may also be the day's power at each step, over the rating; NaN is silence."""
    boxes = [
        daylight(f"b{n}", day, power_kw=100 * (each if np.ndim(each) else each * SUN / 1000))
        for n, each in enumerate(efficiencies)
        if not np.isnan(each).all()
    ]
    return [daylight("met1", day, poa=poa, t_module=25, t_air=t_air), *boxes]


def box_days(efficiency, noise=0.002):
    """A list of each day's readings."""
    noisy = np.array(efficiency) * (1 + noise * np.random.default_rng(0).standard_normal(np.shape(efficiency)))
    return [boxes_day(day, noisy[:, day]) for day in range(noisy.shape[1])]


def flat(days):
    return [part for day in days for part in day]

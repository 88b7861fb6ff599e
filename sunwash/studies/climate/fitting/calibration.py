"""The models fitted to measured soiling, side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.models.soiling import Exposure, Model, modelled_ratio, name_of
from sunwash.studies.climate.exposure import expose
from sunwash.studies.climate.fitting.least_squares import fit_hsu, fit_kimber
from sunwash.studies.climate.fitting.periods import (
    find_cleanings,
    fit_periods,
    mean_absolute_error,
    opening_of,
    undo_washes,
)
from sunwash.studies.climate.weather.days import has_dust
from sunwash.studies.climate.weather.rain import Threshold, rain_cleans

LEAST_MEASURED_DAYS = 30
SWEEP_MM = tuple(step / 2 for step in range(11))

Fitter = Callable[[Exposure, Floats], Model]


class Fit(NamedTuple):
    name: str
    ratio: Floats  # never washed, on every day of the record
    mae: float
    model: Model | None = None  # where it can be run on weather alone
    mae_left_out: float | None = None  # each half of the measured days, by a fit to the other half


class Calibration(NamedTuple):
    threshold: Threshold
    sweep: dict[Threshold, float]  # the rain-dated model's error
    measured: Floats
    unwashed: Floats  # `measured`, with the manual washes undone
    fits: list[Fit]

    @property
    def best(self) -> tuple[Model, float]:
        """Of the models that run on weather alone, the one with the least error, and that error."""
        return min(((fit.model, fit.mae) for fit in self.fits if fit.model), key=lambda each: each[1])

    @property
    def is_poor(self) -> bool:
        """That model is hardly better than a constant."""
        _, error = self.best
        return bool(error > 0.9 * np.nanmean(np.abs(self.measured - np.nanmedian(self.measured))))


def calibrate(
    days: pd.DataFrame,
    measured: Floats,
    washed: Flags,
    thresholds: Sequence[Threshold],
    tilt_deg: float,
    grace_days: int = 0,
) -> Calibration:
    """Choose among `thresholds`, undo the washes, and fit every model."""
    sweep = {
        threshold: mean_absolute_error(fit_periods(measured, rain_cleans(days, threshold) | washed), measured)
        for threshold in thresholds
    }
    # Thresholds that no shower tells apart tie. The one nearest the paper's 1 mm wins.
    threshold = min(sweep, key=lambda each: (round(sweep[each], 9), abs(each.mm - 1)))
    rained = rain_cleans(days, threshold)
    unwashed = undo_washes(measured, washed, rained)
    fits = []
    for name, cleaned in (("weather-unaware", find_cleanings(unwashed)), ("rain-dated", rained)):
        ratio = fit_periods(unwashed, cleaned)
        fits.append(Fit(name, ratio, mean_absolute_error(ratio, unwashed)))
    # The dust model's loss is not linear, so an offset would bias its velocities. These models take the washes as such.
    weather = partial(expose, days, threshold, tilt_deg, grace_days, opening_of(measured))
    as_run, never_washed = weather(washed), weather()
    fitters: list[Fitter] = [fit_kimber, fit_hsu] if has_dust(days) else [fit_kimber]
    fits += [_weather_fit(fit, as_run, never_washed, measured) for fit in fitters]
    return Calibration(threshold, sweep, measured, unwashed, fits)


def _weather_fit(fit: Fitter, as_run: Exposure, never_washed: Exposure, measured: Floats) -> Fit:
    rows = np.flatnonzero(~np.isnan(measured))
    model, predicted = fit(as_run.on(rows), measured[rows]), np.full(len(measured), np.nan)
    halves = np.array_split(rows, 2)
    for seen, left_out in (halves, halves[::-1]):
        predicted[left_out] = modelled_ratio(fit(as_run.on(seen), measured[seen]), as_run.on(left_out))
    mae, mae_left_out = (mean_absolute_error(ratio, measured) for ratio in (modelled_ratio(model, as_run), predicted))
    return Fit(name_of(model), modelled_ratio(model, never_washed), mae, model, mae_left_out)

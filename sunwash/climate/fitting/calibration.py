"""The models fitted to measured soiling, side by side."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwash.arrays import Flags, Floats
from sunwash.climate.days import has_dust
from sunwash.climate.fitting.periods import find_cleanings, fit_periods, mean_absolute_error, opening_of, undo_washes
from sunwash.climate.models import Exposure, Model, expose, fit_rain_alone, fit_rain_and_dust, modelled_ratio
from sunwash.climate.rain import Threshold, rain_cleans

LEAST_MEASURED_DAYS = 30
SWEEP_MM = tuple(step / 2 for step in range(11))


class Fit(NamedTuple):
    name: str
    ratio: Floats  # on every day of the record
    mae: float
    model: Model | None = None  # where it can be run on weather alone
    mae_left_out: float | None = None  # each half of the measured days, by a fit to the other half


class Calibration(NamedTuple):
    threshold: Threshold
    sweep: dict[Threshold, float]  # the rain-dated model's error
    measured: Floats
    unwashed: Floats
    fits: list[Fit]

    @property
    def best(self) -> tuple[Model, float]:
        """Of the models that run on weather alone, the one with the least error, and that error."""
        return min(((fit.model, fit.mae) for fit in self.fits if fit.model), key=lambda each: each[1])

    @property
    def is_poor(self) -> bool:
        """That model is hardly better than a constant."""
        return bool(self.best[1] > 0.9 * np.nanmean(np.abs(self.unwashed - np.nanmedian(self.unwashed))))


def calibrate(
    days: pd.DataFrame,
    measured: Floats,
    washed: Flags,
    thresholds: Sequence[Threshold],
    tilt_deg: float,
    grace_days: int = 0,
) -> Calibration:
    """Choose among `thresholds`, undo the washes, and fit every model to what is left."""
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
    exposure = expose(days, threshold, tilt_deg, grace_days, opening_of(unwashed))
    fits.append(_weather_fit("rain-alone", fit_rain_alone, exposure, unwashed))
    if has_dust(days):
        fits.append(_weather_fit("rain-and-dust", fit_rain_and_dust, exposure, unwashed))
    return Calibration(threshold, sweep, measured, unwashed, fits)


def _weather_fit(name: str, fit: Callable[[Exposure, Floats], Model], exposure: Exposure, measured: Floats) -> Fit:
    rows = np.flatnonzero(~np.isnan(measured))
    model = fit(exposure.on(rows), measured[rows])
    ratio, foretold = modelled_ratio(model, exposure), np.full(len(measured), np.nan)
    halves = np.array_split(rows, 2)
    for seen, left_out in (halves, halves[::-1]):
        foretold[left_out] = modelled_ratio(fit(exposure.on(seen), measured[seen]), exposure.on(left_out))
    return Fit(name, ratio, mean_absolute_error(ratio, measured), model, mean_absolute_error(foretold, measured))

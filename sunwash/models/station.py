"""A soiling station's minute, rolling and daily ratio (IEC 61724-1, method 2)."""

from bisect import insort

import numpy as np
import numpy.typing as npt

from sunwash.arrays import Flags, Floats, first_known, quotient, zero_for_nan

STC_TEMP_C = 25.0
ROLLING_MINUTES = 30
# A minute this far from the day's median is shade, dew or a hand on the glass.
OUTLIER_DISTANCE = 0.05
# Broken cloud: Isc changes by this share from one minute to the next...
SWING = 0.10
# ...in most valid minutes, or in some of them while the ratio scatters.
MOSTLY_SWINGING, PARTLY_SWINGING, SCATTER = 0.5, 0.2, 0.01


def to_stc(value: npt.ArrayLike, temp_c: npt.ArrayLike, temp_coeff: float) -> Floats:
    """A current or a reference cell's irradiance, corrected to 25 °C. Where `temp_c` is NaN, unchanged."""
    factor = 1 + temp_coeff * zero_for_nan(STC_TEMP_C - np.asarray(temp_c, float))
    return np.asarray(np.asarray(value, float) * factor, float)


def paired_temperatures(t_clean: npt.ArrayLike, t_soiled: npt.ArrayLike) -> tuple[Floats, Floats]:
    """Each module stands in for the other's missing temperature.

    Correcting only one of the two would turn a warm day into a loss.
    """
    clean, soiled = np.asarray(t_clean, float), np.asarray(t_soiled, float)
    return first_known(clean, soiled), first_known(soiled, clean)


def soiling_ratio(
    isc_soiled: npt.ArrayLike,
    isc_clean: npt.ArrayLike,
    *,
    t_soiled: npt.ArrayLike = np.nan,
    t_clean: npt.ArrayLike = np.nan,
    isc_temp_coeff: float = 0.0,
    clean_ratio: float = 1.0,
) -> Floats:
    """The soiled module's current over the clean one's, both at 25 °C. NaN in the dark."""
    t_clean, t_soiled = paired_temperatures(t_clean, t_soiled)
    clean = to_stc(isc_clean, t_clean, isc_temp_coeff)
    return quotient(to_stc(isc_soiled, t_soiled, isc_temp_coeff), clean) / clean_ratio


def swinging(isc: Floats) -> Flags:
    """The minutes in which the current jumped."""
    return np.append(False, np.abs(isc[1:] - isc[:-1]) > SWING * isc[1:])[: len(isc)]


def trailing_sum(values: Floats, count: int = ROLLING_MINUTES) -> Floats:
    return np.convolve(values, np.ones(count))[: len(values)] if len(values) else values


def rolling_ratio(valid_ratios: Floats) -> Floats:
    """At each valid minute, the mean of the last 30 of them."""
    return trailing_sum(valid_ratios) / trailing_sum(np.ones(len(valid_ratios)))


def running_daily_ratio(valid_ratios: Floats, swings: Flags, min_minutes: int) -> Floats:
    """The daily ratio as it stands after each valid minute.

    It is NaN while the minutes are too few, or taken under broken cloud.
    """
    seen = np.arange(1, len(valid_ratios) + 1)
    if len(valid_ratios) and np.ptp(valid_ratios) > OUTLIER_DISTANCE:
        # Row i holds the minutes that count once minute i is in.
        kept = np.tril(np.abs(valid_ratios - _running_median(valid_ratios)[:, None]) <= OUTLIER_DISTANCE)
        count, total = kept.sum(axis=1), np.where(kept, valid_ratios, 0).sum(axis=1)
    else:
        count, total = seen, np.cumsum(valid_ratios)
    variance = np.cumsum(valid_ratios**2) / seen - (np.cumsum(valid_ratios) / seen) ** 2
    swing_share = np.cumsum(swings) / seen
    broken_cloud = (swing_share > MOSTLY_SWINGING) | ((swing_share > PARTLY_SWINGING) & (variance > SCATTER**2))
    return np.where((count >= min_minutes) & ~broken_cloud, quotient(total, count), np.nan)


def _running_median(values: Floats) -> Floats:
    ordered: list[float] = []
    medians = []
    for value in values.tolist():
        insort(ordered, value)
        medians.append(ordered[len(ordered) // 2])
    return np.array(medians)

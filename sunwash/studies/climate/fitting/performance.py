"""The daily performance index, from a plant's power and the light on its modules."""

import numpy as np
import pandas as pd

from sunwash.errors import SunwashError
from sunwash.models.power import module_temp_c, relative_power

MEASURED_NAMES = ("soiling_ratio", "power_kw", "poa", "t_module", "t_air")

_LEAST_POA, _MOST_POA = 700, 1300
_LEAST_INDEX, _MOST_INDEX = 0.1, 1.3
_LEAST_TYPICAL_RATIO = 0.5
_LEAST_PAIRS = 120  # of days a year apart, to tell ageing from weather
_FORTNIGHT = "15D"


def measured_soiling(values: pd.DataFrame, interval_s: int, power_temp_coeff: float) -> pd.Series | None:
    """The daily ratio, as measured or else as the performance index. None where the rows give neither."""
    values = values.reindex(columns=list(MEASURED_NAMES))
    if (ratio := values["soiling_ratio"].dropna()).size:
        if not _LEAST_TYPICAL_RATIO < ratio.median() < _MOST_INDEX:
            raise SunwashError(
                f"soiling_ratio is typically {ratio.median():g}, where clean glass is 1. Give the ratio and not the "
                "loss, add --unit soiling_ratio=%, or leave the column out with --column soiling_ratio=."
            )
        ratio = ratio[ratio.between(_LEAST_INDEX, _MOST_INDEX)]
        return ratio.groupby(pd.DatetimeIndex(ratio.index).normalize()).median()
    if not (values["power_kw"] * values["poa"]).notna().any():
        return None
    if interval_s > 3600:
        raise SunwashError(
            "power and poa must be hourly or finer to give a performance index. Give finer rows, or leave the power "
            "out with --column power_kw=."
        )
    return normalise(noon_index(values, interval_s, power_temp_coeff))


def noon_index(values: pd.DataFrame, interval_s: int, power_temp_coeff: float) -> pd.Series:
    """Power over what the light and heat should give, in the bright hours around noon. It is near 1."""
    poa = values["poa"].to_numpy(float)
    temp_c = values["t_module"].fillna(pd.Series(module_temp_c(values["t_air"].to_numpy(float), poa), values.index))
    rows = pd.DataFrame({"power": values["power_kw"], "expected": relative_power(poa, temp_c, power_temp_coeff)})
    rows = rows[(poa > _LEAST_POA) & (poa <= _MOST_POA) & _is_near_noon(values["poa"], interval_s)]
    rows = rows[rows["power"] > 0]
    # The typical row stands for the rating, since the power may be one inverter's and not the plant's.
    rows["expected"] *= (rows["power"] / rows["expected"]).median()
    rows = rows[(rows["power"] / rows["expected"]).between(_LEAST_INDEX, _MOST_INDEX)]
    sums = rows.groupby(pd.DatetimeIndex(rows.index).normalize()).sum()
    return pd.Series(sums["power"] / sums["expected"])


def _is_near_noon(poa: pd.Series, interval_s: int) -> np.ndarray:
    """Noon is the middle of the fortnight's light, so a logger's wrong clock does no harm."""
    times = pd.DatetimeIndex(poa.index)
    dates = times.normalize()
    hour = ((times - dates).total_seconds().to_numpy() + interval_s / 2) / 3600
    # Hours are averaged as angles, because a clock in UTC may put noon near midnight.
    light, angle = poa.clip(lower=0).fillna(0), hour * np.pi / 12
    pull = pd.DataFrame({"x": light * np.cos(angle), "y": light * np.sin(angle)}).groupby(dates).sum()
    pull = pull.rolling(_FORTNIGHT, center=True).sum().reindex(dates)
    noon = np.arctan2(pull["y"].to_numpy(), pull["x"].to_numpy()) * 12 / np.pi
    return np.asarray(np.abs((hour - noon + 12) % 24 - 12) <= 1)


def normalise(index: pd.Series) -> pd.Series:
    """Without ageing, 1 at its 95th percentile and at most, and without days beyond 2σ of their fortnight."""
    if index.empty:
        return index
    dates = pd.DatetimeIndex(index.index)
    yearly_changes = (index.shift(365, freq="D") / index).dropna()
    if len(yearly_changes) >= _LEAST_PAIRS:
        index = index * yearly_changes.median() ** ((dates - dates[0]).days.to_numpy() / 365)
    index = (index / index.quantile(0.95)).clip(upper=1)
    around = index.rolling(_FORTNIGHT, center=True)
    return index[~((index - around.mean()).abs() > 2 * around.std() + 1e-9)]

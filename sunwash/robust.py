"""Statistics that a lone day does not move."""

import numpy as np

from sunwash.arrays import Floats, Ints

SD_PER_MEDIAN_DEVIATION = 1.4826


def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and `reach` neighbours on either side. The ends repeat the nearest whole window."""
    if len(values) <= 2 * reach:
        return np.full(len(values), np.median(values))
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * reach + 1)
    return np.pad(np.sort(windows, axis=1)[:, reach], reach, mode="edge")


def median_of_rows(values: Floats) -> Floats:
    """Each column's median over the rows that have a value."""
    ordered, counts, columns = np.sort(values, axis=0), np.isfinite(values).sum(axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[np.maximum(counts - 1, 0) // 2, columns] + ordered[counts // 2, columns]) / 2, float)


def running_sum(values: Floats, reach: int) -> Floats:
    return np.convolve(values, np.ones(2 * reach + 1))[reach : reach + len(values)]


def spread(values: Floats) -> float:
    """The standard deviation, were the values normal."""
    return SD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(values - np.median(values))))


def typical_fall_per_day(level: Floats) -> float:
    """The median fall over five measurements, which seldom span a cleaning. Missing days are NaN."""
    days = np.flatnonzero(np.isfinite(level))
    lag = min(5, len(days) - 1)
    return float(np.median((level[days[:-lag]] - level[days[lag:]]) / (days[lag:] - days[:-lag])))


def theil_sen_slopes(x: Floats | Ints, y: Floats) -> Floats:
    """The median of the slopes between all pairs of points, for each row (Sen, doi:10.1080/01621459.1968.10480934).

    Parameters
    ----------
    x, y : 2-D array
        A row for each line to fit, with two points or more.

    Returns
    -------
    array
        NaN for a row whose points all share one x. [unit of y / unit of x]
    """
    earlier, later = np.triu_indices(x.shape[1], 1)
    run = x[:, later] - x[:, earlier]
    return median_of_rows(((y[:, later] - y[:, earlier]) / np.where(run != 0, run, np.nan)).T)


def theil_sen_slope(x: Floats | Ints, y: Floats) -> float:
    """`theil_sen_slopes` for one line. It is 0 where the points do not span two values of x."""
    return float(theil_sen_slopes(x[None], y[None])[0]) if len(x) and x.min() < x.max() else 0.0

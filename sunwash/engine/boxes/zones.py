"""A zone's daily ratio from its boxes, which check its sensors and stand in for them."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from sunwash.arrays import Flags, Floats, quotient
from sunwash.engine.boxes.daily import WINDOW
from sunwash.engine.boxes.soiling import Box, Boxes
from sunwash.engine.day.summaries import BoxRatio
from sunwash.local_days import LocalDay
from sunwash.site import Site

ZoneRatios = dict[str, dict[dt.date, BoxRatio]]

# All of these are judgements. A crew takes days to cross a plant, so the zone counts as cleaned...
_CLEANED_SHARE = 0.8  # ...once this share of its capacity is clean...
_CAMPAIGN_DAYS = 14  # ...and half of it has been cleaned within this time
_FIT_ERROR = 0.005  # by which the fitted ratio of a cleaned box may fall short of clean
_UNEXPLAINED_RISE = 0.01  # above the fit, which may be a cleaning. It is the same as at a station.
_LAST_READING_S = 900  # before the window's end, when a logger with steps of 15 minutes stamps its last reading in it


def window_is_over(date: dt.date, newest_s: int, site: Site) -> bool:
    """Whether the readings have reached the end of this day's window for box efficiencies."""
    return newest_s >= LocalDay(date, site.timezone).time_s(WINDOW[1]) - _LAST_READING_S


def zone_ratios(site: Site, assessed: Boxes, newest_s: int) -> ZoneRatios:
    """Each zone's daily soiling ratio as the mean of its boxes' ratios, weighted by capacity.

    Parameters
    ----------
    site : Site
        The settings.
    assessed : Boxes
        Each box's soiling.
    newest_s : int
        The site's newest time, since 1970 in UTC. [s]

    Returns
    -------
    dict
        A `BoxRatio` by zone and date. A zone is left out if none of its boxes has a ratio.

    References
    ----------
    The method is sunwash's own. It is described in docs/boxes.md.
    """
    ratios: ZoneRatios = {}
    for zone_id in site.zone_ids:
        boxes = [box for box in assessed.boxes if box.zone == zone_id and box.soiling]
        if boxes:
            ratios[zone_id] = _from_boxes(site, assessed.dates, boxes, newest_s)
    return ratios


def _from_boxes(site: Site, dates: list[dt.date], boxes: Sequence[Box], newest_s: int) -> dict[dt.date, BoxRatio]:
    fits = [box.soiling for box in boxes if box.soiling]
    weights = np.array([box.capacity_kwp for box in boxes]) / sum(box.capacity_kwp for box in boxes)
    ratio = np.array([fit.soiling_ratio for fit in fits])
    observed = np.array([box.efficiency / box.strings_working for box in boxes]) / [fit.clean_level for fit in fits]
    is_measured = ~np.isnan(observed) & ~np.array([fit.faulty for fit in fits])
    measured_share = weights @ is_measured
    # A cleaning's first day may pass for an outlier. No crew is called on such a day.
    rise = quotient(weights @ np.where(is_measured, observed - ratio, 0), measured_share)
    may_alert = (measured_share >= 0.5) & (rise < _UNEXPLAINED_RISE)
    may_alert[-1] &= window_is_over(dates[-1], newest_s, site)
    is_cleaned = np.zeros(ratio.shape, bool)
    for row, fit in enumerate(fits):
        is_cleaned[row, [cleaning.day for cleaning in fit.cleanings]] = True
    is_cleaned &= ratio > site.soiling.clean_above - _FIT_ERROR
    # A box with next to no dust shows no cleaning, and needs none.
    cleaned = _zone_cleanings(is_cleaned, ratio > site.soiling.clean_above, weights)
    rate = float(weights @ [fit.soiling_rate or 0.0 for fit in fits])
    columns = (weights @ ratio).tolist(), (measured_share >= 0.5).tolist(), cleaned.tolist(), may_alert.tolist()
    return {date: BoxRatio(*fields, rate) for date, fields in zip(dates, zip(*columns, strict=True), strict=True)}


def _zone_cleanings(is_cleaned: Flags, is_clean: Flags, weights: Floats) -> Flags:
    cleaned, since = np.zeros(is_cleaned.shape[1], bool), 0
    for day in np.flatnonzero(is_cleaned.any(axis=0)).tolist():
        lately = is_cleaned[:, max(since, day - _CAMPAIGN_DAYS + 1) : day + 1].any(axis=1)
        if weights @ (lately | is_clean[:, day]) >= _CLEANED_SHARE - 1e-9 and weights @ lately >= 0.5:
            cleaned[day], since = True, day + 1
    return cleaned

"""The ratio and the energy of the times that nobody measured."""

from itertools import pairwise

import numpy as np

from sunwash.arrays import Flags, Floats, Ints, quotient

LONGEST_BACKFILL_DAYS = 7
NEIGHBOUR_DAYS, NEIGHBOUR_REACH_DAYS = 3, 62


def fill_ratios(days: Ints, ratios: Floats, cleaned: Flags) -> Floats:
    """Fill NaN days linearly between good ones, never across a cleaning. The last good ratio stands."""
    filled = ratios.copy()
    bounds = np.unique(np.concatenate([[0], np.flatnonzero(cleaned), [len(ratios)]]))
    for start, end in pairwise(bounds):
        cycle, cycle_days = filled[start:end], days[start:end]
        if cleaned[start] and np.isnan(cycle[0]):
            cycle[0] = 1.0
        missing = np.isnan(cycle)
        if missing.any() and not missing.all():
            cycle[missing] = np.interp(cycle_days[missing], cycle_days[~missing], cycle[~missing])
            # The record's first ratio says little about the weeks before it.
            cycle[cycle_days < cycle_days[~missing][0] - LONGEST_BACKFILL_DAYS] = np.nan
    return filled


def estimate_missing_energy(days: Ints, energy: Floats, complete: Flags, missing_share: Floats) -> Floats:
    """What the unrecorded part of each hour made, from the same hour of the nearest complete days.

    Rows are days and columns hours. The estimate leans towards how bright the rest of the day was.
    """
    reach = NEIGHBOUR_REACH_DAYS
    # One sorted axis, hour after hour, finds every cell's neighbours in a single search.
    keys = np.arange(energy.shape[1])[:, None] * (days[-1] - days[0] + 2 * reach + 1) + days
    known_keys, sums = keys[complete.T], np.concatenate([[0.0], np.cumsum(energy.T[complete.T])])
    gappy = missing_share.any(axis=1)
    keys, energy, complete = keys[:, gappy], energy[gappy], complete[gappy]
    left, right = np.searchsorted(known_keys, keys), np.searchsorted(known_keys, keys, "right")
    first = np.maximum(left - NEIGHBOUR_DAYS, np.searchsorted(known_keys, keys - reach))
    last = np.minimum(right + NEIGHBOUR_DAYS, np.searchsorted(known_keys, keys + reach))
    typical = quotient(sums[left] - sums[first] + sums[last] - sums[right], left - first + last - right).T
    comparable = complete & ~np.isnan(typical)
    estimate = np.nan_to_num(typical) * missing_share[gappy]
    unseen = estimate.sum(axis=1)
    brightness = quotient(
        np.where(comparable, energy, 0).sum(axis=1) + unseen, np.where(comparable, typical, 0).sum(axis=1) + unseen
    )
    estimates = np.zeros(missing_share.shape)
    estimates[gappy] = estimate * np.nan_to_num(brightness)[:, None]
    return estimates

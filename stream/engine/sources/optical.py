"""An optical sensor's minute ratio, for the plant's own PV technology."""

import numpy as np

from stream.engine.day.grid import DayGrid
from sunwash.arrays import Flags, Floats, first_known
from sunwash.quantities import optical_channel
from sunwash.science.spectra import slope_at, spectral_ratio, spectral_response, transmittance_from_signal
from sunwash.site import Device, Site


def transmittances(grid: DayGrid, sensor: Device) -> dict[int, Floats]:
    """By wavelength in nm. A signal without a slope cannot be used."""
    by_nm: dict[int, Floats] = {}
    for name in sorted(grid.readings.values, reverse=True):  # a transmittance goes before its signal
        if not (channel := optical_channel(name)) or np.isnan(values := grid.series(sensor, name)).all():
            continue
        kind, nm = channel
        if kind == "signal":
            if (slope := slope_at(nm, sensor.slopes)) is None:
                continue
            values = transmittance_from_signal(values, slope)
        by_nm[nm] = first_known(by_nm.get(nm, values), values)
    return by_nm


def optical_ratio(grid: DayGrid, sensor: Device, site: Site, wanted: Flags) -> tuple[Floats, list[int]]:
    """The ratio, fitted only in the wanted minutes, and the wavelengths that it rests on."""
    ratio, by_nm = grid.series(sensor, "soiling_ratio"), transmittances(grid, sensor)
    to_fit = wanted & np.isnan(ratio)
    if by_nm and to_fit.any() and site.plant:
        response = site.plant.spectral_response or spectral_response(site.plant.technology)
        ratio[to_fit] = spectral_ratio({nm: values[to_fit] for nm, values in by_nm.items()}, response)
    return ratio, sorted(by_nm)

"""Real weather from the files that pvlib ships, by the hour of a 365-day year."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sunwash.arrays import Floats

CREDIT = (
    "sunlight and air temperature of a typical year at Greensboro, North Carolina (NREL TMY3), and hourly rain "
    "and dust of 2015 from pvlib's soiling example"
)
_DATA = Path(pvlib.__file__).parent / "data"
# Of the simulated modules, which face south. The same as the default of [model] tilt_deg.
_TILT_DEG = 30


@cache
def hourly_weather() -> dict[str, Floats]:
    """A year of real weather, for modules that face south at a tilt of 30°.

    Irradiance, air temperature and wind are NREL's typical year (TMY3) for Greensboro, North Carolina. Rain and dust
    are from pvlib's example for the HSU soiling model, and so do not match the clouds. The irradiance is transposed
    with an isotropic sky, and the module temperature is Faiman's [1]_, both with pvlib's defaults.

    Returns
    -------
    dict of array
        8760 hourly values, from 1 January, of `poa` and `ghi` [W/m²], `t_air` and `t_module` [°C], `rain` [mm in the
        hour], and `pm2_5` and `pm10` [µg/m³].

    References
    ----------
    .. [1] D. Faiman, "Assessing the outdoor operating temperature of photovoltaic modules", Progress in Photovoltaics
       16(4), 307-315, 2008. doi:10.1002/pip.813
    """
    year, place = pvlib.iotools.read_tmy3(_DATA / "723170TYA.CSV", coerce_year=2015)
    year.index -= pd.Timedelta(minutes=30)  # the file's stamps mark each hour's end
    sun = pvlib.solarposition.get_solarposition(year.index, place["latitude"], place["longitude"])
    poa = pvlib.irradiance.get_total_irradiance(
        _TILT_DEG, 180, sun["apparent_zenith"], sun["azimuth"], year["dni"], year["ghi"], year["dhi"]
    )["poa_global"].fillna(0)
    air = pd.read_csv(_DATA / "soiling_hsu_example_inputs.csv")
    columns = {
        "poa": poa,
        "ghi": year["ghi"],
        "t_air": year["temp_air"],
        "t_module": pvlib.temperature.faiman(poa, year["temp_air"], year["wind_speed"]),
        "rain": air["rain"],
        "pm2_5": air["PM2_5"] * 1e6,
        "pm10": air["PM10"] * 1e6,
    }
    return {name: np.asarray(column, float) for name, column in columns.items()}

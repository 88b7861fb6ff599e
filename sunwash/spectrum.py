"""The public face of the spectral method."""

from collections.abc import Mapping
from typing import get_args

from sunwash.errors import SunwashError
from sunwash.science.spectra import MIN_WAVELENGTHS, spectral_ratio, spectral_response
from sunwash.site.optics import WAVELENGTHS_NM, PvTechnology


def spectral_soiling_ratios(transmittances: Mapping[int, float]) -> dict[str, float]:
    """Each PV technology's soiling ratio, from the transmittance at three or more wavelengths in nm."""
    for nm, value in transmittances.items():
        if not WAVELENGTHS_NM[0] <= nm <= WAVELENGTHS_NM[-1]:
            raise SunwashError(f"{nm}={value:g}: the wavelength must lie from 300 to 1080. Give it in nm.")
        if not 0 <= value <= 1.1:
            raise SunwashError(f"{nm}={value:g}: a transmittance is a fraction of the clean value, such as 0.93.")
    if len(transmittances) < MIN_WAVELENGTHS:
        raise SunwashError("It takes three wavelengths or more, like 448=0.90 530=0.93 720=0.96.")
    technologies = get_args(PvTechnology)
    return {name: float(spectral_ratio(transmittances, spectral_response(name))[0]) for name in technologies}

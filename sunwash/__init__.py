"""sunwash's library. The names in `__all__` are its public API.

They load on first use, so that the gateway never pays for numpy or pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sunwash.errors import SunwashError
    from sunwash.extraction.dated import extract_soiling
    from sunwash.science.energy import energy_kwh, net_revenue
    from sunwash.science.rates import soiling_rate
    from sunwash.science.spectra import spectral_soiling_ratios
    from sunwash.science.station import soiling_ratio
    from sunwash.science.weighting import weighted_soiling_ratio
    from sunwash.site import Site, load_site

__all__ = [
    "Site",
    "SunwashError",
    "energy_kwh",
    "extract_soiling",
    "load_site",
    "net_revenue",
    "soiling_rate",
    "soiling_ratio",
    "spectral_soiling_ratios",
    "weighted_soiling_ratio",
]

_HOMES = {
    "Site": "site",
    "SunwashError": "errors",
    "energy_kwh": "science.energy",
    "extract_soiling": "extraction.dated",
    "load_site": "site",
    "net_revenue": "science.energy",
    "spectral_soiling_ratios": "science.spectra",
    "soiling_rate": "science.rates",
    "soiling_ratio": "science.station",
    "weighted_soiling_ratio": "science.weighting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sunwash' has no attribute {name!r}")
    return getattr(import_module(f"sunwash.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

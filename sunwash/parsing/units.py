"""Units as files spell them, and how each becomes sunwash's own."""

import re

# What loggers and weather services write for no value.
SENTINELS = (-99.9, -999, -999.9, -6999, -7999, 7999, -9999, -9999.9, -99999, -2147483648)

# By our unit: the spellings, and (multiplier, what to add afterwards).
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "°C": {
        "c degc oc celsius degreesc": (1, 0),
        "f degf of fahrenheit degreesf": (5 / 9, -160 / 9),
        "k kelvin": (1, -273.15),
    },
    "W/m²": {"w/m2 wm-2 wm2 w/m w/qm w/sqm watts/m2 w/meter2": (1, 0), "kw/m2 kwm-2 kwm2 kw/m": (1000, 0)},
    "mm": {"mm l/m2 mm/d mm/day millimeters millimetres": (1, 0), "in inch inches": (25.4, 0), "cm": (10, 0)},
    "µg/m³": {"ug/m3 ugm3 ugm-3": (1, 0), "mg/m3 mgm3 mgm-3": (1000, 0), "g/m3 gm3 gm-3": (1e6, 0)},
    "fraction": {"fraction ratio unitless": (1, 0), "% percent pct": (0.01, 0)},
    "kW": {"kw kwp kwdc": (1, 0), "w wp watt watts": (0.001, 0), "mw mwp": (1000, 0)},
    "kWh": {"kwh": (1, 0), "wh": (0.001, 0), "mwh": (1000, 0)},
    "A": {"a amp amps": (1, 0), "ma": (0.001, 0)},
    "V": {"v volt volts": (1, 0), "kv": (1000, 0)},
}
_SPELLINGS = {name for known in _CONVERSIONS.values() for names in known for name in names.split()}
_PLAIN_SIGNS = str.maketrans("²³µμ⁻℃℉", "23uu-cf")


def conversion(stated: str, unit: str) -> tuple[float, float] | None:
    """The multiplier and offset from a file's unit, such as `W` or `0.1 kW`, to ours. None if it is not known."""
    if scaled := re.fullmatch(r"(\d+(?:\.\d+)?) +(\D.*)", stated.strip()):
        how = conversion(scaled[2], unit)
        return how and (how[0] * float(scaled[1]), how[1])
    if stated.strip() == "mW":  # only its case tells it from megawatts
        return (1e-6, 0) if unit == "kW" else None
    if (plain := _plain(stated)) in ("", "-"):
        return 1, 0
    return next((how for names, how in _CONVERSIONS.get(unit, {}).items() if plain in names.split()), None)


def is_unit(stated: str) -> bool:
    return _plain(stated) in _SPELLINGS


def _plain(stated: str) -> str:
    return re.sub(r"[^a-z0-9/%-]", "", stated.lower().translate(_PLAIN_SIGNS))

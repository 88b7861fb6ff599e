"""Units as files spell them, and how each becomes sunwash's own."""

import re

# By our unit: the spellings, and (multiplier, what to add afterwards).
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "°C": {
        "c degc oc celsius degreesc": (1, 0),
        "f degf of fahrenheit degreesf": (5 / 9, -160 / 9),
        "k kelvin": (1, -273.15),
    },
    "W/m²": {"w/m2 wm-2 watts/m2 w/meter2": (1, 0), "kw/m2 kwm-2": (1000, 0)},
    "mm": {"mm millimeters millimetres": (1, 0), "in inch inches": (25.4, 0), "cm": (10, 0)},
    "µg/m³": {"ug/m3": (1, 0), "mg/m3": (1000, 0), "g/m3": (1e6, 0)},
    "fraction": {"fraction ratio unitless": (1, 0), "% percent": (0.01, 0)},
    "kW": {"kw": (1, 0), "w watts": (0.001, 0)},
    "A": {"a amp amps": (1, 0), "ma": (0.001, 0)},
    "V": {"v volt volts": (1, 0), "kv": (1000, 0)},
}


def conversion(stated: str, unit: str) -> tuple[float, float] | None:
    """The multiplier and offset from a file's unit to ours, or None if that spelling is not known."""
    plain = stated.lower().translate(str.maketrans("²³µμ", "23uu"))
    plain = re.sub(r"[^a-z0-9/%-]", "", plain)
    if not plain:
        return 1, 0
    return next((how for names, how in _CONVERSIONS.get(unit, {}).items() if plain in names.split()), None)

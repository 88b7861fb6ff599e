"""A PT1000's temperature (IEC 60751)."""

import math

_R0_OHM, _A, _B = 1000.0, 3.9083e-3, -5.775e-7
_LOWEST_OHM, _HIGHEST_OHM = 700, 1500  # about -76 to 130 °C: beyond them, a lead is shorted or broken


def divider_ohm(volts: float, supply_v: float, resistor_ohm: float) -> float:
    """The resistance from a divider's midpoint to ground."""
    return resistor_ohm * volts / (supply_v - volts) if volts < supply_v else math.inf


def pt1000_temp_c(ohm: float) -> float | None:
    """The formula for 0 °C and above, which is still within 0.01 K at -40 °C."""
    if not _LOWEST_OHM <= ohm <= _HIGHEST_OHM:
        return None
    return (-_A + math.sqrt(_A**2 - 4 * _B * (1 - ohm / _R0_OHM))) / (2 * _B)

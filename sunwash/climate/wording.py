"""A climate study in sentences, for the terminal and the report alike."""

import calendar
import json
from collections.abc import Sequence

from sunwash.climate.models import MOST_LOSS, RainAlone
from sunwash.climate.study import Study
from sunwash.climate.summary import Summary
from sunwash.climate.sunshine import CLEARNESS, DC_PERFORMANCE

_MOST_DATES_SPOKEN = 4
_PLANT = f"; heat and wiring leave {100 * DC_PERFORMANCE:.0f} % of it, before the inverter"
_WEIGHTS = {
    "energy_kwh": "Days weigh by the record's energy, taken as a clean plant's.",
    "poa": f"Days weigh by the record's light on the modules{_PLANT}.",
    "ghi": f"Days weigh by the record's light on the ground, turned to the modules' tilt{_PLANT}.",
    "latitude": f"The record has no light, so days weigh by the sun at this latitude, {100 * CLEARNESS:.0f} % of "
    f"which reaches the ground in every season{_PLANT}.",
    "none": "All days weigh alike, since the record has no light and no site file gives a latitude.",
}


def _percent(fraction: float, decimals: int = 1) -> str:
    return f"{100 * fraction:.{decimals}f} %"


def spoken_dates(month_days: Sequence[str], *, is_short: bool = False) -> str:
    months = calendar.month_abbr if is_short else calendar.month_name
    *others, last = (f"{int(each[3:])} {months[int(each[:2])]}" for each in month_days)
    return f"{', '.join(others)} and {last}" if others else last


def answer(summary: Summary) -> str:
    model, currency = summary["model"], summary["currency"]
    premise = "With the dust model's usual constants, "
    if model["basis"] == "fitted":
        premise = f"By a {'poor ' * summary['poor_fit']}fit to the soiling measured here, "
    elif model["soiling_rate"] is not None:
        premise = f"At {'the given' if model['basis'] == 'given' else 'an assumed'} soiling rate of "
        premise += f"{100 * model['soiling_rate']:.3g} % a dry day, "
    elif model["basis"] == "given":
        premise = "With the given settling velocities, "
    loss = f"{premise}a plant that is never washed loses {_percent(summary['loss'])} of a typical year's energy"
    count, first = summary["washes_that_pay"], summary["washes"][0]
    if not first["gain"]:
        return f"{loss}, and a wash wins nothing back."
    if count is None:
        gain = first["gain"] if first["gain_left_out"] is None else first["gain_left_out"]
        return (
            f"{loss}. The best date for one wash is {spoken_dates(first['dates'])}, "
            f"which pays if it costs less than {_percent(gain, 2)} of a year's revenue."
        )
    loss += f", worth {summary['revenue_loss']:,.0f} {currency}"
    if not count:
        return (
            f"{loss}. No wash on a fixed date pays: the best, on {spoken_dates(first['dates'])}, earns "
            f"{first['net_gain'] + first['cost']:,.0f} {currency} and costs {first['cost']:,.0f}."
        )
    best = summary["washes"][count - 1]
    when = f"on {spoken_dates(best['dates'])}" if count <= _MOST_DATES_SPOKEN else f"{count} times a year"
    return f"{loss}. Washing {when} gains {best['net_gain']:,.0f} {currency} a year after its cost."


def assumptions(study: Study, summary: Summary) -> list[str]:
    model, table, terms = study.model, study.settings.model, study.settings.terms
    origin = {
        "fitted": "fitted to the measured soiling",
        "given": "as given",
        "default": "a default, not measured here",
    }
    if isinstance(model, RainAlone):
        dirt = f"Each dry day costs {100 * model.soiling_rate:.3g} % ({origin[study.basis]}), up to "
        dirt += f"{_percent(MOST_LOSS, 0)}."
    else:
        dirt = f"Coarse dust settles at {100 * model.v_coarse_m_s:.2f} cm/s and fine dust at "
        dirt += f"{100 * model.v_fine_m_s:.2f} cm/s ({origin[study.basis]}), on modules tilted {table.tilt_deg:g}°."
    lines = [
        f"{dirt} With half that dirt the year's loss is {_percent(summary['loss_half_dirt'])}, "
        f"and with twice, {_percent(summary['loss_double_dirt'])}.",
        f"Rain of {study.threshold} cleans fully, as a wash does; less rain does nothing."
        + f" No dust settles for {table.grace_days} days after it." * bool(table.grace_days),
        _WEIGHTS[study.energy_source],
    ]
    if terms:
        lines.append(
            f"The plant has {terms.capacity_kwp:,g} kWp and, when clean, yields "
            f"{summary['energy_clean_kwh'] / terms.capacity_kwp:,.0f} kWh/kWp a year"
            f"{', as given' * bool(study.settings.yield_kwh_per_kwp)}. A kWh earns {terms.price_per_kwh:g} "
            f"{terms.currency}, and a wash costs {terms.cleaning_cost:,.0f}."
        )
    if len(study.years) > 1:
        lines.append("Washes are scored on years that had no say in their dates. The crew comes whatever the weather.")
    if study.settings.washed and study.calibration:
        washes = ", ".join(map(str, sorted(study.settings.washed)))
        lines.append(f"The fit allows for the manual washes of {washes}, and the results are without them.")
    return lines


def model_lines(summary: Summary) -> list[str]:
    """The fitted values, as the site file takes them."""
    return ["[model]", *(f"{key} = {json.dumps(value)}" for key, value in summary["model_table"].items())]

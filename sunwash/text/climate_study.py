"""A climate study in sentences, for the terminal and the report alike."""

import calendar
import json
from collections.abc import Sequence

from sunwash.models.soiling import MOST_LOSS, Kimber
from sunwash.studies.climate.results.summary import Summary
from sunwash.studies.climate.study import Study
from sunwash.studies.climate.weather.sunshine import CLEARNESS, DC_PERFORMANCE
from sunwash.text.numbers import counted, money, percent

_MOST_DATES_SPOKEN = 4
_PLANT = f"; heat and wiring leave {percent(DC_PERFORMANCE, 0)} of it, before the inverter"
_ORIGINS = {"fitted": "fitted to the measured soiling", "given": "as given", "default": "a default, not measured here"}
_WEIGHTS = {
    "energy_kwh": "Days weigh by the record's energy, taken as a clean plant's.",
    "poa": f"Days weigh by the record's light on the modules{_PLANT}.",
    "ghi": f"Days weigh by the record's light on the ground, turned to the modules' tilt{_PLANT}.",
    "latitude": f"The record has no light, so days weigh by the sun at this latitude, {percent(CLEARNESS, 0)} of "
    f"which reaches the ground in every season{_PLANT}.",
    "none": "All days weigh alike, since the record has no light and no site file gives a latitude.",
}


def spoken_dates(month_days: Sequence[str], *, is_short: bool = False) -> str:
    months = calendar.month_abbr if is_short else calendar.month_name
    *others, last = (f"{int(each[3:])} {months[int(each[:2])]}" for each in month_days)
    return f"{', '.join(others)} and {last}" if others else last


def _premise(summary: Summary) -> str:
    """What the answer rests on."""
    basis, rate = summary["model"]["basis"], summary["model"]["soiling_rate"]
    if basis == "fitted":
        return f"By a {'poor fit' if summary['poor_fit'] else 'fit'} to the soiling measured here"
    if rate is not None:
        return f"At {'the given' if basis == 'given' else 'an assumed'} soiling rate of {100 * rate:.3g} % a dry day"
    return "With the given settling velocities" if basis == "given" else "With the dust model's usual constants"


def answer(summary: Summary) -> str:
    currency, share = summary["currency"], percent(summary["loss"])
    loss = f"{_premise(summary)}, a plant that is never washed loses {share} of a typical year's energy"
    count, first = summary["washes_that_pay"], summary["washes"][0]
    if not first["gain"]:
        return f"{loss}, and a wash wins nothing back."
    if count is None:
        gain = first["gain"] if first["gain_left_out"] is None else first["gain_left_out"]
        return (
            f"{loss}. The best date for one wash is {spoken_dates(first['dates'])}, "
            f"which pays if it costs less than {percent(gain, 2)} of a year's revenue."
        )
    loss += f", worth {money(summary['revenue_loss'], currency)}"
    if not count:
        return (
            f"{loss}. No wash on a fixed date pays: the best, on {spoken_dates(first['dates'])}, earns "
            f"{money(first['net_gain'] + first['cost'], currency)} and costs {money(first['cost'], currency)}."
        )
    best = summary["washes"][count - 1]
    when = f"on {spoken_dates(best['dates'])}" if count <= _MOST_DATES_SPOKEN else f"{count} times a year"
    return f"{loss}. Washing {when} gains {money(best['net_gain'], currency)} a year after its cost."


def _dirt(study: Study) -> str:
    model, origin = study.model, _ORIGINS[study.basis]
    if isinstance(model, Kimber):
        return f"Each dry day costs {100 * model.soiling_rate:.3g} % ({origin}), up to {percent(MOST_LOSS, 0)}."
    return (
        f"Coarse dust settles at {100 * model.v_coarse_m_s:.2f} cm/s and fine dust at {100 * model.v_fine_m_s:.2f} "
        f"cm/s ({origin}), on modules tilted {study.settings.model.tilt_deg:g}°."
    )


def assumptions(study: Study, summary: Summary) -> list[str]:
    rain = f"Rain of {study.threshold} cleans fully, as a wash does; less rain does nothing."
    if grace_days := study.settings.model.grace_days:
        rain += f" No dust settles for {counted(grace_days, 'day')} after it."
    lines = [
        f"{_dirt(study)} With half that dirt the year's loss is {percent(summary['loss_half_dirt'])}, "
        f"and with twice, {percent(summary['loss_double_dirt'])}.",
        rain,
        _WEIGHTS[study.energy_source],
    ]
    if terms := study.settings.terms:
        as_given = ", as given" if study.settings.yield_kwh_per_kwp else ""
        lines.append(
            f"The plant has {terms.capacity_kwp:,.10g} kWp and, when clean, yields "
            f"{summary['energy_clean_kwh'] / terms.capacity_kwp:,.0f} kWh/kWp a year{as_given}. A kWh earns "
            f"{terms.price_per_kwh:g} {terms.currency}, and a wash costs {money(terms.cleaning_cost, terms.currency)}."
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

"""What a reader of the study must know before trusting it."""

import numpy as np

from sunwash.models.soiling import HSU, MOST_LOSS, Kimber
from sunwash.studies.climate.fitting.calibration import SWEEP_MM, Calibration
from sunwash.studies.climate.study import Study
from sunwash.studies.climate.washes import MOST_WASHES
from sunwash.studies.climate.weather.rain import rain_cleans
from sunwash.studies.climate.years import MOST_MISSING_DAYS
from sunwash.text.numbers import percent

_FEW_YEARS = 5
_MOST_RAIN_MM = 6000  # only a handful of places get more in a year
_MOST_VALIDATED_G_M2 = 10
_MOST_LOSS_AFTER_RAIN = 0.015


def cautions(study: Study) -> list[str]:
    notes = [*study.warnings, *_about_the_rain(study), *_about_the_model(study)]
    if study.calibration:
        notes += _about_the_fit(study, study.calibration)
    if (terms := study.settings.terms) and terms.prices:
        notes.append("Every kWh is priced at price_per_kwh. [[economics.prices]] is not applied to a typical year.")
    if terms and terms.ac_limit_kw:
        notes.append("Clipping at ac_limit_kw is not modelled, so the losses and the gains of washing are overstated.")
    if len(study.years) == 1:
        notes.append("One year gives no spread and none to leave out, so the gains of washing are hindsight.")
    elif len(study.years) < _FEW_YEARS:
        notes.append(f"{len(study.years)} years say little about the spread. Ten or more are better.")
    if len(study.schedules) == MOST_WASHES:
        notes.append(f"No more than {MOST_WASHES} washes a year were tried, and more may pay.")
    return notes


def _about_the_rain(study: Study) -> list[str]:
    notes = []
    if study.years_left_out:
        years = ", ".join(f"{year.label} ({year.missing_days} days)" for year in study.years_left_out)
        notes.append(f"Not used, for lacking the rain of more than {MOST_MISSING_DAYS} days: {years}.")
    if missing := sum(year.missing_days for year in study.years):
        notes.append(f"Days without a rain record in the years used: {missing}. Each takes its month's odds of rain.")
    rain_mm = {year.label: study.days["rain_mm"].iloc[year.span].sum() for year in study.years}
    if rainless := [label for label, mm in rain_mm.items() if not mm]:
        notes.append(f"No rain at all is recorded in {', '.join(rainless)}. Check that the gauge worked.")
    if (usual_mm := np.median(list(rain_mm.values()))) > _MOST_RAIN_MM:
        notes.append(f"The rain adds up to {usual_mm:,.0f} mm a year. Check its unit, and that it is no running total.")
    return notes


def _about_the_model(study: Study) -> list[str]:
    used = study.rows_used
    most_dirt, notes = study.dirt[used].max(), []
    if isinstance(study.model, Kimber) and most_dirt >= MOST_LOSS:
        notes.append(f"In the longest dry spells the loss reaches the model's cap of {percent(MOST_LOSS, 0)}.")
    if isinstance(study.model, HSU):
        if unknown := int(study.days["coarse"].iloc[used].isna().sum()):
            notes.append(f"Days without a dust record: {unknown:,} of {len(used):,}. Each takes its month's mean.")
        if most_dirt > _MOST_VALIDATED_G_M2:
            notes.append(f"Dust reaches {most_dirt:.0f} g/m², and the model is validated to {_MOST_VALIDATED_G_M2}.")
    return notes


def _about_the_fit(study: Study, calibration: Calibration) -> list[str]:
    is_measured, notes = ~np.isnan(calibration.measured), []
    measured, dates = calibration.measured[is_measured], study.dates[is_measured]
    if dates.month.nunique() < 12:
        notes.append(f"Soiling was measured in {dates.month.nunique()} months of the year. The others may differ.")
    if calibration.is_poor:
        notes.append(
            "The weather explains little of the measured soiling: a constant fits about as well. "
            "Name every manual wash with --washed, and check the record for faults."
        )
    rained = rain_cleans(study.days, study.threshold)
    after_rain = measured[np.roll(rained, 1)[is_measured]]
    if not rained[is_measured.argmax() : np.flatnonzero(is_measured)[-1]].any():
        notes.append("No rain cleaned while soiling was measured, so the rain that cleans is a guess.")
    elif len(after_rain) >= 3 and abs(1 - np.median(after_rain)) > _MOST_LOSS_AFTER_RAIN:
        notes.append(
            f"On the day after rain the measured ratio is typically {np.median(after_rain):.3f}, where the models "
            "have 1. If that is noise or a mismatch and not dirt, the fitted soiling is off by up to as much."
        )
    if study.threshold.mm == SWEEP_MM[-1]:
        notes.append(f"{study.threshold} is the most rain that was tried. To try more, set [model] rain_mm.")
    return notes

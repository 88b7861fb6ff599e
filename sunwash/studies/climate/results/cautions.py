"""What a reader of the study must know before trusting it."""

from collections.abc import Iterator

import numpy as np

from sunwash.models.soiling import HSU, MOST_LOSS, Kimber
from sunwash.studies.climate.fitting.calibration import SWEEP_MM, Calibration
from sunwash.studies.climate.study import Study
from sunwash.studies.climate.washes import MOST_WASHES
from sunwash.studies.climate.weather.rain import rain_cleans
from sunwash.studies.climate.years import MOST_MISSING_DAYS
from sunwash.text import climate_study_warnings as text
from sunwash.text.climate_study import rain_threshold

_FEW_YEARS = 5
_MOST_RAIN_MM = 6000  # only a handful of places get more in a year
_MOST_VALIDATED_G_M2 = 10
_MOST_LOSS_AFTER_RAIN = 0.015


def cautions(study: Study) -> list[str]:
    """What a reader must know before trusting the study: gaps in the record, and limits of the model and the fit."""
    about_fit = _about_the_fit(study, study.calibration) if study.calibration else ()
    return [*study.warnings, *_about_the_rain(study), *_about_the_model(study), *about_fit, *_about_the_washes(study)]


def _about_the_rain(study: Study) -> Iterator[str]:
    if study.years_left_out:
        yield text.years_not_used({year.label: year.missing_days for year in study.years_left_out}, MOST_MISSING_DAYS)
    if missing := sum(year.missing_days for year in study.years):
        yield text.days_without_rain_record(missing)
    rain_mm = {year.label: study.days["rain_mm"].iloc[year.span].sum() for year in study.years}
    if rainless := [label for label, mm in rain_mm.items() if not mm]:
        yield text.years_without_rain(rainless)
    if (usual_mm := float(np.median(list(rain_mm.values())))) > _MOST_RAIN_MM:
        yield text.too_much_rain(usual_mm)


def _about_the_model(study: Study) -> Iterator[str]:
    used = study.rows_used
    most_dirt = study.dirt[used].max()
    if isinstance(study.model, Kimber) and most_dirt >= MOST_LOSS:
        yield text.LOSS_AT_CAP
    if isinstance(study.model, HSU):
        if unknown := int(study.days["coarse"].iloc[used].isna().sum()):
            yield text.days_without_dust_record(unknown, len(used))
        if most_dirt > _MOST_VALIDATED_G_M2:
            yield text.too_much_dust(most_dirt, _MOST_VALIDATED_G_M2)


def _about_the_fit(study: Study, calibration: Calibration) -> Iterator[str]:
    is_measured = ~np.isnan(calibration.measured)
    if (months := study.dates[is_measured].month.nunique()) < 12:
        yield text.months_measured(months)
    if calibration.is_poor:
        yield text.POOR_FIT
    rained = rain_cleans(study.days, study.threshold)
    after_rain = calibration.measured[is_measured & np.roll(rained, 1)]
    if not rained[is_measured.argmax() : np.flatnonzero(is_measured)[-1]].any():
        yield text.NO_RAIN_WHILE_MEASURED
    elif len(after_rain) >= 3 and abs(1 - np.median(after_rain)) > _MOST_LOSS_AFTER_RAIN:
        yield text.not_clean_after_rain(float(np.median(after_rain)))
    if study.threshold.mm == SWEEP_MM[-1]:
        yield text.most_rain_tried(rain_threshold(*study.threshold))


def _about_the_washes(study: Study) -> Iterator[str]:
    if (terms := study.settings.terms) and terms.prices:
        yield text.PRICES_IGNORED
    if terms and terms.ac_limit_kw:
        yield text.CLIPPING_IGNORED
    if len(study.years) < _FEW_YEARS:
        yield text.few_years(len(study.years))
    if len(study.schedules) == MOST_WASHES:
        yield text.most_washes_tried(MOST_WASHES)

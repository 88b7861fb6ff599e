"""The climate study's report."""

import calendar

import numpy as np

from dashboards.reports.page import Column, Figure, Page, Plot, Table
from dashboards.reports.plots import BAND, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, new_figure
from sunwash.climate.fitting.calibration import Calibration
from sunwash.climate.results.summary import Summary, month_day
from sunwash.climate.results.wording import answer, assumptions, model_lines, spoken_dates
from sunwash.climate.study import Study
from sunwash.climate.years import YEAR_DAYS

_MONTHS = {"tickformat": "%b", "dtick": "M1", "ticklabelmode": "period", "hoverformat": "%-d %B"}
_ANY_YEAR = 2001
_MOST_YEARS_SHOWN = 25
_SPREAD = "Four years in five"


def climate_page(study: Study, summary: Summary, name: str) -> Page:
    years, fit = summary["years"], study.calibration
    span = f"{len(years)} years, {years[0]['year']} to {years[-1]['year']}" if years[1:] else years[0]["year"]
    pasted = [f"Fitted values for the site file: {', '.join(model_lines(summary)[1:])}."] if fit else []
    return Page(
        title=f"Soiling from climate: {name}",
        subtitle=f"Modelled from the weather of {span}",
        answer=answer(summary).replace(" %", "\N{NO-BREAK SPACE}%"),
        figures=_figures(summary),
        plots=[_typical_year(summary), _one_wash(study)]
        + ([_each_year(summary)] if years[1:] else [])
        + ([_fitted(study, fit)] if fit else []),
        tables=_tables(study, summary) + (_fit_tables(study, fit, summary) if fit else []),
        assumptions=[*assumptions(study, summary), *pasted, *(f"{source}." for source in summary["sources"])],
        warnings=summary["warnings"],
    )


def _figures(summary: Summary) -> list[Figure]:
    figures = [Figure("Loss, unwashed", f"{100 * summary['loss']:.1f} %")]
    if summary["years"][1:]:
        figures.append(Figure(_SPREAD, f"{100 * summary['loss_low']:.1f}\N{EN DASH}{100 * summary['loss_high']:.1f} %"))
    worst = max(summary["months"], key=lambda month: month["loss"])
    figures.append(Figure("Worst month", f"{calendar.month_abbr[worst['month']]}, {100 * worst['loss']:.1f} %"))
    if (count := summary["washes_that_pay"]) is not None:
        figures.append(Figure("Washes that pay", f"{count} a year" if count else "None"))
    if count:
        figures.append(
            Figure("Net gain a year", f"{summary['washes'][count - 1]['net_gain']:,.0f} {summary['currency']}")
        )
    return figures


def _typical_year(summary: Summary) -> Plot:
    dates = [f"{_ANY_YEAR}-{day['date']}" for day in summary["profile"]]
    mean, low, high = ([day[key] for day in summary["profile"]] for key in ("soiling_ratio", "low", "high"))
    figure = new_figure("Soiling ratio", ".0%" if min(low) < 0.94 else ".1%").update_xaxes(_MONTHS)
    if summary["years"][1:]:
        figure.add_scatter(x=dates, y=high, line={"width": 0}, name="Cleaner years", showlegend=False)
        figure.add_scatter(x=dates, y=low, line={"width": 0}, name=_SPREAD, fill="tonexty", fillcolor=BAND)
    figure.add_scatter(x=dates, y=mean, line={"color": BLUE}, name="Mean")
    if count := summary["washes_that_pay"]:
        washes = [f"{_ANY_YEAR}-{date}" for date in summary["washes"][count - 1]["dates"]]
        marker = {"color": ORANGE, "size": 11, "symbol": "diamond"}
        figure.add_scatter(
            x=washes,
            y=[mean[dates.index(date)] for date in washes],
            mode="markers",
            marker=marker,
            name="Dates to wash",
        )
    figure.update_xaxes(range=[dates[0], dates[-1]]).update_layout(legend_traceorder="normal")
    return Plot("The typical year, never washed", figure, "The soiling ratio is the output over a clean plant's.")


def _one_wash(study: Study) -> Plot:
    gains, terms = study.one_wash_gains.mean(axis=0), study.settings.terms
    if terms:
        figure = new_figure(f"Revenue won back ({terms.currency})", ",.0f", height_px=260)
        gains = gains * terms.capacity_kwp * terms.price_per_kwh
    else:
        figure = new_figure("Share of the year's energy", ".2%", height_px=260)
        gains = gains / np.mean([study.kwh_per_kwp[year.span].sum() for year in study.years])
    by_date = dict(
        sorted(zip((f"{_ANY_YEAR}-{month_day(study, day)}" for day in range(YEAR_DAYS)), gains, strict=True))
    )
    dates = list(by_date)
    figure.add_scatter(x=dates, y=list(by_date.values()), line={"color": BLUE}, name="Won back")
    if terms:
        line = {"color": ORANGE, "dash": "dash"}
        figure.add_scatter(x=[dates[0], dates[-1]], y=[terms.cleaning_cost] * 2, mode="lines", line=line, name="Cost")
    figure.update_xaxes(_MONTHS).update_yaxes(rangemode="tozero")
    return Plot("What a single wash wins back, by its date", figure, "The mean of all years, up to the next rain.")


def _each_year(summary: Summary) -> Plot:
    labels, losses = ([year[key] for year in summary["years"]] for key in ("year", "loss"))
    figure = new_figure("Energy lost", ".0%" if max(losses) > 0.05 else ".1%", height_px=240)
    figure.add_bar(x=labels, y=losses, marker_color=BLUE, name="Loss", yhoverformat=".1%")
    if len(labels) <= 10 or not labels[0].isdecimal():
        figure.update_xaxes(type="category")
    else:
        figure.update_xaxes(type="linear")
    return Plot("Each year, never washed", figure)


def _fitted(study: Study, calibration: Calibration) -> Plot:
    rows = np.flatnonzero(~np.isnan(calibration.measured))
    span = slice(rows[0], rows[-1] + 1)
    dates, figure = study.dates[span].strftime("%Y-%m-%d").tolist(), new_figure("Soiling ratio", ".0%", height_px=360)
    measured, marker = calibration.unwashed[span].tolist(), {"color": GREY, "size": 4}
    figure.add_scatter(x=dates, y=measured, mode="markers", marker=marker, name="Measured")
    for fit, colour in zip(calibration.fits, (PURPLE, SKY, ORANGE, GREEN), strict=False):
        line = {"color": colour, "width": 1.5}
        figure.add_scatter(x=dates, y=fit.ratio[span].tolist(), mode="lines", line=line, name=fit.name.capitalize())
    caption = "Each manual wash's gain is taken off until the next rain." * bool(study.settings.washed)
    return Plot("The models against the measured soiling", figure.update_yaxes(hoverformat=".1%"), caption)


def _table(name: str, title: str, columns: list[Column], entries: list[Summary], is_shown: bool = True) -> Table:
    return Table(name, title, columns, [[entry[column.name] for column in columns] for entry in entries], is_shown)


def _tables(study: Study, summary: Summary) -> list[Table]:
    years, currency = summary["years"], summary["currency"]
    washes = [
        each | {"washes": len(each["dates"]), "dates": spoken_dates(each["dates"], is_short=True)}
        for each in summary["washes"]
    ]
    wash_columns = [
        Column("washes", "Washes"),
        Column("dates", "Dates"),
        Column("gain", "Energy won, hindsight", ".2%"),
    ]
    wash_columns += [Column("gain_left_out", "Energy won, years left out", ".2%")] * (len(years) > 1)
    if currency:
        wash_columns += [Column("cost", f"Cost ({currency})", ",.0f"), Column("net_gain", f"Net ({currency})", ",.0f")]
        wash_columns += [Column("years_paid", f"Years it paid, of {len(years)}", ".0f")]
    month_columns = [Column("month", "Month"), Column("loss_percent", "Loss (%)", ".1f")]
    spread = [Column("low_percent", "10th percentile", ".1f"), Column("high_percent", "90th percentile", ".1f")]
    months = [
        {"month": calendar.month_name[month["month"]]}
        | {f"{key}_percent": 100 * month[key] for key in ("loss", "low", "high")}
        for month in summary["months"]
    ]
    year_columns = [
        Column("year", "Year"),
        Column("rain_mm", "Rain (mm)", ",.0f"),
        Column("loss", "Loss", ".1%"),
        Column("lowest_ratio", "Lowest ratio", ".1%"),
        Column("best_date", "Its best date to wash", "s"),
        Column("best_gain", "That wash wins", ".2%"),
    ]
    dated = [
        year | {"best_date": year["best_date"] and spoken_dates([year["best_date"]], is_short=True)} for year in years
    ]
    rows = np.concatenate([np.arange(len(study.days))[year.span] for year in study.years])
    days = zip(study.dates[rows].strftime("%Y-%m-%d"), study.days["rain_mm"].iloc[rows], study.ratio[rows], strict=True)
    return [
        _table("washes", "The best dates, for each number of washes a year", wash_columns, washes),
        _table(
            "months", "Monthly losses for a yield tool, never washed", month_columns + spread * (len(years) > 1), months
        ),
        _table("years", "Year by year", year_columns, dated, len(years) <= _MOST_YEARS_SHOWN),
        _table("profile", "", [Column(key, key) for key in summary["profile"][0]], summary["profile"], False),
        Table("days", "", [Column(key, key) for key in ("date", "rain", "modelled_ratio")], list(days), False),
    ]


def _fit_tables(study: Study, calibration: Calibration, summary: Summary) -> list[Table]:
    columns = [Column("name", "Model"), Column("mae", "Mean absolute error", ".4f")]
    columns.append(Column("mae_left_out", "On days left out of the fit", ".4f"))
    sweep = [Column(key, key) for key in summary["thresholds"][0]]
    rows = np.flatnonzero(~np.isnan(calibration.measured))
    series = {"measured": calibration.measured, "washes_undone": calibration.unwashed}
    series |= {fit.name.replace("-", "_"): fit.ratio for fit in calibration.fits}
    days = zip(study.dates[rows].strftime("%Y-%m-%d"), *(each[rows] for each in series.values()), strict=True)
    return [
        Table("measured", "", [Column(key, key) for key in ("date", *series)], list(days), False),
        _table("fits", "The models' errors in the soiling ratio", columns, summary["fits"]),
        _table("thresholds", "", sweep, summary["thresholds"], False),
    ]

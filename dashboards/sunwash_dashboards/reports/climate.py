"""The climate study's report."""

import calendar

import numpy as np

from sunwash.arrays import Floats, Ints
from sunwash.plots.style import BAND, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Plot, new_figure
from sunwash.studies.climate.fitting.calibration import Calibration
from sunwash.studies.climate.results.summary import Summary, month_day
from sunwash.studies.climate.study import Study
from sunwash.studies.climate.years import YEAR_DAYS
from sunwash.text.climate_study import answer, assumptions, model_lines, spoken_dates
from sunwash.text.numbers import money, percent
from sunwash_dashboards.reports.page import Column, Headline, Page, Table

_MONTH_AXIS = {"tickformat": "%b", "dtick": "M1", "ticklabelmode": "period", "hoverformat": "%-d %B"}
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
        answer=answer(summary),
        headlines=_headlines(summary),
        plots=[_typical_year(summary), _one_wash(study)]
        + ([_each_year(summary)] if years[1:] else [])
        + ([_fitted(study, fit)] if fit else []),
        tables=_tables(study, summary) + (_fit_tables(study, fit, summary) if fit else []),
        assumptions=[*assumptions(study, summary), *pasted, *(f"{source}." for source in summary["sources"])],
        warnings=summary["warnings"],
    )


def _headlines(summary: Summary) -> list[Headline]:
    headlines = [Headline("Loss, unwashed", percent(summary["loss"]))]
    if summary["years"][1:]:
        headlines.append(
            Headline(_SPREAD, f"{100 * summary['loss_low']:.1f}\N{EN DASH}{percent(summary['loss_high'])}")
        )
    worst = max(summary["months"], key=lambda month: month["loss"])
    headlines.append(Headline("Worst month", f"{calendar.month_abbr[worst['month']]}, {percent(worst['loss'])}"))
    if (count := summary["washes_that_pay"]) is not None:
        headlines.append(Headline("Washes that pay", f"{count} a year" if count else "None"))
    if count:
        headlines.append(
            Headline("Net gain a year", money(summary["washes"][count - 1]["net_gain"], summary["currency"]))
        )
    return headlines


def _typical_year(summary: Summary) -> Plot:
    dates = [f"{_ANY_YEAR}-{day['date']}" for day in summary["profile"]]
    mean, low, high = ([day[key] for day in summary["profile"]] for key in ("soiling_ratio", "low", "high"))
    figure = new_figure("Soiling ratio", ".0%" if min(low) < 0.94 else ".1%").update_xaxes(_MONTH_AXIS)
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
        gains = gains / study.yearly_sums(study.kwh_per_kwp).mean()
    by_date = dict(
        sorted(zip((f"{_ANY_YEAR}-{month_day(study, day)}" for day in range(YEAR_DAYS)), gains, strict=True))
    )
    dates = list(by_date)
    figure.add_scatter(x=dates, y=list(by_date.values()), line={"color": BLUE}, name="Won back")
    if terms:
        line = {"color": ORANGE, "dash": "dash"}
        figure.add_scatter(x=[dates[0], dates[-1]], y=[terms.cleaning_cost] * 2, mode="lines", line=line, name="Cost")
    figure.update_xaxes(_MONTH_AXIS).update_yaxes(rangemode="tozero")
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
    caption = "Each manual wash's gain is taken off until the next rain." if study.settings.washed else ""
    return Plot("The models against the measured soiling", figure.update_yaxes(hoverformat=".1%"), caption)


def _washes(summary: Summary) -> Table:
    years, currency = len(summary["years"]), summary["currency"]
    columns = [Column("washes", "Washes"), Column("dates", "Dates"), Column("gain", "Energy won, hindsight", ".2%")]
    if years > 1:
        columns.append(Column("gain_left_out", "Energy won, years left out", ".2%"))
    if currency:
        columns += [
            Column("cost", f"Cost, {currency}", ",.0f"),
            Column("net_gain", f"Net, {currency}", ",.0f"),
            Column("years_paid", f"Years it paid, of {years}", "d"),
        ]
    washes = [
        each | {"washes": len(each["dates"]), "dates": spoken_dates(each["dates"], is_short=True)}
        for each in summary["washes"]
    ]
    return Table.of_records("washes", "The best dates, for each number of washes a year", columns, washes)


def _months(summary: Summary) -> Table:
    columns = [Column("month", "Month"), Column("loss_percent", "Loss, %", ".1f")]
    if len(summary["years"]) > 1:
        columns += [Column("low_percent", "10th percentile", ".1f"), Column("high_percent", "90th percentile", ".1f")]
    months = [
        {"month": calendar.month_name[month["month"]]}
        | {f"{key}_percent": 100 * month[key] for key in ("loss", "low", "high")}
        for month in summary["months"]
    ]
    return Table.of_records("months", "Monthly losses for a yield tool, never washed", columns, months)


def _years(summary: Summary) -> Table:
    columns = [
        Column("year", "Year"),
        Column("rain_mm", "Rain, mm", ",.0f"),
        Column("loss", "Loss", ".1%"),
        Column("lowest_ratio", "Lowest ratio", ".1%"),
        Column("best_date", "Its best date to wash", "s"),
        Column("best_gain", "That wash wins", ".2%"),
    ]
    years = [
        year | {"best_date": year["best_date"] and spoken_dates([year["best_date"]], is_short=True)}
        for year in summary["years"]
    ]
    return Table.of_records("years", "Year by year", columns, years, is_shown=len(years) <= _MOST_YEARS_SHOWN)


def _as_csv(name: str, records: list[Summary]) -> Table:
    return Table.csv_only(name, records[0], ([*record.values()] for record in records))


def _daily_csv(name: str, study: Study, rows: Ints, series: dict[str, Floats]) -> Table:
    days = zip(study.dates[rows].strftime("%Y-%m-%d"), *(each[rows] for each in series.values()), strict=True)
    return Table.csv_only(name, ("date", *series), days)


def _tables(study: Study, summary: Summary) -> list[Table]:
    series = {"rain": study.days["rain_mm"].to_numpy(float), "modelled_ratio": study.ratio}
    return [
        _washes(summary),
        _months(summary),
        _years(summary),
        _as_csv("profile", summary["profile"]),
        _daily_csv("days", study, study.rows_used, series),
    ]


def _fit_tables(study: Study, calibration: Calibration, summary: Summary) -> list[Table]:
    columns = [
        Column("name", "Model"),
        Column("mae", "Mean absolute error", ".4f"),
        Column("mae_left_out", "On days left out of the fit", ".4f"),
    ]
    series = {"measured": calibration.measured, "washes_undone": calibration.unwashed}
    series |= {fit.name.replace("-", "_"): fit.ratio for fit in calibration.fits}
    return [
        _daily_csv("measured", study, np.flatnonzero(~np.isnan(calibration.measured)), series),
        Table.of_records("fits", "The models' errors in the soiling ratio", columns, summary["fits"]),
        _as_csv("thresholds", summary["thresholds"]),
    ]

"""Where things stand, for people or as JSON."""

import datetime as dt
import json

from stream.engine.report import Report
from sunwash.money import money
from sunwash.site import Site
from sunwash.wording import percent
from sunwash_cli.printing.plan import print_answers
from sunwash_cli.printing.terminal import console, new_table, print_warnings

_BOXES_SHOWN = 5


def print_report(report: Report, site: Site, as_json: bool, last_days: int | None = None) -> None:
    if as_json:
        print(json.dumps(report, allow_nan=False))
        return
    for zone in report["zones"]:
        _print_zone(zone, site, last_days)
    if report["scbs"] or report["plan"]:
        print_answers(report["plan"], _BOXES_SHOWN)
    console.print(f"\n{report['readings']:,} readings.")
    print_warnings(report["warnings"])


def _print_zone(zone: Report, site: Site, last_days: int | None) -> None:
    def local(time: str) -> str:
        return f"{dt.datetime.fromisoformat(time).astimezone(site.timezone):%Y-%m-%d %H:%M}"

    title, currency = f"\n{site.id}, zone {zone['id']}", zone["currency"]
    if zone["soiling_ratio"] is None:
        console.print(f"{title}: no soiling ratio yet.", style="bold")
        return
    verdict = "no wash is due"
    if zone["alert_open"]:
        verdict = "washing pays"
    elif zone["loss_since_cleaning"] > zone["cleaning_cost"]:
        verdict = "the loss has passed the cost, and the alert waits: see the warnings and the advice"
    elif zone["advice"] and zone["advice"]["wash_today"]:
        verdict = "no alert is open yet, but the planner would wash today"
    console.print(f"{title}, as of {local(zone['time'])}: {verdict}.", style="bold")
    rate = "not known yet" if zone["soiling_rate"] is None else f"{100 * zone['soiling_rate']:.2f} % a day"
    ratio = f"{100 * zone['soiling_ratio']:.1f} ± {percent(zone['ratio_uncertainty'])}"
    console.print(f"The soiling ratio is {ratio} ({zone['source'] or 'assumed'}); the soiling rate is {rate}.")
    console.print(
        f"Lost since the last cleaning: {money(zone['loss_since_cleaning'], '')}"
        f"± {money(zone['loss_uncertainty'], currency)}. "
        f"A wash costs {money(zone['cleaning_cost'], currency)}."
    )
    if zone["alert_expected"]:
        console.print(f"Unless it rains, the alert is expected on {zone['alert_expected']}.")
    if zone["advice"]:
        console.print(f"Planner: {zone['advice']['message']}", soft_wrap=True)
    for wash in zone["washes"][-1:]:
        console.print(wash["message"], soft_wrap=True)
    for alert in zone["alerts"][-last_days:] if last_days else zone["alerts"]:
        console.print(
            f"Alert at {local(alert['time'])}, on a loss of {money(alert['loss'], currency)}: {alert['state']}."
        )
    if last_days == 0:
        return
    cleanings = {c["date"]: "washed" if c["kind"] == "manual" else "natural cleaning" for c in zone["cleanings"]}
    table = new_table("day", "ratio", "clean kWh", "lost kWh", f"lost {currency}", "since cleaning", "")
    for day in zone["days"][-(last_days or 0) :]:
        source = day["source"] if day["source"] != zone["source"] or day["source"] == "model" else None
        notes = filter(None, [cleanings.get(day["date"]), "filled" if day["filled"] else None, source])
        figures = [day[name] for name in ("energy_clean_kwh", "energy_loss_kwh", "revenue_loss", "loss_since_cleaning")]
        decimals = 0 if zone["cleaning_cost"] >= 1000 else 2
        texts = [f"{figure:z,.{places}f}" for figure, places in zip(figures, (0, 0, decimals, decimals), strict=True)]
        table.add_row(day["date"], percent(day["soiling_ratio"]), *texts, ", ".join(notes))
    console.print()
    console.print(table)

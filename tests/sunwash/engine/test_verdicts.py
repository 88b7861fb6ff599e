"""The live page, the report and the terminal on whether to wash."""

import csv
import datetime as dt
from types import SimpleNamespace

import pytest

from sunwash.economics.planner import Advice
from sunwash.engine.analysis import analyze
from sunwash.engine.verdicts import live_verdict, reported_verdict
from sunwash_cli.printing.report import print_report
from sunwash_dashboards.live.views.zones import zone_overview
from sunwash_dashboards.reports.page import write_report
from sunwash_dashboards.reports.plant import plant_page, whole_period
from tests.support.live import Offline
from tests.support.plants import STATION, at, date, days_at, make_site, merged, steady


@pytest.mark.parametrize(
    ("has_alert", "loss", "best_in_days", "headline", "reported"),
    [
        (True, 60, 0, "Wash now", "wash"),
        (True, 60, 1, "Wash by tomorrow", "due"),
        (True, 60, 5, "A wash is due", "due"),
        (False, 60, 0, "Hold off for now", "held"),
        (False, 40, 0, "A wash would pay", "pays"),
        (False, 40, 5, "No wash needed", "wait"),
    ],
)
def test_the_verdict_weighs_the_alert_against_the_planner(has_alert, loss, best_in_days, headline, reported):
    today = dt.date(2022, 8, 1)
    best_date = today + dt.timedelta(days=best_in_days)
    advice = Advice(today, not best_in_days, best_date, 0, 0, 0, rain=None, dust_date=None, basis=None)
    ledger = SimpleNamespace(soiling_ratio=0.95, loss=loss, zone_days=[SimpleNamespace(light="poa")])
    account = SimpleNamespace(ledger=ledger, advice=advice, running_alert=lambda: has_alert)
    assert live_verdict(account, cleaning_cost=50).headline == headline
    zone = {"alert_open": has_alert, "loss_since_cleaning": loss, "cleaning_cost": 50, "advice": advice._asdict()}
    assert reported_verdict(zone | {"days": [{"soiling_ratio": 0.95, "energy_clean_kwh": 1}]}) == reported


def test_dirty_glass_without_irradiance_is_never_called_free_of_cost(tmp_path, capsys):
    stream = Offline(make_site({"id": "o1", "role": "optical"}, cost=50), tmp_path)
    stream.send([steady("o1", at(day, "08:00"), at(day, "16:00"), 600, soiling_ratio=0.9) for day in range(3)])
    overview = zone_overview(stream.site, stream.processor.state.zones["plant"])
    assert (overview["verdict"], overview["headline"], overview["loss_since_cleaning"]) == (
        "unknown",
        "No irradiance yet",
        None,
    )

    print_report(report := stream.report(), stream.site, as_json=False)
    printed = capsys.readouterr().out
    assert "the loss is not known" in printed
    assert "0.00 USD" not in printed.replace("50.00 USD", "")

    page = plant_page(report, stream.site, whole_period(report))
    assert page.answer == f"The soiling ratio on {date(2)} is 90.0 %. Without irradiance its cost is not known."
    assert [each.label for each in page.headlines if "ost " in each.label or "lost" in each.label] == []
    write_report(page, tmp_path / "r.html")
    assert {day["revenue_loss"] for day in csv.DictReader((tmp_path / "r-days.csv").read_text().splitlines())} == {""}


def test_a_report_does_not_pass_over_the_zone_that_it_knows_nothing_of():
    zones = [{"id": name, "capacity_kwp": 300, "cleaning_cost": 20} for name in ("clean", "new")]
    site = make_site(*(STATION | {"id": zone["id"], "zone": zone["id"]} for zone in zones), zone=zones)
    report = analyze(site, merged(days_at(1, 1, device="clean", interval_s=600)))
    answer = plant_page(report, site, whole_period(report)).answer
    assert answer.endswith("In new, the loss is not known. In clean, no wash is due.")

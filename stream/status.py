"""Where things stand, whether or not a stream is running on the journal."""

from stream.chores.settling import current_summary
from stream.engine.facts import standing
from stream.engine.fleet.soiling import assess_fleet
from stream.engine.fleet.zones import zone_ratios
from stream.engine.report import Report, build_report
from stream.journal import Journal
from stream.links import forecast_findings
from stream.state import SiteState
from sunwash.readings import Readings
from sunwash.site import Site


def report_of(site: Site, journal: Journal, now_s: float | None = None, *, briefly: bool = False) -> Report:
    """`briefly` leaves out the boxes' days and takes the last pass's plan: a refit of years takes a minute."""
    with journal.snapshot():
        state = SiteState(site, journal)
        events = standing(state.events.values())
        summaries = dict(journal.days.box_summaries())
        counters = journal.rejects.counters()
        for date in journal.days.open_days():
            stored, arrived, _ = journal.days.contents(date)
            readings, conflicts = Readings.join([stored, arrived]).merged()
            summaries[date] = current_summary(journal, date, readings, state.history, events)
            counters["conflicting_readings"] = counters.get("conflicting_readings", 0) + int(conflicts.sum())
        newest_s, lost = journal.days.newest_s, journal.note("lost_days")
        last_plan, box_warnings = journal.fleet.plan(), journal.note("box_warnings", [])
        briefly = (
            briefly
            and last_plan is not None
            and (max(summaries) - last_plan.date).days <= 1
            and not journal.fleet.is_due()
        )
    # How to plan is a question of today, so that comes from the site file and not from the journal.
    current = state.history.current.with_tables(boxes=site.boxes, crew=site.crew)
    fleet = assess_fleet(current, {} if briefly else summaries, events)
    if not briefly:
        state.take_box_ratios(zone_ratios(current, fleet, newest_s))
    count = sum(summary.readings for summary in summaries.values())
    report = build_report(current, state.zones.values(), fleet, count, newest_s, state.weather)
    if briefly and last_plan:
        report |= {
            "plan": last_plan.model_dump(mode="json", exclude={"v"}),
            "warnings": report["warnings"] + box_warnings,
        }
    if now_s is not None and site.forecast:
        report["warnings"] += [finding.message for finding in forecast_findings(site, journal, now_s)]
        if journal.outside.forecast_at(int(now_s)) is None and not journal.note("forecast_failure"):
            report["warnings"].append(
                "no forecast has been fetched yet, so advice goes without one. The stream fetches it"
            )
    if lost and str(min(summaries, default="9999")) > lost["first"]:  # until an import brings them back
        report["warnings"].append(lost["warning"])
    if conflicts_merged := counters.pop("conflicting_readings", 0):
        report["warnings"].append(f"{conflicts_merged} readings came twice with different values, and were merged")
    report["warnings"] += [f"{count} set aside as {name.replace('_', ' ')}" for name, count in counters.items()]
    return report

"""What is wrong with a zone's sensors, and what was."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, held_between, runs
from sunwash.engine.day.summaries import Fault
from sunwash.engine.ledger import Ledger
from sunwash.engine.settings import BOXES
from sunwash.engine.sources.record import SensorRecord
from sunwash.engine.sources.sensor import HIGHEST_RATIO, LOWEST_RATIO
from sunwash.local_days import LocalDay
from sunwash.messages import FindingKind, FindingMessage, utc
from sunwash.quality.clean_ratio import HEAVY_RAIN_MM
from sunwash.quality.cross_check import ABOVE_CLEAN
from sunwash.quality.stale_values import PATIENCE_MINUTES
from sunwash.site import Site

_DISPUTE_DAYS, _HIGH_DAYS = 2, 3
_DUSTY_REFERENCE = 0.02


class Finding(NamedTuple):
    device: str
    kind: FindingKind
    since_s: int
    until: dt.date | None  # its last day, once it is over
    message: str
    zone: str | None = None

    @property
    def id(self) -> str:
        return f"{self.device}-{self.kind}-{self.since_s}"

    def payload(self) -> FindingMessage:
        fields = {name: value for name, value in self._asdict().items() if name != "since_s"}
        return FindingMessage(id=self.id, since=utc(self.since_s), **fields)


def site_findings(site: Site, ledgers: Mapping[str, Ledger | None], newest_s: int) -> list[Finding]:
    """`newest_s` is the whole site's, which goes on when all of a zone's sensors have stopped."""
    by_id: dict[str, Finding] = {}  # a weather station may serve several zones
    for zone_id, ledger in ledgers.items():
        for finding in _of_zone(site, ledger, newest_s) if ledger else ():
            if finding.device == BOXES or finding.device in site.device_by_id:
                by_id.setdefault(finding.id, finding._replace(zone=zone_id))
    return sorted(by_id.values(), key=lambda finding: (finding.since_s, finding.id))


def _of_zone(site: Site, ledger: Ledger, newest_s: int) -> list[Finding]:
    found = [*_faults(ledger), *_disputes(ledger), *_unexplained_falls(ledger)]
    for record in ledger.fusion.records:
        if record.role == "station":
            found += [*_mismatch(record, ledger), *_reference(record, ledger, site)]
    named = {finding.device for finding in found if finding.kind == "silent" and not finding.until}
    return [*found, *_all_silent(site, ledger, newest_s, named)]


def _faults(ledger: Ledger) -> Iterator[Finding]:
    days, regular = ledger.zone_days, set[str]()
    by_kind: dict[tuple[str, str], dict[int, list[Fault]]] = {}
    for index, day in enumerate(days):
        regular.update(day.reporting, day.sensor_days)  # a gauge that speaks only when it rains is not silent
        is_missing = index < len(days) - 1 and day.end_minute <= day.window[0]
        missing = [Fault(name, "silent", "", day.end_minute, False, None) for name in day.sensor_days if is_missing]
        for fault in (*day.faults, *missing):
            if fault.device in regular:
                by_kind.setdefault((fault.device, fault.kind), {}).setdefault(index, []).append(fault)
    for faults in by_kind.values():
        for first, last in runs(np.isin(np.arange(len(days)), list(faults))):
            if faults[first][0].kind == "irradiance" and last - first + 1 < _HIGH_DAYS:
                continue
            fault = min(faults[first], key=lambda fault: fault.since_minute)
            is_open = last == len(days) - 1 and any(each.lasts for each in faults[last])
            since_s = days[first].start_s + 60 * fault.since_minute
            yield Finding(
                fault.device, fault.kind, since_s, None if is_open else days[last].date, _worded(faults[last])
            )


def _worded(faults: list[Fault]) -> str:
    name = faults[0].device
    match faults[0].kind:
        case "silent":
            return f"'{name}' is silent. Check its power and cable; `sunwash probe` tells what it answers."
        case "stuck":
            channels = " and ".join(
                f"{fault.quantity} stays at {fault.value:.5g}{' mm a minute' if fault.quantity == 'rain' else ''}"
                for fault in faults
            )
            return f"'{name}' is stuck: {channels}. Those readings are left out. Check the sensor and its logger."
        case "implausible":
            return (
                f"'{name}' gives a ratio outside {LOWEST_RATIO} to {HIGHEST_RATIO}, which is left out. "
                "A module is covered, broken or disconnected."
            )
        case "irradiance" if faults[0].value is None:
            return f"The irradiance of '{name}' is far too low for the sunshine, and is left out. Check the sensor."
        case "irradiance":
            return (
                f"The irradiance of '{name}' is {faults[0].value:.2f} times what it was for the same current of the "
                "clean module, so energy goes by that module. Check the sensor's tilt, cable and gain."
            )
        case "temperature":
            return (
                f"The two module temperatures of '{name}' are too far apart, so one serves for both. "
                "Check that each sensor is still fixed to its module."
            )


def _all_silent(site: Site, ledger: Ledger, newest_s: int, named: set[str]) -> Iterator[Finding]:
    since_s, day = ledger.newest_s + 60, LocalDay.containing(ledger.newest_s, site.timezone)
    missed_s = 0
    for each in (day, LocalDay(day.date + dt.timedelta(days=1), site.timezone)):
        start_s, end_s = map(each.time_s, (site.soiling.window_start, site.soiling.window_end))
        missed_s += max(0, min(end_s, newest_s) - max(start_s, since_s))
    if missed_s > 60 * PATIENCE_MINUTES:
        for name in {*ledger.zone_days[-1].sensor_days, *ledger.zone_days[-1].reporting} - named:
            yield Finding(name, "silent", since_s, None, _worded([Fault(name, "silent", "", 0, True, None)]))


def _finding(ledger: Ledger, device: str, kind: FindingKind, rows: tuple[int, int], message: str) -> Finding:
    first, last = map(ledger.segments.day_of, rows)
    return Finding(device, kind, first.start_s, None if rows[1] == len(ledger.ratio) - 1 else last.date, message)


def _lasting(marked: Flags, is_judged: Flags, least: int) -> Iterator[tuple[int, int]]:
    """The runs that were marked on this many judged rows. Rows between keep the last verdict."""
    held = held_between(marked[is_judged].astype(float), is_judged) == 1
    return (run for run in runs(held) if is_judged[run[0] : run[1] + 1].sum() >= least)


def _disputes(ledger: Ledger) -> Iterator[Finding]:
    fusion = ledger.fusion
    is_heard, labels = ~np.isnan(fusion.ratios), [*map(repr, fusion.names[:-1]), "the boxes"]
    for place, name in enumerate(fusion.names):
        opponent, blamed = fusion.opponent[place], fusion.is_blamed[place]
        if not (opponent >= 0).any():
            continue
        is_undecided = (opponent == len(fusion.names) - 1) & ~fusion.is_blamed[-1]
        is_judged = is_heard[place] & ((is_heard.sum(axis=0) > 1) | ~blamed)
        for first, last in _lasting((blamed | is_undecided) & (opponent >= 0), is_judged, _DISPUTE_DAYS):
            row = first + int(np.flatnonzero(opponent[first : last + 1] >= 0)[-1])
            one, other = (f"{labels[each]} {fusion.ratios[each, row]:.1%}" for each in (place, opponent[row]))
            verdict = "The first is left out" if blamed[row] else "The first is still used"
            advice = "Check that each sensor is washed with the plant, and look for droppings, damage and loose cables."
            message = f"The sources disagree: {one}, {other}. {verdict}. {advice}"
            yield _finding(ledger, name, "disagreement", (first, last), message)


def _unexplained_falls(ledger: Ledger) -> Iterator[Finding]:
    for record, has_fallen in zip(ledger.fusion.records, ledger.fusion.has_fallen, strict=True):
        for rows in _lasting(has_fallen, ~np.isnan(record.ratio), _DISPUTE_DAYS) if has_fallen.any() else ():
            message = (
                f"The ratio of '{record.name}' fell to {record.ratio[rows[0]]:.1%} at a stroke, by more than dust "
                "explains, so it is left out. Look at the plant, and for snow, droppings, damage and loose cables."
            )
            yield _finding(ledger, record.name, "implausible", rows, message)


def _mismatch(record: SensorRecord, ledger: Ledger) -> Iterator[Finding]:
    if (level := record.suspected_clean_ratio) is None:
        return
    effect = "looks like dirt. Alerts wait for the loss beyond it" if level < 1 else "hides dirt"
    seen = f"'{record.name}' reads up to {level:.1%}"
    if record.doubted_lesson == level:
        seen = f"'{record.name}' read {level:.1%} after both modules were said to be cleaned"
    elif level < 1:
        seen = f"Rains of {HEAVY_RAIN_MM:g} mm or more never lift '{record.name}' above {level:.1%}"
    message = (
        f"{seen}. That is likely a mismatch of its two modules, which {effect}. Clean both modules and press the "
        f"button twice, or set clean_ratio = {level:.3f}."
    )
    yield _finding(ledger, record.name, "mismatch", (0, len(ledger.ratio) - 1), message)


def _reference(record: SensorRecord, ledger: Ledger, site: Site) -> Iterator[Finding]:
    name, is_measured = record.name, ~np.isnan(record.ratio)
    cure = "Wash it, and press the button once."
    for rows in runs(record.reference_age_days > site.soiling.reference_days):
        days = record.reference_age_days[rows[1]]
        message = f"The reference module of '{name}' has not been washed for {days:.0f} days, so the ratio reads high."
        yield _finding(ledger, name, "reference_overdue", rows, f"{message} {cure}")
    is_high = (record.ratio > ABOVE_CLEAN) & (record.suspected_clean_ratio is None)
    for rows in _lasting(is_high, is_measured, _HIGH_DAYS):
        message = f"The soiled module of '{name}' reads cleaner than its reference, which must be dirty."
        message += " Or else the two modules' cables are swapped."
        yield _finding(ledger, name, "reference_dirty", rows, f"{message} {cure}")
    hidden = record.ratio - record.corrected
    for first, last in _lasting((hidden > _DUSTY_REFERENCE) & ~is_high, is_measured, 1):
        message = (
            f"Dust on the reference module of '{name}' hid {100 * np.nanmax(hidden[first : last + 1]):.1f} points of "
            "soiling until it was washed. Wash it more often."
        )
        yield _finding(ledger, name, "reference_dirty", (first, last), message)

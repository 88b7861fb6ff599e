"""The zones' derived state as points, and which of them have changed."""

import hashlib
from collections.abc import Iterator, Mapping

from stream.announcements import alert_message, zone_state
from stream.engine.zone import ZoneAccount
from stream.journal.feed import STATE, Fields, PointKey
from sunwash.site import Site

MINUTE_RATIOS = "zone_minute"  # stands for all of a day's minutes, which are worked out when they are sent


def _present(**fields: float | str | bool | None) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}


def zone_points(site: Site, account: ZoneAccount) -> Iterator[tuple[PointKey, Fields]]:
    if (ledger := account.ledger) is None:
        return
    for index, (day, summary) in enumerate(zip(ledger.days(), ledger.zone_days, strict=True)):
        figures = day._asdict() | {"date": day.date.isoformat()}
        extras = {"cleaning_cost": summary.cleaning_cost}
        clean_ratio = ledger.clean_ratio(index)
        yield (
            PointKey("zone_day", account.id, summary.start_s),
            _present(**figures, **extras, clean_ratio=clean_ratio),
        )
        if summary.first_minute is not None:
            # Whatever changes a day's minutes changes one of these, and so sends them again.
            marks = summary.ratio, summary.last_ratios, summary.energy.tolist(), summary.wash_times_s
            earlier = ledger.ratios_before(index)
            fields = _present(clean_ratio=clean_ratio, earlier=" ".join(map(repr, earlier)), marks=_digest(marks))
            yield PointKey(MINUTE_RATIOS, account.id, summary.start_s), fields
    starts_s = {day.date: day.start_s for day in ledger.zone_days}
    for cleaning in ledger.cleanings:
        time_s = cleaning.time_s if cleaning.kind == "manual" else starts_s[cleaning.date]
        yield (PointKey("cleaning", account.id, time_s), {"kind": cleaning.kind, "date": cleaning.date.isoformat()})
    for alert, state in account.alert_states():
        message = alert_message(site, account, alert, state).model_dump(exclude={"v", "time"})
        facts = {"cycle_start_s": float(alert.cycle_start_s), "withdrawn": alert.withdrawn}
        yield PointKey("alert", account.id, alert.time_s), message | facts | {"is_open": state != "resolved"}
    if state_now := zone_state(site, account):
        is_due = any(state != "resolved" for _, state in account.alert_states())
        fields = _present(**state_now.model_dump(exclude={"v", "time"}), alert_open=is_due)
        yield PointKey(STATE, account.id, ledger.newest_s), fields


def _digest(marks: object) -> str:
    return hashlib.blake2s(repr(marks).encode(), digest_size=8).hexdigest()


def changed_points(stored: Mapping[PointKey, Fields], current: Mapping[PointKey, Fields]) -> dict[PointKey, Fields]:
    """The points to write. InfluxDB cannot unsay one, so what is withdrawn is overwritten as inactive."""
    wanted = {key: fields | {"active": False} for key, fields in stored.items() if key.measurement != STATE}
    wanted |= {key: fields | {"active": True} for key, fields in current.items()}
    return {key: fields for key, fields in wanted.items() if stored.get(key) != fields}

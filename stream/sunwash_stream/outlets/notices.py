"""Which notifications one recipient is owed. They follow from the journal, so an outage or a restart loses none."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from sunwash.engine.facts import Alert
from sunwash.engine.health import Finding
from sunwash.engine.payloads import alert_message, last_wash
from sunwash.engine.zone import ZoneAccount
from sunwash.messages import AlertState
from sunwash.site import Site
from sunwash.text.advice import worded
from sunwash.text.numbers import money
from sunwash_stream.journal.outside import Told
from sunwash_stream.links import QUIET_AFTER_S
from sunwash_stream.processor import Processor

_WEEK_S = 7 * 86_400
_WASH_NEWS_S = 10 * 86_400


class Notice(NamedTuple):
    subject: str
    state: str
    tone: Literal["info", "success", "warning"]
    title: str
    body: str


def notices_due(processor: Processor, told: Mapping[str, Told], now_s: float) -> Iterator[Notice]:
    """The most urgent first. What has ended before the recipient heard of it is never sent."""
    site, state, has_backlog = processor.site, processor.state, processor.has_backlog(now_s)
    for account in (*state.zones.values(), *state.former_zones):
        for alert, alert_state in account.alert_states():
            last = told.get(alert.id)
            is_known = last is not None and last.state != "resolved"
            if not alert.imported and (is_known or (alert_state != "resolved" and not has_backlog)):
                yield from _of_alert(site, account, alert, alert_state, last, now_s)
    if has_backlog:
        return
    for account in state.zones.values():
        if account.ledger and (wash := last_wash(site, account)) and wash.result not in ("pending", "unmeasured"):
            subject, time_s = f"wash {account.id} {wash.time.isoformat()}", wash.time.timestamp()
            is_news = account.ledger.newest_s - time_s < _WASH_NEWS_S and not state.is_imported(time_s)
            if is_news and (subject not in told or told[subject].state != wash.result):
                worked = wash.result == "recovered"
                title = f"The wash of {site.place(account.id)} {'worked' if worked else 'changed nothing'}"
                yield Notice(subject, wash.result, "success" if worked else "warning", title, wash.message)
    for finding in processor.open_findings(now_s) if site.notify.health else ():
        subject = f"health {finding.device} {finding.kind}"
        if _is_worth_telling(finding, processor, now_s) and (
            subject not in told or now_s - told[subject].at_s > _WEEK_S
        ):
            title = f"{site.id}: {finding.device} needs attention (this is no call to wash)"
            yield Notice(subject, "open", "warning", title, finding.message)


def _is_worth_telling(finding: Finding, processor: Processor, now_s: float) -> bool:
    """A restart or a short outage is nobody's business, and neither is imported history."""
    if finding.kind == "forecast":
        return now_s - finding.since_s > 86_400
    is_of_history = finding in processor.state.findings() and processor.state.is_imported(
        processor.journal.days.newest_s - 60
    )
    return now_s - finding.since_s > QUIET_AFTER_S and not is_of_history


def _of_alert(
    site: Site, account: ZoneAccount, alert: Alert, state: AlertState, last: Told | None, now_s: float
) -> Iterator[Notice]:
    place, rest_s = site.place(alert.zone), 3600 * site.notify.remind_hours
    if last is None:
        yield Notice(alert.id, state, "warning", f"Wash {place}", alert_message(site, account, alert, state).message)
    elif state == "resolved":
        # A natural cleaning may be withdrawn tomorrow, and the crew would be called a second time.
        if (cleaning := account.resolved_by(alert)) is None or cleaning.confirmed:
            message = alert_message(site, account, alert, state).message
            yield Notice(alert.id, state, "success", f"No need to wash {place} any more", message)
    elif last.state == "resolved":
        yield Notice(alert.id, state, "warning", f"Wash {place} after all", _as_it_stands(site, account, alert))
    elif state != last.state:
        by = next((event.by for event in account.events if event.alert_id == alert.id and event.by), "The crew")
        body = f"{by} has acknowledged the call to wash {place}."
        yield Notice(alert.id, state, "info", f"The wash of {place} is in hand", body)
    elif rest_s and now_s - last.at_s >= (rest_s if state == "open" else max(rest_s, _WEEK_S)):
        title = f"Reminder: {place} is still to be washed"
        yield Notice(alert.id, state, "warning", title, _as_it_stands(site, account, alert))


def _as_it_stands(site: Site, account: ZoneAccount, alert: Alert) -> str:
    loss = money(account.ledger.loss if account.ledger else alert.loss, alert.currency)
    cost = money(site.terms(alert.zone).cleaning_cost, alert.currency)
    advice = worded(account.advice, alert.currency)
    return f"Soiling has now cost {loss} since the last cleaning, and a wash costs {cost}. {advice}".rstrip()

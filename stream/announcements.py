"""The words and payloads in which a zone's state and alerts go out."""

from stream.engine.facts import Alert
from stream.engine.zone import ZoneAccount
from sunwash.messages import AlertMessage, AlertState, ZoneState, utc
from sunwash.site import Site


def money(amount: float, currency: str) -> str:
    return f"{amount:,.{0 if abs(amount) >= 1000 else 2}f} {currency}"


def alert_message(site: Site, account: ZoneAccount, alert: Alert, state: AlertState) -> AlertMessage:
    place = site.id if len(site.zone_ids) == 1 else f"{site.id}, zone {alert.zone}"
    if state != "resolved":
        text = (
            f"Wash {place}: soiling has cost {money(alert.loss, alert.currency)} since the last cleaning, and a wash "
            f"costs {money(alert.cleaning_cost, alert.currency)}. The soiling ratio is {alert.soiling_ratio:.1%}."
        )
    elif cleaning := account.resolved_by(alert):
        how = "was washed" if cleaning.kind == "manual" else "was cleaned by the weather"
        text = f"{place} {how} on {cleaning.date}."
    else:
        text = f"This alert for {place} is withdrawn: revised figures replace it."
    return AlertMessage(
        id=alert.id,
        state=state,
        time=utc(alert.time_s),
        loss=alert.loss,
        cleaning_cost=alert.cleaning_cost,
        currency=alert.currency,
        soiling_ratio=alert.soiling_ratio,
        message=text,
    )


def zone_state(site: Site, account: ZoneAccount) -> ZoneState | None:
    if (ledger := account.ledger) is None:
        return None
    terms = site.terms(account.id)
    return ZoneState(
        time=utc(ledger.newest_s),
        soiling_ratio=ledger.soiling_ratio,
        rolling_ratio=ledger.rolling_ratio,
        soiling_rate=ledger.soiling_rate,
        loss_since_cleaning=ledger.loss,
        cleaning_cost=terms.cleaning_cost,
        currency=terms.currency,
    )

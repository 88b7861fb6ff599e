"""Should we wash? In a few words, from the alert and the planner's advice."""

from typing import Literal, NamedTuple, get_args

from stream.engine.zone import ZoneAccount

# The most pressing first.
Kind = Literal["wash", "due", "pays", "held", "unknown", "wait"]
URGENCY: tuple[Kind, ...] = get_args(Kind)


class Verdict(NamedTuple):
    kind: Kind
    headline: str


def verdict(account: ZoneAccount, cleaning_cost: float) -> Verdict:
    ledger, advice = account.ledger, account.advice
    if account.running_alert():
        if advice is None or advice.wash_today:
            return Verdict("wash", "Wash now")
        if advice.rain or advice.dust_date:
            return Verdict("due", f"Wash due, but {'rain' if advice.rain else 'dust'} is coming")
        if advice.best_date and (advice.best_date - advice.today).days == 1:
            return Verdict("wash", "Wash by tomorrow")
        return Verdict("due", "A wash is due")
    if ledger is None:
        return Verdict("unknown", "No readings yet")
    if ledger.soiling_ratio is None:
        return Verdict("unknown", "No soiling ratio yet")
    # An alert waits while the glass may be cleaner than it is priced, and so must the page.
    if ledger.loss > cleaning_cost:
        return Verdict("held", "Hold off for now")
    if advice and advice.wash_today:
        return Verdict("pays", "A wash would pay")
    return Verdict("wait", "No wash needed")

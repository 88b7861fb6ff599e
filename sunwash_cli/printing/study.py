"""A study on the terminal."""

from sunwash.studies.cleaning.summary import Summary
from sunwash.text.cleaning_study import answer, policy_labels, validation_sentence
from sunwash.text.numbers import daily_rate, percent
from sunwash_cli.printing.terminal import console, new_table, print_warnings

_MOST_DATES = 12


def print_study(summary: Summary) -> None:
    policies, currency = summary["policies"], summary["currency"]
    console.print(answer(summary), style="bold")
    table = new_table("policy", "washes", "loss", "kWh", f"net, {currency}", f"gain, {currency}")
    for name, label in policy_labels(summary).items():
        policy = policies[name]
        figures = (f"{policy[key]:z,.0f}" for key in ("energy_kwh", "net_revenue", "gain"))
        table.add_row(label, str(len(policy["cleanings"])), percent(policy["soiling_loss"]), *figures)
    console.print()
    console.print(table)
    console.print()
    if dates := policies["threshold"]["cleanings"]:
        more = f", and {len(dates) - _MOST_DATES} more" if dates[_MOST_DATES:] else ""
        console.print(f"The threshold rule washes on {', '.join(dates[:_MOST_DATES])}{more}.")
    if summary["soiling_rate"] is not None:
        console.print(f"The soiling rate is {daily_rate(summary['soiling_rate'])} in dry periods.")
    if summary["validation"]:
        console.print(validation_sentence(summary))
    print_warnings(summary["warnings"])

"""Each series' soiling, for the terminal."""

from collections.abc import Mapping

from sunwash.soiling.extraction import NotEnoughData
from sunwash.soiling.extraction.dated import Soiling
from sunwash.text.numbers import daily_rate, percent
from sunwash_cli.printing.terminal import console, print_warnings


def print_extraction(results: Mapping[str, Soiling | NotEnoughData], warnings: list[str]) -> None:
    for name, result in results.items():
        headline, *details = _describe(result) if isinstance(result, Soiling) else [f"{name}: {result}."]
        console.print(headline, style="bold", soft_wrap=True)
        console.print("".join(f"  {line}\n" for line in details), soft_wrap=True)
    print_warnings(warnings)


def _describe(soiling: Soiling) -> list[str]:
    days, last = soiling.days, soiling.days.iloc[-1]
    staleness = ", with no recent measurement" if last["stale"] else ""
    lines = [
        f"{soiling.name}: the soiling ratio on {days.index[-1]:%Y-%m-%d} is {percent(last['soiling_ratio'])} "
        f"({percent(last['low'])} to {percent(last['high'])}){staleness}.",
        f"Since {days.index[0]:%Y-%m-%d} its mean is {percent(days['soiling_ratio'].mean())}; "
        f"the soiling rate is {daily_rate(soiling.soiling_rate)}.",
    ]
    if faulty_days := days["faulty"].sum():
        lines.append(f"Days in a drop too deep for dirt, which is not counted as soiling: {faulty_days}.")
    events = [(date, f"cleaning, gaining {percent(gain)}") for date, gain in soiling.cleanings]
    events += [(start, f"soiling of {daily_rate(rate)}, to {end}") for start, end, rate in soiling.periods]
    return lines + [f"{date}  {text}" for date, text in sorted(events)]

"""Numbers and sums of money, as the terminal, the messages and the reports write them."""


def money(amount: float, currency: str, *, rounded: bool = False) -> str:
    """A sum that is `rounded` already gets no cents from 10 up."""
    return f"{amount:z,.{0 if abs(amount) >= (10 if rounded else 1000) else 2}f} {currency}"


def percent(fraction: float | None, decimals: int = 1) -> str:
    """A dash if it is unknown."""
    return "-" if fraction is None else f"{100 * fraction:z.{decimals}f} %"


def daily_rate(soiling_rate: float | None) -> str:
    return "not known yet" if soiling_rate is None else f"{percent(soiling_rate, 2)} a day"


def plus_minus(ratio: float, uncertainty: float) -> str:
    return f"{100 * ratio:.1f} ± {percent(uncertainty)}"


def roughly(amount: float, currency: str) -> str:
    """An expected sum, to the two digits that it deserves."""
    return f"about {money(float(f'{amount:.2g}'), currency, rounded=True)}"


def counted(number: int, one: str, several: str | None = None) -> str:
    """Such as "1 day" and "2 days". `several` is for a plural that takes more than an s."""
    return f"{number:,} {one if number == 1 else several or f'{one}s'}"

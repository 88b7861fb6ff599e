"""Sums of money, in words."""


def money(amount: float, currency: str, *, rounded: bool = False) -> str:
    """A sum that is `rounded` already gets no cents from 10 up."""
    return f"{amount:z,.{0 if abs(amount) >= (10 if rounded else 1000) else 2}f} {currency}"

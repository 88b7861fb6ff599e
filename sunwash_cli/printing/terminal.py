"""The terminal, as every command uses it."""

import sys

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

# Names from files and site files are text, never markup.
console = Console(markup=False, highlight=False, emoji=False)


def progress(shown: bool = True) -> Progress:
    terminal = Console(stderr=True)
    return Progress(console=terminal, transient=True, disable=not (shown and terminal.is_terminal))


def tell(text: str) -> None:
    """On stderr, which leaves stdout to the JSON."""
    print(text, file=sys.stderr)


def cell(number: float | None, number_format: str) -> str:
    return "-" if number is None else format(number, number_format)


def new_table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position else "left")
    return table


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)

"""The terminal, as every command uses it."""

import sys

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

# Names from files and site files are text, never markup.
console = Console(markup=False, highlight=False, emoji=False)


def progress(shown: bool = True) -> Progress:
    """Progress bars on stderr, which are drawn only on a terminal and vanish at the end."""
    terminal = Console(stderr=True)
    return Progress(console=terminal, transient=True, disable=not (shown and terminal.is_terminal))


def print_note(text: str) -> None:
    """Print on stderr, which leaves stdout to the JSON."""
    print(text, file=sys.stderr)


def cell(number: float | None, number_format: str) -> str:
    """The number in this format, or a dash if it is not known."""
    return "-" if number is None else format(number, number_format)


def new_table(*headers: str) -> Table:
    """A table in the shared style: the first column to the left, the others to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position else "left")
    return table


def print_warnings(warnings: list[str]) -> None:
    """Print each on a line of its own, in yellow."""
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)

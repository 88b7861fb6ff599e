"""`--column` and `--unit`, and errors that name the files and these options."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from sunwash.errors import SunwashError, suggest
from sunwash_cli.options import by_quantity, with_options


def columns_and_units(
    column: list[str] | None, unit: list[str] | None, names: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Headers and units by quantity. `names` are the quantities that the command reads."""
    columns, units = by_quantity(column, "--column"), by_quantity(unit, "--unit")
    for option, given, known in (("--column", columns, [*names, "time", "date"]), ("--unit", units, names)):
        for name in given:
            if name not in known:
                raise SunwashError(f"{option}: there is no quantity '{name}'. {suggest(name, known)}")
    return columns, units


@contextmanager
def cures_as_options() -> Iterator[None]:
    try:
        yield
    except SunwashError as error:
        raise SunwashError(with_options(str(error))) from None


@contextmanager
def naming_files(files: object, warnings: Iterable[str]) -> Iterator[None]:
    """Adds the files to an error of code that sees only their values, and the warnings that may explain it."""
    try:
        yield
    except SunwashError as error:
        raise SunwashError("\n".join([f"{files}: {error}", *(f"Warning: {text}" for text in warnings)])) from None

"""The `sunwash` command."""

from typing import Annotated

import typer

from sunwash_cli.commands import (
    climate,
    commissioning,
    crew,
    extract,
    grafana,
    history,
    optics,
    planning,
    reports,
    services,
    simulation,
    storage,
    study,
)
from sunwash_cli.serving import set_up_logging

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    simulation.demo,
    commissioning.init,
    commissioning.check,
    commissioning.probe,
    services.run,
    services.gateway,
    services.stream,
    simulation.simulate,
    reports.analyze,
    history.import_,
    extract.extract,
    reports.status,
    reports.report,
    planning.plan,
    crew.cleaned,
    crew.ack,
    study.study,
    climate.climate,
    optics.spectrum,
    storage.backup,
    storage.rebuild,
):
    app.command(command.__name__.rstrip("_"))(command)
app.add_typer(grafana.app, name="grafana")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sunwash {version('sunwash')}")
        raise typer.Exit


@app.callback()
def sunwash(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Tells a solar plant's crew when washing pays."""
    set_up_logging()

"""Every command that `sunwash` has, and the example in its help."""

import shlex

import typer.main

from sunwash_cli.main import app


def _leaves(command, words=()):
    if not hasattr(command, "commands"):
        yield " ".join(words), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from _leaves(inner, (*words, name))


COMMANDS = dict(_leaves(typer.main.get_command(app)))


def example_of(name):
    """Its words after `sunwash`."""
    return shlex.split(COMMANDS[name].epilog.removeprefix("Example: sunwash "))

"""Every command that `sunwash` has, the example in its help, and a way to run it in this process."""

import contextlib
import io
import json
import logging
import shlex
import subprocess
import sys
import warnings
from unittest.mock import patch

import typer.main

from sunwash_cli import entry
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


@contextlib.contextmanager
def _logs_and_warnings_to(stream):
    """A process would print them, but pytest keeps them to itself."""
    logging.getLogger().addHandler(handler := logging.StreamHandler(stream))
    try:
        with warnings.catch_warnings():
            for hidden in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
                warnings.simplefilter("ignore", hidden)
            warnings.showwarning = lambda message, *_: print(message, file=stream)
            yield
    finally:
        logging.getLogger().removeHandler(handler)


def invoke(*arguments, exit_code=0, cwd="."):
    """Like `servers.sunwash`, without the second that a new process takes.

    A service needs a process. So does one test of each command, since only there a missing import shows.
    """
    done = subprocess.CompletedProcess(["sunwash", *map(str, arguments)], 0)
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        patch.multiple(sys, argv=done.args, stdin=io.StringIO(), stdout=stdout, stderr=stderr),
        contextlib.chdir(cwd),
        _logs_and_warnings_to(stderr),
    ):
        try:
            entry.main()
        except SystemExit as end:
            done.returncode = end.code or 0
    done.stdout, done.stderr = stdout.getvalue(), stderr.getvalue()
    assert done.returncode == exit_code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def invoke_json(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)

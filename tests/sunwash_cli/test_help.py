"""What `--help` shows."""

import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from sunwash_cli.main import app
from tests.support.commands import COMMANDS, example_of


def help_of(name):
    result = CliRunner().invoke(app, [*name.split(), "--help"], prog_name="sunwash", catch_exceptions=False)
    assert result.exit_code == 0
    return re.sub(r"\x1b\[[\d;]*m", "", result.output)


@pytest.mark.parametrize("name", ["", "grafana", *COMMANDS])
def test_no_help_shows_a_python_type(name):
    assert re.findall(r"<[a-zA-Z%].*?>|\b(?:bool|str|int|Path|None)\b|list\[", help_of(name)) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_an_example_that_parses(name):
    words, depth = example_of(name), len(name.split())
    assert words[:depth] == name.split()
    assert f"Example: sunwash {' '.join(words)}" in " ".join(help_of(name).split())
    assert COMMANDS[name].make_context(name, words[depth:]).args == []


def test_the_commands_are_grouped_by_task():
    panels = dict(re.findall(r"╭─ (.*?) ─+╮\n(.*?)╰", help_of(""), re.S))
    del panels["Options"]
    groups = [re.findall(r"^│ (\w+)", rows, re.M) for rows in panels.values()]
    assert "Commands" not in panels
    assert max(map(len, groups)) <= 6
    assert {name for group in groups for name in group} == {name.split()[0] for name in COMMANDS}


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("report", r"--from +DATE "),
        ("demo", r"--from +FILE "),
        ("demo", r"--days +N "),
        ("status", r"--data-dir +DIR "),
        ("status", r"--json +Print JSON"),
        ("extract", r"--method +default\|thesis "),
        ("analyze", r"FILE +Logger"),
    ],
)
def test_a_placeholder_says_what_to_type(name, shown):
    assert re.search(shown, help_of(name))


@pytest.mark.slow
def test_the_help_needs_none_of_the_heavy_packages():
    script = (
        "import sys, sunwash_cli.main; print(*{'numpy', 'pandas', 'scipy', 'aiohttp', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"

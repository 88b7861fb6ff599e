"""constraints.txt and the gateway's list agree with pyproject.toml."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.servers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def lines_of(name):
    return [line for line in (ROOT / name).read_text().splitlines() if not line.startswith("#")]


def requirements(*extras):
    texts = [*PROJECT["dependencies"], *(text for extra in extras for text in PROJECT["optional-dependencies"][extra])]
    return {canonicalize_name(each.name): each.specifier for each in map(Requirement, texts)}


def test_a_constraint_is_a_name_and_a_public_version():
    pin = r"[a-z0-9-]+==\d+(\.\d+)*(\.post\d+)?"
    assert [line for line in lines_of("constraints.txt") if not re.fullmatch(pin, line)] == []


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    pins = dict(line.split("==") for line in lines_of("constraints.txt"))
    wrong = [
        name for name, allowed in requirements("dev", "pi").items() if name not in pins or pins[name] not in allowed
    ]
    assert wrong == [], "run `make constraints`"


def test_the_gateway_needs_nothing_that_a_full_install_lacks():
    assert set(lines_of("deploy/pi/gateway-requirements.txt")) < requirements("pi").keys()


@pytest.mark.parametrize("name", ["Makefile", "deploy/pi/install", "deploy/server/Dockerfile"])
def test_every_install_uses_the_constraints(name):
    installs = re.findall(r"^[^#\n]*\bpip\b.* install .*", (ROOT / name).read_text(), re.M)
    assert installs
    assert [line for line in installs if "--constraint" not in line] == []


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == PROJECT["version"]

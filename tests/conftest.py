import gc
import inspect
import os
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from tests.support.servers import InfluxDB, Mosquitto, Processes, VictoriaMetrics, program

# Set before numpy loads. The workers have a core each, and more BLAS threads would only spin while they wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000, 5, 10)  # as in sunwash_cli, and for the same reason

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def _names_in(code):
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


@cache
def _helpers_of(user):
    """The functions and classes under tests/ that this function or class names."""
    if inspect.isclass(user):
        named = [*user.__bases__, *vars(user).values()]
    else:
        user = inspect.unwrap(user)
        named = [user.__globals__.get(name) for name in _names_in(user.__code__)]
    helpers = [each for each in named if inspect.isfunction(each) or inspect.isclass(each)]
    return {each for each in helpers if each.__module__.startswith("tests.")}


def _needs_a_server(item):
    """Whether the test, its fixtures or their helpers reach `Processes` or `program`, by which every server starts."""
    fixtures = item._fixtureinfo.name2fixturedefs.values()
    waiting, seen = {item.function, *(inspect.unwrap(each[-1].func) for each in fixtures)}, set()
    while waiting:
        seen |= waiting
        waiting = {helper for user in waiting for helper in _helpers_of(user)} - seen
    return not seen.isdisjoint({Processes, program})


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if isinstance(item, pytest.Function) and _needs_a_server(item):
            item.add_marker(pytest.mark.server)


def pytest_collection_finish():
    """A garbage collection that walks through all the modules would outlast the short timeouts of some tests."""
    gc.freeze()


@pytest.fixture(autouse=True)
def no_secrets_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SUNWASH_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.kill_all()


@pytest.fixture
def mosquitto(processes):
    return Mosquitto(processes).start()


@pytest.fixture
def influxdb(processes):
    return InfluxDB(processes).start()


@pytest.fixture
def victoria(processes):
    return VictoriaMetrics(processes).start()

import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.servers import InfluxDB, Mosquitto, Processes, VictoriaMetrics

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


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

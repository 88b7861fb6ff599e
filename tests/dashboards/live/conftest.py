import pytest

from tests.support.live import Offline
from tests.support.plants import days_at, make_site


@pytest.fixture(autouse=True)
def no_cooldown(monkeypatch):
    monkeypatch.setattr("sunwash_dashboards.live.cache._LONGEST_COOLDOWN_S", 0)


@pytest.fixture
def alerted(tmp_path):
    """Days that lose 8, 16, 24 and 32 USD, against a wash of 50."""
    stream = Offline(make_site(cost=50), tmp_path)
    stream.send(days_at(0.99, 0.98, 0.97, 0.96, interval_s=300))
    return stream

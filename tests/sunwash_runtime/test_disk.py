from types import SimpleNamespace

import pytest

from sunwash_runtime.disk import DiskWatch, is_low

MB, HOUR_S = 10**6, 3600


@pytest.fixture
def disk(monkeypatch):
    usage = SimpleNamespace(free=0)
    monkeypatch.setattr("shutil.disk_usage", lambda folder: usage)
    return usage


def test_a_filling_disk_is_announced_thirty_days_ahead_and_then_daily(tmp_path, disk, caplog):
    watch, warned_on = DiskWatch(tmp_path, "Then it is full."), []
    for hour in range(13 * 24):
        disk.free = 4000 * MB - hour * 100 * MB // 24
        outlook = watch.update(hour * HOUR_S)
        warned_on += [hour // 24] * (len(caplog.records) - len(warned_on))
    assert (outlook.days_left, warned_on) == (27.0, [10, 11, 12])
    assert "MB free, enough for about 30 days. Free some. Then it is full." in caplog.messages[0]


def test_what_each_night_gives_back_is_no_growth(tmp_path, disk):
    watch = DiskWatch(tmp_path, "")
    for hour in range(72):
        disk.free = 1000 * MB - hour % 24 * 10 * MB
        assert watch.update(hour * HOUR_S).days_left is None or hour < 24


def test_a_queue_that_drains_still_says_how_long_an_outage_it_could_hold(tmp_path, disk):
    watch, disk.free = DiskWatch(tmp_path, "", reserve_bytes=24 * MB), 200 * MB
    assert watch.update(0).days_left is None
    assert watch.update(HOUR_S, reusable_bytes=40 * MB, intake_bytes=MB) == (240 * MB, 9)


def test_a_status_without_figures_is_not_low():
    assert [is_low(*disk) for disk in ((None, None), (500 * MB, 31), (500 * MB, 29), (99 * MB, None))] == [0, 0, 1, 1]

from zoneinfo import ZoneInfo

from sunwash.local_days import local_minute
from sunwash.text.numbers import counted, percent, roughly


def test_numbers_in_words():
    assert [percent(0.9634), percent(-0.0001), percent(None)] == ["96.3 %", "0.0 %", "-"]
    assert [roughly(1734.2, "USD"), roughly(2.46, "USD")] == ["about 1,700 USD", "about 2.50 USD"]
    assert [counted(1, "day"), counted(1200, "day"), counted(2, "wash", "washes")] == [
        "1 day",
        "1,200 days",
        "2 washes",
    ]


def test_a_time_is_written_by_the_sites_clock():
    times = 1_659_380_400, "2022-08-01T19:00:00Z"
    assert {local_minute(time, ZoneInfo("Asia/Kolkata")) for time in times} == {"2022-08-02 00:30"}

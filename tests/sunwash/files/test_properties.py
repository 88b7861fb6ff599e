"""Seeded properties of the parsers. Python's own formatting and zoneinfo are the reference."""

import csv
import datetime as dt
import io
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sunwash import SunwashError, load_site
from sunwash.files.daily import read_cleaning_logs, read_daily_series
from sunwash.files.frames import read_frame
from sunwash.files.survey import survey
from sunwash.files.table import read_table
from sunwash.files.table.texts import TextReader
from sunwash.files.times.spelling import DAY_FIRST, MONTH_FIRST, SECONDS, spelled
from sunwash.parsing import decimal_mark_of, is_ambiguous, number_in, tidy
from sunwash.readings import Readings
from sunwash.site.sheets.response import read_response
from sunwash.site.tables import FileSettings
from tests.support.files import read, saved
from tests.support.plants import BOX, STATION, WEATHER, write_site

SPELLINGS = {
    DAY_FIRST: ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%-d %B %Y, %H:%M:%S", "%Y%m%dT%H%M%S", "%Y-%j %H:%M:%S"],
    MONTH_FIRST: ["%-m/%-d/%Y %-I:%M:%S %p", "%m-%d-%y %H:%M:%S", "%a %b %d %H:%M:%S %Y"],
}
SAMPLES = [
    b"time,device,power_kw,poa\n"
    + b"".join(b"2022-08-13 10:%02d,b1,5%d.5,\n2022-08-13 10:%02d,met1,,800\n" % (n, n, n) for n in range(4)),
    b'"TOA5","a"\r\n"TIMESTAMP","IscRef","IscTest","Rain_mm_Tot"\r\n"TS","A","A","mm"\r\n'
    b'"","","",""\r\n"2022-08-13 10:00:00",9.1,"NAN",0\r\n',
    b"Title\nDate;Time;POA (W/m2);rain\n13.08.2022;10:00;812,5;Ip\n14.08.2022;24:00;1.012,5;0,2\n",
    b"year month day hour ghi rain\n2022 8 13 10 800 0\n2022 8 13 11 810 1\n",
    b"id,unit,capacity_kwp\nb1,1,96.5\nb2,2,100\n",
    b"nm,response\n300,0.1\n700,0.9\n1100,0.2\n",
]
SPLINTERS = [bytes([byte]) for byte in b'\n\r",;\t :-/.0#e\0\xff'] + [
    b"",
    b"time",
    b"99999999999",
    b"1e999",
    "٣²".encode(),
]


@pytest.mark.slow
@given(
    st.datetimes(dt.datetime.fromisoformat("1970-01-01"), dt.datetime.fromisoformat("2068-12-31")),
    st.sampled_from([(order, spelling) for order, spellings in SPELLINGS.items() for spelling in spellings]),
)
def test_a_time_is_read_as_it_was_written(time, how):
    (parts,) = spelled(pa.array([time.strftime(how[1])]))
    assert parts[how[0]] * 86_400 + parts[SECONDS] == time.replace(microsecond=0, tzinfo=dt.UTC).timestamp()


@given(
    st.decimals(-(10**9), 10**9, places=4),
    st.integers(0, 4),
    st.sampled_from([".", ".,", ".'", ",", ",.", ", ", ",\u202f"]),
)
def test_a_number_is_right_under_its_mark_and_never_proves_the_other(number, places, signs):
    text = tidy(f"{number:,.{places}f}".translate({ord("."): signs[0], ord(","): signs[1:]}))
    assert number_in(text, signs[0], strictly=True) == approx(float(round(number, places)))
    assert decimal_mark_of([text]) in (None, signs[0])
    if "," in text and not is_ambiguous(text, mark := decimal_mark_of([text])):
        assert number_in(text, mark) == approx(float(round(number, places)))


@pytest.mark.slow
@settings(max_examples=60)
@given(st.lists(st.text('ab ,;"\t\n', max_size=8), min_size=3, max_size=8), st.sampled_from(",;\t"))
def test_no_remark_moves_a_number(tmp_path, remarks, separator):
    rows = [[f"2022-08-13 10:{n:02}", remark, f"{n}.5"] for n, remark in enumerate(remarks)]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([["time", "remark", "poa"], *rows])
    numbers = read_table(saved(tmp_path, text.getvalue())).numbers(2)
    assert numbers[~np.isnan(numbers)].tolist() == [n + 0.5 for n in range(len(remarks))]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.sampled_from(
        [
            "Europe/Madrid 2022-10-30",
            "America/Santiago 2022-04-03",
            "Australia/Lord_Howe 2022-04-02",
            "Europe/Madrid 2022-03-27",
        ]
    ),
    st.sampled_from([300, 900, 1800]),
    st.booleans(),
)
def test_a_local_clock_comes_back_as_utc_and_its_own_days(tmp_path, change, step_s, is_newest_first):
    name, date = change.split()
    zone, times_s = (
        ZoneInfo(name),
        int(dt.datetime.fromisoformat(f"{date}T00:00Z").timestamp()) + np.arange(-43_200, 86_400, step_s),
    )
    clocks = [dt.datetime.fromtimestamp(time_s, zone) for time_s in times_s]
    rows = [f"{clock:%Y-%m-%d %H:%M},{n}\n" for n, clock in enumerate(clocks)]
    readings = read(
        saved(tmp_path, "time,pm10\n" + "".join(rows[::-1] if is_newest_first else rows)), WEATHER, timezone=name
    ).readings
    assert (readings.time_s.tolist(), readings.values["pm10"].tolist()) == (times_s.tolist(), list(range(len(rows))))
    days = Readings.join([readings, readings]).by_day(zone)
    assert [date for date, of_day in days for _ in range(len(of_day) // 2)] == [clock.date() for clock in clocks]


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 12), st.sampled_from(SPLINTERS)), max_size=4),
)
def test_a_damaged_file_is_read_or_refused_but_crashes_no_reader(tmp_path, content, damages):
    for place, length, splinter in damages:
        content = content[: place % (len(content) + 1)] + splinter + content[place % (len(content) + 1) + length :]
    path = saved(tmp_path, content)
    with suppress(SunwashError):
        readings = read(path, STATION, WEATHER, BOX).readings
        assert (readings.time_s % 60 == 0).all()
        assert (readings.interval_s >= 60).all()
        assert not any(np.isinf(values).any() for values in readings.values.values())
    for reader in (
        lambda: read_frame([path], ["rain", "poa"], timezone=ZoneInfo("Europe/Madrid")),
        lambda: read_daily_series(path, None),
        lambda: read_cleaning_logs(path, ["b1", "met1"], None),
        lambda: survey([path], FileSettings()),
        lambda: read_response(path),
        lambda: load_site(write_site(tmp_path, {"csv": path.name, "role": "scb"})),
    ):
        with suppress(SunwashError):
            reader()


def test_times_keep_their_rows_in_a_big_file_sorted_by_device(monkeypatch):
    monkeypatch.setattr("sunwash.files.table.texts._MOST_WAITING_TEXTS", 200)
    random, reader, written = np.random.default_rng(0), TextReader(repeats=True), []
    for device in range(40):
        minutes = np.flatnonzero(random.random(50 if device < 20 else 60) < 0.9)  # gaps, and later new times
        written += (stamps := [f"2022-08-13 10:{minute:02}" for minute in minutes] + ["Total"] * (device == 35))
        reader.read(pa.array(stamps))
    codes, texts = reader.result()
    assert texts.take(codes).to_pylist() == written

"""A file that pandas has read, in the ways that analysts do, gives the readings of the file itself."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from sunwash import SunwashError
from sunwash.files.table.typed import data_frame_source
from tests.support.files import read, saved
from tests.support.plants import BOX, WEATHER, rows_of, shared_file

TIMES = pd.date_range("2022-08-01", periods=192, freq="15min")
FRAME = pd.DataFrame({"poa": np.arange(192) % 7 * 125.125, "t_air": 20.5}, TIMES)
UNITS = "time,poa,t_air,note\n,kW/m2,F,\n2022-08-01 10:00,0.5,68,a\n2022-08-01 10:15,0.75,77,b\n"
TOA5 = (
    "TOA5,CR1000\nTIMESTAMP,RECORD,SlrW_Avg,AirT_Avg\nTS,RN,W/m2,Deg F\n,,Avg,Avg\n"
    "2022-08-01 10:00:00,0,500,68\n2022-08-01 10:15:00,1,7999,77\n"
)


def outcome(data, *devices, **settings):
    """The readings and the warnings."""
    source = data_frame_source(data, "frame") if isinstance(data, pd.DataFrame) else data
    found = read(source, *(devices or [WEATHER]), **settings)
    return rows_of([found.readings]), found.warnings


def with_clock(frame):
    return frame.assign(date=TIMES.normalize(), time=TIMES - TIMES.normalize()).reset_index(drop=True)


TIME_FORMS = {
    "an index of any name beside a date and hour": FRAME.rename_axis("when").assign(date=TIMES.date, hour=TIMES.hour),
    "an index beside the parts of its date": FRAME.rename_axis("t").assign(year=2022, month=8, day=TIMES.day),
    "an index that was reset, beside its date": FRAME.assign(date=TIMES.date).reset_index(),
    "datetimes of any name in any place": FRAME.assign(a=1, b=2, when=TIMES, z=3).reset_index(drop=True),
    "a timedelta as the clock": with_clock(FRAME),
    "dates as the index, and a clock": with_clock(FRAME).set_index("date"),
    "dates and a clock as the index": with_clock(FRAME).set_index(["date", "time"]),
}


@pytest.mark.parametrize("form", TIME_FORMS)
def test_the_time_of_day_is_found(tmp_path, form):
    assert outcome(TIME_FORMS[form]) == outcome(saved(tmp_path, FRAME.to_csv()))


def test_a_timedelta_is_a_clock_in_parquet_too(tmp_path):
    assert outcome(saved(tmp_path, with_clock(FRAME).to_parquet())) == outcome(FRAME)


def test_the_time_column_that_a_device_names_wins_over_the_index():
    frame = FRAME.assign(start=TIMES).set_axis(TIMES + pd.Timedelta("15min"))
    assert outcome(frame, WEATHER | {"columns": {"time": "start"}}) == outcome(FRAME)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (UNITS, {}),
        (UNITS, {"index_col": 0, "parse_dates": True}),
        (UNITS, {"header": [0, 1]}),
        (TOA5, {"skiprows": 1}),
        (TOA5, {"skiprows": 1, "index_col": 0}),
        (TOA5, {"skiprows": 1, "header": [0, 1, 2]}),
        (TOA5, {"skiprows": 1, "header": [0, 1, 2], "index_col": 0, "parse_dates": True}),
    ],
)
def test_a_row_of_units_holds_wherever_pandas_put_it(tmp_path, text, options):
    rows, warnings = outcome(pd.read_csv(io.StringIO(text), **options))
    assert (rows, warnings) == outcome(saved(tmp_path, text))
    assert rows[0]["values"]["t_air"] == pytest.approx(20)


def test_a_level_of_ids_that_look_like_units_is_not_a_row_of_units():
    frame = pd.DataFrame({("power_kw", "A"): 5.0, ("power_kw", "C"): 6.0}, TIMES[:1])
    rows, _ = outcome(frame, BOX | {"id": "A"}, BOX | {"id": "C"})
    assert [row["values"] for row in rows] == [{"power_kw": 5}, {"power_kw": 6}]


def test_a_code_for_no_value_is_missing_in_float32_too():
    frame = FRAME.copy()
    frame.iloc[3:6, 0] = [-99.9, -999.9, -9999.9]
    assert outcome(frame.astype("float32")) == outcome(frame)


def test_text_has_the_decimal_mark_that_its_table_proves():
    frame = pd.DataFrame({"rain": "1,250", "t_air": "20,5"}, TIMES[:1])
    assert outcome(frame)[0][0]["values"] == {"rain": 1.25, "t_air": 20.5}
    with pytest.raises(SunwashError, match=r"iloc\[0\], column 'rain'.*decimals or thousands"):
        outcome(frame[["rain"]])


def test_the_stated_decimal_mark_leaves_numbers_alone(tmp_path):
    decimals = saved(tmp_path, FRAME.map(Decimal).to_parquet())
    for data in (FRAME, FRAME.astype("category"), decimals):
        assert outcome(data, files={"decimal_mark": ","}) == outcome(FRAME)


def test_empty_rows_in_the_hour_that_summer_time_skips_get_no_warning():
    frame = pd.DataFrame({"t_air": 10.0}, pd.to_datetime(["2022-03-27 01:45", "2022-03-27 03:00"])).asfreq("15min")
    assert outcome(frame, timezone="Europe/Madrid")[1] == []
    assert "4 rows lie in the hour" in outcome(frame.ffill(), timezone="Europe/Madrid")[1][0]


def test_a_message_gives_the_position_of_the_row():
    frame = pd.read_csv(io.StringIO(UNITS + "2022-08-01 10:30,dark,77,c\n"))
    assert frame.iloc[3]["poa"] == "dark"
    assert "first at iloc[3], column 'poa': 'dark'" in outcome(frame)[1][0]


@pytest.mark.slow
def test_madrid_in_the_month_that_summer_time_ends():
    path = shared_file("plant/madrid/solar_data_2022_10.parquet")
    sensor, place = WEATHER | {"columns": {"poa": "G_M1((47596))"}}, {"timezone": "Europe/Madrid", "longitude": -3.7}
    frame, (expected, _) = pd.read_parquet(path), outcome(path, sensor, **place)
    for data in (frame, frame.set_index("timestamp"), frame.drop(columns="timestamp")):
        assert outcome(data, sensor, **place)[0] == expected

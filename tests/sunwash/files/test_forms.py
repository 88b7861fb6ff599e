"""A station file and a box file, saved as loggers, portals and spreadsheets do, give the clean file's result."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from sunwash.engine.analysis import analyze
from sunwash.readings import Readings
from tests.support.files import read, saved
from tests.support.plants import BOX, STATION, WEATHER, assert_same, make_site, merged

ZONE = "Europe/Madrid"
DEVICES = {"station": [STATION], "boxes": [BOX, BOX | {"id": "b2"}, WEATHER]}
UNITS = {"isc_clean": "A", "isc_soiled": "A", "poa": "W/m²", "t_clean": "°C", "t_module": "°C", "power_kw": "kW"}
OTHER_UNITS = {
    "poa": ("kW/m2", 1e-3, 0),
    "power_kw": ("W", 1e3, 0),
    "t_clean": ("°F", 1.8, 32),
    "t_module": ("K", 1, 273.15),
}


def planted(kind):
    """Three days at 15 minutes, through the night in which summer time ends."""
    utc = pd.date_range("2022-10-28 22:00", "2022-11-01", freq="15min", tz="UTC", inclusive="left")
    hours = np.asarray(utc.hour + utc.minute / 60)
    poa = (1100 * np.maximum(np.sin((hours - 6.4) * np.pi / 12), 0) + np.arange(len(utc)) / 100).round(2)
    temp_c = (poa / 30 - 3).round(1)
    if kind == "station":
        modules = {"isc_clean": (poa / 100).round(3), "isc_soiled": (poa / 105).round(3)}
        return pd.DataFrame({"time": utc} | modules | {"poa": poa, "t_clean": temp_c})
    parts = [{"device": "b1", "power_kw": (poa / 11).round(3)}, {"device": "b2", "power_kw": (poa / 12).round(3)}]
    parts.append({"device": "met1", "poa": poa, "t_module": temp_c})
    return pd.concat(pd.DataFrame({"time": utc} | part) for part in parts).sort_values("time", kind="stable")


def truth(table):
    parts = []
    for device, rows in table.groupby("device") if "device" in table else [("st1", table)]:
        values = {name: rows[name].to_numpy() for name in rows if name in UNITS}
        parts.append(Readings.of_device(device, pd.DatetimeIndex(rows["time"]).as_unit("s").asi8, 900, values))
    return merged(parts)


def local(table):
    return table["time"].dt.tz_convert(ZONE).dt.tz_localize(None)


def text(table, spelling="%Y-%m-%d %H:%M:%S", **options):
    return table.assign(time=local(table).dt.strftime(spelling)).to_csv(index=False, **options)


def with_times(table, **columns):
    return table.drop(columns="time").assign(**columns).to_csv(index=False)


def lines(table, change):
    header, *rows = text(table).splitlines()
    return "\n".join(change(header, rows)) + "\n"


def units_row(table, units=UNITS):
    return ",".join(units.get(name, "") for name in table)


def in_other_units(table):
    return table.assign(
        **{q: (table[q] * times + plus).round(8) for q, (_, times, plus) in OTHER_UNITS.items() if q in table}
    )


def toa5(table):
    ends = table.assign(time=table["time"] + pd.Timedelta("15min"))
    header, *rows = text(ends.assign(RECORD=range(len(table))), quoting=csv.QUOTE_NONNUMERIC, na_rep="NAN").splitlines()
    header = header.replace('"time"', '"TIMESTAMP"').replace('"poa"', '"POA_Avg"')
    title, processing = '"TOA5","st","CR1000X","1","CR1000X.Std.05","CPU:a.CR1X","1","Min15"', '"",' * table.shape[1]
    return "\r\n".join([title, header, f"TS{units_row(table)},RN", processing, *rows]).encode("cp1252")


def midnight_as_24(table):
    before = local(table) - pd.Timedelta("1s")
    return with_times(
        table, Date=before.dt.strftime("%d/%m/%Y"), Time=local(table).dt.strftime("%H:%M").replace("00:00", "24:00")
    )


def workbook(table):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Exported by the portal"]}).to_excel(book, sheet_name="About", index=False)
        table.assign(time=local(table)).to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name.replace("_", "."), member)
    return content.getvalue()


def wide(table, header):
    if "device" not in table:
        return text(table)
    columns = table.pivot(index="time", columns="device").dropna(axis=1)
    columns.columns = [quantity if device == "met1" else header.format(device) for quantity, device in columns]
    return text(columns.reset_index())


def thesis(table):
    if "device" not in table:
        return text(
            table.rename(columns={"isc_clean": "IscRef_Avg", "isc_soiled": "IscTest_Avg", "t_clean": "TempRef"})
        )
    sky = table[table["device"] == "met1"][["time", "poa", "t_module"]]
    rows = table[table["device"] != "met1"][["time", "device", "power_kw"]].merge(sky)
    names = {
        "device": "meter_id",
        "power_kw": "Pwr_DC_scb",
        "poa": "Tilt_Irr_1_pyrano",
        "t_module": "Module_Temp_pyrano",
    }
    return with_times(
        rows.rename(columns=names), time_only=local(rows).dt.strftime("%H-%M"), date_only=local(rows).dt.date
    )


SPELLINGS = (
    "%Y-%m-%dT%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%-m/%-d/%y %-H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%Y %H:%M",
    "%a, %B %d, %Y %H:%M",
    "%Y/%m/%d %H:%M:%S.000",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S",
)
FORMS = {
    "clean": text,
    **{spelling: lambda t, spelling=spelling: text(t, spelling) for spelling in SPELLINGS},
    **{
        encoding: lambda t, encoding=encoding: ("Parc été °C\n" + text(t)).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
    "cp1251": lambda t: ("Солнечная электростанция, отчёт за октябрь\n" + text(t)).encode("cp1251"),
    "tabs": lambda t: text(t, sep="\t"),
    "bars": lambda t: text(t, sep="|"),
    "spaces": lambda t: text(t, "%Y-%m-%dT%H:%M", sep=" ", na_rep="NaN").replace(" ", "   "),
    "decimal comma": lambda t: text(t, "%d.%m.%Y %H:%M", sep=";", decimal=","),
    "quoted decimal comma": lambda t: text(t, decimal=","),
    "all quoted": lambda t: text(t, quoting=csv.QUOTE_ALL),
    "padded": lambda t: text(t).replace(",", " , "),
    "sep line": lambda t: "sep=;\n" + text(t, sep=";"),
    "CRLF": lambda t: text(t, lineterminator="\r\n"),
    "CR": lambda t: text(t, lineterminator="\r"),
    "upper case": lambda t: text(t).upper(),
    "a separator ends each row": lambda t: lines(t, lambda header, rows: [header, *(f"{row}," for row in rows)]),
    "titles": lambda t: "Plant report\nExported,2022-11-02 08:00\nCapacity,1000,kWp\n\n" + text(t),
    "unit row": lambda t: lines(t, lambda header, rows: [header, units_row(t), *rows]),
    "blank rows": lambda t: lines(t, lambda header, rows: ["", header, "", *rows[:9], "", ",,,,", *rows[9:], ""]),
    "repeated header": lambda t: lines(t, lambda header, rows: [header, *rows[:50], header, *rows[50:]]),
    "overlap": lambda t: lines(t, lambda header, rows: [header, *rows[:60], *rows[30:]]),
    "twice over": lambda t: text(t) + text(t),
    "newest first": lambda t: text(t[::-1]),
    "by device": lambda t: text(t.sort_values("device", kind="stable") if "device" in t else t),
    "NAN": lambda t: text(t, na_rep="NAN"),
    "offsets": lambda t: with_times(t, time=t["time"].dt.tz_convert("America/Denver")),
    "UTC by header": lambda t: with_times(t, **{"Time (UTC)": t["time"].dt.tz_localize(None)}),
    "offset by header": lambda t: with_times(
        t, **{"Time [-03:30]": t["time"].dt.tz_localize(None) - pd.Timedelta("210min")}
    ),
    "offset by Open-Meteo's title": lambda t: (
        "latitude,longitude,utc_offset_seconds,timezone\n40.4,-3.7,-18000,Etc/GMT+5\n\n"
        + with_times(t, time=t["time"].dt.tz_localize(None) - pd.Timedelta("5h"))
    ),
    "seconds since 1970": lambda t: with_times(t, time=pd.DatetimeIndex(t["time"]).as_unit("s").asi8),
    "serial days": lambda t: with_times(t, time=(local(t) - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")),
    "date and time": lambda t: with_times(t, DATE=local(t).dt.date, TIME=local(t).dt.time),
    "a clock of unknown name": lambda t: with_times(t, Date=local(t).dt.date, Interval=local(t).dt.time),
    "a timestamp that is only a date": lambda t: with_times(t, Time=local(t).dt.time, Timestamp=local(t).dt.date),
    "HHMMSS without its zeros": lambda t: with_times(
        t, Date=local(t).dt.date, Time=local(t).dt.strftime("%H%M%S").astype(int)
    ),
    "five columns": lambda t: with_times(
        t, **{p: getattr(local(t).dt, p) for p in ("year", "month", "day", "hour", "minute")}
    ),
    "24:00": midnight_as_24,
    "units in brackets": lambda t: text(
        in_other_units(t).rename(columns={q: f"{q} [{u[0]}]" for q, u in OTHER_UNITS.items()})
    ),
    "units in their row": lambda t: lines(
        in_other_units(t), lambda header, rows: [header, units_row(t, {q: u[0] for q, u in OTHER_UNITS.items()}), *rows]
    ),
    "TOA5": toa5,
    "TOA5 under a title": lambda t: b"sep=,\r\nStation 4\r\n\r\n" + toa5(t),
    "TOA5 without its title": lambda t: toa5(t).partition(b"\n")[2],
    "TOA5 with blank lines": lambda t: toa5(t).replace(b"\r\n", b"\r\n\r\n", 4),
    "Excel": workbook,
    "Parquet": lambda t: t.assign(time=local(t)).to_parquet(index=False),
    "Parquet with a zoned index": lambda t: (
        t.set_index(t["time"].dt.tz_convert(ZONE)).drop(columns="time").to_parquet()
    ),
    "gzip": lambda t: gzip.compress(text(t).encode()),
    "bzip2": lambda t: bz2.compress(text(t).encode()),
    "xz": lambda t: lzma.compress(text(t).encode()),
    "zip": lambda t: zipped(a_csv=text(t[:60]), b_csv=text(t[40:], sep=";"), readme_txt="Two exports."),
    "several files": lambda t: [text(t[40:]), workbook(t[:60])],
    "a file whose dates only another decides": lambda t: [
        text(t[local(t) >= "2022-11-01"], "%d/%m/%Y %H:%M"),
        text(t[local(t) < "2022-11-01"], "%d/%m/%Y %H:%M"),
    ],
    "wide by id": lambda t: wide(t, "{}"),
    "wide by id and quantity": lambda t: wide(t, "{}.Power (kW)"),
    "usual names": thesis,
}
NOISY_FORMS = {
    "footer": (lambda t: text(t) + "\nTotal,,12.5,13,\nExported by the portal\n", "2 rows have no readable time"),
    "-9999": (
        lambda t: (
            text(t)
            + "2022-11-01 01:00,"
            + "b1," * ("device" in t)
            + "-9999,-7999,NAN"
            + "," * ("device" not in t)
            + "\n"
        ),
        "-9999",
    ),
    "zip with a list": (
        lambda t: zipped(a_csv=text(t), plant_csv="name,value\nboxes,2\nkwp,190\n"),
        "(plant.csv): left out: no time column",
    ),
    "TOA5 twice over": (lambda t: toa5(t) + b"\r\n" + toa5(t), "cells are not numbers"),
    "cut off": (lambda t: text(t) + "2022-11-01 01:00,1", "break off"),
}


def assert_is_planted(found, table):
    expected = truth(table)
    assert (found.readings.devices, found.readings.values.keys()) == (expected.devices, expected.values.keys())
    for name in ("device_index", "time_s", "interval_s"):
        np.testing.assert_array_equal(getattr(found.readings, name), getattr(expected, name))
    for name, values in expected.values.items():
        np.testing.assert_allclose(found.readings.values[name], values, atol=1e-6)


@pytest.fixture(scope="module", params=DEVICES)
def case(request):
    return planted(request.param), DEVICES[request.param]


@pytest.mark.parametrize("form", FORMS)
def test_the_same_readings_and_no_warning(tmp_path, case, form):
    table, devices = case
    contents = FORMS[form](table)
    paths = [
        saved(tmp_path, each, f"log{n}")
        for n, each in enumerate(contents if isinstance(contents, list) else [contents])
    ]
    found = read(paths, *devices, timezone=ZONE)
    assert_is_planted(found, table)
    assert found.warnings == []


@pytest.mark.parametrize("form", NOISY_FORMS)
def test_the_same_readings_and_a_warning_of_what_was_dropped(tmp_path, case, form):
    (table, devices), (write, words) = case, NOISY_FORMS[form]
    found = read(saved(tmp_path, write(table)), *devices, timezone=ZONE)
    assert_is_planted(found, table)
    assert found.warns(words)


def test_units_in_the_site_file_give_the_clean_files_report(tmp_path, case):
    table, devices = case
    own = {"station": ("poa", "t_clean"), "weather": ("poa", "t_module"), "scb": ("power_kw",)}
    stated = [device | {"units": {q: OTHER_UNITS[q][0] for q in own[device["role"]]}} for device in devices]
    found, site = (
        read(saved(tmp_path, text(in_other_units(table))), *stated, timezone=ZONE),
        make_site(*devices, timezone=ZONE),
    )
    assert_same(analyze(site, found.readings), analyze(site, truth(table)), 1e-6)


@pytest.mark.parametrize(
    "form", ["clean", "CRLF", "CR", "utf-16", "TOA5", "titles", "decimal comma", "by device", "usual names"]
)
def test_rows_may_straddle_blocks_and_the_progress_moves(tmp_path, monkeypatch, case, form):
    monkeypatch.setattr("sunwash.files.table.blocks._BLOCK_BYTES", 1001)
    monkeypatch.setattr("sunwash.files.devices._MOST_KEPT_COLUMNS", 0)
    monkeypatch.setattr("sunwash.files.table.texts._MOST_WAITING_TEXTS", 50)
    (table, devices), shares = case, []
    assert_is_planted(
        read(saved(tmp_path, FORMS[form](table)), *devices, timezone=ZONE, on_progress=shares.append), table
    )
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert len({share for share in shares if share < 0.8}) > 5

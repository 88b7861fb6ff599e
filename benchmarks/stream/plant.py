"""A site with a station, a weather station and 480 boxes: its batches, and a journal with years behind it."""

import datetime as dt
import json
from contextlib import closing

import numpy as np

from sunwash.readings import Readings
from sunwash_runtime.data_folder import journal_path
from sunwash_stream.importing import import_readings
from sunwash_stream.journal import Journal
from tests.support.plants import BOX, DAY_S, START_S, STATION, WEATHER, iso, merged, steady, write_site

BOXES = [f"scb{number:03}" for number in range(1, 481)]
RATE, WASH_EVERY_DAYS = 0.002, 30
_BOX_DAYS = 30  # really reduced from readings; their summaries then stand for the earlier days too


def write_plant(folder, site_id="test", cost=9460, **tables):
    place = {"id": site_id, "timezone": "UTC", "latitude": 32.2, "longitude": -7.9}
    devices = STATION | {"isc_temp_coeff": 0.00045}, WEATHER, BOX | {"id": "scb{001..480}"}
    plant = {"capacity_kwp": 48_000, "ac_limit_kw": 42_000}  # it clips around noon
    return write_site(folder, *devices, name=f"{site_id}.toml", cost=cost, site=place, plant=plant, **tables)


def sky(time_s, random):
    clear_poa = 1000 * np.maximum(np.sin((time_s % DAY_S / 3600 - 6) * np.pi / 12), 0)
    poa = clear_poa * random.normal(1, 0.003, np.shape(time_s))
    ratio = 1 - RATE * ((time_s - START_S) / DAY_S % WASH_EVERY_DAYS)
    return poa.round(1), (18 + 0.03 * poa + random.normal(0, 0.1, np.shape(time_s))).round(2), ratio


def sensor_values(time_s, random, ratio_error=0):
    poa, temp_c, ratio = sky(time_s, random)
    isc_soiled = (poa / 100 * (ratio + ratio_error) * random.normal(1, 0.001, np.shape(time_s))).round(4)
    station = {"poa": poa, "isc_clean": poa / 100, "isc_soiled": isc_soiled, "t_clean": temp_c, "t_soiled": temp_c}
    return station, {"poa": poa, "t_module": temp_c, "t_air": temp_c - 0.03 * poa, "rain": 0 * poa}


def box_values(time_s, random):
    """A row for each box. Means of four samples, as a gateway sends them."""
    poa, temp_c, ratio = sky(time_s, random)
    shape = len(BOXES), *np.shape(time_s)
    current = np.round(poa / 11 * ratio * random.normal(1, 0.005, shape) * 400) / 400
    voltage = np.round((poa > 0) * (1100 * (1 - 0.0035 * (temp_c - 25)) + random.normal(0, 1, shape)) * 4) / 4
    return {"current": current, "voltage": voltage}


def minute_batch(time_s, random, batch_id):
    """480 boxes and the two sensors."""
    station, weather = sensor_values(np.array(time_s), random)
    boxes = {name: column.tolist() for name, column in box_values(np.array(time_s), random).items()}
    values = [(name, {key: float(v) for key, v in own.items()}) for name, own in (("st1", station), ("met1", weather))]
    values += [(box, {name: column[row] for name, column in boxes.items()}) for row, box in enumerate(BOXES)]
    readings = [{"device": device, "time": iso(time_s), "values": own} for device, own in values]
    return json.dumps({"v": 1, "batch": batch_id, "readings": readings}, separators=(",", ":")).encode()


def readings_between(start_s, end_s, step_s, random, boxes_from_s):
    time_s = np.arange(start_s, end_s, step_s)
    day = (time_s - start_s) // DAY_S
    # From day to day the station errs by enough to pass for a little rain, which the engine must then check.
    station, weather = sensor_values(time_s, random, random.normal(0, 0.002, day[-1] + 1)[day])
    parts = [steady("st1", start_s, end_s, step_s, **station), steady("met1", start_s, end_s, step_s, **weather)]
    if len(time_s := time_s[time_s >= boxes_from_s]):
        boxes = box_values(time_s, random)
        parts += [
            Readings.of_device(box, time_s, step_s, {n: c[row] for n, c in boxes.items()})
            for row, box in enumerate(BOXES)
        ]
    return merged(parts)


def fill_journal(site, folder, days):
    """That many days up to midnight, at 15-minute steps: a restart reads summaries, whatever the step."""
    folder.mkdir(exist_ok=True)
    end_s, box_days = START_S + days * DAY_S, min(days, _BOX_DAYS)
    readings = readings_between(START_S, end_s, 900, np.random.default_rng(0), end_s - box_days * DAY_S)
    with closing(Journal(journal_path(folder, site.id))) as journal:
        import_readings(site, journal, readings)
        with journal.writing():
            dates = journal.days.dates()
            for back, date in enumerate(reversed(dates[:-box_days])):
                twin = str(dates[-1 - back % box_days])
                journal.days._db.execute(
                    "UPDATE days SET boxes = (SELECT boxes FROM days WHERE date = ?) WHERE date = ?", (twin, str(date))
                )
                journal.boxes.store_day(date, journal.boxes.day(dt.date.fromisoformat(twin)))
            journal.set_note("imported", [])
            journal.set_note("reported_s", end_s)
    return end_s

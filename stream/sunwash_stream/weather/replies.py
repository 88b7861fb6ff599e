"""Open-Meteo's hourly arrays, under our names and in our units."""

import datetime as dt
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

HOUR_S = 3600

Hours = dict[int, float]  # by the hour's start, in UTC. An hour that is null or impossible is absent.


class Variable(NamedTuple):
    """One of Open-Meteo's hourly variables. A value above `most`, in our unit, is impossible."""

    api_name: str
    factors: dict[str, float]  # to our unit, by the reply's
    most: float
    covers_hour_before: bool


_DUST_UNITS = {"μg/m³": 1.0, "µg/m³": 1.0}  # the Greek letter and the micro sign
# The names, and which hour a value covers, are from Open-Meteo's documentation. The upper limits are judgements, set
# well above real weather, so that they drop only garbage.
VARIABLES = {
    "rain": Variable("precipitation", {"mm": 1, "inch": 25.4}, 500, True),
    "rain_chance": Variable("precipitation_probability", {"%": 0.01}, 1, True),
    "poa": Variable("global_tilted_irradiance", {"W/m²": 1}, 2500, True),
    "pm10": Variable("pm10", _DUST_UNITS, 30_000, False),
    "pm2_5": Variable("pm2_5", _DUST_UNITS, 30_000, False),
}
_LAST_TIME_S = 2**33


class BadReply(Exception):
    """What is wrong with the reply, to follow the words "its reply"."""


def parse_hours(body: bytes, names: Sequence[str]) -> dict[str, Hours]:
    """The hours of each of `names` in a reply's body, with none where the reply lacks it. Raises `BadReply`."""
    try:
        reply = json.loads(body)
    except (ValueError, RecursionError):
        raise BadReply("is not JSON") from None
    if not isinstance(reply, dict) or not isinstance(hourly := reply.get("hourly"), dict):
        raise BadReply("holds no hourly values")
    try:
        times_s = [_time_s(time, reply.get("utc_offset_seconds", 0)) for time in hourly["time"]]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise BadReply("has times that cannot be read") from None
    if any((time_s - times_s[0]) % HOUR_S for time_s in times_s) or len(set(times_s)) < len(times_s):
        raise BadReply("does not have one value an hour")
    units = units if isinstance(units := reply.get("hourly_units"), dict) else {}
    return {name: _hours(VARIABLES[name], times_s, hourly, units) for name in names}


def _time_s(time: Any, offset_s: int) -> int:
    if isinstance(time, str):  # one offset holds for the whole reply, even across a change of the clocks
        written = dt.datetime.fromisoformat(time)
        time = written.replace(tzinfo=written.tzinfo or dt.timezone(dt.timedelta(seconds=offset_s))).timestamp()
    if not abs(time) < _LAST_TIME_S:
        raise ValueError(time)
    return int(time)


def _hours(variable: Variable, times_s: list[int], hourly: dict[str, Any], units: dict[str, Any]) -> Hours:
    if (values := hourly.get(variable.api_name)) is None:
        return {}
    if not isinstance(values, list) or len(values) != len(times_s):
        raise BadReply(f"does not have one {variable.api_name} for each time")
    known = {time_s: value for time_s, value in zip(times_s, values, strict=True) if type(value) in (int, float)}
    if not known:
        return {}
    if (factor := variable.factors.get(unit := str(units.get(variable.api_name)))) is None:
        raise BadReply(f"gives {variable.api_name} in the unknown unit {unit[:20]!r}")
    shift_s, most = HOUR_S * variable.covers_hour_before, variable.most / factor
    return {time_s - shift_s: value * factor for time_s, value in known.items() if 0 <= value <= most}

"""The forecast, from whichever source the site file names."""

import asyncio
import datetime as dt
from zoneinfo import ZoneInfo

from stream.weather.open_meteo import OpenMeteo
from stream.weather.replies import HOUR_S, Hours
from sunwash.errors import SunwashError
from sunwash.forecast import Forecast, ForecastDay, whole_days
from sunwash.local_days import LocalDay
from sunwash.site import Site
from sunwash.site.weather import ForecastSettings


async def fetch_forecast(site: Site, now_s: float) -> Forecast:
    """The whole days from today on, of which there is at least one. Raises `SunwashError` with the cause."""
    if site.forecast is None:
        raise site.error('[forecast] is missing. Add it with source = "open-meteo" or source = "file".')
    if site.forecast.file is None:
        return await _ask_open_meteo(site, site.forecast, now_s)
    from stream.weather.forecast_file import read_forecast  # it loads pandas

    return await asyncio.to_thread(read_forecast, site.forecast.file, site, now_s)


async def _ask_open_meteo(site: Site, settings: ForecastSettings, now_s: float) -> Forecast:
    service = OpenMeteo(settings, site.site.latitude, site.site.longitude)
    hours, warnings = await service.coming_rain(), []
    if settings.dust:
        try:
            hours |= await service.coming_dust()
        except SunwashError as error:
            warnings.append(f"The forecast has no dust. {error}")
    today = LocalDay.containing(now_s, site.timezone).date
    if not (days := tuple(day for day in local_days(hours, site.timezone) if day.date >= today)):
        raise SunwashError(
            f"Open-Meteo forecast: its reply has no whole day of rain from {today} on. "
            "Check this computer's clock, and [site] latitude and longitude."
        )
    return Forecast(issued_s=int(now_s), source="open-meteo", days=days, warnings=tuple(warnings))


def local_days(hours: dict[str, Hours], timezone: ZoneInfo) -> tuple[ForecastDay, ...]:
    """An hour belongs to the day in which it starts."""

    def hours_in(date: dt.date) -> int:
        return LocalDay(date, timezone).minutes * 60 // HOUR_S

    rows = {
        name: [(LocalDay.containing(time_s, timezone).date, value) for time_s, value in values.items()]
        for name, values in hours.items()
    }
    return whole_days(rows, hours_in, is_hourly=True)

"""Keeps the journal's forecast fresh. Nothing waits for it."""

import asyncio
import logging
from collections.abc import Callable

from stream.processor import Processor
from stream.weather.fetching import fetch_forecast
from sunwash.errors import SunwashError

log = logging.getLogger(__name__)

_RETRY_S = 600


async def keep_forecast(processor: Processor, clock: Callable[[], float]) -> None:
    site, journal = processor.site, processor.journal
    assert site.forecast is not None
    # A stream that restarts in a loop must not use up the service's allowance.
    if (cached := journal.outside.forecast_at(int(clock()))) and cached.source == site.forecast.source == "open-meteo":
        await asyncio.sleep(min(cached.issued_s + site.forecast.refresh_s - clock(), site.forecast.refresh_s))
    while True:
        try:
            forecast = await fetch_forecast(site, clock())
        except SunwashError as error:
            since_s, last_cause = journal.note("forecast_failure") or (int(clock()), "")
            if str(error) != last_cause:
                log.warning("site '%s' has no new forecast: %s", site.id, error)
            with journal.writing():
                journal.set_note("forecast_failure", [since_s, str(error)])
            await asyncio.sleep(min(_RETRY_S, site.forecast.refresh_s))
        else:
            processor.take_forecast(forecast)
            for warning in forecast.warnings:
                log.warning("site '%s': %s", site.id, warning)
            await asyncio.sleep(site.forecast.refresh_s)

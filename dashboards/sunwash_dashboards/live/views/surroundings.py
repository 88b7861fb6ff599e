"""How fresh a site's data is, how its sensors and links are, and what weather is coming."""

from sunwash.engine.report import Report
from sunwash.messages import iso_utc
from sunwash.site.weather import OPEN_METEO_CREDIT
from sunwash_stream.links import QUIET_AFTER_S, is_quiet
from sunwash_stream.processor import Processor

_FORECAST_DAYS = 7


def stale_after_s(processor: Processor) -> int:
    """As long as a gateway may be silent."""
    return max([QUIET_AFTER_S, *(3 * news.interval_s for news in processor.journal.outside.gateways().values())])


def health(processor: Processor, now_s: float) -> Report:
    gateways = processor.journal.outside.gateways()
    return {
        "findings": [finding.payload().model_dump(mode="json") for finding in processor.open_findings(now_s)],
        "gateways": [
            {"id": name, "online": not is_quiet(news, now_s), "heard": iso_utc(news.heard_s), "backlog": news.backlog}
            for name, news in sorted(gateways.items())
        ],
        "set_aside": processor.journal.rejects.counters(),
    }


def forecast(processor: Processor, now_s: float) -> Report | None:
    site = processor.site
    if site.forecast is None or (newest := processor.journal.outside.forecast_at(int(now_s))) is None:
        return None
    return {
        "issued": iso_utc(newest.issued_s),
        "days": [day.model_dump(mode="json") for day in newest.ahead(now_s, site.timezone)[:_FORECAST_DAYS]],
        "credit": OPEN_METEO_CREDIT if newest.source == "open-meteo" else None,
    }

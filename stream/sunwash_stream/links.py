"""The health of what lies between the sensors and the stream: gateways, disks and the forecast."""

from collections.abc import Collection, Iterator

from sunwash.engine.health import Finding
from sunwash.local_days import LocalDay, local_minute
from sunwash.messages import STREAM, Status
from sunwash.site import Site
from sunwash.weather import STALE_AFTER_S
from sunwash_runtime.disk import DiskOutlook, is_low
from sunwash_stream.journal import Journal
from sunwash_stream.journal.outside import GatewayNews

STREAM_WHEN_FULL = "Once it is full, readings wait on the gateways, and no alert opens."
_GATEWAY_WHEN_FULL = "Once it is full, the oldest box minutes are given up."
QUIET_AFTER_S = 900
_FORGOTTEN_AFTER_S = 30 * 86_400
_BOXES_NAMED = 5


def after_status(before: GatewayNews | None, status: Status, now_s: int, *, retained: bool) -> GatewayNews:
    """A retained status may be old, so it is no sign of life."""
    before = before or GatewayNews(now_s)
    if not status.online:
        return before._replace(offline_s=before.offline_s or now_s, devices_down={})
    down = {name: before.devices_down.get(name, now_s) for name in status.devices_down}
    heard_s, backlog = before.heard_s if retained else now_s, status.counters.get("backlog", 0)
    low_disk = _low_disk(before.low_disk, DiskOutlook(status.disk_free_bytes or 0, status.disk_days_left), now_s)
    low_disk = None if status.disk_free_bytes is None else low_disk
    return before._replace(heard_s=heard_s, offline_s=None, backlog=backlog, devices_down=down, low_disk=low_disk)


def _low_disk(before: tuple[int, str] | None, outlook: DiskOutlook, now_s: int) -> tuple[int, str] | None:
    return (before[0] if before else now_s, str(outlook)) if is_low(*outlook) else None


def note_own_disk(journal: Journal, outlook: DiskOutlook, now_s: int) -> None:
    before = journal.note("low_disk")
    if before or is_low(*outlook):
        with journal.writing():
            journal.set_note("low_disk", _low_disk(before, outlook, now_s))


def _disk_finding(name: str, low_disk: tuple[int, str], when_full: str) -> Finding:
    return Finding(name, "disk", low_disk[0], None, f"The disk of '{name}' has {low_disk[1]}. Free some. {when_full}")


def is_quiet(news: GatewayNews, now_s: float) -> bool:
    return news.offline_s is not None or now_s - news.heard_s > max(QUIET_AFTER_S, 3 * news.interval_s)


def gateway_findings(site: Site, journal: Journal, now_s: float, named_silent: Collection[str] = ()) -> list[Finding]:
    found = [_disk_finding(STREAM, low_disk, STREAM_WHEN_FULL)] if (low_disk := journal.note("low_disk")) else []
    for name, news in journal.outside.gateways().items():
        if now_s - news.heard_s > _FORGOTTEN_AFTER_S:
            continue
        if is_quiet(news, now_s):
            message = (
                f"Gateway '{name}' has been quiet since {local_minute(news.heard_s, site.timezone)}. "
                "Check its power and its link. If only the link is down, its readings wait and nothing is lost."
            )
            found.append(Finding(name, "gateway_quiet", news.heard_s, None, message))
        else:
            found += _devices_down(site, name, news, now_s, named_silent)
        if news.low_disk:
            found.append(_disk_finding(name, news.low_disk, _GATEWAY_WHEN_FULL))
    return found


def _devices_down(
    site: Site, gateway: str, news: GatewayNews, now_s: float, named: Collection[str]
) -> Iterator[Finding]:
    down = [
        (site.device_by_id[name], since_s) for name, since_s in news.devices_down.items() if name in site.device_by_id
    ]
    cure = "`sunwash probe` tells why."
    for device, since_s in down:
        if device.role != "scb" and device.id not in named:
            message = f"'{device.id}' does not answer gateway '{gateway}'. {cure}"
            yield Finding(device.id, "silent", since_s, None, message, site.zone_of(device))
    today, boxes = LocalDay.containing(now_s, site.timezone), [device.id for device, _ in down if device.role == "scb"]
    start_s, end_s = map(today.time_s, (site.soiling.window_start, site.soiling.window_end))
    if boxes and start_s <= now_s < end_s:  # many are fed by their strings, and sleep at night
        names = ", ".join(boxes[:_BOXES_NAMED]) + (" and more" if len(boxes) > _BOXES_NAMED else "")
        yield Finding(
            gateway, "silent", start_s, None, f"{len(boxes)} boxes do not answer gateway '{gateway}': {names}. {cure}"
        )


def forecast_findings(site: Site, journal: Journal, now_s: float) -> Iterator[Finding]:
    if site.forecast is None:
        return
    forecast, failure = journal.outside.forecast_at(int(now_s)), journal.note("forecast_failure")
    is_usable = forecast is not None and not forecast.is_stale(now_s)
    if failure:
        effect = (
            f"Advice rests on that of {local_minute(forecast.issued_s, site.timezone)}."
            if forecast and is_usable
            else "Advice goes without one."
        )
        yield Finding(
            "forecast", "forecast", failure[0], None, f"The forecast cannot be fetched. {failure[1]} {effect}"
        )
    elif forecast and not is_usable:
        issued = local_minute(forecast.issued_s, site.timezone)
        message = f"The forecast of {issued} is stale, so advice goes without one."
        yield Finding("forecast", "forecast", forecast.issued_s + STALE_AFTER_S, None, message)

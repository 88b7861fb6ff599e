"""Whether a site's figures can be believed: its links, its devices, and what was rejected."""

from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.builders.dashboard import Dashboard

from sunwash.site import Site
from sunwash_dashboards.grafana import panels
from sunwash_dashboards.grafana.panels import AGE, COUNT, WHEN, Column
from sunwash_dashboards.grafana.queries import ACTIVE, IN_SITE, IN_SITES, NEWEST, Query, one_of

_LINKS = f'FROM "link_status" WHERE {IN_SITE} AND $timeFilter'
_BY_SOURCE = 'GROUP BY time($__interval), "source" fill(none)'
_SITE = Column("site", "Site", link="/d/sunwash-health?var-site=${__value.raw}")
_FINDING = Column("device", "Device"), Column("kind", "Kind"), Column("message", "What is wrong")


def fill(board: Dashboard, site: Site) -> None:
    """Add the variable and panels of the health dashboard, which opens at `site`."""
    board.description("Gateways, devices, backlog and rejected readings.").time("now-7d", "now")
    board.with_variable(one_of("site", "settings", "site", start_with=site.id))
    online = Query(f'SELECT last("online") {_LINKS} {_BY_SOURCE}', "$tag_source")
    backlog = Query(f'SELECT max("backlog") {_LINKS} {_BY_SOURCE}', "$tag_source")
    down = Query(f'SELECT max("devices_down") {_LINKS} {_BY_SOURCE}', "$tag_source")
    rejected = Query(
        f'SELECT non_negative_difference(last("set_aside")) AS "Rejected" {_LINKS} '
        "GROUP BY time($__interval) fill(none)"
    )
    for panel in (
        open_findings().span(14),
        links().span(10),
        panels.timeline("Online", online, panels.ONLINE).height(5),
        panels.lines("Backlog, in readings", COUNT, backlog).axis_soft_min(0).span(8),
        panels.lines("Devices that do not answer", COUNT, down).axis_soft_min(0).span(8),
        panels.columns("Rejected readings and values", COUNT, rejected).interval("1h").span(8),
        _devices().span(8),
        _past_findings().span(16),
    ):
        board.with_panel(panel)


def open_findings(*, of_fleet: bool = False) -> table.Panel:
    """A table of the open findings, however long ago they began. With `of_fleet`, it is of several sites."""
    shown = (_SITE, *_FINDING) if of_fleet else _FINDING
    keys = ", ".join(f'"{column.key}"' for column in shown)
    query = f'SELECT {keys} FROM "health" WHERE {IN_SITES if of_fleet else IN_SITE} AND {ACTIVE} AND "is_open" = true'
    return panels.listing("Open findings", query, "-Since", *shown, Column("Time", "Since", WHEN), empty="None")


def links(*, of_fleet: bool = False) -> table.Panel:
    """A table of the newest status of the stream and each gateway. With `of_fleet`, it is of several sites."""
    where, tags = (IN_SITES, '"site", "source"') if of_fleet else (IN_SITE, '"source"')
    return panels.listing(
        "Gateways and the stream",
        f'SELECT "online", "backlog", "devices_down" FROM "link_status" WHERE {where} AND $timeFilter '
        f"GROUP BY {tags} {NEWEST}",
        "Link",
        *([_SITE] if of_fleet else []),
        Column("source", "Source"),
        Column("online", "Link", words=panels.ONLINE),
        Column("backlog", "Backlog", COUNT),
        Column("devices_down", "Devices down", COUNT, {None: "text", 1: "red"}),
        Column("Time", "As of", AGE),
    ).description("The stream writes this. If it is down itself, the rows grow old.")


def _devices() -> table.Panel:
    return panels.listing(
        "Each device's newest reading",
        f'SELECT last("interval_s") AS "interval_s" FROM "reading" WHERE {IN_SITE} AND $timeFilter GROUP BY "device"',
        "Newest",
        Column("device", "Device"),
        Column("Time", "Newest", AGE),
        Column("interval_s", "Interval", panels.Unit("s")),
    ).description("The longest silent comes first. A device that sent nothing in this time is not listed.")


def _past_findings() -> table.Panel:
    where = f'{IN_SITE} AND {ACTIVE} AND "is_open" = false AND $timeFilter'
    query = f'SELECT "device", "kind", "message" FROM "health" WHERE {where}'
    return panels.listing("Past findings", query, "-Began", *_FINDING, Column("Time", "Began", WHEN), empty="None")

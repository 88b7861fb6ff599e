"""InfluxQL for Grafana: targets, variables and annotations. The SDK has no builder for InfluxDB."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from grafana_foundation_sdk.builders.dashboard import AnnotationQuery, QueryVariable
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef
from grafana_foundation_sdk.models.dashboard import VariableHide, VariableOption, VariableRefresh, VariableSort

DATA_SOURCE_UID = "sunwash-influxdb"
DATA_SOURCE = DataSourceRef("influxdb", DATA_SOURCE_UID)

# Grafana escapes a variable that stands in a regular expression, and turns several values into (a|b).
IN_SITE = '"site" =~ /^$site$/'
IN_ZONE = f'{IN_SITE} AND "zone" =~ /^$zone$/'
# A choice of several has its own name, or the links would carry "All" to a dashboard that takes one.
IN_SITES = '"site" =~ /^$sites$/'
IN_ZONES = f'{IN_SITE} AND "zone" =~ /^$zones$/'
ACTIVE = '"active" = true'  # leaves out what a revision has withdrawn
NEWEST = "ORDER BY time DESC LIMIT 1"


@dataclass(frozen=True)
class Query(Dataquery, Builder[Dataquery]):
    """A panel's raw InfluxQL. `alias` names its series."""

    text: str
    alias: str = "$col"
    result_format: Literal["time_series", "table"] = "time_series"
    ref_id: str = "A"

    def build(self) -> Self:
        """Itself, since the SDK asks for a builder."""
        return self

    def to_json(self) -> dict[str, Any]:
        """The target, as Grafana's InfluxDB data source takes it."""
        return {
            "refId": self.ref_id,
            "datasource": DATA_SOURCE,
            "rawQuery": True,
            "query": self.text,
            "resultFormat": self.result_format,
            "alias": self.alias,
        }


class _EventQuery(Query):
    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"fromAnnotations": True, "textColumn": "text"}


def lettered(*queries: Query) -> list[Builder[Dataquery]]:
    """The queries with the reference ids A, B, C and so on, which must differ within a panel."""
    return [replace(query, ref_id=chr(ord("A") + index)) for index, query in enumerate(queries)]


def _variable(name: str, query: str, start_with: str | None) -> QueryVariable:
    variable = QueryVariable(name).datasource(DATA_SOURCE).query(query).definition(query)
    variable.allow_custom_value(False).refresh(VariableRefresh.ON_DASHBOARD_LOAD).sort(VariableSort.NATURAL_ASC)
    return variable.current(VariableOption(True, start_with, start_with)) if start_with else variable


def _tag_values(measurement: str, tag: str, where: str) -> str:
    return f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}"' + (f" WHERE {where}" if where else "")


def one_of(name: str, measurement: str, tag: str, where: str = "", start_with: str | None = None) -> QueryVariable:
    """A dashboard variable that offers one of a tag's values."""
    return _variable(name, _tag_values(measurement, tag, where), start_with).label(name.capitalize())


def any_of(name: str, measurement: str, tag: str, where: str = "") -> QueryVariable:
    """A dashboard variable that offers several of a tag's values, and starts with all."""
    everything = VariableOption(True, ["All"], ["$__all"])
    return one_of(name, measurement, tag, where).multi(True).include_all(True).current(everything)


def currency(measurement: str, start_with: str | None) -> QueryVariable:
    """A hidden variable with the chosen site's currency. A panel's unit cannot follow the site, but its title can."""
    query = f'SELECT last("currency") FROM "{measurement}" WHERE {IN_SITE}'
    return _variable("currency", query, start_with).hide(VariableHide.HIDE_VARIABLE)


def events(name: str, colour: str, text_field: str, measurement: str, where: str) -> AnnotationQuery:
    """An annotation that marks each matching point, with one of its fields as the text."""
    query = _EventQuery(f'SELECT "{text_field}" AS "text" FROM "{measurement}" WHERE {where} AND $timeFilter')
    return AnnotationQuery().name(name).datasource(DATA_SOURCE).icon_color(colour).target(query)

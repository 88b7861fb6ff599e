"""The site file's table for the washing crew."""

from typing import Self

from pydantic import Field, model_validator

from sunwash.site.tables import Count, Number
from sunwash.toml_files import Table


class CrewSettings(Table):
    kwp_per_day: Number | None = Field(None, gt=0, description="the kWp that the crew washes in a day")
    boxes_per_day: Count | None = Field(None, ge=1, description="the boxes that the crew washes in a day")
    callout_cost: Number = Field(0, ge=0, description="what each day of work costs, on top of the washing")

    @property
    def has_capacity(self) -> bool:
        return bool(self.kwp_per_day or self.boxes_per_day)

    @model_validator(mode="after")
    def _callout_needs_days(self) -> Self:
        if self.callout_cost and not self.has_capacity:
            raise ValueError("callout_cost is paid for each day of work. Add kwp_per_day or boxes_per_day.")
        return self

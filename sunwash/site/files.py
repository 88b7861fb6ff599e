"""The site file's table for recorded files."""

from typing import Literal

from pydantic import Field, field_validator

from sunwash.site.fields import TimeZone
from sunwash.toml_files import Table

DateOrder = Literal["month-first", "day-first"]


class FileSettings(Table):
    date_order: DateOrder | None = Field(None, description="how to read a date such as 01/02/2024")
    decimal_mark: Literal[".", ","] | None = Field(None, description="how to read a number such as 1,234")
    encoding: str | None = Field(None, description='a code page, such as "cp1251"')
    sheet: str | None = Field(None, description="the name of a workbook's sheet")
    timezone: TimeZone | None = Field(None, description='the zone of the files\' clock, such as "UTC"')
    stamps: Literal["start", "end"] | None = Field(None, description="which end of its interval a row's time marks")

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            b"a".decode(name, errors="replace")
        except (LookupError, ValueError):
            raise ValueError('unknown encoding. Give one such as "utf-8", "cp1251" or "gbk".') from None
        return name

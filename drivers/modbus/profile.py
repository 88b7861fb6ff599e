"""A device's register map, as data."""

from functools import cache, cached_property
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from drivers.modbus.registers import RegisterType, WordOrder, width
from sunwash.errors import suggest
from sunwash.quantities import QUANTITIES, TOTALS, Role, quantity_of
from sunwash.toml_files import Table, load_toml

SHIPPED = Path(__file__).parent.parent / "profiles"


class Register(Table):
    address: int = Field(ge=0, le=0xFFFF, description="the zero-based address that goes on the wire")
    type: RegisterType = Field("u16", description="u16, s16, u32, s32 or f32")

    @cached_property
    def addresses(self) -> range:
        return range(self.address, self.address + width(self.type))


class Value(Register):
    scale: float = Field(1.0, description="the multiplier from the raw number to the quantity's unit")
    offset: float = Field(0.0, description="what to add after scaling")
    sentinels: tuple[float, ...] = Field((), description='the raw numbers that mean "no value"')
    counter: bool = Field(False, description="true for a running total")


class Request(NamedTuple):
    address: int
    length: int


class Profile(Table):
    description: str = Field(description="the maker and model")
    source: str = Field(description="where the register map comes from")
    confirmed: str = Field(description='how well the map is confirmed, such as "one source"')
    role: Role = Field(description="station, optical, weather or scb")
    function: Literal[3, 4] = Field(description="3 for holding registers, 4 for input registers")
    word_order: WordOrder = Field("ABCD", description="ABCD for the high word first, CDAB for the low")
    unit: int = Field(1, ge=0, le=255, description="the factory unit id")
    max_registers: int = Field(125, ge=2, le=125, description="the most registers that one request may ask for")
    readable: tuple[tuple[int, int], ...] = Field((), description="ranges without holes, such as [[0, 25]]")
    heartbeat: Register | None = Field(None, description="a register that changes while the data is fresh")
    values: dict[str, Value] = Field(min_length=1, description="a [values] table, by quantity")

    @model_validator(mode="after")
    def _values_are_quantities(self) -> Self:
        for name, value in self.values.items():
            if quantity_of(self.role, name) is None:
                cure = suggest(name, QUANTITIES[self.role])
                raise ValueError(f"[values] {name}: a {self.role} device has no such quantity. {cure}")
            if value.counter != (name in TOTALS):
                raise ValueError(f"[values] {name}: counter = true belongs to rain and button, and to them alone.")
            if value.scale == 0:
                raise ValueError(f"[values] {name}: scale = 0 would hide every value. Give the maker's multiplier.")
        return self

    def check_role(self, role: Role) -> None:
        if role != self.role:
            raise ValueError(f'role = "{role}": its profile is for {self.description}. Write role = "{self.role}".')

    @property
    def registers(self) -> list[Register]:
        return [*self.values.values(), *([self.heartbeat] if self.heartbeat else [])]

    @cached_property
    def existing(self) -> frozenset[int]:
        """The addresses known to answer. One hole fails a whole request."""
        spans = [range(first, last + 1) for first, last in self.readable]
        return frozenset().union(*spans, *(register.addresses for register in self.registers))

    @cached_property
    def requests(self) -> list[Request]:
        """The fewest reads that cover every register, within the device's limit and around its holes."""
        spans: list[range] = []
        for wanted in sorted((register.addresses for register in self.registers), key=lambda span: span.start):
            joined = range(spans[-1].start, max(spans[-1].stop, wanted.stop)) if spans else None
            if joined and len(joined) <= self.max_registers and self.existing.issuperset(joined):
                spans[-1] = joined
            else:
                spans.append(wanted)
        return [Request(span.start, len(span)) for span in spans]


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


@cache
def find_profile(name: str, folder: Path) -> Profile:
    """The user's own profile beside the site file, or else a shipped one."""
    for path in (folder / name, folder / f"{name}.toml", SHIPPED / f"{name}.toml"):
        if path.suffix == ".toml" and path.is_file():
            return load_toml(path, Profile)
    raise ValueError(f'profile = "{name}": there is no such profile. {suggest(name, shipped_profiles())}')

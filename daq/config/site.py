"""The barn as `trailer.toml` describes it: sampling points and tracers."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.config.names import InstrumentName, PointName
from drivers.core.quantities import Fraction, MoleFraction
from drivers.core.settings import AnyCase, EachGasOnce, GasName, SettingError, Table


class Role(StrEnum):
    SECTION = "section"
    MONITOR = "monitor"
    BACKGROUND = "background"
    STANDARD = "standard"


class Point(Table):
    position: int = Field(ge=1)
    role: Annotated[Role, AnyCase]
    animals: int | None = Field(None, ge=0)
    contains: Annotated[dict[GasName, MoleFraction], EachGasOnce] = {}

    @model_validator(mode="after")
    def _fits_role(self) -> Self:
        if self.role is Role.STANDARD and not self.contains:
            raise SettingError('a standard needs its values. Add contains = { CH4 = "2.0 ppm" }', "role")
        if self.contains and self.role is not Role.STANDARD:
            raise SettingError('only a standard has "contains". Remove it, or set role = "standard"', "contains")
        return self


class Tracer(Table):
    point: PointName
    controller: InstrumentName | None = None
    cylinder: MoleFraction = Field(gt=0)
    """The tracer's mole fraction in the cylinder."""
    impurities: Annotated[dict[GasName, Fraction], EachGasOnce] = {}

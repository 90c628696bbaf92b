"""The barn as `trailer.toml` describes it: sampling points and tracers."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.config.names import InstrumentName, PointName
from drivers.core.quantities import Fraction, Kilograms, Litres, MoleFraction, Pascals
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
    animal_weight_kg: Kilograms | None = Field(None, alias="animal_weight", gt=0)
    contains: Annotated[dict[GasName, MoleFraction], EachGasOnce] = {}
    uncertainty: Fraction = 0.02
    """Of a standard's values."""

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
    cylinder_uncertainty: Fraction = 0.02
    controller_uncertainty: Fraction = 0.003
    """As a share of the controller's full scale."""
    assumed_flow_uncertainty: Fraction = 0.10
    """As a share of the set flow, where no controller measures it."""
    cylinder_volume_l: Litres = Field(50.0, alias="cylinder_volume")
    cylinder_reserve_pa: Pascals = Field(10e5, alias="cylinder_reserve")
    """The pressure at which the cylinder counts as empty."""

    @model_validator(mode="after")
    def _some_tracer_left(self) -> Self:
        if sum(self.impurities.values()) >= 1:
            raise SettingError('the impurities leave no tracer. Give their share of it, like "1 %"', "impurities")
        return self

"""The logbook: what people know and the instruments do not. Entries are added and revoked, never changed.

A new kind of entry is a subclass of `Entry` in `KINDS`. Its own fields hold what JSON can.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, TypeVar


@dataclass(frozen=True, kw_only=True)
class Entry:
    kind: ClassVar[str]
    lasts: ClassVar[bool] = True
    """Whether an entry without an end holds until further notice, or is about a moment."""

    start: float
    end: float | None = None
    point: str | None = None
    text: str = ""
    author: str = ""
    number: int = 0
    """Given, like `recorded`, when the entry is stored."""
    recorded: float = 0.0

    def overlaps(self, start: float, end: float) -> bool:
        if self.end is None and not self.lasts:
            return start <= self.start < end
        return self.start < end and start < (math.inf if self.end is None else self.end)

    def holds_at(self, time: float) -> bool:
        return self.start <= time and (self.end is None or time < self.end)

    def facts(self) -> str:
        """Put the kind's own fields in words."""
        return ""

    def subject(self) -> tuple[object, ...]:
        """Return what the entry is about. Two rows of a table with the same subject cannot both be right."""
        return self.kind, self.point, self.start, self.end

    def summary(self) -> str:
        return "; ".join(part for part in (self.point, self.facts(), self.text) if part)


@dataclass(frozen=True, kw_only=True)
class Note(Entry):
    kind = "note"
    lasts = False


@dataclass(frozen=True, kw_only=True)
class Exclusion(Entry):
    """Keeps a period out of results: all of it, or one point or instrument. `text` is the reason."""

    kind = "exclusion"
    instrument: str | None = None

    def facts(self) -> str:
        return self.instrument or ("" if self.point else "everything")


class Cattle(StrEnum):
    MILKING_COWS = "milking-cows"
    DRY_COWS = "dry-cows"
    PREGNANT_HEIFERS = "pregnant-heifers"
    HEIFERS = "heifers"


@dataclass(frozen=True, kw_only=True)
class Herd(Entry):
    """The animals in a section, or those of one category, until the next such entry."""

    kind = "herd"
    animals: int
    weight_kg: float | None = None
    """The mean live weight."""
    category: str | None = None
    milk_kg_d: float | None = None
    pregnancy_d: float | None = None
    feed_mj_kg: float | None = None
    """The energy in the feed's dry matter."""
    gain_kg_d: float | None = None

    def facts(self) -> str:
        animals = f"{self.animals} {(self.category or 'animals').replace('-', ' ')}"
        return _listed(
            ("{}", f"{animals} of {self.weight_kg:g} kg" if self.weight_kg else animals),
            ("{:g} kg of milk a day", self.milk_kg_d),
            ("day {:g} of pregnancy", self.pregnancy_d),
            ("feed of {:g} MJ/kg", self.feed_mj_kg),
            ("gaining {:g} kg a day", self.gain_kg_d),
        )

    def subject(self) -> tuple[object, ...]:
        return *super().subject(), self.category


@dataclass(frozen=True, kw_only=True)
class Litter(Entry):
    """The CO2 that a section's bedding was measured to give off, until the next such entry."""

    kind = "litter"
    co2_g_d: float

    def facts(self) -> str:
        return f"{self.co2_g_d / 1000:g} kg of CO2 a day"


@dataclass(frozen=True, kw_only=True)
class LaboratoryResult(Entry):
    """A sample that was taken in a section from `start` to `end`."""

    sample: str = ""
    """Its name, which tells replicates apart."""
    temperature_c: float | None = None
    pressure_pa: float | None = None

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end or self.start


@dataclass(frozen=True, kw_only=True)
class FluxSample(LaboratoryResult):
    """What a passive flux sampler in the exhaust collected. The air's state and flow are for the direct method."""

    kind = "flux"
    gas: str
    mass_ug: float
    k: float
    """The speed in the orifice over that in the duct."""
    orifice_mm: float
    area_m2: float
    """Of all the section's exhaust ducts."""
    blank_ug: float | None = None
    inlet_ug: float | None = None
    """What the sampler would have collected from the incoming air alone, its blank included."""
    concentration_ppm: float | None = None
    airflow_m3_h: float | None = None

    def facts(self) -> str:
        return _listed(
            ("sampler {}", self.sample or None),
            (f"{{:g}} µg {self.gas}", self.mass_ug),
            ("blank {:g} µg", self.blank_ug),
            ("inlet {:g} µg", self.inlet_ug),
        )

    def subject(self) -> tuple[object, ...]:
        return *super().subject(), self.gas, self.sample


ODOUR = "odour"
DUSTS = ("dust", "PM10", "PM2.5")


@dataclass(frozen=True, kw_only=True)
class AirSample(LaboratoryResult):
    """Odour in OU/m³ or dust in mg/m³, of air at the sample's temperature and pressure."""

    kind = "air-sample"
    pollutant: str
    concentration: float
    inlet: float | None = None

    @property
    def unit(self) -> str:
        return "OU/m³" if self.pollutant == ODOUR else "mg/m³"

    def facts(self) -> str:
        return _listed(
            ("sample {}", self.sample or None),
            (f"{{:g}} {self.unit} {self.pollutant}", self.concentration),
            (f"inlet {{:g}} {self.unit}", self.inlet),
        )

    def subject(self) -> tuple[object, ...]:
        return *super().subject(), self.pollutant, self.sample


@dataclass(frozen=True, kw_only=True)
class Cylinder(Entry):
    """A cylinder of a `tracer`, or of the standard at `point`, was connected or its gauge read."""

    kind = "cylinder"
    tracer: str | None = None
    pressure_pa: float | None = None
    volume_l: float | None = None
    contains: Mapping[str, float] = field(default_factory=dict)
    """Certified mole fractions, where they differ from the configured ones."""

    def facts(self) -> str:
        parts = [
            self.tracer,
            self.volume_l and f"{self.volume_l:g} L",
            self.pressure_pa is not None and f"{self.pressure_pa / 1e5:g} bar",
            *(f"{format_fraction(value)} {gas}" for gas, value in self.contains.items()),
        ]
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True, kw_only=True)
class SampledBackground(Entry):
    """A passive sampler's mean over its period."""

    kind = "background"
    gas: str
    mole_fraction: float

    def facts(self) -> str:
        return f"{format_fraction(self.mole_fraction)} {self.gas}"


@dataclass(frozen=True, kw_only=True)
class Revocation(Entry):
    kind = "revocation"
    lasts = False
    revokes: int

    def facts(self) -> str:
        return f"of entry {self.revokes}"


KINDS: dict[str, type[Entry]] = {
    kind.kind: kind
    for kind in (Note, Exclusion, Herd, Litter, FluxSample, AirSample, Cylinder, SampledBackground, Revocation)
}

E = TypeVar("E", bound=Entry)


class Logbook:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = sorted(entries, key=lambda entry: (entry.start, entry.number))
        self.revoked = {entry.revokes: entry for entry in self.entries if isinstance(entry, Revocation)}
        self._in_force: dict[type, list[Any]] = {}

    def of(self, kind: type[E]) -> list[E]:
        """Return the entries of a kind that are not revoked, in the order of their starts."""
        if kind not in self._in_force:
            self._in_force[kind] = [e for e in self.entries if isinstance(e, kind) and e.number not in self.revoked]
        return self._in_force[kind]

    def exclusions(self, start: float, end: float, point: str, instrument: str | None) -> list[Exclusion]:
        return [
            entry
            for entry in self.of(Exclusion)
            if entry.overlaps(start, end) and entry.point in (None, point) and entry.instrument in (None, instrument)
        ]


def _listed(*parts: tuple[str, object]) -> str:
    return ", ".join(words.format(value) for words, value in parts if value is not None)


def format_fraction(mole_fraction: float) -> str:
    """Write a mole fraction in the unit that suits its size."""
    for unit, factor in (("%", 1e-2), ("ppm", 1e-6), ("ppb", 1e-9)):
        if abs(mole_fraction) >= factor * (2 if unit == "ppb" else 1):
            return f"{mole_fraction / factor:.6g} {unit}"
    return f"{mole_fraction / 1e-12:.6g} ppt"

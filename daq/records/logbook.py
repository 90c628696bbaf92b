"""The logbook: what people know and the instruments do not. Entries are added and revoked, never changed.

A new kind of entry is a subclass of `Entry` in `KINDS`. Its own fields hold what JSON can.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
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


@dataclass(frozen=True, kw_only=True)
class Herd(Entry):
    """The animals in a section, until the next such entry."""

    kind = "herd"
    animals: int
    weight_kg: float | None = None
    """The mean live weight."""

    def facts(self) -> str:
        return f"{self.animals} animals" + (f" of {self.weight_kg:g} kg" if self.weight_kg else "")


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
    kind.kind: kind for kind in (Note, Exclusion, Herd, Cylinder, SampledBackground, Revocation)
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


def format_fraction(mole_fraction: float) -> str:
    """Write a mole fraction in the unit that suits its size."""
    for unit, factor in (("%", 1e-2), ("ppm", 1e-6), ("ppb", 1e-9)):
        if abs(mole_fraction) >= factor * (2 if unit == "ppb" else 1):
            return f"{mole_fraction / factor:.6g} {unit}"
    return f"{mole_fraction / 1e-12:.6g} ppt"

"""What an import did."""

from dataclasses import dataclass, field

from daq.exchange.importing.sources import Remarks
from daq.records.spans import Span


@dataclass
class Outcome:
    read: int = 0
    added: int = 0
    replaced: int = 0
    differing: int = 0
    """Readings of captures that are stored with another value, and were left so."""
    spans: list[Span] = field(default_factory=list)
    """When the data is from. Time between its stretches, which may belong to another import, is left out."""
    remarks: Remarks = field(default_factory=Remarks)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

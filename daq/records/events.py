"""What happened, for people to read."""

from typing import NamedTuple

from drivers.core.records import Severity


class Event(NamedTuple):
    time: float
    severity: Severity
    source: str
    """An instrument's name, or a part of the daemon such as `sequencer`."""
    message: str

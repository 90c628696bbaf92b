"""The `[alarms]` table and the `[[limits]]` on channels."""

from pydantic import Field

from daq.config.names import InstrumentName, PointName
from drivers.core.settings import Table


class Alarms(Table):
    pass


class Limit(Table):
    """Bounds on one channel, in the channel's own unit."""

    instrument: InstrumentName
    channel: str
    low: float | None = Field(None, alias="min")
    high: float | None = Field(None, alias="max")
    points: tuple[PointName, ...] = ()
    """The points whose visits are flagged while the channel is out of bounds."""

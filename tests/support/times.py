"""The day on which the tests take place, and the zone of their stations."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
ZURICH = ZoneInfo("Europe/Zurich")

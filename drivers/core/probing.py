"""How a probe shows readings."""

from collections.abc import Iterable

from drivers.core.flags import join_flags
from drivers.core.records import Reading


def describe_readings(readings: Iterable[Reading]) -> list[str]:
    """Return a line for the latest reading of each channel: `CO2: 421.3 ppm warming-up`."""
    latest = {reading.channel: reading for reading in readings}
    return [_describe(reading) for reading in latest.values()]


def _describe(reading: Reading) -> str:
    value = "no value" if reading.value is None else f"{reading.value:g}"
    return " ".join(word for word in (f"{reading.channel}:", value, reading.unit, join_flags(reading.flags)) if word)

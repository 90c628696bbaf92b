"""What a Picarro's columns mean, and the flags that its status word puts on them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from drivers.core.flags import NO_FLAGS, NO_VALUE_FLAGS, Flags, ReadingFlag
from drivers.core.gases import Gas
from drivers.core.records import Reading

ERROR_QUEUED = 4

_WHEN_CLEAR = {
    1: ReadingFlag.NOT_READY,
    2: ReadingFlag.NOT_READY,
    64: ReadingFlag.NO_GAS_FLOW,
    128: ReadingFlag.PRESSURE_UNLOCKED,
    256: ReadingFlag.TEMPERATURE_UNLOCKED,
    512: ReadingFlag.TEMPERATURE_UNLOCKED,
}
_WHEN_SET = {
    ERROR_QUEUED: ReadingFlag.INSTRUMENT_WARNING,
    8192: ReadingFlag.WARMING_UP,
    16384: ReadingFlag.INSTRUMENT_ERROR,
}
_GAS_UNITS = {Gas.CO2: "ppm", Gas.CH4: "ppm", Gas.N2O: "ppm", Gas.CO: "ppm", Gas.NH3: "ppb", Gas.H2O: "%"}
_GAS_COLUMN = re.compile(
    rf"({'|'.join(_GAS_UNITS)})(_(dry|raw|reported|uncorrected|broadeningCorrected|ExpAvg))?(_?\d+(s|min))?(_sync)?",
    re.IGNORECASE,
)
_OTHER_UNITS = {"CavityPressure": "Torr"} | dict.fromkeys(["CavityTemp", "DasTemp", "EtalonTemp", "WarmBoxTemp"], "°C")


@lru_cache(maxsize=64)
def status_flags(status: int) -> Flags:
    return frozenset(
        [flag for bit, flag in _WHEN_CLEAR.items() if not status & bit]
        + [flag for bit, flag in _WHEN_SET.items() if status & bit]
    )


def gas_in(column: str, gases: Mapping[Gas, str]) -> Gas | None:
    """Return the gas whose mole fraction a column holds."""
    if match := _GAS_COLUMN.fullmatch(column):
        return Gas(match[1].upper())
    return next((gas for gas, channel in gases.items() if channel == column), None)


class _Column(NamedTuple):
    name: str
    unit: str
    is_gas: bool
    never_zero: bool


class Channels:
    """Makes readings of a row of values. The status qualifies the gases, not valve positions and the like.

    The software writes 0 for a gas that it lacks. Where values are `rounded`, dry or clean air gives a true 0
    of water or ammonia.
    """

    def __init__(self, names: Sequence[str], gases: Mapping[Gas, str], rounded: bool = False) -> None:
        self._columns = []
        for name in names:
            gas = gas_in(name, gases)
            unit = _GAS_UNITS.get(gas, "") if gas else _OTHER_UNITS.get(name, "")
            never_zero = gas is not None and not (rounded and gas in (Gas.H2O, Gas.NH3))
            self._columns.append(_Column(name, unit, gas is not None, never_zero))

    def readings(self, time: float, values: Sequence[float | None], status: Flags) -> list[Reading]:
        readings = []
        for (name, unit, is_gas, never_zero), value in zip(self._columns, values, strict=True):
            flags = status if is_gas else NO_FLAGS
            if value is None or (never_zero and value == 0):
                flags |= NO_VALUE_FLAGS
            readings.append(Reading(time, name, value, unit, flags))
        return readings

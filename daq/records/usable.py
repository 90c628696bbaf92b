"""Which readings count."""

from drivers.core.flags import Flags, ReadingFlag
from drivers.core.records import Reading

EXCLUDING: Flags = frozenset(flag.value for flag in ReadingFlag if flag.excludes)


def is_usable(reading: Reading) -> bool:
    return reading.value is not None and EXCLUDING.isdisjoint(reading.flags)

"""Times as people type and read them: in the station's zone, unless they say otherwise."""

import re
from datetime import datetime, tzinfo

from daq.errors import InputError

_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_DOTTED_CLOCK = re.compile(r"(?<=[ T])\d{1,2}(\.\d\d){1,2}(?![\d.])")
_FRACTION_OF_HOUR_OR_MINUTE = re.compile(r"[ T]\d\d(:?\d\d)?[.,]")


def parse_time(text: str, zone: tzinfo) -> float:
    """Read `2026-03-02`, `2026-03-02 14:00`, `2.3.2026 14.00` or `2026-03-02T13:00Z`."""
    try:
        iso = _as_iso(text)
        moment = datetime.fromisoformat(iso)
    except ValueError:
        raise InputError(f'"{text}" is not a time. Write it like 2026-03-02 14:00, or 2026-03-02T13:00Z') from None
    if not 1970 <= moment.year < 2200:
        raise InputError(f'"{text}" is not between 1970 and 2200. Check the year')
    if moment.tzinfo is not None:
        return moment.timestamp()
    first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if first.timestamp() < second.timestamp():
        raise InputError(f'"{text}" happens twice in {zone}. Write {first.isoformat()} or {second.isoformat()}')
    if first.timestamp() > second.timestamp() and ":" in iso:
        raise InputError(f'"{text}" does not exist in {zone}: the clocks go forward then. Give another time')
    return first.timestamp()


def _as_iso(text: str) -> str:
    iso = _DAY_FIRST.sub(r"\3-\2-\1", " ".join(text.upper().split()))
    iso = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", iso)
    iso = _DOTTED_CLOCK.sub(lambda clock: clock[0].replace(".", ":"), iso)
    iso = re.sub(r"(?<=[ T])(\d:)", r"0\1", iso)  # an hour of one digit
    iso = re.sub(r" ?(UTC|Z)$", "Z", iso)
    iso = re.sub(r"^([\d-]{10})(Z|\+\d\d:\d\d)$", r"\1T00:00\2", iso)  # a date with an offset
    if _FRACTION_OF_HOUR_OR_MINUTE.search(iso):
        raise ValueError  # Python would take it for a fraction of a second.
    return iso


def local_time(time: float, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S %Z") -> str:
    return datetime.fromtimestamp(time, zone).strftime(pattern)

"""Reads the values of options, as people type them."""

from collections.abc import Collection, Iterable

from daq.config.names import match_name
from daq.errors import InputError
from drivers.core.quantities import parse_duration_s


def instruments_named(typed: Iterable[str], instruments: Collection[str]) -> list[str]:
    if not instruments:
        raise InputError('this station has no instrument. Add one to trailer.toml, or load tables with "daq import"')
    try:
        return [match_name(name, instruments, "instrument") for name in typed]
    except ValueError as error:
        raise InputError(str(error)) from None


def duration_option(text: str | None) -> float | None:
    try:
        duration_s = None if text is None else parse_duration_s(text)
    except ValueError as error:
        raise InputError(f"--duration: {error}") from None
    if duration_s is not None and duration_s <= 0:
        raise InputError("--duration must be above zero")
    return duration_s

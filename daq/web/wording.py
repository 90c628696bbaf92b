"""Numbers, times and names as the pages show them."""

import math

from daq.records.emissions import ALL_FLAGS, TARGET_GASES
from drivers.core.gases import Gas

MISSING = "–"
GASES_IN_ORDER = tuple(dict.fromkeys((*TARGET_GASES, *Gas)))
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def formula(name: str) -> str:
    return name.translate(_SUBSCRIPTS) if name in Gas.__members__ else name


def number(value: float | None, digits: int = 4) -> str:
    """Keep so many significant digits, and all before the decimal point."""
    return MISSING if value is None or not math.isfinite(value) else _fixed(value, _decimals(value, digits))


def tenths(value: float | None) -> str:
    return MISSING if value is None else _fixed(value, 1)


def with_uncertainty(value: float | None, uncertainty: float | None) -> tuple[str, str]:
    """Round both to the uncertainty's second digit."""
    if value is None or not uncertainty:
        return number(value), ""
    decimals = 1 - math.floor(math.log10(uncertainty))
    return _fixed(value, decimals), f"± {_fixed(uncertainty, decimals)}"


def percent(share: float | None) -> str:
    """Round down, so that a share under a limit never reads as the limit."""
    return MISSING if share is None else f"{math.floor(share * 100 + 1e-9)} %"


def age(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    for unit, length_s, from_s in (("d", 86400, 2 * 86400), ("h", 3600, 2 * 3600), ("min", 60, 120)):
        if seconds >= from_s:
            return f"{seconds / length_s:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def countdown(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(max(seconds, 0)), 60)
    return f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def sentence(message: str) -> str:
    """Messages are written to follow a file name and a colon."""
    message = message[:1].upper() + message[1:] if message.split(" ")[0].isalpha() else message
    return message if message.endswith((".", "?")) else f"{message}."


def meaning(flag: str) -> str:
    return ALL_FLAGS[flag].meaning if flag in ALL_FLAGS else flag


def _decimals(value: float, digits: int) -> int:
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 9) if value else 0


def _fixed(value: float, decimals: int) -> str:
    grouping = "," if abs(value) >= 10_000 else ""
    return f"{round(value, decimals):z{grouping}.{max(decimals, 0)}f}".replace(",", "\u202f").replace("-", "−")

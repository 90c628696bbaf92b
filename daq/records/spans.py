"""Spans of time. Each includes its start and not its end."""

from collections.abc import Iterable

Span = tuple[float, float]

MINUTE_S = 60.0
HOUR_S = 60 * MINUTE_S
DAY_S = 24 * HOUR_S

YEAR_2200 = 7258118400.0
"""A time from here on, or before 1970, is a typing mistake."""

TICK_S = 0.001
"""The resolution of stored times: a span must end this long after a row to include it."""


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same times in order, as spans that neither touch nor are empty."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif start < end:
            joined.append((start, end))
    return joined

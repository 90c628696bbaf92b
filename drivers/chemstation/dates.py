"""ChemStation's times, which are local, have no zone, and are spelled as Windows is set."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo

from drivers.core.settings import DateOrder

_TIME = re.compile(
    r"(?<![\w./-])(\d{1,4})([-./ ]) ?(\d{1,2}|[^\W\d_]{3,9})\.?[-./ ] ?(\d{4}|\d{1,2}),? +"
    r"(\d{1,2})[:-](\d\d)(?:[:-](\d\d))?(?: *([ap])\.? ?m\b)?",
    re.IGNORECASE,
)
_MONTH_NAMES = "jan,jän feb,fév mar,mär,mrz apr,avr may,mai jun,juin jul,juil aug,aoû sep oct,okt nov dec,dez,déc"
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split(",")}

Meanings = dict[DateOrder | None, datetime]
"""What a written time can mean, by the order of day and month that it takes; None where there is no choice."""


def local_times(text: str) -> list[Meanings]:
    """Return the meanings of each date with a time of day in the text."""
    return [meanings for match in _TIME.finditer(text) if (meanings := _meanings(match))]


def _meanings(match: re.Match[str]) -> Meanings:
    first, separator, middle, last, hours, minutes, seconds, half = match.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    year = int(last) + (2000 if len(last) == 2 else 0)
    dates: dict[DateOrder | None, tuple[int, int, int]]
    if not middle.isdecimal():
        dates = {None: (year, _MONTHS.get(middle[:4].lower(), _MONTHS.get(middle[:3].lower(), 0)), int(first))}
    elif len(first) == 4:
        dates = {None: (int(first), int(middle), int(last))}
    elif separator == ".":
        dates = {None: (year, int(middle), int(first))}  # No country writes the month first with dots.
    else:
        dates = {"dmy": (year, int(middle), int(first)), "mdy": (year, int(first), int(middle))}
    meanings: Meanings = {}
    for order, date in dates.items():
        with suppress(ValueError):
            if 1980 <= date[0] < 2200:
                meanings[order] = datetime(*date, hour, int(minutes), int(seconds or 0))  # noqa: DTZ001
    return meanings


def instants(local: datetime, zone: tzinfo) -> list[float]:
    """Return when the wall clock read `local`: once, or twice in the hour that repeats as summer time ends."""
    first, second = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return [first, second] if first < second else [first]


def all_instants(times: Iterable[Meanings], zone: tzinfo) -> list[float]:
    return [time for meanings in times for local in meanings.values() for time in instants(local, zone)]

"""Reads the time, and the sensor's tag, that a logger wrote beside a telegram."""

import re
from datetime import UTC, datetime, timedelta, timezone

from drivers.core.make import ReadOptions

_STAMP = re.compile(
    r"(?<!\d)(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})[T\s_,;]+"
    r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d(?:\.\d+|,\d{3,})?)"
    r"(?:\W?(?P<half>[ap])\.?\W?m\b\.?)?"
    r"(?:(?P<utc>Z)|\s?(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?(?![\d.]))?"
    r"|(?<![\d.])(?P<epoch>[12]\d{9}(?:\.\d+)?)(?!\d)",
    re.IGNORECASE,
)
_UTC = re.compile(r"\b(?:UTC|GMT)\b")
_TAG = re.compile(r"""[\s,;:"'\[\]\d]*?(\d*[A-Za-z/][\w./-]*)["'\]:>]*[\s,;]""", re.ASCII)
_JITTER_S = 60


def tag_in(prefix: str) -> str:
    """Return the `SUS` of `2014-08-01T00:00:00Z SUS,`, or nothing."""
    match = _TAG.match(_UTC.sub(" ", _STAMP.sub(" ", prefix)))
    return match[1] if match else ""


class LoggerClock:
    """Reads a log's times in order, since earlier ones settle what a later one leaves open."""

    def __init__(self, options: ReadOptions) -> None:
        self._zone = options.timezone
        self._date_order = options.date_order
        self._previous = 0.0
        self._in_repeated_hour = False

    def time(self, prefix: str, suffix: str) -> float | None:
        """Return the time nearest to the telegram. Raise ValueError if it is ambiguous or impossible."""
        stamps = list(_STAMP.finditer(prefix))
        stamp = stamps[-1] if stamps else _STAMP.search(suffix)
        if stamp is None:
            return None
        self._previous = float(stamp["epoch"]) if stamp["epoch"] else self._seconds(stamp)
        return self._previous

    def _seconds(self, stamp: re.Match[str]) -> float:
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"].lower() == "p" else 0)
        zone = UTC if stamp["utc"] or _UTC.search(stamp.string) else self._zone
        if stamp["sign"]:
            offset = timedelta(hours=int(stamp["hours"]), minutes=int(stamp["minutes"] or 0))
            zone = timezone(-offset if stamp["sign"] == "-" else offset)
        minute = datetime(*self._date(stamp["date"]), hour, int(stamp["minute"]), tzinfo=zone)
        second = float(stamp["second"].replace(",", "."))
        first, again = (minute.replace(fold=fold).timestamp() + second for fold in (0, 1))
        # When summer time ends an hour comes twice, and the log's step back shows where the second begins.
        self._in_repeated_hour = again > first and (self._in_repeated_hour or first < self._previous - _JITTER_S)
        return again if self._in_repeated_hour else first

    def _date(self, text: str) -> tuple[int, int, int]:
        first, second, third = map(int, re.split("[-/.]", text))
        if first > 31:
            return first, second, third
        if self._date_order is None and first != second:
            if "." not in text and max(first, second) <= 12:
                raise ValueError(f"the date {text} can be read two ways. Give the date order, dmy or mdy")
            self._date_order = "mdy" if second > 12 else "dmy"
        return (third, first, second) if self._date_order == "mdy" else (third, second, first)

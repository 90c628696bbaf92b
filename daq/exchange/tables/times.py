"""Dates and local times, in the order of day and month that their whole column shows."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from daq.exchange.table_options import DateOrder, RepeatedHour, TableOptions
from daq.exchange.tables.sheets import Cell, text_of
from daq.records.spans import DAY_S

# English, German, French, Dutch, Danish and Italian. Any beginning of three letters or more names the month.
_MONTHS = (
    "january januar jänner janvier januari gennaio",
    "february februar février februari febbraio",
    "march märz mrz mars maart mrt marts marzo",
    "april avril aprile",
    "may mai mei maj maggio",
    "june juni juin giugno",
    "july juli juillet luglio",
    "august août augustus agosto",
    "september septembre settembre",
    "october oktober octobre ottobre",
    "november novembre",
    "december dezember décembre dicembre",
)
_CLOCK = re.compile(
    r"(?:,? |t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt|([+-])(\d\d):?([0-5]\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE_PARTS = re.compile(
    r"(\d{1,4}|[^\W\d]+)(?:st|nd|rd|th)?[-./ ]+(\d{1,2}|[^\W\d]+)(?:st|nd|rd|th)?[-./, ]+(\d{1,4})\.?"
)
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")


def _split(cell: Cell) -> tuple[str, time]:
    """Return the text of the date, and the time of day."""
    text = _WEEKDAY.sub("", text_of(cell).casefold().removeprefix("'"))
    if _SPREADSHEET_DAY.fullmatch(text):
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))
        return moment.date().isoformat(), moment.time()
    if not (clock := _CLOCK.search(text)):
        return text, time()
    hours, minutes, seconds, fraction, half, zone, sign, zone_hours, zone_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half and int(hours) <= 12 else int(hours)
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    try:
        microsecond = int(fraction[:6].ljust(6, "0"))
        of_day = time(hour, int(minutes), int(seconds or 0), microsecond, timezone(offset) if zone else None)
    except ValueError:
        return text, time()  # With its clock left on, the text is no date and is reported as such.
    return text[: clock.start()], of_day


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    named = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return named[0] if len(named) == 1 and len(word) >= 3 else 0


def _meanings(text: str) -> dict[DateOrder, date]:
    """Return the date that the text is, in each order in which it is one."""
    if not (parts := _THREE_PARTS.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))):
        return {}
    meanings = {}
    for order in DateOrder:
        part = dict(zip(order.value, parts.groups(), strict=True))
        with suppress(ValueError):
            year = int(part["y"]) + (2000 if len(part["y"]) == 2 else 0)
            if 1970 <= year < 2100 and len(part["d"]) <= 2:
                meanings[order] = date(year, _month(part["m"]), int(part["d"]))
    return meanings


def _usual_meanings(text: str) -> dict[DateOrder, date]:
    """Leave out what nobody writes: a month before a dot, and a short year first unless in 24-03-15."""
    meanings = _meanings(text)
    if re.match(r"\d\d?\.", text):
        meanings.pop(DateOrder.MDY, None)
    if not re.match(r"\d{4}|\d\d-\d\d-", text):
        meanings.pop(DateOrder.YMD, None)
    return meanings


def _is_plain(text: str) -> bool:
    """A date with a month's name or a long year first says nothing about the order of other dates."""
    return not re.match(r"\d\d?[-./ ]+\d", text)


def _clock_reader(cells: Sequence[Cell], given: DateOrder | None) -> Callable[[Cell], datetime]:
    parts = {cell: _split(cell) for cell in set(cells)}
    texts = {text for text, _ in parts.values()}
    usual = {text: _usual_meanings(text) for text in texts}
    orders = set(DateOrder).intersection(*(each for text, each in usual.items() if each and not _is_plain(text)))
    meanings = {text: _meanings(text) for text in texts}

    def day_of(text: str) -> date:
        if given in meanings[text]:
            return meanings[text][given]
        if not usual[text] or (given and not _is_plain(text)):
            order = f" in the order {given}" if given else ""
            raise ValueError(f"is not a date{order}. Write it like 2025-03-31 or 2025-03-31 14:30")
        # A column that fits no single order still has a cell to blame: the first that is open.
        possible = {order: day for order, day in usual[text].items() if order in orders} or usual[text]
        if len(set(possible.values())) > 1:
            days = " or ".join(f"{day.day} {day:%B %Y}" for day in possible.values())
            raise ValueError(f"could mean {days}. Give {' or '.join(f'--date-order {order}' for order in possible)}")
        return next(iter(possible.values()))

    def read(cell: Cell) -> datetime:
        text, of_day = parts[cell]
        try:
            return datetime.combine(day_of(text), of_day)
        except ValueError as error:
            raise ValueError(f'"{text_of(cell)}" {error}') from None

    return read


def date_reader(cells: Sequence[Cell], options: TableOptions) -> Callable[[Cell], date]:
    read_clock = _clock_reader(cells, options.date_order)

    def read(cell: Cell) -> date:
        moment = read_clock(cell)
        if moment.time() != time():
            raise ValueError(f'"{text_of(cell)}" has a time of day. Give the date alone')
        return moment.date()

    return read


def time_reader(cells: Sequence[Cell], options: TableOptions) -> Callable[[Cell], datetime]:
    """Return a function that is to be called on the cells from top to bottom, and gives UTC."""
    read_clock = _clock_reader(cells, options.date_order)
    previous: datetime | None = None

    def read(cell: Cell) -> datetime:
        nonlocal previous
        moment = read_clock(cell)
        if moment.tzinfo is None:
            if options.timezone is None:
                raise ValueError(f'"{text_of(cell)}" has no time zone. Give one, like --timezone Europe/Zurich')
            moment = _localise(moment, options.timezone, options.repeated_hour, previous)
        previous = moment.astimezone(UTC)
        return previous

    return read


def _localise(clock: datetime, zone: tzinfo, repeated: RepeatedHour | None, previous: datetime | None) -> datetime:
    first, second = (clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first == second:
        return first
    if first > second:
        raise ValueError(
            f"{clock} does not exist in {zone}, where clocks went forward. "
            "For a clock that stays on winter time, give its offset, like --timezone +01:00"
        )
    if repeated is None:
        raise ValueError(
            f"{clock} happened twice in {zone}, where clocks went back. "
            "Give --repeated-hour first, second, or in-order for a log that runs through both"
        )
    if repeated is not RepeatedHour.IN_ORDER:
        return first if repeated is RepeatedHour.FIRST else second
    if previous is not None and previous > second:
        raise ValueError(f"{clock} is out of order, so --repeated-hour in-order cannot place it. Put the oldest first")
    return second if previous is not None and previous >= first else first

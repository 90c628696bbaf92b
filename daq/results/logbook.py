"""Adds to the logbook. Results follow with the next `refresh` or `catch_up`; raw data never changes."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from daq.config.history import History
from daq.config.names import match_name
from daq.config.site import Role
from daq.errors import InputError, OperationError
from daq.records.logbook import (
    AirSample,
    Cattle,
    Cylinder,
    Entry,
    Exclusion,
    Herd,
    LaboratoryResult,
    Litter,
    Logbook,
    Note,
    Revocation,
)
from daq.results.refusals import refusal
from daq.store import configurations, logbook, visits
from daq.store.store import Store
from daq.store.transaction import Transaction

E = TypeVar("E", bound=Entry)


class Tally(NamedTuple):
    added: int
    replaced: int
    revoked: int
    """Rows that were entered before and have been revoked."""


def cattle_named(typed: str) -> str:
    """Return the category that a person means by `Milking cow` or `dry_cows`."""
    words = re.sub(r"[\s_-]+", "-", typed.strip()).casefold()
    names = [category.value for category in Cattle]
    return f"{words}s" if f"{words}s" in names else match_name(words, names, "category")


def entries(store: Store) -> Logbook:
    with store.read() as tx:
        return logbook.load(tx)


def add(store: Store, entry: E, now: float) -> E:
    """Store an entry, or raise InputError. Return it with its number, and its names spelled as configured."""
    with store.read() as tx:
        history = configurations.history(tx)
    try:
        entry = _with_names(_checked(entry), history)
    except ValueError as error:
        raise InputError(str(error)) from None
    with store.write() as tx:
        _mark(tx, entry)
        return logbook.add(tx, entry, now)


def add_table(store: Store, rows: Sequence[tuple[str, Entry]], now: float, *, replacing: bool = False) -> Tally:
    """Store all of a table's entries that are new, or none. Each comes after its place in the file, for messages."""
    with store.read() as tx:
        history, book, last = configurations.history(tx), logbook.load(tx), logbook.last_number(tx)
    earlier: dict[tuple[object, ...], list[Entry]] = {}
    for entry in book.entries:
        earlier.setdefault(entry.subject(), []).append(entry)
    new: list[Entry] = []
    revocations: list[Entry] = []
    revoked = 0
    for where, entry in _checked_rows(rows, history):
        known = earlier.get(entry.subject(), [])
        in_force = [each for each in known if each.number not in book.revoked]
        if any(_says_the_same(entry, each) for each in in_force or known):
            revoked += not in_force
            continue
        if in_force and not replacing:
            other = in_force[-1]
            raise InputError(f"{where}: entry {other.number} says otherwise: {other.summary()}. --replace revokes it")
        reason = f"replaced by {where}"
        revocations += [Revocation(start=now, revokes=e.number, text=reason, author=entry.author) for e in in_force]
        new.append(entry)
    if new:
        with store.write() as tx:
            if logbook.last_number(tx) != last:
                raise OperationError("the logbook was written to meanwhile, so nothing was added. Repeat the command")
            logbook.add_all(tx, [*revocations, *new], now)
            if bearing := [entry for entry in new if _bears_on_results(entry)]:
                _affects(tx, min(e.start for e in bearing), max(e.end or math.inf for e in bearing))
    return Tally(len(new), len(revocations), revoked)


def _checked_rows(rows: Sequence[tuple[str, Entry]], history: History) -> list[tuple[str, Entry]]:
    checked: dict[tuple[object, ...], tuple[str, Entry]] = {}
    for where, given in rows:
        try:
            entry = _with_names(_checked(given), history)
        except (InputError, ValueError) as error:
            raise InputError(f"{where}: {error}") from None
        if entry.subject() in checked:
            remedy = 'Name replicates in a column "sample"' if isinstance(entry, LaboratoryResult) else "Remove one"
            raise InputError(f"{where}: {checked[entry.subject()][0]} is about the same time and section. {remedy}")
        checked[entry.subject()] = where, entry
    return list(checked.values())


def _says_the_same(one: Entry, other: Entry) -> bool:
    return replace(one, author=other.author, number=other.number, recorded=other.recorded) == other


def revoke(store: Store, number: int, reason: str, now: float, author: str = "") -> Revocation:
    """Take an entry out of force. It stays in the logbook, with the reason."""
    revocation = _checked(Revocation(start=now, revokes=number, text=reason, author=author))
    with store.write() as tx:
        book = logbook.load(tx)
        entry = next((entry for entry in book.entries if entry.number == number), None)
        if entry is None:
            raise InputError(f'the logbook has no entry {number}. "daq log list" shows the numbers')
        if number in book.revoked:
            raise InputError(f"entry {number} is revoked already, by entry {book.revoked[number].number}")
        if isinstance(entry, Revocation):
            raise InputError(f"entry {number} is a revocation. To undo it, write entry {entry.revokes} again")
        _mark(tx, entry)
        return logbook.add(tx, revocation, now)


def _mark(tx: Transaction, entry: Entry) -> None:
    """Have the results made again that an entry bears on, and no more: a whole campaign takes minutes."""
    if not _bears_on_results(entry):
        return
    end = math.inf if entry.end is None else entry.end
    if isinstance(entry, Herd):
        later = (e for e in logbook.load(tx).of(Herd) if e.point == entry.point and e.start > entry.start)
        end = min([end, *(herd.start for herd in later if herd.weight_kg and not herd.category and not herd.end)])
    _affects(tx, entry.start, end)


def _bears_on_results(entry: Entry) -> bool:
    return not (isinstance(entry, Note | AirSample) or (isinstance(entry, Cylinder) and not entry.contains))


def _affects(tx: Transaction, start: float, end: float) -> None:
    running = visits.last_before(tx, start)
    logbook.affects(tx, running.start if running else start, end)


def _checked(entry: E) -> E:
    entry = replace(entry, text=entry.text.strip(), author=entry.author.strip())
    if reason := refusal(entry):
        raise InputError(reason)
    return entry


def _with_names(entry: E, history: History) -> E:
    """Any name that the station has ever had will do, since an entry may be about an earlier time."""
    trailers = [period.configuration.trailer for period in history.periods] if _names_something(entry) else []
    of_section = isinstance(entry, Herd | Litter | LaboratoryResult)
    role = Role.SECTION if of_section else Role.STANDARD if isinstance(entry, Cylinder) else None
    changes: dict[str, object] = {}
    if entry.point is not None:
        points = {name: p for t in trailers for name, p in t.points.items() if role in (None, p.role)}
        changes["point"] = point = match_name(entry.point, points, role or "point")
        if isinstance(entry, Cylinder):
            _only(entry.contains, points[point].contains, point)
    if isinstance(entry, Exclusion) and entry.instrument is not None:
        instruments = dict.fromkeys(name for trailer in trailers for name in (*trailer.instruments, *trailer.tables))
        changes["instrument"] = match_name(entry.instrument, instruments, "instrument")
    if isinstance(entry, Cylinder) and entry.tracer is not None:
        tracers = dict.fromkeys(gas.value for trailer in trailers for gas in trailer.tracers)
        changes["tracer"] = tracer = match_name(entry.tracer, tracers, "tracer")
        _only(entry.contains, [tracer], tracer)
    return replace(entry, **changes)  # type: ignore[arg-type]


def _names_something(entry: Entry) -> bool:
    return entry.point is not None or isinstance(entry, Exclusion | Cylinder)


def _only(gases: Collection[str], configured: Collection[str], cylinder: str) -> None:
    for gas in gases:
        if gas not in configured:
            raise ValueError(f"the cylinder of {cylinder} has no {gas} in trailer.toml. Use {', '.join(configured)}")

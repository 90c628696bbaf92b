"""Finding the table in a file: its sheet or separator, its header and its columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from daq.errors import InputError
from daq.exchange.table_options import TableOptions
from daq.exchange.tables.columns import Column
from daq.exchange.tables.kinds import DATE, TIME
from daq.exchange.tables.sheets import Cell, Sheet, text_of
from drivers.core.settings import suggest

_MAX_HEADER_LINE = 100
_MAX_HEADINGS_SHOWN = 400  # characters

_Wanted = dict[Column[object], str | int | None]
"""Where each column is: under a heading, at a number, or else under its own name."""


class MissingColumnError(InputError):
    def __init__(self, message: str, headings: list[str]) -> None:
        super().__init__(message)
        self.headings = headings


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    cells: list[Cell]
    positions: dict[Column[object], list[int]]
    """`find_header` returns only a header in which each column has one."""
    missing: list[Column[object]]
    is_data: bool = False
    """Columns were all chosen by number, and this is the first row of data."""

    @cached_property
    def date_position(self) -> int | None:
        """Where to find the date of a time that has none."""
        found = [index for index, cell in enumerate(self.cells) if _key(cell) in ("date", "datum", "dato")]
        return found[0] if len(found) == 1 else None


def _key(heading: Cell) -> str:
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text_of(heading)).casefold())


def _wanted(columns: Sequence[Column[object]], options: TableOptions) -> _Wanted:
    names = [column.name for column in columns]
    for name in options.columns:
        if _key(name) not in map(_key, names):
            raise InputError(f'--column: this table needs no "{name}". {suggest(name, names)}')
    given = {_key(name): at for name, at in options.columns.items()}
    wanted: _Wanted = {}
    for column in columns:
        at = given.get(_key(column.name), column.at)
        wanted[column] = int(at) if isinstance(at, str) and re.fullmatch(r"\d{1,9}", at) else at
        if wanted[column] == 0:
            raise InputError(f"{column.name}: there is no column 0. Count columns from 1")
    return wanted


def _positions(column: Column[object], at: str | int | None, keys: list[str]) -> list[int]:
    if isinstance(at, int):
        return [at - 1] if at <= len(keys) else []
    for name in (at,) if at else (column.name, *column.aliases):
        if found := [index for index, key in enumerate(keys) if key and key == _key(name)]:
            return found
    return []


def _begins_data(cells: list[Cell], wanted: _Wanted) -> bool:
    """Without a heading to look for, data begins with the first date, or else the first number."""
    numbered = {column: at for column, at in wanted.items() if isinstance(at, int) and at <= len(cells)}
    if dates := [at for column, at in numbered.items() if column.kind in (DATE, TIME)]:
        return bool(re.match(r"\s*(\d|\w+\.? \d\d?,? \d)", text_of(cells[dates[0] - 1])))
    return any(re.match(r"\s*[+-]?[.,]?\d", text_of(cells[at - 1])) for at in numbered.values())


def _best_header(sheet: Sheet, wanted: _Wanted) -> Header | None:
    needed = [column for column, at in wanted.items() if at or not column.optional] or list(wanted)[:1]
    by_number = all(isinstance(wanted[column], int) for column in needed)
    candidates = []
    for line, cells in islice(sheet.lines(), _MAX_HEADER_LINE):
        keys = [_key(cell) for cell in cells]
        if not any(keys) or (by_number and not _begins_data(cells, wanted)):
            continue
        positions = {column: found for column, at in wanted.items() if (found := _positions(column, at, keys))}
        missing = [column for column in needed if column not in positions]
        candidates.append(Header(sheet, line, cells, positions, missing, by_number))
        if not missing or by_number:
            break
    return min(candidates, key=_distance, default=None)


def _distance(header: Header) -> tuple[int, int]:
    return len(header.missing), -len(header.cells)


def find_header(path: Path, sheets: list[Sheet], columns: Sequence[Column[object]], options: TableOptions) -> Header:
    wanted = _wanted(columns, options)
    headers, failures = [], []
    for sheet in sheets:
        try:
            headers.append(_best_header(sheet, wanted))
        except InputError as error:  # Text split at the wrong separator may well be malformed.
            failures.append(error)
    found = [header for header in headers if header and not header.missing]
    if not found:
        closest = min(filter(None, headers), key=_distance, default=None)
        raise failures[-1] if failures else _not_found(path, closest, wanted)
    header = found[0]
    if len(found) > 1 and header.sheet.title:
        titles = ", ".join(f'"{each.sheet.title}"' for each in found)
        raise InputError(f"{path}: the sheets {titles} each hold such a table. Choose one with --sheet")
    for column, (first, *others) in header.positions.items():
        if others:
            raise InputError(
                f"{header.sheet.source} line {header.line}: columns {first + 1} and {others[0] + 1} are both "
                f'"{header.cells[first]}". Choose one, like --column {column.name}={first + 1}'
            )
    return header


def _not_found(path: Path, closest: Header | None, wanted: _Wanted) -> InputError:
    if closest is None:
        needed = ", ".join(column.name for column in wanted if not column.optional)
        return InputError(f"{path}: no table in the first {_MAX_HEADER_LINE} lines. It needs the columns {needed}")
    names = ", ".join(f'"{wanted[column] or column.name}"' for column in closest.missing)
    headings = [text_of(cell) for cell in closest.cells if cell != ""]
    shown = ", ".join(headings)
    if len(shown) > _MAX_HEADINGS_SHOWN:
        shown = f"{shown[:_MAX_HEADINGS_SHOWN]}…"
    return MissingColumnError(
        f"{closest.sheet.source} line {closest.line}: no column {names} among {shown!r}. "
        f"Add it, or point to it with --column {closest.missing[0].name}=HEADING or its number",
        headings,
    )

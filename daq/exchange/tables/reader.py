"""Reading a whole table, or none of it."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from daq.errors import InputError
from daq.exchange.table_options import TableOptions
from daq.exchange.tables.columns import Column, Row, Table
from daq.exchange.tables.header import Header, find_header
from daq.exchange.tables.kinds import TIME, Context
from daq.exchange.tables.numbers import number_reader
from daq.exchange.tables.sheets import FALLBACK_ENCODING, Cell, Line, open_sheets, text_of, tidy

_MAX_CELL_LENGTH = 2000

# What other code pages look like when taken for Windows-1252.
_NOT_WESTERN = re.compile(r"[^ -~À-ÿ°µ²³€£§±–—‘’“”œ]|[À-ÿ]{3}|[a-z][À-Þ]|[²³£±][^\W\d]")  # noqa: RUF001

_Cells = dict[Column[object], Cell]


def read_table(path: Path, columns: Sequence[Column[object]], options: TableOptions | None = None) -> Table:
    """Return every row, or raise `InputError` for the first that is bad or could mean two things."""
    options = options or TableOptions()
    header = find_header(path, open_sheets(path, options), columns, options)
    source = header.sheet.source
    lines = {line: _chosen_cells(header, line, cells) for line, cells in _data_lines(header)}
    if not lines:
        raise InputError(f"{source}: no rows below the header on line {header.line}. Check that it is the right file")
    notes = _encoding_notes(source, lines) if header.sheet.encoding_guessed else ()
    filled = {column: [cells[column] for cells in lines.values() if column in cells] for column in header.positions}
    numbers = (cell for column, cells in filled.items() if column.kind.numeric for cell in cells)
    number = number_reader(numbers, header.sheet.separator, options.decimal)
    readers = {column: column.kind.reader(Context(cells, options, number)) for column, cells in filled.items()}
    rows = [_row(source, line, cells, readers) for line, cells in lines.items()]
    return Table(rows, frozenset(header.positions), notes)


def _data_lines(header: Header) -> Iterator[Line]:
    usual_width = None
    for line, cells in header.sheet.lines():
        if line < header.line or (not header.is_data and cells == header.cells) or _is_blank_or_comment(cells):
            continue
        usual_width = usual_width or len(cells)
        if header.sheet.separator:
            _check_width(header, line, cells, usual_width)
        yield line, cells


def _is_blank_or_comment(cells: list[Cell]) -> bool:
    rest_is_blank = all(tidy(cell) == "" for cell in cells[1:])
    return rest_is_blank and (not cells or text_of(tidy(cells[0]))[:2] in ("", "#", "# "))


def _check_width(header: Header, line: int, cells: list[Cell], usual_width: int) -> None:
    """A separator too many or too few moves values into the wrong columns."""
    width = len(header.cells)
    # Empty cells beyond the header are harmless only where every row has them.
    too_wide = len(cells) > width and (len(cells) != usual_width or any(map(tidy, cells[width:])))
    needed = (at for column, (at,) in header.positions.items() if not column.optional)
    if too_wide or len(cells) <= max(needed, default=0):
        remedy = f"Put a value that holds {header.sheet.separator!r} in quotes" if too_wide else "Complete or remove it"
        raise InputError(
            f"{header.sheet.source} line {line}: line {header.line} has {width} cells, this has {len(cells)}. {remedy}"
        )


def _chosen_cells(header: Header, line: int, cells: list[Cell]) -> _Cells:
    chosen = {}
    for column, (at,) in header.positions.items():
        cell = tidy(cells[at]) if at < len(cells) else ""
        if column.kind is TIME and re.match(r"\d\d?:\d\d", text_of(cell)):
            cell = _with_date(header, cells, text_of(cell))
        if len(text_of(cell)) > _MAX_CELL_LENGTH:
            where = f"{header.sheet.source} line {line}"
            raise InputError(f"{where}: {column.name} is over the limit of {_MAX_CELL_LENGTH} characters. Shorten it")
        if text_of(cell).casefold() not in column.kind.no_value:
            chosen[column] = cell
    return chosen


def _with_date(header: Header, cells: list[Cell], clock: str) -> str:
    """Many loggers write date and time of day in two columns."""
    if header.date_position is None or header.date_position >= len(cells):
        return clock
    return f"{text_of(tidy(cells[header.date_position])).removesuffix(' 00:00:00')} {clock}"


def _encoding_notes(source: str, lines: dict[int, _Cells]) -> tuple[str, ...]:
    """A guessed encoding matters only where a cell that is read has more than ASCII in it."""
    texts = [
        (line, text) for line, cells in lines.items() for text in map(text_of, cells.values()) if not text.isascii()
    ]
    for line, text in texts:
        if _NOT_WESTERN.search(text):
            raise InputError(
                f'{source} line {line}: the file does not name its encoding, and "{text}" looks wrong. '
                "Give it, like --encoding cp1250, cp850 or mac-roman, or save the file as UTF-8"
            )
    return tuple(
        f'{source} line {line}: read as {FALLBACK_ENCODING}. If "{text}" is misspelled, give --encoding'
        for line, text in texts[:1]
    )


def _row(source: str, line: int, cells: _Cells, readers: dict[Column[object], Callable[[Cell], object]]) -> Row:
    values: dict[Column[object], object] = {}
    row = Row(source, line, values)
    for column, read in readers.items():
        if column in cells:
            try:
                values[column] = read(cells[column])
            except ValueError as error:
                raise row.error(f"{column.name}: {error}") from None
        elif not (column.optional or column.gaps):
            raise row.error(f"{column.name} is empty. Fill it in, or remove the row")
    return row

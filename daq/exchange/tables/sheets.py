"""A file as rows of cells, whatever its format, within limits on size."""

import csv
import io
import re
import sys
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.exchange.table_options import TableOptions
from drivers.core.encoding import sniff_encoding
from drivers.core.settings import suggest

_MAX_BYTES = 50_000_000
_MAX_UNPACKED_BYTES = 100_000_000
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 1024
_MAX_LINE_LENGTH = 100_000
FALLBACK_ENCODING = "cp1252"

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]")
_LONG_LINE = re.compile(rf"(?:\A|[\r\n])[^\r\n]{{{_MAX_LINE_LENGTH + 1}}}")
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_SAVE_AGAIN = "Save it as CSV or xlsx, without a password"

Cell = str | float
Line = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Sheet:
    """One place where the table may be: a worksheet, or the text split at one separator."""

    source: str
    lines: Callable[[], Iterator[Line]]
    title: str = ""
    separator: str = ""
    encoding_guessed: bool = False


def tidy(cell: Cell) -> Cell:
    """Drop what nobody sees in a cell."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii() or not cell.isprintable():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def open_sheets(path: Path, options: TableOptions) -> list[Sheet]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a CSV or xlsx file") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MAX_BYTES // 10**6} MB. Split it into several files")
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data, options.sheet)
    text, guessed = _decode(path, data, options.encoding)
    if max(text.count("\n"), text.count("\r")) > _MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {_MAX_ROWS} rows. Split it into several files")
    if long := _LONG_LINE.search(text):
        number = len(text[: long.end()].splitlines())
        raise InputError(
            f"{path} line {number}: over the limit of {_MAX_LINE_LENGTH} characters. Check that it is a table"
        )
    return [
        Sheet(str(path), partial(_text_lines, path, text, separator), separator=separator, encoding_guessed=guessed)
        for separator in "\t;|,"
    ]


def _decode(path: Path, data: bytes, given: str | None) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    encoding = given or sniff_encoding(data)
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except LookupError:
        raise InputError(f'--encoding: no encoding "{encoding}". Use a name like utf-8, cp1252 or cp1250') from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: not {encoding} text. Name its encoding with --encoding") from None
        text, guessed = data.decode(FALLBACK_ENCODING, errors="replace"), True
    if "\0" in text:
        raise InputError(f"{path}: damaged, or neither text nor an xlsx workbook. {_SAVE_AGAIN}")
    return text.lstrip("\ufeff"), guessed


def _text_lines(path: Path, text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > _MAX_COLUMNS:
                raise InputError(f"{path} line {number}: more than the limit of {_MAX_COLUMNS} columns. Remove some")
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            yield number, list(cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path} line {number}: {error}. Check the quotation marks on this line") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A note may span lines, but one with figures and a whole row's separators in it has eaten a row."""
    spanning = (cell for cell in cells if re.search(r"[\r\n].*\d", cell))
    return any(cell.count(separator) >= max(len(cells) - 1, 1) for cell in spanning)


def _unpacked(path: Path, data: bytes) -> Iterator[bytes]:
    """Yield the parts of a workbook, up to the limit, whatever sizes they declare."""
    left = _MAX_UNPACKED_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # No workbook has others, and zipfile unpacks them without a bound.
            member.file_size = sys.maxsize
            with archive.open(member) as file:
                part = file.read(left + 1)
            left -= len(part)
            if left < 0:
                limit = f"{_MAX_UNPACKED_BYTES // 10**6} MB"
                raise InputError(f"{path}: unpacks to more than the limit of {limit}. Save the one sheet as CSV")
            yield part


def _worksheets(path: Path, data: bytes, wanted: str | None) -> list[Sheet]:
    import openpyxl  # Slow to import, and most tables are text.

    try:
        formulas = sum(bool(_FORMULA.search(part)) for part in _unpacked(path, data))
        with warnings.catch_warnings(action="ignore"):
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            values = load(io.BytesIO(data), data_only=True)
            typed = load(io.BytesIO(data)) if formulas else None
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{path}: damaged, or not an xlsx workbook. {_SAVE_AGAIN}") from None
    titles = [sheet.title for sheet in values.worksheets]
    if wanted is None:
        chosen = [title for title in titles if values[title].sheet_state == "visible"]
    elif not (chosen := [title for title in titles if title.casefold() == wanted.casefold()]):
        raise InputError(f'{path}: no sheet "{wanted}". {suggest(wanted, titles)}')
    sheets = []
    for title in chosen:
        source = f'{path} sheet "{title}"'
        lines = partial(_worksheet_lines, source, values[title], typed[title] if typed else None)
        sheets.append(Sheet(source, lines, title=title))
    return sheets


def _worksheet_lines(source: str, values: Any, typed: Any) -> Iterator[Line]:
    # Some programs declare a smaller sheet than they write.
    for sheet in filter(None, (values, typed)):
        sheet.reset_dimensions()
    try:
        rows = zip(values.rows, typed.rows if typed else repeat(()), strict=False)
        for number, (cells, as_typed) in enumerate(rows, 1):
            if number > _MAX_ROWS or len(cells) > _MAX_COLUMNS:
                raise InputError(
                    f"{source}: beyond the limit of {_MAX_ROWS} rows or {_MAX_COLUMNS} columns. Remove some"
                )
            yield number, [_cell(*pair) for pair in zip(cells, as_typed or cells, strict=True)]
    except InputError:
        raise
    except Exception:
        raise InputError(f"{source}: the sheet is damaged. {_SAVE_AGAIN}") from None


def _cell(cell: Any, as_typed: Any) -> Cell:
    if cell.value is None:
        # A formula that no spreadsheet program has computed must not pass for an empty cell.
        return str(as_typed.value) if as_typed.data_type == "f" and cell.data_type == "n" else ""
    if cell.data_type == "d" and cell.number_format.endswith('"Z"'):  # A time in UTC, as `daq export` writes it.
        return f"{cell.value}Z"
    if cell.data_type != "n":
        return str(cell.value)
    return f"{cell.value * 100:.10f} %" if "%" in cell.number_format else float(cell.value)

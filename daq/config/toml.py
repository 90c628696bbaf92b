"""Parses TOML into a model, and turns each mistake into a message with its line."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daq.errors import InputError
from drivers.core.settings import Key, SettingError, suggest

M = TypeVar("M", bound=BaseModel)

_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "\u2018": "'", "’": "'", "\u00a0": " ", "\u200b": ""})
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "list": "a list in [ ]",
    "tuple": "a list in [ ]",
    "dict": "a table",
    "model": "a table",
}


@dataclass(frozen=True)
class Problem:
    file: str
    line: int | None
    key: Key
    message: str

    def __str__(self) -> str:
        return f"{self.file}{f' line {self.line}' if self.line else ''}: {self.message}"


class ConfigError(InputError):
    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


def parse(model: type[M], text: str, file: str, context: dict[str, object]) -> M:
    text = mend_typography(text)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError([_syntax_problem(str(error), text, file)]) from None
    if not data:
        raise ConfigError([Problem(file, None, (), 'the file is empty. "daq init DIR" writes examples')])
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        lines = text.split("\n")
        found = [_describe(details) for details in error.errors()]
        raise ConfigError([Problem(file, _line_of(key, lines), key, message) for key, message in found]) from None


def mend_typography(text: str) -> str:
    """Undo the curly quotes and fixed spaces of a word processor, where they keep the text from parsing."""
    mended = text.translate(_TYPOGRAPHY)
    return mended if mended != text and _try_parse(text) is None else text


def _try_parse(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None


def _syntax_problem(error: str, text: str, file: str) -> Problem:
    lines = text.split("\n")
    cause, _, place = error.partition(" (at ")
    number = int(match[1]) if (match := re.match(r"line (\d+)", place)) else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        message = "this is set a second time. Remove one of the two"
    elif "\\" in line:
        message = "a backslash cannot stand in double quotes. Write the path with / or in 'single quotes'"
    elif re.fullmatch(r"\s*[\w.-]+\s*=\s*[^\s\"'\[{#].*", line):
        message = 'the value needs quotes, like dwell = "10 min"; only numbers, true and false go without'
    else:
        message = f"not valid TOML ({cause.lower()}). Look for a missing quote, comma or bracket here or just above"
    return Problem(file, number, (), message)


def _describe(details: ErrorDetails) -> tuple[Key, str]:
    key: Key = tuple(part for part in details["loc"] if part != "[key]")
    name = next((part for part in reversed(key) if isinstance(part, str)), "the file")
    kind, context = details["type"], details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, SettingError):
        return key + cause.key, str(cause)
    if cause is not None:
        return key, str(cause) if str(cause).startswith("no ") else f"{name}: {cause}"
    if kind == "missing":
        table = ".".join(part for part in key[:-1] if isinstance(part, str))
        return key, f'"{name}" is missing{f" from [{table}]" if table else ""}. Add it'
    if kind in ("literal_error", "enum"):
        choices = re.findall(r"[\w./%-]+", str(context["expected"]).replace(" or ", " "))
        return key, f'{name} cannot be "{details["input"]}". {suggest(str(details["input"]), choices)}'
    if expected := _EXPECTED.get(kind.split("_")[0] if kind.endswith(("_type", "_parsing", "_float")) else ""):
        return key, f"{name} must be {expected}"
    return key, f"{name} {re.sub(r'^[A-Z][a-z]+ should', 'must', details['msg'])}"


def _line_of(key: Key, lines: Sequence[str]) -> int | None:
    """Return the line on which `key`, or as much of it as the file has, first appears.

    No TOML parser keeps positions, so this finds the shortest start of the file that holds the key.
    """

    def parsed(count: int) -> tuple[int, dict[str, Any]]:
        while (data := _try_parse("\n".join(lines[:count]))) is None:
            count -= 1
        return count, data

    depth, value = _descend(parsed(len(lines))[1], key)
    if depth == 0:
        return None
    last = bisect_left(range(len(lines) + 1), depth, key=lambda count: _descend(parsed(count)[1], key)[0])
    statement = range(parsed(last - 1)[0] + 1, last + 1)  # more than one line where a list is spread out
    word = f'"{value}"' if isinstance(value, str) else str(key[depth - 1])
    return next((number for number in statement if word in lines[number - 1]), statement[0])


def _descend(data: Any, key: Key) -> tuple[int, Any]:
    for depth, part in enumerate(key):
        if isinstance(data, dict):
            names = [name for name in data if name == part] or [n for n in data if n.lower() == str(part).lower()]
            if not names:
                return depth, data
            data = data[names[0]]
        elif isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            return depth, data
    return len(key), data

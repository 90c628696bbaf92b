"""Writes a file so that it appears, or replaces an old one, only when it is complete."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from daq.errors import InputError


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such folder'}. Give another --output")
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        file = unfinished.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Give another --output") from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)

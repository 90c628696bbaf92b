"""Reads whole lines from any place in a text file that may still be growing, however it was saved."""

import os
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAX_LINE_BYTES = 1 << 14
_CHECKED_BYTES = 64
_UTF16_LINES = {
    "utf-16-le": re.compile(rb"(?:..)*?[\r\n]\x00|.+", re.DOTALL),
    "utf-16-be": re.compile(rb"(?:..)*?\x00[\r\n]|.+", re.DOTALL),
}


class TextLine(NamedTuple):
    text: str
    start: int
    end: int
    ended: bool = True
    """False for a last line without a line end, which may be torn."""


class TextFile:
    """Places are byte offsets. CR, LF or both end a line."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._encoding = _encoding(self._read(0, 4))
        self._ends = ("\r".encode(self._encoding), "\n".encode(self._encoding))

    def check(self, offset: int) -> int:
        """Return a checksum of the bytes before `offset`, which shows whether the file was rewritten."""
        size = min(offset, _CHECKED_BYTES)
        return zlib.crc32(self._read(offset - size, size))

    def lines(self, offset: int) -> Iterator[TextLine]:
        """Yield the lines from `offset` on that are not blank. One that is too long comes in spoiled pieces."""
        while block := self._read(offset, MAX_LINE_BYTES):
            pieces = self._split(block)
            at_end = len(block) < MAX_LINE_BYTES or self._is_unwritten(pieces[0])
            if len(pieces) > 1 and not at_end:
                pieces.pop()  # It goes on in the next block.
            for piece in pieces:
                text, ended = self._decode(piece), piece.endswith(self._ends)
                start, offset = offset, offset + len(piece)
                if not (ended or at_end):
                    yield TextLine("\ufffd" + text, start, offset)
                elif text and not text.isspace():
                    yield TextLine(text, start, offset, ended)
            if at_end:
                return

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def _split(self, block: bytes) -> list[bytes]:
        pattern = _UTF16_LINES.get(self._encoding)
        return pattern.findall(block) if pattern else block.splitlines(keepends=True)

    def _is_unwritten(self, piece: bytes) -> bool:
        """Windows gives a copy its full size first, and what it has not yet written reads as zeros."""
        if not piece.endswith(b"\0\0"):
            return False
        self._file.seek(-2, os.SEEK_END)
        return self._file.read(2) == b"\0\0"

    def _decode(self, piece: bytes) -> str:
        try:
            text = piece.decode(self._encoding)
        except UnicodeDecodeError:
            text = piece.decode("cp1252" if self._encoding == "utf-8" else self._encoding, "replace")
        return text.lstrip("\ufeff\0").rstrip("\r\n\x1a")


def _encoding(head: bytes) -> str:
    """Go by the byte-order mark, or else by the zeros that UTF-16 puts beside ASCII."""
    if head.startswith(b"\xff\xfe") or re.fullmatch(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    if head.startswith(b"\xfe\xff") or re.fullmatch(rb"(\0[^\0]){2}", head):
        return "utf-16-be"
    return "utf-8"

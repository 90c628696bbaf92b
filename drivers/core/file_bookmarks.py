"""Remembers, in a bounded number of bookmarks, how far each file of a folder has been read.

It goes by names and sizes, not by which file is newer, so a late file or a wrong clock hides nothing.
Whatever it has forgotten is read again, and the store ignores the readings that it has.
"""

import json
import os
import posixpath
import zlib
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes

from drivers.core.logs import LogFormat, Place
from drivers.core.records import Bookmark
from drivers.core.share import Stamp

MAX_FILES = 32
MAX_DAYS = 4000
UNFINISHED = Stamp(-1, -1)


class _File(NamedTuple):
    stamp: Stamp
    place: Place


class FileBookmarks:
    """The files read last have a bookmark each, with their place. Of the others, a day's sizes share one."""

    def __init__(self, log: LogFormat, saved: Mapping[str, str]) -> None:
        self._log = log
        self._days = {key: value for key, value in saved.items() if key.startswith("day:")}
        files = dict(_saved_file(key, value) for key, value in sorted(saved.items()) if key.startswith("file:"))
        self._files = dict(sorted(files.items(), key=lambda item: item[1].stamp.modified_ns))
        """By path, the next to be retired first."""

    def place(self, path: str) -> Place:
        return self._files[path].place if path in self._files else Place()

    def has_read(self, path: str, stamp: Stamp) -> bool:
        if path in self._files:
            return self._files[path].stamp == stamp
        return f"{_tag(path)}{stamp.size} " in self._days.get(self._day_key(path), "")

    def advance(self, path: str, stamp: Stamp, place: Place) -> list[Bookmark]:
        """Note that all there was to read in a file with this stamp, unless `UNFINISHED`, lay before `place`."""
        self._files.pop(path, None)
        self._files[path] = _File(stamp, place)
        bookmarks = [Bookmark(_file_key(path), json.dumps([stamp, place]))]
        if len(self._files) > MAX_FILES:
            bookmarks += self._retire(next(iter(self._files)))
        return bookmarks

    def _retire(self, path: str) -> list[Bookmark]:
        """Replace a file's own bookmark by its size in the bookmark of its day."""
        stamp = self._files.pop(path).stamp
        key, tag = self._day_key(path), _tag(path)
        others = [entry for entry in self._days.get(key, "").split() if not entry.startswith(tag)]
        self._days[key] = " ".join([*others, f"{tag}{stamp.size} "])
        bookmarks = [Bookmark(_file_key(path), None), Bookmark(key, self._days[key])]
        if len(self._days) > MAX_DAYS:
            oldest = min(self._days)
            del self._days[oldest]
            bookmarks.append(Bookmark(oldest, None))
        return bookmarks

    def _day_key(self, path: str) -> str:
        return f"day:{self._log.day(posixpath.basename(path))}"


def _file_key(path: str) -> str:
    return f"file:{quote(os.fsencode(path))}"


def _saved_file(key: str, value: str) -> tuple[str, _File]:
    stamp, place = json.loads(value)
    return os.fsdecode(unquote_to_bytes(key.removeprefix("file:"))), _File(Stamp(*stamp), Place(*place))


def _tag(path: str) -> str:
    return f"{zlib.crc32(os.fsencode(path)):08x}:"

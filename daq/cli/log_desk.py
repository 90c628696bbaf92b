"""What the commands that write to the logbook share."""

import getpass
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from daq.cli.console import results
from daq.cli.streaming import progress_bar
from daq.errors import InputError
from daq.records.logbook import Entry

if TYPE_CHECKING:
    from daq.store.store import Store

AuthorOption = Annotated[str | None, Option("--by", help="Who writes this. Default: your login name.")]


@dataclass
class Desk:
    store: "Store"
    author: str

    def common(self, start: str | None, end: str | None = None) -> dict[str, Any]:
        from daq.cli.stores import station_zone
        from daq.config.times import parse_time

        zone = station_zone(self.store)
        return {
            "start": time.time() if start is None else parse_time(start, zone),
            "end": None if end is None else parse_time(end, zone),
            "author": self.author,
        }

    def add(self, entry: Entry) -> None:
        from daq.results import logbook

        self.announce(logbook.add(self.store, entry, time.time()))

    def announce(self, entry: Entry) -> None:
        results.print(f"Entry {entry.number}, {entry.kind}: {printable(entry.summary())}", soft_wrap=True)


@contextmanager
def writing(config: Path | None, data_dir: Path | None, author: str | None, *, bench: bool) -> Iterator[Desk]:
    """Open the store for an entry, and afterwards bring the results up to date."""
    from daq.cli.stores import open_store
    from daq.results.refresh import catch_up

    with open_store(config, data_dir, bench=bench) as store:
        try:
            yield Desk(store, _login() if author is None else author)
        except ValueError as error:  # from a typed gas or quantity
            raise InputError(str(error)) from None
        with progress_bar("Updating the results") as progress:
            catch_up(store, time.time(), progress)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


def printable(text: str) -> str:
    """Keep control codes in a pasted text from steering the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)

"""What chapters are made of. All their strings are plain text: the template escapes them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from markupsafe import Markup


class Heading(NamedTuple):
    text: str


class Text(NamedTuple):
    text: str


class Items(NamedTuple):
    items: Sequence[str]
    """What comes before a newline is the item's lead, in bold."""


class Command(NamedTuple):
    text: str


class Listing(NamedTuple):
    title: str
    text: str


class Table(NamedTuple):
    caption: str
    headings: Sequence[str]
    """One that starts with > is over numbers, and one with ~ over text that may wrap. A unit follows a newline."""
    rows: Sequence[Sequence[str]]
    note: str = ""
    faint: Collection[int] = ()
    """The rows that do not count."""
    total: bool = False
    """Whether the last row sums up the others."""


class Figure(NamedTuple):
    caption: str
    svg: Markup
    legend: Sequence[tuple[Markup, str]] = ()


Block = Heading | Text | Items | Command | Listing | Table | Figure

"""Writes a report with the real command, and reads it back as a person would."""

import re
from html.parser import HTMLParser

from tests.support.cli import daq


def plain(text):
    return text.replace("\u202f", "").replace("\u00a0", " ").replace("−", "-")


def figure(cell):
    """Return the first number in a cell."""
    return float(re.match(r"-?[\d.]+", cell)[0])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.items = html, set(), []
        self._tables, self._text, self._mark = [], "", {}
        self.feed(html)
        self.text = plain(self._text[self._mark["body"] :])

    @classmethod
    def of(cls, folder, *options):
        outcome = daq("report", "-o", folder / "report.html", "--data-dir", folder, *options)
        assert outcome.status == 0, outcome.err
        return cls((folder / "report.html").read_text(encoding="utf-8"))

    def table(self, caption):
        """Return the rows of the one table whose caption holds the words, by the headings' first lines."""
        [(_, headings, *rows)] = [table for table in self._tables if caption in table[0][0]]
        return [dict(zip((each.split("\n")[0] for each in headings), row, strict=True)) for row in rows]

    def row(self, caption, **cells):
        [row] = [row for row in self.table(caption) if cells.items() <= row.items()]
        return row

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._mark[tag] = len(self._text)
        if tag == "table":
            self._tables.append([])
        elif tag == "tr":
            self._tables[-1].append([])

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._tables[-1][-1].append(plain(self._text[self._mark[tag] :]))
        elif tag == "li":
            self.items.append(plain(self._text[self._mark[tag] :]))

    def handle_data(self, data):
        self._text += data

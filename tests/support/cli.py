"""Runs the `daq` command inside the test's process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from csv import DictReader
from dataclasses import dataclass

from daq.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def rows(self):
        assert self.status == 0, self.err
        return list(DictReader(io.StringIO(self.out)))


def daq(*arguments):
    out, err = io.StringIO(), io.StringIO()
    status = 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())

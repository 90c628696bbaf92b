import os
import re
import subprocess
import sys
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.support.cli import Outcome, daq


def test_every_command_in_the_overview_has_its_help():
    names = re.findall(r"^ {4}(\w+) ", daq("--help").out, re.MULTILINE)
    assert {"demo", "status", "import", "vera"} <= set(names)
    for name in names:
        outcome = daq(name, "--help")
        assert (outcome.status, f"daq {name}" in outcome.out) == (0, True)


def test_the_version_is_printed():
    assert daq("--version").out == f"barn-daq {version('barn-daq')}\n"


def test_a_mistyped_command_gets_a_suggestion():
    outcome = daq("statu")
    assert (outcome.status, "Did you mean 'status'" in outcome.err) == (2, True)


def print_version(output, *, buffered):
    environment = os.environ | {"PYTHONUNBUFFERED": "" if buffered else "1"}
    command = [sys.executable, "-m", "daq", "--version"]
    done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, env=environment)
    return done.returncode, done.stderr


@pytest.mark.parametrize("buffered", [True, False])
def test_a_reader_that_has_had_enough_ends_the_command_quietly(buffered):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert print_version(pipe, buffered=buffered) == (0, "")


@pytest.mark.parametrize("others", [[], [KeyError()]])
def test_a_task_that_meets_a_closed_pipe_hides_no_other_failure(monkeypatch, others):
    def demo():
        raise ExceptionGroup("tasks", [BrokenPipeError(), *others])

    monkeypatch.setattr("daq.cli.demo.demo", demo)
    with pytest.raises(ExceptionGroup) if others else nullcontext():
        assert daq("demo") == Outcome(0, "", "")


def test_output_to_a_full_disk_is_a_failure():
    with Path("/dev/full").open("wb") as full:
        assert print_version(full, buffered=True) == (1, "the output cannot be written: No space left on device\n")

"""Registers the subcommands, and turns expected failures into a message and an exit status."""

import io
import sys
from importlib.util import find_spec
from pkgutil import resolve_name

import typer

from daq.errors import InputError, OperationError
from drivers.core.errors import FormatError, InstrumentError

COMMANDS = {
    "Set up": ["demo:demo", "setup:init", "setup:check", "sim:sim", "probe:probe"],
    "Operate": [
        "run:run",
        "control:status",
        "control:hold",
        "control:resume",
        "control:flow",
        "control:ack",
        "safe:safe",
        "serve:serve",
        "log:log",
        "backup:backup",
    ],
    "Analyse": [
        "read:read",
        "importing:import_",
        "export:export",
        "explain:explain",
        "compare:compare",
        "tracers:tracers",
        "reprocess:reprocess",
        "report:report",
        "vera:vera",
    ],
}

app = typer.Typer(
    help="Measures ammonia and greenhouse-gas emissions of livestock housing.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for panel, targets in COMMANDS.items():
    for target in targets:
        module, function = target.split(":")
        if find_spec(f"daq.cli.{module}") is None:
            continue
        command = resolve_name(f"daq.cli.{target}")
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=function, rich_help_panel=panel)
        else:
            app.command(function.rstrip("_"), rich_help_panel=panel)(command)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that knows only ASCII
    try:
        app(arguments, prog_name="daq")
    except (InputError, FormatError) as error:
        _fail(str(error), 2)
    except (OperationError, InstrumentError) as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)

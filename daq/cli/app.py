"""Registers the subcommands, and turns expected failures into a message and an exit status."""

import io
import sys
from pkgutil import resolve_name
from typing import Annotated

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


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("barn-daq", version("barn-daq"))
        raise typer.Exit


def _daq(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Measures ammonia and greenhouse-gas emissions of livestock housing."""


def make_app(wanted: str | None = None) -> typer.Typer:
    """If `wanted` names a command, leave out the others, whose modules take time to import."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_daq)
    known = {
        target.partition(":")[2].rstrip("_"): (panel, target)
        for panel, targets in COMMANDS.items()
        for target in targets
    }
    for name, (panel, target) in known.items():
        if wanted in known and name != wanted:
            continue
        command = resolve_name(f"daq.cli.{target}")
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            app.command(name, rich_help_panel=panel)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that knows only ASCII
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        make_app(arguments[0] if arguments else None)(arguments, prog_name="daq")
    except (InputError, FormatError) as error:
        _fail(str(error), 2)
    except (OperationError, InstrumentError) as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)

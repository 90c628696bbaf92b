"""The `daq` command. Each subcommand imports what it needs when it runs, so that all of them start fast."""

from daq.cli.app import main

__all__ = ["main"]

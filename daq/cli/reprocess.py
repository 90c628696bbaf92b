"""`daq reprocess`."""

import time
from typing import Annotated

from typer import Option

from daq.cli.console import messages, results
from daq.cli.options import BenchOption, ConfigOption, DataDirOption, FromOption, ToOption
from daq.cli.streaming import progress_bar
from daq.config.places import stored_name
from daq.errors import InputError


def reprocess(
    start: FromOption = None,
    end: ToOption = None,
    only: Annotated[
        list[str] | None, Option("--only", metavar="KEY", help="Take just this key or table, like flush. Repeatable.")
    ] = None,
    reason: Annotated[str | None, Option("--reason", help="Why, for the record.")] = None,
    yes: Annotated[bool, Option("--yes", help="Go on even if the period had several configurations.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what differs, and change nothing.")] = False,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Work out a past period's results again with the present settings, and record that."""
    from daq.cli.stores import open_store, parse_span
    from daq.config.load import load
    from daq.config.times import local_time
    from daq.exchange import reprocessing
    from daq.results.refresh import catch_up

    present, now = load(config), time.time()
    station = present.trailer.station
    with open_store(config, data_dir, bench=bench) as store:
        if store.station.name != stored_name(station.name, bench=store.station.bench):
            raise InputError(
                f'the store is of the station "{store.station.name}", not "{station.name}". Use another -c'
            )
        parts = reprocessing.plan(store, present, parse_span(start, end, station.timezone), now, only or ())
        for part in parts:
            results.print(f"{local_time(part.start, station.timezone)} to {local_time(part.end, station.timezone)}")
            for line in [*map(str, part.differences)] or ["no setting differs"]:
                results.print(f"  {line}", soft_wrap=True)
        if dry_run:
            return
        if len(parts) > 1 and not (only or yes):
            raise InputError(
                "the settings changed during this period, and a new cylinder or flow is no correction. Nothing was "
                "done. Name the corrected keys with --only, narrow the period, or add --yes to apply all of the above"
            )
        reprocessing.apply(store, parts, reason, now)
        with progress_bar("Working out results") as progress:
            catch_up(store, now, progress)
    messages.print("Reprocessed. The raw data and the earlier settings are kept.")

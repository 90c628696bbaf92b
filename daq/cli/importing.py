"""`daq import`."""

import time
from typing import Annotated

from typer import Argument, Option

from daq.cli import table_options as reading
from daq.cli.console import messages, results
from daq.cli.options import BenchOption, ConfigOption, DataDirOption
from daq.cli.read import DateOrder, PathsArgument, ZoneOption, read_options
from daq.cli.streaming import progress_bar
from daq.config.places import stored_name
from daq.errors import InputError


def import_(
    instrument: Annotated[
        str, Argument(help="The name of an instrument or a table in trailer.toml.", show_default=False)
    ],
    paths: PathsArgument,
    timezone: ZoneOption = None,
    date_order: reading.DateOrderOption = None,
    replace: Annotated[
        bool, Option("--replace", help="Supersede readings that are stored with another value.")
    ] = False,
    point: Annotated[str | None, Option(help="The point of all rows, for visit means without that column.")] = None,
    encoding: reading.EncodingOption = None,
    decimal: reading.DecimalOption = None,
    repeated_hour: reading.RepeatedHourOption = None,
    sheet: reading.SheetOption = None,
    column: reading.ColumnOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Load an instrument's files or captures, or a table, into the store. Repeating it adds nothing."""
    from daq.cli.stores import find_data_dir
    from daq.config.load import load
    from daq.config.names import match_name
    from daq.config.times import local_time
    from daq.exchange.importing.instruments import InstrumentImport
    from daq.exchange.importing.settings import advice
    from daq.exchange.importing.tables import TableImport
    from daq.results.refresh import catch_up
    from daq.store.store import open_for_writing

    configuration = load(config)
    station, tables = configuration.trailer.station, configuration.trailer.tables
    try:
        instrument = match_name(instrument, [*configuration.trailer.instruments, *tables], "instrument")
    except ValueError as error:
        raise InputError(str(error)) from None
    options = reading.table_options(
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
        repeated_hour=repeated_hour,
        sheet=sheet,
        column=column,
    )
    if instrument not in tables and any((point, encoding, decimal, repeated_hour, sheet, column, date_order == "ymd")):
        raise InputError(f'"{instrument}" is no table. Its files take only --timezone, and --date-order dmy or mdy')
    bench = bench or station.bench
    folder = find_data_dir(config, data_dir, bench=True) if bench else data_dir or station.data_dir
    with open_for_writing(folder, stored_name(station.name, bench=bench), bench=bench) as store:
        with progress_bar("Importing") as progress:
            if instrument in tables:
                of_table = TableImport(store, configuration, instrument, time.time(), replace, point)
                outcome = of_table.run(paths, options, progress)
            else:
                order = DateOrder(date_order) if date_order else None
                of_files = InstrumentImport(store, configuration, instrument, time.time(), replace)
                outcome = of_files.run(paths, read_options(timezone, order, station.timezone), progress)
        with progress_bar("Working out results") as progress:
            catch_up(store, time.time(), progress)
        for line in [
            *outcome.notes,
            *outcome.remarks.lines(),
            *advice(store, configuration, instrument, outcome.spans),
        ]:
            messages.print(line)
    if outcome.differing:
        messages.print(f"{outcome.differing} readings are stored with another value. --replace supersedes them.")
    if outcome.spans:
        first, last = (local_time(edge, station.timezone) for edge in (outcome.spans[0][0], outcome.spans[-1][1]))
        replaced = f", {outcome.replaced} replaced" if outcome.replaced else ""
        summary = f"{instrument}: {outcome.read} values from {first} to {last}; {outcome.added} new{replaced}."
        results.print(summary, soft_wrap=True)
    if outcome.problems or not outcome.read:
        raise InputError(
            "\n".join(outcome.problems) or f'the files hold no readings. Check the settings of "{instrument}"'
        )

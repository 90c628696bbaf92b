"""`daq tracers`: tracer used, and what is left."""

import time

from daq.cli.console import messages, results
from daq.cli.options import BenchOption, ConfigOption, DataDirOption, DbOption, FromOption, StationOption, ToOption


def tracers(
    start: FromOption = None,
    end: ToOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    db: DbOption = None,
    station: StationOption = None,
    bench: BenchOption = False,
) -> None:
    """Show the tracer used, its CO2 equivalent, and the days left in each cylinder."""
    from rich.table import Table

    from daq.analysis.emissions.supply import GWP, GWP_SOURCE
    from daq.cli.stores import open_store, parse_span, station_zone
    from daq.results.tracers import cylinders, usage

    with open_store(config, data_dir, db, station, bench=bench) as store:
        used = usage(store, *parse_span(start, end, station_zone(store)))
        states = {state.gas: state for state in cylinders(store, time.time())}
    if not used:
        messages.print("This station doses no tracer.")
        return
    table = Table("Tracer", "Dosed, ln", "Tracer, g", "CO2 eq., kg", "Flow, mln/min", "Left, ln", "Days left", box=None)
    for gas, *amounts in used:
        state = states.get(gas)
        present = (state.flow_mln_min, state.left_ln, state.days_left) if state else ()
        table.add_row(gas, *("" if value is None else f"{value:.1f}" for value in (*amounts, *present)))
    results.print(table)
    potentials = ", ".join(f"{each.gas} {GWP.get(each.gas, 0):,.0f}" for each in used)
    messages.print(f"Global warming potentials: {potentials} ({GWP_SOURCE}).")
    for gas in (gas for gas, state in states.items() if state.left_ln is None):
        messages.print(f'For the days left, give the gauge\'s reading: daq log cylinder {gas} --pressure "200 bar"')

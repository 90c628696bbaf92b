"""`daq explain`: every input and step behind one emission."""

import time
from typing import Annotated

from typer import Argument

from daq.cli.console import results
from daq.cli.options import BenchOption, ConfigOption, DataDirOption, DbOption, StationOption
from daq.errors import InputError
from drivers.core.gases import gas_named


def explain(
    when: Annotated[str, Argument(metavar="TIME", help="A time in or near the visit, such as '2026-03-02 14:05'.")],
    point: Annotated[str, Argument(help="The section.")],
    gas: Annotated[str, Argument(help="NH3, CH4, CO2 or N2O.")],
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    db: DbOption = None,
    station: StationOption = None,
    bench: BenchOption = False,
) -> None:
    """Show every input and step behind one emission value."""
    from daq.cli.stores import open_store, station_zone
    from daq.config.times import parse_time
    from daq.results.explain import explanations

    try:
        target = gas_named(gas)
    except ValueError as error:
        raise InputError(str(error)) from None
    with open_store(config, data_dir, db, station, bench=bench) as store:
        found = explanations(store, parse_time(when, station_zone(store)), point, target, time.time())
    for explanation in found:
        emission = explanation.emission
        if explanation is not found[0]:
            results.print()
        lines = [line for step in explanation.steps for line in step.lines]
        label_width, value_width = (max(len(line[column]) for line in lines) for column in (0, 1))
        results.print(f"{emission.gas} from {emission.point}, method {emission.method}", style="bold")
        for step in explanation.steps:
            results.print(f"\n{step.title}", style="bold")
            for label, value, note in step.lines:
                results.print(f"  {label:{label_width}}  {value:{value_width}}  {note}".rstrip(), soft_wrap=True)

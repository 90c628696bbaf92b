"""`daq compare`: a treatment against its reference."""

from typing import Annotated

from typer import Option

from daq.cli.console import messages, results
from daq.cli.options import BenchOption, ConfigOption, DataDirOption, DbOption, FromOption, StationOption, ToOption
from daq.errors import OperationError


def compare(
    case: Annotated[str | None, Option(metavar="POINT", help='The treated section. Default: "treatment".')] = None,
    control: Annotated[str | None, Option(metavar="POINT", help='The untreated one. Default: "reference".')] = None,
    start: FromOption = None,
    end: ToOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    db: DbOption = None,
    station: StationOption = None,
    bench: BenchOption = False,
) -> None:
    """Compare a treatment with its reference, with a confidence interval."""
    from rich.table import Table

    from daq.analysis.emissions.comparison import CONFIDENCE
    from daq.cli.stores import open_store, parse_span, station_zone
    from daq.records.emissions import EmissionFlag
    from daq.results.comparison import comparison

    with open_store(config, data_dir, db, station, bench=bench) as store:
        found = comparison(store, *parse_span(start, end, station_zone(store)), case, control)
    if not found:
        raise OperationError('no day is valid in both sections. "daq export daily" shows each day\'s coverage')
    first, last = min(each.first for each in found), max(each.last for each in found)
    results.print(f"{found[0].case} against {found[0].control}, {first} to {last}, in g/d")
    headings = "Gas", "Method", "Days", "Per", "Case", "Control", "Reduction", f"{CONFIDENCE:.0%} interval", "p"
    table = Table(*headings, box=None, padding=(0, 1, 0, 0))
    for each in found:
        table.add_row(
            each.gas,
            each.method,
            str(each.days),
            "animal" if each.per_animal else "section",
            f"{each.case_g_d:.6g}",
            f"{each.control_g_d:.6g}",
            "" if each.reduction_percent is None else f"{each.reduction_percent:z.1f} %",
            "" if each.interval_percent is None else "{:z.1f} to {:z.1f} %".format(*each.interval_percent),
            "" if each.p_value is None else f"{each.p_value:.2g}",
        )
    results.print(table)
    messages.print("The interval holds scatter and systematic errors. p, of a paired t-test, sees only the scatter.")
    if any(EmissionFlag.PROVISIONAL in each.flags for each in found):
        messages.print("Some of the days are provisional.")

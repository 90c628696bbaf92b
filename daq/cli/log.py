"""`daq log`: the logbook."""

from contextlib import suppress
from typing import Annotated

from typer import Argument, Option, Typer

from daq.cli.console import messages, results
from daq.cli.log_desk import AuthorOption, printable, writing
from daq.cli.log_import import import_
from daq.cli.options import BenchOption, ConfigOption, DataDirOption, DbOption, FromOption, StationOption, ToOption
from daq.errors import InputError
from daq.records.spans import DAY_S

log = Typer(help="Keep the logbook: notes, exclusions, herds, cylinders, laboratory results.", no_args_is_help=True)
log.command("import")(import_)

AtOption = Annotated[str | None, Option("--at", "--from", metavar="TIME", help="When, in station time. Default: now.")]
StartOption = Annotated[str, Option("--from", metavar="TIME", help="Start, such as '2026-03-02 14:00', station time.")]
PointOption = Annotated[str | None, Option("--point", help="The point that it is about.")]
ReasonOption = Annotated[str, Option("--reason", help="Why. It is printed in the report.")]
NoteOption = Annotated[str, Option("--note", help="A remark to keep with the entry.")]


@log.command("list")
def list_(
    start: FromOption = None,
    end: ToOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    db: DbOption = None,
    station: StationOption = None,
    bench: BenchOption = False,
) -> None:
    """Show the entries, revoked ones included."""
    from rich.table import Column, Table

    from daq.cli.stores import open_store, parse_span, station_zone
    from daq.config.times import local_time
    from daq.results import logbook

    with open_store(config, data_dir, db, station, bench=bench) as store:
        book, zone = logbook.entries(store), station_zone(store)
    first, last = parse_span(start, end, zone)
    table = Table("No.", "Kind", f"Time ({zone})", Column("Entry", overflow="fold"), "By", box=None)
    for entry in sorted(book.entries, key=lambda entry: entry.number):
        if entry.overlaps(first, last):
            times = (local_time(edge, zone, "%Y-%m-%d %H:%M") for edge in (entry.start, entry.end) if edge is not None)
            revoked = book.revoked.get(entry.number)
            words = printable(entry.summary()) + (f" (revoked by {revoked.number})" if revoked else "")
            table.add_row(str(entry.number), entry.kind, " to\n".join(times), words, printable(entry.author))
    if table.row_count:
        results.print(table)
    else:
        messages.print("The logbook has no entries" + (" for that time." if book.entries else "."))


@log.command()
def note(
    text: Annotated[list[str], Argument(help="What happened.")],
    at: AtOption = None,
    end: ToOption = None,
    point: PointOption = None,
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Write a note. It changes no result."""
    from daq.records.logbook import Note

    with writing(config, data_dir, author, bench=bench) as desk:
        desk.add(Note(point=point, text=" ".join(text), start=desk.start(at), end=desk.end(end)))


@log.command()
def exclude(
    start: StartOption,
    reason: ReasonOption,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="End. Default: until it is revoked.")] = None,
    point: PointOption = None,
    instrument: Annotated[str | None, Option(help="The instrument or table that it is about.")] = None,
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Keep a period out of the results: all of it, or one point or instrument."""
    from daq.records.logbook import Exclusion

    with writing(config, data_dir, author, bench=bench) as desk:
        desk.add(Exclusion(point=point, instrument=instrument, text=reason, start=desk.start(start), end=desk.end(end)))


@log.command()
def revoke(
    number: Annotated[int, Argument(help='The entry, as "daq log list" numbers it.')],
    reason: ReasonOption,
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Take an entry out of force. It stays in the logbook."""
    with writing(config, data_dir, author, bench=bench) as desk:
        desk.revoke(number, reason)


@log.command()
def herd(
    point: Annotated[str, Argument(help="The section.")],
    animals: Annotated[int, Option(help="How many animals it holds.")],
    weight: Annotated[str | None, Option(help="Their mean live weight, such as '650 kg'.")] = None,
    category: Annotated[
        str | None, Option(help="For the CO2 balance: milking-cows, dry-cows, pregnant-heifers or heifers.")
    ] = None,
    milk: Annotated[str | None, Option(help="The milk of one cow and day, such as '30 kg'.")] = None,
    pregnancy: Annotated[str | None, Option(help="How long they have been pregnant, such as '160 d'.")] = None,
    feed: Annotated[str | None, Option(help="The energy in the heifers' dry feed, such as '10 MJ/kg'.")] = None,
    gain: Annotated[str | None, Option(help="The daily weight gain of one heifer, such as '0.6 kg'.")] = None,
    at: AtOption = None,
    text: NoteOption = "",
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Record a section's animals, or those of one category, from a time on."""
    from daq.records.logbook import Herd
    from daq.results.logbook import cattle_named
    from drivers.core.quantities import DURATION, MASS, Dimension

    daily_mass = Dimension("mass a day", "30 kg", {"kg": 1, "g": 1e-3, "kg/d": 1, "g/d": 1e-3})
    energy = Dimension("feed energy", "10 MJ/kg", {"MJ/kg": 1})
    with writing(config, data_dir, author, bench=bench) as desk:
        entry = Herd(
            point=point,
            animals=animals,
            weight_kg=None if weight is None else MASS.parse(weight),
            category=None if category is None else cattle_named(category),
            milk_kg_d=None if milk is None else daily_mass.parse(milk),
            pregnancy_d=None if pregnancy is None else DURATION.parse(pregnancy) / DAY_S,
            feed_mj_kg=None if feed is None else energy.parse(feed),
            gain_kg_d=None if gain is None else daily_mass.parse(gain),
            text=text,
            start=desk.start(at),
        )
        desk.add(entry)


@log.command()
def litter(
    point: Annotated[str, Argument(help="The section.")],
    co2: Annotated[str, Argument(help="The CO2 from all of its bedding, such as '25 kg/d'.")],
    at: AtOption = None,
    text: NoteOption = "",
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Record the measured CO2 from a section's litter, for the CO2 balance, from a time on."""
    from daq.records.logbook import Litter
    from drivers.core.quantities import Dimension

    mass_flow = Dimension("mass flow", "25 kg/d", {"g/d": 1, "g/h": 24, "kg/d": 1e3, "kg/h": 24e3})
    with writing(config, data_dir, author, bench=bench) as desk:
        desk.add(Litter(point=point, co2_g_d=mass_flow.parse(co2), text=text, start=desk.start(at)))


@log.command()
def cylinder(
    name: Annotated[str, Argument(help="A tracer, such as SF6, or a standard's point.")],
    pressure: Annotated[str | None, Option(help="What the gauge reads, such as '200 bar'.")] = None,
    volume: Annotated[str | None, Option(help="The cylinder's size, such as '50 L'.")] = None,
    contains: Annotated[
        list[str] | None, Option(help="A certified value: '1985 ppm' of a tracer, 'CH4=11.6 ppm' in a standard.")
    ] = None,
    at: AtOption = None,
    text: NoteOption = "",
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Record a new cylinder, or a reading of its gauge."""
    from daq.records.logbook import Cylinder
    from drivers.core.gases import gas_named
    from drivers.core.quantities import PRESSURE, VOLUME

    tracer = None
    with suppress(ValueError):
        tracer = gas_named(name).value
    with writing(config, data_dir, author, bench=bench) as desk:
        entry = Cylinder(
            tracer=tracer,
            point=None if tracer else name,
            pressure_pa=None if pressure is None else PRESSURE.parse(pressure),
            volume_l=None if volume is None else VOLUME.parse(volume),
            contains=dict(_certified(value, tracer) for value in contains or ()),
            text=text,
            start=desk.start(at),
        )
        desk.add(entry)


@log.command()
def background(
    gas: Annotated[str, Argument(help="The gas, usually NH3.")],
    value: Annotated[str, Argument(help="The sampler's result, such as '4.2 ppb'.")],
    start: StartOption,
    end: Annotated[str, Option("--to", metavar="TIME", help="End of the exposure, which is not included.")],
    text: NoteOption = "",
    author: AuthorOption = None,
    config: ConfigOption = None,
    data_dir: DataDirOption = None,
    bench: BenchOption = False,
) -> None:
    """Record a passive sampler's background for its period."""
    from daq.records.logbook import SampledBackground
    from drivers.core.gases import gas_named
    from drivers.core.quantities import MOLE_FRACTION

    with writing(config, data_dir, author, bench=bench) as desk:
        name, fraction = gas_named(gas).value, MOLE_FRACTION.parse(value)
        desk.add(
            SampledBackground(gas=name, mole_fraction=fraction, text=text, start=desk.start(start), end=desk.end(end))
        )


def _certified(text: str, tracer: str | None) -> tuple[str, float]:
    from drivers.core.gases import gas_named
    from drivers.core.quantities import MOLE_FRACTION

    gas, _, value = text.rpartition("=")
    if not gas and tracer is None:
        raise InputError(f'--contains "{text}" names no gas. Write it like "CH4=11.6 ppm"')
    return gas_named(gas or tracer).value, MOLE_FRACTION.parse(value)

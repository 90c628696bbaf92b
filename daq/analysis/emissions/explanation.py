"""Lays out the steps behind one emission. It asks the objects that compute it, and computes nothing itself."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from daq.analysis.emissions.air import Air, Sample
from daq.analysis.emissions.airflow import MeasuredAirflow
from daq.analysis.emissions.cattle import heat_w, missing_values
from daq.analysis.emissions.channels import Stretch
from daq.analysis.emissions.co2_balance import CO2_M3_H_PER_KW, Co2Balance
from daq.analysis.emissions.formulas import MOL_PER_MOL, MOLAR_MASS_G, MOLAR_VOLUME_L
from daq.analysis.emissions.methods import EmissionMethod
from daq.analysis.emissions.passive_flux import Exposure, direct_g_d, sampler_estimate
from daq.analysis.emissions.settings import Settings
from daq.analysis.emissions.tracer_ratio import TracerRatio
from daq.config.times import local_time
from daq.config.ventilation import Source
from daq.records.emissions import ALL_FLAGS, Emission
from daq.records.logbook import format_fraction
from drivers.core.flags import join_flags
from drivers.core.gases import Gas
from drivers.core.quantities import format_duration

_NONE = "none"


class Line(NamedTuple):
    label: str
    value: str
    note: str = ""


class Step(NamedTuple):
    title: str
    lines: list[Line]


@dataclass(frozen=True)
class Explanation:
    emission: Emission
    steps: list[Step]


def explain(air: Air, method: EmissionMethod, sample: Sample, gas: Gas, now: float) -> Explanation:
    emission = method.emission(sample, gas, now)
    steps = [
        Step("Visit", list(_visit(air, sample))),
        Step(f"{gas} above the background", list(_excess(air, sample, gas))),
    ]
    if isinstance(method, TracerRatio):
        steps += _tracer_steps(method, sample, gas)
    elif isinstance(method, Co2Balance):
        steps.append(Step("CO2 above the background", list(_excess(air, sample, Gas.CO2))))
        steps.append(Step("CO2 production", list(_production(method, sample))))
    elif isinstance(method, MeasuredAirflow):
        steps.append(Step("Airflow", list(_airflow(method, sample))))
    return _concluded(emission, steps)


def explain_exposure(exposure: Exposure, settings: Settings) -> Explanation:
    zone, steps = settings.trailer(exposure.emission.start).station.timezone, []
    for sampler in exposure.samplers:
        estimate, direct = sampler_estimate(sampler, settings), direct_g_d(sampler)
        start, end = sampler.span
        lines = [
            Line("Exposed", format_duration(end - start), f"{local_time(start, zone)} to {local_time(end, zone)}"),
            Line("Collected", _number(sampler.mass_ug, "µg"), sampler.facts()),
            Line("K", f"{sampler.k:g}", f"with an orifice of {sampler.orifice_mm:g} mm"),
            Line("Ducts", _number(sampler.area_m2, "m²")),
            Line("m / (K · π r² · Δt) · A", _number(estimate.figure, "g/d"), join_flags(estimate.flags)),
        ]
        lines += [] if direct is None else [Line("Direct method", _number(direct, "g/d"))]
        steps.append(Step(f"Logbook entry {sampler.number}{'' if sampler in exposure.used else ', not used'}", lines))
    return _concluded(exposure.emission, steps)


def _concluded(emission: Emission, steps: list[Step]) -> Explanation:
    steps = [*steps, Step("Result", list(_result(emission))), Step("Uncertainty", list(_budget(emission)))]
    steps.append(Step("Flags", list(_flags(emission))))
    return Explanation(emission, [step for step in steps if step.lines])


def _excess(air: Air, sample: Sample, gas: Gas) -> Iterator[Line]:
    """Go from a gas's mean to its dry mole fraction above the background."""
    calibrated, dry = air.concentration(sample, gas)
    if mean := sample.means.get(gas):
        spread = "" if mean.sd is None else f", sd {mean.sd:.3g}"
        note = f"{mean.instrument}, n {mean.n}{spread}, at {_time(sample, mean.time)} {join_flags(mean.flags)}"
        yield Line("Mean", _number(mean.mean, mean.unit), note.strip())
    if mean is None or mean.mean is None:
        return
    for weight, check in calibrated.used:
        read = _fraction(check.response) if check.unit == MOL_PER_MOL else _number(check.response, check.unit)
        note = f"certified {_fraction(check.certified)}, at {_time(sample, check.time)}, weight {weight:.3f}"
        yield Line(f"Standard {check.point}", read, note)
    for check in calibrated.failed:
        yield Line(f"Standard {check.point}", "failed", f"at {_time(sample, check.time)}: {check.failure}")
    how = ("no standard", "through zero", "on a line", "on a fit")[min(len(calibrated.anchors), 3)]
    yield Line("Calibrated", _fraction(calibrated.estimate.figure), how)
    if gas in sample.channels and sample.channels[gas].basis == "wet":
        water = air.water(sample)
        note = "taken as it is: no H2O" if water is None else f"wet value / (1 − H2O), with H2O {100 * water:.4f} %"
        yield Line("Dry", _fraction(dry.figure), note)
    background = air.background(sample, gas)
    for weight, each in background.used:
        note = f"at {_time(sample, each.time)}, weight {weight:.3f}"
        yield Line(f"At {each.point}", _fraction(air.concentration(each, gas).dry.figure), note)
    for each in background.barn_air:
        yield Line(f"At {each.point}", "not used", f"at {_time(sample, each.time)}: it shows tracer")
    source = "constant in trailer.toml" if gas in sample.configuration.trailer.background else "from its visits"
    if background.choice:
        source = background.choice
    if background.entry:
        source = f"logbook entry {background.entry.number}"
    yield Line("Background", _fraction(background.estimate.figure), source)
    yield Line(f"Δ{gas}", _fraction(air.excess(sample, gas).figure))


def _visit(air: Air, sample: Sample) -> Iterator[Line]:
    period, sequence = air.settings.history.period_at(sample.start), sample.configuration.sequence
    yield Line("Point", sample.point, f"{_time(sample, sample.start)} to {_time(sample, sample.end)}")
    yield Line("Left out", f"{sequence.flush_s:g} s and {sequence.trim_s:g} s", "flush and trim")
    for gas, flush_s in sequence.gas_flush_s.items():
        yield Line(f"Flush of {gas}", f"{flush_s:g} s")
    yield Line("Configuration", period.origin, f"of {_time(sample, period.recorded)}, barn-daq {period.software}")
    instruments = [*sample.configuration.trailer.instruments, *sample.configuration.trailer.tables]
    logbook = air.settings.logbook
    found = {
        e.number: e for name in instruments for e in logbook.exclusions(sample.start, sample.end, sample.point, name)
    }
    for number, entry in sorted(found.items()):
        yield Line(f"Logbook entry {number}", f"excludes {entry.facts() or entry.point}", entry.text)


def _tracer_steps(method: TracerRatio, sample: Sample, gas: Gas) -> Iterator[Step]:
    dilution = method.dilution(sample)
    for tracer, settings in sample.configuration.trailer.tracers.items():
        lines = list(_excess(method.air, sample, tracer))
        if impurity := method.impurity(sample, tracer).value:
            lines.append(Line("Less impurity", _fraction(impurity), "from the other tracer's cylinder"))
        if settings.point == sample.point:
            lines.append(Line("Own excess", _fraction(method.own_excess(sample, tracer).figure)))
        lines += _release(method, sample, tracer)
        yield Step(f"{tracer}, dosed into {settings.point}", lines)
    for cross in method.cross_flows(sample):
        lines = [
            Line(
                f"At {each.point}",
                _dilution(method.dilution(each).estimate.figure),
                f"at {_time(sample, each.time)}, weight {weight:.3f}",
            )
            for weight, each in cross.visits
        ]
        lines += [
            Line("Arriving here", _dilution(cross.arriving.figure)),
            Line("Of its excess there", _percent(cross.ratio)),
            Line("Of an equal source here", _percent(cross.share)),
        ]
        yield Step(f"Cross-flow from {cross.source}", lines)
    lines = [
        Line("Dilution", _dilution(dilution.estimate.figure), f"excess over release, of {' + '.join(dilution.tracers)}")
    ]
    lines.append(Line("Source", _number(method.uncorrected(sample, gas).figure, "mol/d"), f"Δ{gas} over the dilution"))
    if corrected := method.corrected(sample, gas):
        for weight, each in method.cross_flows(sample)[0].visits:
            note = f"at {_time(sample, each.time)}, weight {weight:.3f}"
            lines.append(Line(f"Δ{gas} at {each.point}", _fraction(method.air.excess(each, gas).figure), note))
            lines.append(Line("Arriving there", _dilution(method.arriving(each, sample.point).figure), note))
        lines.append(Line("Corrected source", _number(corrected.figure, "mol/d"), "from both sections' balances"))
    yield Step("Tracer ratio", [*lines, Line("Molar mass", f"{MOLAR_MASS_G[gas]} g/mol")])


def _release(method: TracerRatio, sample: Sample, gas: Gas) -> Iterable[Line]:
    tracer = sample.configuration.trailer.tracers[gas]
    if dosing := method.dosing.get((sample.start, gas)):
        note = f"{dosing.controller or 'assumed'}, set to {_number(dosing.target_mln_min, 'mln/min')}"
        yield Line("Flow", _number(dosing.flow_mln_min, "mln/min"), note)
    impurities = ", ".join(f"{_percent(share)} of it {other}" for other, share in tracer.impurities.items())
    yield Line("Cylinder", _fraction(method.air.settings.cylinder(gas, sample.time)), impurities)
    released = method.released(sample, gas)
    note = f"{_number(released.scaled(MOLAR_MASS_G[gas]).figure, 'g/d')}, at {MOLAR_VOLUME_L} L/mol"
    yield Line("Release", _number(released.figure, "mol/d"), f"{note} {join_flags(released.flags)}".strip())


def _production(method: Co2Balance, sample: Sample) -> Iterator[Line]:
    production, point = method.production(sample), sample.configuration.trailer.points[sample.point]
    for group in production.groups:
        standard = "".join(f", standard {name} {value:g}" for name, value in missing_values(group).items())
        yield Line(f"Logbook entry {group.number}", _number(heat_w(group), "W each"), group.facts() + standard)
    yield Line("Floor", f"{CO2_M3_H_PER_KW[point.floor]:g} m³/h per kW", point.floor or "")
    yield Line("Temperature", _number(production.celsius.figure, "°C"), _origin(point.temperature))
    yield Line("Animals", _number(production.animals_m3_h.figure, "m³/h"), "at that temperature and 1013.25 hPa")
    if production.litter:
        yield Line("Litter", _number(production.litter.co2_g_d, "g/d"), f"logbook entry {production.litter.number}")
    yield Line("Production", _number(production.total_mol_d.figure, "mol/d"), "over ΔCO2, it gives the dry air")


def _airflow(method: MeasuredAirflow, sample: Sample) -> Iterator[Line]:
    point, stretch = sample.configuration.trailer.points[sample.point], Stretch.of(sample)
    for fan in point.fans:
        airflow = method.fan_m3_h(fan, stretch)
        yield Line(f"Fan {fan}", _number(airflow.figure, "m³/h"), "by its curve" if fan.curve else "")
    if point.molar_volume_l is None:
        yield Line("Temperature", _number(method.channels.celsius(stretch).figure, "°C"), _origin(point.temperature))
        yield Line("Pressure", _number(method.channels.pascals(stretch).figure, "Pa"), _origin(point.pressure))
    yield Line("Molar volume", _number(method.molar_volume_l(stretch).figure, "L/mol"))
    yield Line("Moist air", _number(method.ventilation(sample).figure, "mol/d"))
    yield Line("H2O in it", _fraction(method.air.water(sample)), "the rest, times the excess, is the source")


def _origin(given: Source | float | None) -> str:
    return f"from {given}" if isinstance(given, Source) else "constant in trailer.toml"


def _result(emission: Emission) -> Iterator[Line]:
    yield Line("Emission", _number(emission.emission_g_d, "g/d"), "" if emission.usable else "see the flags")
    if emission.doubtful_g_d is not None:
        yield Line("Doubtful figure", _number(emission.doubtful_g_d, "g/d"), "not to be used")
    yield Line("Ventilation", _number(emission.ventilation_m3_h, "m³/h"), "at 0 °C and 1013.25 hPa")


def _budget(emission: Emission) -> Iterator[Line]:
    if emission.uncertainty_g_d is not None:
        terms = sorted(((abs(size), source) for source, size in emission.budget.items()), reverse=True)
        for size, source in [*terms, (emission.random_g_d, "scatter"), (emission.uncertainty_g_d, "Combined, 1 σ")]:
            yield Line(
                source, f"{size:.4g} g/d", _percent(size / abs(emission.figure_g_d)) if emission.figure_g_d else ""
            )


def _flags(emission: Emission) -> Iterator[Line]:
    for flag in (ALL_FLAGS[word] for word in sorted(emission.flags)):
        yield Line(flag.value, "excludes" if flag.excludes else "", flag.meaning)


def _time(sample: Sample, time: float) -> str:
    return local_time(time, sample.configuration.trailer.station.timezone)


def _number(value: float | None, unit: str) -> str:
    return _NONE if value is None else f"{value:.6g} {unit}"


def _fraction(value: float | None) -> str:
    return _NONE if value is None else format_fraction(value)


def _dilution(value: float | None) -> str:
    return _NONE if value is None else f"{format_fraction(value)} per mol/d"


def _percent(share: float) -> str:
    return _NONE if math.isnan(share) else f"{100 * share:.1f} %"

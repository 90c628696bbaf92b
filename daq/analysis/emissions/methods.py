"""What the emission methods have in common."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from daq.analysis.emissions.air import Sample
from daq.analysis.emissions.estimate import Estimate, weighted_sum
from daq.analysis.emissions.formulas import volume_m3_h
from daq.records.emissions import TARGET_GASES, Emission, Method
from drivers.core.gases import Gas


class EmissionMethod(Protocol):
    """One method, applied to a stretch of visits."""

    @property
    def method(self) -> Method: ...

    def gases(self, sample: Sample) -> list[Gas]:
        """Return the gases whose emission it can give for a visit."""

    def emission(self, sample: Sample, gas: Gas, now: float) -> Emission: ...


def wanted(samples: Iterable[Sample], methods: Sequence[EmissionMethod]) -> list[tuple[EmissionMethod, Sample, Gas]]:
    """Return each emission that the sections' choice of methods asks for."""
    return [
        (method, sample, gas)
        for sample in samples
        for method in methods
        if sample.uses(method.method)
        for gas in method.gases(sample)
    ]


def emissions_of(samples: Iterable[Sample], methods: Sequence[EmissionMethod], now: float) -> list[Emission]:
    return [method.emission(sample, gas, now) for method, sample, gas in wanted(samples, methods)]


def target_gases(sample: Sample) -> list[Gas]:
    """Return the measured gases that the section gives off. One that is dosed is none of them."""
    return [gas for gas in TARGET_GASES if gas in sample.channels and gas not in sample.configuration.trailer.tracers]


def emission_of(
    sample: Sample, gas: Gas, method: Method, source_g_d: Estimate, moist_mol_d: Estimate, now: float
) -> Emission:
    return Emission(
        start=sample.start,
        end=sample.end,
        point=sample.point,
        gas=gas,
        method=method,
        figure_m3_h=volume_m3_h(moist_mol_d.value) if moist_mol_d.known else None,
        **source_g_d.as_result(now),
    )


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    return weighted_sum((1 / len(estimates), each) for each in estimates)

"""What the emission methods have in common."""

from collections.abc import Iterable
from typing import Protocol

from daq.analysis.emissions.air import Sample
from daq.records.emissions import Emission, Method
from drivers.core.gases import Gas


class EmissionMethod(Protocol):
    """One method, applied to a stretch of visits."""

    @property
    def method(self) -> Method: ...

    def gases(self, sample: Sample) -> list[Gas]:
        """Return the gases whose emission it gives for a visit: none where the point does not use the method."""

    def emission(self, sample: Sample, gas: Gas, now: float) -> Emission: ...


def emissions_of(samples: Iterable[Sample], methods: Iterable[EmissionMethod], now: float) -> list[Emission]:
    return [
        method.emission(sample, gas, now) for sample in samples for method in methods for gas in method.gases(sample)
    ]

"""Many samples at once, as arrays in order of time. A missing value is NaN."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class WindSeries(NamedTuple):
    """One anemometer's telegrams, in m/s and °C. All values of a telegram with an excluding flag are missing."""

    time: Array
    u: Array
    v: Array
    w: Array
    temperature: Array

    def between(self, start: float, end: float) -> "WindSeries":
        first, last = np.searchsorted(self.time, [start, end])
        return WindSeries(*(column[first:last] for column in self))

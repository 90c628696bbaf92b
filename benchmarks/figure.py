"""A measured figure, and its budget if it has one."""

from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    value: float
    unit: str = ""
    at_most: float | None = None

    @property
    def met(self):
        return self.at_most is None or self.value <= self.at_most

    def __str__(self):
        number = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        line = f"  {self.what:<62}{number:>10} {self.unit:<5}"
        if self.at_most is None:
            return line.rstrip()
        return f"{line} {f'at most {self.at_most:g}':<13}{'met' if self.met else 'MISSED'}"

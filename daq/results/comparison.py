"""Compares two sections' stored daily values. It needs SciPy, so the daemon does not import it."""

import math

from daq.analysis.emissions.comparison import Comparison, compare
from daq.config.names import match_name
from daq.config.site import Role
from daq.errors import InputError
from daq.records.emissions import Series
from daq.results import emissions
from daq.store import configurations
from daq.store.store import Store

_CASES = ("treatment", "case")
_CONTROLS = ("reference", "control")


def comparison(
    store: Store,
    start: float = -math.inf,
    end: float = math.inf,
    case: str | None = None,
    control: str | None = None,
    series: Series | None = None,
) -> list[Comparison]:
    """Return one comparison for each gas and method that has a day which is valid in both sections."""
    days = emissions.daily(store, start, end, series)
    with store.read() as tx:
        history = configurations.history(tx)
    configured = history.at(end).trailer.points_with(Role.SECTION) if history else {}
    return compare(days, *_choose(sorted({*configured, *(day.point for day in days)}), case, control))


def _choose(sections: list[str], case: str | None, control: str | None) -> tuple[str, str]:
    """Go by the sections' names where they tell. A guess could turn a reduction into a rise."""
    try:
        case, control = (name and match_name(name, sections, "section") for name in (case, control))
    except ValueError as error:
        raise InputError(str(error)) from None
    case = case or next((name for name in sections if name.casefold() in _CASES and name != control), None)
    control = control or next((name for name in sections if name.casefold() in _CONTROLS and name != case), None)
    if len(others := [name for name in sections if name not in (case, control)]) == 1 and len(sections) == 2:
        case, control = case or others[0], control or others[0]
    if not case or not control or case == control:
        known = f"Choose with --case and --control among: {', '.join(sections)}" if len(sections) > 1 else ""
        raise InputError(f"a comparison needs two different sections. {known or 'This station has fewer'}")
    return case, control

"""Now: what the trailer is doing, and whether all is well."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import Response

from daq.records.channels import FLOW, SETPOINT
from daq.records.emissions import Daily, Method
from daq.records.spans import TICK_S
from daq.records.status import ValueStatus
from daq.results import emissions
from daq.web.requests import SceneNow
from daq.web.responses import fragment, page
from daq.web.source import Scene
from daq.web.verdict import state_of
from daq.web.wording import GASES_IN_ORDER
from drivers.core.gases import Gas

router = APIRouter()


@router.get("/")
def show(request: Request, scene: SceneNow) -> Response:
    return page(request, "now.html", **_today(scene))


@router.get("/live/now")
def live_now(request: Request, scene: SceneNow) -> Response:
    return fragment(request, "live/now.html", **_today(scene))


@router.get("/live/state")
def live_state(request: Request, _: SceneNow) -> Response:
    return fragment(request, "live/state.html")


def _today(scene: Scene) -> dict[str, Any]:
    days = emissions.daily(scene.store, scene.now - TICK_S, scene.now)
    methods: dict[Method, dict[Gas, dict[str, Daily]]] = {}
    for day in sorted(days, key=lambda day: (list(Method).index(day.method), GASES_IN_ORDER.index(day.gas))):
        methods.setdefault(day.method, {}).setdefault(day.gas, {})[day.point] = day
    bases = {(day.method, day.point, day.visits, day.coverage) for day in days}
    return {
        "today": methods,
        "sections": sorted({day.point for day in days}, key=scene.palette.rank),
        "same_visits": len(bases) == len({(day.method, day.point) for day in days}),
        "shown_values": _shown_values,
        "state_of": state_of,
    }


def _shown_values(values: list[ValueStatus]) -> list[ValueStatus]:
    """Of a controller's many channels, show the flow, its setpoint and how far the valve is open."""
    if any(value["channel"] == SETPOINT for value in values):
        return [value for value in values if value["channel"] in (FLOW, SETPOINT, "valve")]
    return values

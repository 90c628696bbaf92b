"""Emissions: the sections side by side, each day, what was left out, and the steps behind any value."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response

from daq.config.site import Role
from daq.config.times import parse_time
from daq.errors import InputError
from daq.records.emissions import TARGET_GASES, Daily, Method, Result, excluding
from daq.results import emissions
from daq.results.comparison import comparison
from daq.results.explain import explanations
from daq.web.charts import emissions as chart
from daq.web.requests import SceneNow, page
from daq.web.source import Scene
from daq.web.window import DAY_S, Window, window_of
from drivers.core.gases import Gas

router = APIRouter()
R = TypeVar("R", bound=Result)
VISITS_WITHIN_S = 8 * DAY_S
_MOST_LISTED = 200


def _window(request: Request, scene: Scene) -> Window:
    return window_of(request.query_params, scene, "3d", 366 * DAY_S).with_data(scene)


def _only(results: Iterable[R], gas: str | None, method: str | None) -> list[R]:
    return [result for result in results if result.gas == gas and result.method == method]


@router.get("/emissions")
def show(request: Request, scene: SceneNow, gas: str = "", method: str = "") -> Response:
    window = _window(request, scene)
    days = emissions.daily(scene.store, window.start, window.end)
    methods = [each for each in Method if any(day.method is each for day in days)]
    chosen_method = method if method in methods else next(iter(methods), None)
    found = {day.gas for day in days if day.method == chosen_method}
    gases = [each for each in dict.fromkeys((*TARGET_GASES, *Gas)) if each in found]
    chosen_gas = gas if gas in gases else next(iter(gases), None)
    days = _only(days, chosen_gas, chosen_method)
    since = max(window.start, window.end - VISITS_WITHIN_S)
    visits = _only(emissions.between(scene.store, since, window.end), chosen_gas, chosen_method)[::-1]
    left_out = [visit for visit in visits if not visit.usable]
    return page(
        request,
        "emissions.html",
        window=window,
        methods=methods,
        method=chosen_method,
        gases=gases,
        gas=chosen_gas,
        days=sorted(days, key=lambda day: (-day.start, scene.palette.rank(day.point))),
        since=since,
        visit_count=len(visits),
        left_out_count=len(left_out),
        left_out=left_out[:_MOST_LISTED],
        used=[visit for visit in visits if visit.usable][:_MOST_LISTED],
        causes=Counter(flag for visit in left_out for flag in excluding(visit.flags)).most_common(),
        address_of=partial(chart.address_of, scene=scene),
        **_comparison(request, scene, window, days),
    )


def _comparison(request: Request, scene: Scene, window: Window, days: Sequence[Daily]) -> dict[str, Any]:
    sections = sorted({*scene.trailer.points_with(Role.SECTION), *(day.point for day in days)}, key=scene.palette.rank)
    case, control = (request.query_params.get(role) for role in ("case", "control"))
    try:
        found = comparison(scene.store, window.start, window.end, case, control) if days else []
    except InputError:
        return {"sections": sections, "paired": False, "compared": None}
    ours = (each for each in found if (each.gas, each.method) == (days[0].gas, days[0].method))
    return {"sections": sections, "paired": True, "compared": next(ours, None)}


@router.get("/charts/emissions")
def emission_chart(request: Request, scene: SceneNow, gas: Gas, method: Method) -> Response:
    window = _window(request, scene)
    read = emissions.between if window.length_s <= VISITS_WITHIN_S else emissions.daily
    results: Iterable[Result] = read(scene.store, window.start, window.end)
    return JSONResponse(chart.emissions(scene, window, _only(results, gas, method)))


@router.get("/emissions/explain")
def explain(request: Request, scene: SceneNow, time: str, point: str, gas: Gas, method: str = "") -> Response:
    found = explanations(scene.store, parse_time(time, scene.zone), point, gas, scene.now)
    chosen = next((each for each in found if each.emission.method == method), found[0])
    methods = [each.emission.method for each in found]
    return page(request, "explain.html", explanation=chosen, emission=chosen.emission, methods=methods)

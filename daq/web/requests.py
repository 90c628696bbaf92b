"""What routes take from a request, and how they answer it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote, unquote, urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.datastructures import ImmutableMultiDict

from daq.config.times import local_time
from daq.exchange.report.wording import percent
from daq.records.emissions import excluding
from daq.web import wording
from daq.web.logins import Logins
from daq.web.source import Scene, Source, seconds
from daq.web.verdict import verdict
from drivers.core.quantities import format_duration

SESSION_COOKIE = "daq_session"
_NOTICE_COOKIE = "daq_notice"
_MAX_NOTICE_CHARACTERS = 300

Fields = ImmutableMultiDict[str, str]

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "age": wording.age,
    "countdown": wording.countdown,
    "duration": format_duration,
    "excluding": lambda flags: excluding(frozenset(flags)),
    "formula": wording.formula,
    "meaning": wording.meaning,
    "number": wording.number,
    "percent": percent,
    "seconds": seconds,
    "sentence": wording.sentence,
    "tenths": wording.tenths,
    "with_uncertainty": wording.with_uncertainty,
}


class LoginNeededError(Exception):
    pass


def source_of(request: Request) -> Source:
    source: Source = request.app.state.source
    return source


def logins_of(request: Request) -> Logins:
    logins: Logins = request.app.state.logins
    return logins


def user_of(request: Request) -> str | None:
    return logins_of(request).name(request.cookies.get(SESSION_COOKIE, ""))


def _scene(request: Request) -> Scene:
    scene = request.state.scene = source_of(request).scene(request.query_params.get("station"))
    return scene


def author_of(request: Request) -> str:
    """Return who makes a change, or refuse it."""
    user = user_of(request)
    if user is None and logins_of(request).required:
        raise LoginNeededError
    return user or "dashboard"


async def _fields(request: Request) -> Fields:
    async with request.form(max_files=0, max_fields=5000) as form:
        return Fields([(name, str(value).replace("\r\n", "\n")) for name, value in form.multi_items()])


SceneNow = Annotated[Scene, Depends(_scene)]
Author = Annotated[str, Depends(author_of)]
Form = Annotated[Fields, Depends(_fields)]


def fragment(request: Request, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    scene: Scene | None = getattr(request.state, "scene", None)
    query = request.query_params

    def link(path: str, *kept: str, **added: object) -> str:
        """Keep the station and the named parts of this page's query."""
        parts = {name: query.get(name) for name in ("station", *kept)} | added
        return f"{path}?{urlencode({name: value for name, value in parts.items() if value})}".removesuffix("?")

    user, locked = user_of(request), logins_of(request).required
    common: dict[str, Any] = {"request": request, "link": link, "scene": scene, "user": user}
    common["locked"] = locked and user is None
    if scene is not None:
        zone = scene.zone
        common |= {"verdict": verdict(scene), "local": lambda time, pattern="%H:%M": local_time(time, zone, pattern)}
    return HTMLResponse(_templates.get_template(template).render(common | values), status_code)


def page(request: Request, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    """Answer with a whole page, which shows the notice of the action that led to it."""
    level, _, notice = unquote(request.cookies.get(_NOTICE_COOKIE, "")).partition(" ")
    stations = source_of(request).stations() if getattr(request.state, "scene", None) else []
    response = fragment(
        request, template, status_code, notice=notice, notice_failed=level == "failed", stations=stations, **values
    )
    if notice:
        response.delete_cookie(_NOTICE_COOKIE)
    return response


def redirect(path: str, notice: str = "", *, failed: bool = False) -> RedirectResponse:
    response = RedirectResponse(path, 303)
    if notice:
        text = f"{'failed' if failed else 'done'} {wording.sentence(notice[:_MAX_NOTICE_CHARACTERS])}"
        response.set_cookie(_NOTICE_COOKIE, quote(text), max_age=60, httponly=True, samesite="strict")
    return response


def way_back(fields: Mapping[str, str]) -> str:
    """Return the page that a form names. It can only be one of ours."""
    path = fields.get("back", "")
    return path if path in ("/trends", "/emissions", "/sequence", "/logbook") else "/"

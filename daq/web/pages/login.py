"""Logging in and out."""

from fastapi import APIRouter, Request
from fastapi.responses import Response

from daq.web.logins import PAUSE_S, SESSION_S, TooManyAttemptsError
from daq.web.requests import SESSION_COOKIE, Form, logins_of, page, redirect, way_back

router = APIRouter()
_MAX_NAME_CHARACTERS = 64


@router.get("/login")
def show(request: Request) -> Response:
    return _form(request, way_back(request.query_params)) if logins_of(request).required else redirect("/")


def ask_for_login(request: Request, _: Exception) -> Response:
    request.state.scene = None
    back = way_back({"back": request.url.path})
    return _form(request, back, "Nothing was changed, because changes need the password.", 403)


@router.post("/login")
async def log_in(request: Request, form: Form) -> Response:
    logins, back = logins_of(request), way_back(form)
    if not logins.required:
        return redirect(back)
    name = "".join(filter(str.isprintable, form.get("name", ""))).strip()[:_MAX_NAME_CHARACTERS] or "dashboard"
    try:
        token = logins.log_in(name, form.get("password", "").strip(), request.client.host if request.client else "")
    except TooManyAttemptsError:
        return _form(request, back, f"Too many wrong passwords. Try again in {PAUSE_S // 60} minutes.", 429)
    if token is None:
        return _form(request, back, "That is not the password.", 403, form.get("name", ""))
    response = redirect(back)
    secure = request.headers["origin"].startswith("https:")
    response.set_cookie(SESSION_COOKIE, token, max_age=SESSION_S, httponly=True, samesite="strict", secure=secure)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    logins_of(request).log_out(request.cookies.get(SESSION_COOKIE, ""))
    response = redirect("/", "logged out")
    response.delete_cookie(SESSION_COOKIE)
    return response


def _form(request: Request, back: str, problem: str = "", status_code: int = 200, name: str = "") -> Response:
    return page(request, "login.html", status_code, back=back, problem=problem, name=name)

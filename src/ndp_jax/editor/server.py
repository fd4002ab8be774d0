"""The editor's few addresses, and the guard that keeps all but its own page away from them."""

import json
import threading
from collections.abc import Callable, Mapping
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from ndp_jax.editor.document import StaleError
from ndp_jax.editor.session import EditorSession
from ndp_jax.errors import InputError
from ndp_jax.timetable.changes.driving import ALLOW_A_TURN
from ndp_jax.timetable.changes.naming import ChangeError

MOST_BYTES = 100_000
HEADERS = {
    "Cache-Control": "no-store",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}
STALE = (
    "The changes were edited elsewhere, perhaps in another "
    "tab. They are shown now; your edit was not made."
)


def _json(content: object, status: int = 200) -> Response:
    return Response(
        json.dumps(content, default=vars, separators=(",", ":")),
        status,
        media_type="application/json",
    )


def _is_ours(request: Request, port: int) -> bool:
    """Another site's page, or one under a name that was pointed at this machine, is not."""
    headers, hosts = request.headers, [f"{name}:{port}" for name in ("127.0.0.1", "localhost")]
    return (
        headers.get("host") in hosts
        and headers.get("origin", f"http://{hosts[0]}") in [f"http://{host}" for host in hosts]
        and headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    )


def _whole(given: Mapping[str, Any], key: str, least: int, most: int) -> int:
    if not (text := str(given.get(key))).isdecimal() or not least <= int(text[:12]) <= most:
        raise InputError(f"`{key}` is a whole number from {least} to {most}")
    return int(text)


def _answers(session: EditorSession) -> dict[str, Callable[[dict[str, Any]], Response]]:
    def edit(given: dict[str, Any]) -> Response:
        session.edit(str(given.get("version")), str(given.get("action")), given.get("what"))
        return _json(session.state())

    def suggest(given: dict[str, Any]) -> Response:
        if "reject" in given:
            session.reject(given["reject"])
        elif "stop" not in given:
            session.suggest(_whole(given, "lines", 0, 1000), _whole(given, "seconds", 1, 86400))
        elif session.suggesting:
            session.suggesting.stop()
        return _json(session.suggestions())

    def download(name: str) -> Callable[[dict[str, Any]], Response]:
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return lambda _: Response(
            session.download(name), headers=headers, media_type="application/octet-stream"
        )

    return {
        "GET /": lambda _: HTMLResponse(session.page()),
        "GET /state": lambda given: _json(session.state(exact="exact" in given)),
        "GET /journeys": lambda x: _json(
            session.journeys(_whole(x, "from", 0, len(session.city.ids) - 1), today="today" in x)
        ),
        "GET /suggestions": lambda _: _json(session.suggestions()),
        "GET /feed.zip": download("feed.zip"),
        "GET /report.html": download("report.html"),
        "GET /notice.html": download("notice.html"),
        "POST /edit": edit,
        "POST /suggest": suggest,
    }


def make_app(session: EditorSession, port: int) -> Starlette:
    answers, one_at_a_time = _answers(session), threading.Lock()

    def answer(name: str, given: dict[str, Any]) -> Response:
        with one_at_a_time:
            try:
                return answers[name](given)
            except StaleError:
                return _json({"error": STALE}, 409)
            except (ChangeError, InputError) as error:
                turning = ALLOW_A_TURN in str(error.args[-1])
                return _json({"error": session.editing.in_words(error), "turning": turning}, 422)

    async def guarded(request: Request) -> Response:
        if not _is_ours(request, port):
            return PlainTextResponse("Only the editor's own page may ask this.", 403)
        if (name := f"{request.method} {request.url.path}") not in answers:
            return PlainTextResponse("The editor has nothing here.", 404)
        if request.method == "GET":
            return await run_in_threadpool(answer, name, dict(request.query_params))
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MOST_BYTES:
                return PlainTextResponse(f"A request has at most {MOST_BYTES} bytes.", 413)
        try:
            given = (
                json.loads(body)
                if request.headers.get("content-type") == "application/json"
                else None
            )
            json.dumps(given, ensure_ascii=False, allow_nan=False).encode()
        except (ValueError, RecursionError):
            given = None
        if not isinstance(given, dict):
            return PlainTextResponse("A request is an object in JSON.", 400)
        return await run_in_threadpool(answer, name, given)

    async def endpoint(request: Request) -> Response:
        try:
            response = await guarded(request)
        except ClientDisconnect:
            response = PlainTextResponse("The request was cut off.", 400)
        response.headers.update(HEADERS)
        return response

    return Starlette(routes=[Route("/{path:path}", endpoint, methods=["GET", "POST"])])

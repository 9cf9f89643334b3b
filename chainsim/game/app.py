"""The web application: the routes, the pages, the turn timer's clock and the error replies."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from chainsim.errors import ChainsimError
from chainsim.game import routes
from chainsim.game.debrief.workers import Debriefers
from chainsim.game.guards import Guard
from chainsim.game.lobby import Lobby
from chainsim.game.refusal import Refusal
from chainsim.game.room import NeedsConfirmation
from chainsim.report.text import one_line

STATIC = Path(__file__).with_name("static")
_PAGES = {
    "/": "home.html",
    "/join/{code}": "home.html",
    "/new": "new.html",
    "/play/{code}": "play.html",
    "/board/{code}": "board.html",
    "/debrief/{code}": "debrief.html",
}
# Spelt out, because Windows takes them from a registry that often calls scripts plain text.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_TICK_SECONDS = 0.25


def create_app(lobby: Lobby, debriefers: Debriefers, class_url: str | None = None) -> FastAPI:
    """`class_url` is where the class finds the server, if not where the instructor's page did."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        clock = asyncio.create_task(_keep_time(lobby))
        yield
        clock.cancel()

    # Or FastAPI looks for a telemetry service at each request.
    silent: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)
    app = FastAPI(lifespan=lifespan, openapi_url=None, telemetry=silent)
    app.add_middleware(Guard)
    app.add_exception_handler(ChainsimError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(HTTPException, _unanswerable)
    app.add_exception_handler(ClientDisconnect, _abandoned)
    routes.add_seat_routes(app, lobby)
    routes.add_entrance_routes(app, lobby)
    routes.add_board_routes(app, lobby, class_url)
    routes.add_debrief_routes(app, lobby, debriefers)
    assets = [file.name for file in STATIC.iterdir() if file.suffix in (".css", ".js", ".svg")]
    for path, name in (_PAGES | {f"/static/{name}": name for name in assets}).items():
        app.add_route(path, _file(STATIC / name))
    return app


def _file(path: Path) -> Callable[[Request], Awaitable[Response]]:
    content = path.read_bytes()

    async def send(_: Request) -> Response:
        return Response(content, media_type=_MEDIA_TYPES[path.suffix])

    return send


async def _keep_time(lobby: Lobby) -> None:
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        lobby.tick()


async def _refused(_: Request, error: Exception) -> Response:
    asks = {"needs_confirmation": True} if isinstance(error, NeedsConfirmation) else {}
    status = error.status if isinstance(error, Refusal) else 400
    return JSONResponse({"error": one_line(error), **asks}, status)


async def _unanswerable(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return JSONResponse({"error": f"{error.detail}."}, error.status_code, error.headers)


async def _abandoned(_: Request, error: Exception) -> Response:
    """A phone lost its connection in mid-request, which is no news for the log."""
    return Response(status_code=400)


async def _malformed(_: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    fault = error.errors()[0]
    field = next((step for step in fault["loc"][1:] if isinstance(step, str)), "the request")
    problem = fault["msg"].removeprefix("Value error, ")
    return JSONResponse({"error": one_line(f"{field:.40}: {problem}.")}, 400)

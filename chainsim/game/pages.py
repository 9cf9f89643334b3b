"""What any of chainsim's web applications starts from: guards, error replies and static files."""

import gzip
import re
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from chainsim.errors import ChainsimError
from chainsim.game.guards import Guard
from chainsim.game.refusal import Refusal
from chainsim.report.text import one_line

STATIC = Path(__file__).with_name("static")
# Spelt out, because Windows takes them from a registry that often calls scripts plain text.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_A_WEEK = 604_800


def new_app(larger_bodies: Mapping[str, int] | None = None, **options: Any) -> FastAPI:
    """Return an application that serves the shared styles and scripts under /static.

    `larger_bodies` gives the most bytes for paths that take more than others do.
    """
    # Or FastAPI looks for a telemetry service at each request.
    silent: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)
    app = FastAPI(openapi_url=None, telemetry=silent, **options)
    app.add_middleware(Guard, larger_bodies=larger_bodies or {})
    app.add_exception_handler(ChainsimError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(HTTPException, _unanswerable)
    app.add_exception_handler(ClientDisconnect, _abandoned)
    app.add_route("/static/plotly.js", _chart_library)
    add_pages(app, STATIC, {})
    return app


def add_pages(app: FastAPI, folder: Path, pages: Mapping[str, str]) -> None:
    """Serve a folder's pages at the paths given, and its other files under /static."""
    assets = [file.name for file in folder.iterdir() if file.suffix in (".css", ".js", ".svg")]
    for path, name in {**pages, **{f"/static/{name}": name for name in assets}}.items():
        app.add_route(path, _file(folder / name))


def _file(path: Path) -> Callable[[Request], Awaitable[Response]]:
    content = path.read_bytes()

    async def send(_: Request) -> Response:
        return Response(content, media_type=_MEDIA_TYPES[path.suffix])

    return send


def _chart_library(request: Request) -> Response:
    """No coroutine, so that packing the library holds up no game."""
    packed = "gzip" in request.headers.get("accept-encoding", "")
    headers = {"cache-control": f"max-age={_A_WEEK}", "vary": "accept-encoding"}
    headers |= {"content-encoding": "gzip"} if packed else {}
    return Response(_plotly(packed), 200, headers, _MEDIA_TYPES[".js"])


@cache
def _plotly(packed: bool) -> bytes:
    """Return Plotly.js for line charts alone, told that its styles are in the page already.

    It would write them inline, which the content security policy forbids. What a line chart
    needs of them is in base.css.
    """
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    # Setting up its maps and its forty other kinds of chart is most of the time it takes to load.
    script = re.sub(rb"\.register\(\[[\w$(),]{200,}\]\)", b".register([])", script)
    sheets = [b"plotly.js-style-global", *re.findall(rb'getElementById\("(\w{64})"\)', script)]
    marker = (
        b'document.head.append(Object.assign(document.createElement("template"),'
        b'{id:"%b",className:"no-inline-styles"}));\n'
    )
    script = b"".join(marker % sheet for sheet in sheets) + script
    return gzip.compress(script, 4) if packed else script


async def _refused(_: Request, error: Exception) -> Response:
    status, more = (error.status, error.more) if isinstance(error, Refusal) else (400, {})
    return JSONResponse({"error": one_line(error), **more}, status)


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

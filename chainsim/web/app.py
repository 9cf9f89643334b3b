"""What any of chainsim's web applications starts from: guards, error replies and pages."""

from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from jinja2 import Environment, FileSystemLoader
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import ClientDisconnect

from chainsim.errors import ChainsimError
from chainsim.report.text import one_line
from chainsim.web.charts import chart_library
from chainsim.web.guards import Guard, Key, KeyHoldersOnly, OwnPagesOnly
from chainsim.web.refusal import Refusal
from chainsim.web.server import LOOPBACK

_SHARED = Path(__file__).parent
# Spelt out, because Windows takes them from a registry that often calls scripts plain text.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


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
    app.add_route("/static/plotly.js", chart_library)
    add_pages(app, _SHARED, {})
    return app


def new_local_app(
    larger_bodies: Mapping[str, int] | None = None, key: Key | None = None
) -> FastAPI:
    """Return an application that answers only its own pages, by this computer's own names."""
    app = new_app(larger_bodies)
    if key:
        app.add_middleware(KeyHoldersOnly, key=key)
    app.add_middleware(OwnPagesOnly)
    # Or another site could point its own name at this computer, and read the user's data.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[LOOPBACK, "localhost"])
    return app


def add_pages(app: FastAPI, package: Path, pages: Mapping[str, str]) -> None:
    """Serve a package's `templates`, by name, at the paths given, and its `static` at /static."""
    for path, name in pages.items():
        app.add_route(path, _sending(_page(package, name), "text/html"))
    for file in (package / "static").iterdir():
        if media_type := _MEDIA_TYPES.get(file.suffix):
            app.add_route(f"/static/{file.name}", _sending(file.read_bytes(), media_type))


@cache
def _page(package: Path, name: str) -> bytes:
    loader = FileSystemLoader([package / "templates", _SHARED / "templates"])
    templates = Environment(
        loader=loader, autoescape=True, trim_blocks=True, keep_trailing_newline=True
    )
    return templates.get_template(f"{name}.html").render(page=name).encode()


def _sending(content: bytes, media_type: str) -> Callable[[Request], Awaitable[Response]]:
    async def send(_: Request) -> Response:
        return Response(content, media_type=media_type)

    return send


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

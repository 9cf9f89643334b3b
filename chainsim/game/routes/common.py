"""What the routes share: who is asking, and the forms of a reply."""

from collections.abc import Callable, Sequence

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from chainsim.game.lobby import Lobby
from chainsim.game.views import View

ROOM = "/api/rooms/{code}"
HOMEWORK = "/api/homework/{code}"
_MEDIA_TYPES = {
    "json": "application/json",
    "html": "text/html",
    "csv": "text/csv",
    "sqlite": "application/vnd.sqlite3",
}


def token_of(request: Request) -> str:
    return request.headers.get("authorization", "").removeprefix("Bearer ")


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def as_json(content: object, status: int = 200) -> Response:
    return Response(to_json(content, inf_nan_mode="null"), status, None, _MEDIA_TYPES["json"])


def admitted(code: str, token: str, notes: Sequence[str] = ()) -> Response:
    """Without notes the reply has two keys, which a program may unpack as they are."""
    return as_json({"code": code, "token": token, **({"notes": notes} if notes else {})}, 201)


def done() -> Response:
    return Response(status_code=204)


def attachment(content: bytes, stem: str, kind: str, round_number: int | None = None) -> Response:
    if round_number is not None:
        stem += f"-round-{round_number}"
    saved_as = {"content-disposition": f'attachment; filename="{stem}.{kind}"'}
    return Response(content, 200, saved_as, _MEDIA_TYPES[kind])


def stream(lobby: Lobby, code: str, reader: str, view: Callable[[], View]) -> Response:
    events = lobby.updates.follow(code, reader, view)
    return StreamingResponse(events, 200, {"x-accel-buffering": "no"}, "text/event-stream")

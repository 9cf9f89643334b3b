"""The HTTP interface. Every route is a coroutine, so that all games run on the one thread."""

import asyncio
from collections.abc import Callable
from functools import partial

import segno
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic_core import to_json

from chainsim.game import bodies, limits
from chainsim.game.debrief.workers import Debriefers, Kind
from chainsim.game.guards import RateLimit
from chainsim.game.lobby import Lobby
from chainsim.game.preparation import prepare
from chainsim.game.presets import PRESETS
from chainsim.game.refusal import Refusal
from chainsim.game.room import Room
from chainsim.game.updates import INSTRUCTOR
from chainsim.game.views import View, board_view, seat_name, seat_view

ROOM = "/api/rooms/{code}"
_JSON = "application/json"
_MEDIA_TYPES = {"json": _JSON, "html": "text/html", "csv": "text/csv"}


def _token(request: Request) -> str:
    return request.headers.get("authorization", "").removeprefix("Bearer ")


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _admitted(code: str, token: str) -> Response:
    return JSONResponse({"code": code, "token": token}, 201)


def _stream(lobby: Lobby, code: str, reader: str, view: Callable[[], View]) -> Response:
    events = lobby.updates.follow(code, reader, view)
    return StreamingResponse(events, 200, {"x-accel-buffering": "no"}, "text/event-stream")


def add_seat_routes(app: FastAPI, lobby: Lobby) -> None:
    def view(code: str, token: str) -> View:
        return seat_view(*lobby.as_player(code, token))

    def place(code: str, token: str, body: bodies.Order) -> None:
        room, player = lobby.as_player(code, token)
        if body.seat not in (None, seat_name(player)):
            raise Refusal("That is not your seat. If you were moved, look again before you order.")
        # Adding zero turns a negative zero into a plain one.
        schedule = tuple(cell + 0.0 for cell in (body.order, *body.order_forecasts))
        concerned: list[str] = []
        with lobby.changing(code, concerned):
            told = room.order(player, body.week, schedule, confirmed=body.confirmed)
            concerned.extend(each.id for each in told)

    async def order(request: Request) -> Response:
        body = bodies.Order.read(await request.body())
        await lobby.batches.make(partial(place, request.path_params["code"], _token(request), body))
        return Response(to_json({"week": body.week, "order": body.order}), media_type=_JSON)

    # Nearly every request is an order, and FastAPI takes as long to read one as to play it.
    app.add_route(f"{ROOM}/orders", order, ["POST"])

    @app.get(f"{ROOM}/seat")
    async def seat(code: str, request: Request) -> Response:
        return JSONResponse(view(code, _token(request)))

    @app.get(f"{ROOM}/seat/events")
    async def seat_events(code: str, request: Request) -> Response:
        _, player = lobby.as_player(code, _token(request))
        return _stream(lobby, code, player.id, partial(view, code, _token(request)))


def add_entrance_routes(app: FastAPI, lobby: Lobby) -> None:
    joins = RateLimit(limits.JOINS_A_MINUTE, "attempts to join")
    rooms = RateLimit(limits.ROOMS_A_MINUTE, "new rooms")
    solo_games = RateLimit(limits.SOLO_GAMES_A_MINUTE, "new games")

    @app.get("/api/health")
    async def health() -> Response:
        return Response(status_code=204)

    @app.get("/api/presets")
    async def presets() -> Response:
        return JSONResponse(
            [{"id": name, "title": it.title, "about": it.about} for name, it in PRESETS.items()]
        )

    @app.post("/api/rooms")
    async def open_room(body: bodies.NewRoom, request: Request) -> Response:
        rooms.count(_address(request))
        options = body.model_dump(include={"weeks", "bots", "practice"})
        scenario = await asyncio.to_thread(prepare, body.preset, body.scenario, **options)
        return _admitted(*lobby.open_room(scenario, body.title, body.team_size, body.turn_seconds))

    @app.post("/api/solo")
    async def open_solo(body: bodies.NewSolo, request: Request) -> Response:
        solo_games.count(_address(request))
        scenario = prepare(body.preset, bots=body.bots)
        return _admitted(*lobby.open_solo(scenario, body.role, body.name))

    @app.post("/api/join")
    async def join(body: bodies.Joining, request: Request) -> Response:
        joins.count(_address(request))
        return _admitted(*lobby.join(body.code, body.name))


def add_board_routes(app: FastAPI, lobby: Lobby, class_url: str | None) -> None:
    def view(code: str, token: str) -> View:
        return board_view(lobby.as_instructor(code, token), lobby.updates)

    def change(code: str, request: Request, how: Callable[[Room], None]) -> Response:
        room = lobby.as_instructor(code, _token(request))
        with lobby.changing(code):
            how(room)
        return Response(status_code=204)

    @app.get(f"{ROOM}/board")
    async def board(code: str, request: Request) -> Response:
        return JSONResponse(view(code, _token(request)))

    @app.get(f"{ROOM}/board/events")
    async def board_events(code: str, request: Request) -> Response:
        lobby.as_instructor(code, _token(request))
        return _stream(lobby, code, INSTRUCTOR, partial(view, code, _token(request)))

    @app.get(f"{ROOM}/invitation")
    async def invitation(code: str, request: Request) -> Response:
        lobby.as_instructor(code, _token(request))
        site = (class_url or str(request.base_url)).rstrip("/")
        url = f"{site}/join/{code}"
        picture = segno.make_qr(url, error="m").svg_data_uri(light="#fff", border=2, omitsize=True)
        return JSONResponse({"site": site, "url": url, "qr": picture})

    @app.post(f"{ROOM}/control")
    async def control(code: str, body: bodies.Control, request: Request) -> Response:
        return change(code, request, lambda room: room.act(body.action))

    @app.put(f"{ROOM}/timer")
    async def timer(code: str, body: bodies.Timer, request: Request) -> Response:
        return change(code, request, lambda room: room.set_timer(body.seconds))

    @app.put(f"{ROOM}/sharing")
    async def sharing(code: str, body: bodies.Sharing, request: Request) -> Response:
        return change(code, request, lambda room: room.share_debrief(body.shared))

    @app.put(ROOM + "/players/{player}")
    async def move(code: str, player: str, body: bodies.Move, request: Request) -> Response:
        return change(code, request, lambda room: room.move(player, body.team, body.role))

    @app.delete(ROOM + "/players/{player}")
    async def remove(code: str, player: str, request: Request) -> Response:
        return change(code, request, lambda room: room.remove(player))

    @app.delete(ROOM)
    async def delete(code: str, request: Request) -> Response:
        lobby.as_instructor(code, _token(request))
        lobby.delete(code)
        return Response(status_code=204)


def add_debrief_routes(app: FastAPI, lobby: Lobby, debriefers: Debriefers) -> None:
    @app.get(ROOM + "/debrief.{kind}")
    async def debrief(code: str, kind: Kind, request: Request) -> Response:
        content = await debriefers.make(lobby.for_debrief(code, _token(request)), kind)
        saved_as = {"content-disposition": f'attachment; filename="beer-game-{code}.{kind}"'}
        return Response(content, 200, saved_as, _MEDIA_TYPES[kind])

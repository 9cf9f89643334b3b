"""Running a room."""

from collections.abc import Callable
from functools import partial

from fastapi import FastAPI, Request, Response

from chainsim.game import bodies
from chainsim.game.lobby import Lobby
from chainsim.game.remedies import REMEDIES
from chainsim.game.room import Room
from chainsim.game.routes.common import (
    ROOM,
    as_json,
    done,
    stream,
    token_of,
)
from chainsim.game.updates import INSTRUCTOR
from chainsim.game.views import View, board_view


def add_board_routes(app: FastAPI, lobby: Lobby) -> None:
    def view(code: str, token: str) -> View:
        return board_view(lobby.as_instructor(code, token), lobby.updates)

    def change(code: str, request: Request, how: Callable[[Room], None]) -> Response:
        room = lobby.as_instructor(code, token_of(request))
        with lobby.changing(code):
            how(room)
        return done()

    @app.get(f"{ROOM}/board")
    async def board(code: str, request: Request) -> Response:
        return as_json(view(code, token_of(request)))

    @app.get(f"{ROOM}/board/events")
    async def board_events(code: str, request: Request) -> Response:
        lobby.as_instructor(code, token_of(request))
        return stream(lobby, code, INSTRUCTOR, partial(view, code, token_of(request)))

    @app.get(f"{ROOM}/remedies")
    async def remedies(code: str, request: Request) -> Response:
        room = lobby.as_instructor(code, token_of(request))
        first, played = room.rounds[0], room.rounds_played()
        return as_json(
            [
                {"id": name, "title": remedy.title, "about": remedy.about}
                | {"offered": first.lacks(name)}
                | {"last": bool(played) and name in played[-1].remedies}
                for name, remedy in REMEDIES.items()
            ]
        )

    @app.post(f"{ROOM}/rounds")
    async def open_round(code: str, body: bodies.NewRound, request: Request) -> Response:
        return change(code, request, lambda room: room.open_round(body.remedies))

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
    async def remove(code: str, player: str, request: Request, forget: bool = False) -> Response:
        lobby.remove(lobby.as_instructor(code, token_of(request)), player, forget=forget)
        return done()

    @app.put(ROOM + "/requests/{asked}")
    async def answer(code: str, asked: str, body: bodies.Answer, request: Request) -> Response:
        return change(code, request, lambda room: room.seating.answer(asked, allowed=body.allowed))

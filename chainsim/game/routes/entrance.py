"""What needs no token: setting a game up, opening it and joining it."""

import asyncio

from fastapi import FastAPI, Request, Response

from chainsim.game import admission, bodies, limits
from chainsim.game.debrief.trial import Trial
from chainsim.game.identity import code_in
from chainsim.game.lobby import Lobby
from chainsim.game.preparation import as_played, set_up
from chainsim.game.presets import PRESETS
from chainsim.game.preview import demand_in, demand_notes, preview
from chainsim.game.routes.common import (
    address_of,
    admitted,
    as_json,
    done,
    token_of,
)
from chainsim.game.seating import SeatRequest
from chainsim.game.treatments import treatments_of
from chainsim.game.workers import Workers
from chainsim.web.guards import RateLimit

UPLOAD = "/api/demand"


def add_entrance_routes(app: FastAPI, lobby: Lobby, workers: Workers) -> None:
    joins = RateLimit(limits.JOINS_A_MINUTE, "attempts to join")
    rooms = RateLimit(limits.ROOMS_A_MINUTE, "new rooms")
    solo_games = RateLimit(limits.SOLO_GAMES_A_MINUTE, "new games")
    previews = RateLimit(limits.PREVIEWS_A_MINUTE, "previews")
    files = RateLimit(limits.FILES_A_MINUTE, "files")

    @app.get("/api/health")
    async def health() -> Response:
        return done()

    @app.get("/api/presets")
    async def presets() -> Response:
        return as_json(
            [{"id": name, "title": it.title, "about": it.about} for name, it in PRESETS.items()]
        )

    @app.post("/api/rooms")
    async def open_room(body: bodies.NewRoom, request: Request) -> Response:
        rooms.count(address_of(request))
        given = await asyncio.to_thread(set_up, body)
        setup = await asyncio.to_thread(as_played, given, body.whole_cases)
        treatments = await asyncio.to_thread(treatments_of, setup, body)
        return admitted(*lobby.open_room(setup, treatments, body), notes=[*demand_notes(given)])

    @app.post("/api/homework")
    async def open_homework(body: bodies.NewHomework, request: Request) -> Response:
        rooms.count(address_of(request))
        setup = await asyncio.to_thread(set_up, body)
        treatments = await asyncio.to_thread(treatments_of, setup, body)
        return admitted(*lobby.open_homework(setup, treatments, body), notes=[*demand_notes(setup)])

    @app.post("/api/preview")
    async def try_out(body: Trial, request: Request) -> Response:
        previews.count(address_of(request))
        return as_json(await asyncio.to_thread(preview, body))

    @app.post(UPLOAD)
    async def read_demand(body: bodies.DemandFile, request: Request) -> Response:
        files.count(address_of(request))
        read = await asyncio.wrap_future(workers.submit(demand_in, body))
        return Response(read, media_type="application/json")

    @app.post("/api/solo")
    async def open_solo(body: bodies.NewSolo, request: Request) -> Response:
        solo_games.count(address_of(request))
        return admitted(*admission.open_solo(lobby, body))

    @app.post("/api/join")
    async def join(body: bodies.Joining, request: Request) -> Response:
        joins.count(address_of(request))
        outcome = admission.join(lobby, body, token_of(request))
        if isinstance(outcome, SeatRequest):
            return as_json({"number": outcome.number}, 202)
        return admitted(*outcome)

    @app.get("/api/codes/{code}")
    async def look_up(code: str, request: Request) -> Response:
        """Explain a 401, which cannot say this itself: only here is the asking limited."""
        joins.count(address_of(request))
        return as_json({"known": lobby.knows(code_in(code)), "new_database": lobby.store.is_new})

    @app.get("/api/join/{code}")
    async def look_before_joining(code: str, request: Request) -> Response:
        """Say what homework a code is for. A room's code and a wrong one both give null."""
        joins.count(address_of(request))
        homework = lobby.homework(code_in(code))
        told = ("title", "closes", "closed")
        return as_json(homework and {key: getattr(homework, key) for key in told})

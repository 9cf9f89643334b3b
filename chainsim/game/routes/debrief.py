"""The debrief of a round; by default, of the latest that was played."""

from typing import Annotated

from fastapi import FastAPI, Query, Request, Response

from chainsim.game.debrief.cache import Debriefs, Kind
from chainsim.game.lobby import Lobby
from chainsim.game.remedies import titled
from chainsim.game.routes.common import (
    ROOM,
    as_json,
    attachment,
    token_of,
)

_Number = Annotated[int | None, Query(alias="round", ge=1)]


def add_debrief_routes(app: FastAPI, lobby: Lobby, debriefs: Debriefs) -> None:
    @app.get(f"{ROOM}/overview")
    async def overview(code: str, request: Request, number: _Number = None) -> Response:
        room = lobby.for_debrief(code, token_of(request))
        debrief = await debriefs.overview(room, number)
        rounds = [titled(each.remedies) for each in room.rounds_played()]
        return as_json(vars(debrief) | {"rounds": rounds})

    @app.get(ROOM + "/debrief.{kind}")
    async def download(code: str, kind: Kind, request: Request, number: _Number = None) -> Response:
        content = await debriefs.download(lobby.for_debrief(code, token_of(request)), number, kind)
        return attachment(content, f"beer-game-{code}", kind)

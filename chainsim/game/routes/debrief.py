"""The debrief of a round (by default the latest played), and what an experiment needs."""

import asyncio
from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import FastAPI, Query, Request, Response

from chainsim.game import limits
from chainsim.game.debrief.cache import Debriefs, Kind, up_to
from chainsim.game.debrief.trial import Trial
from chainsim.game.lobby import Lobby
from chainsim.game.records import Homework
from chainsim.game.remedies import titled
from chainsim.game.rounds import Round
from chainsim.game.routes.common import HOMEWORK, ROOM, address_of, as_json, attachment, token_of
from chainsim.game.team import played_by_bots
from chainsim.web.guards import RateLimit
from chainsim.web.refusal import Refusal

_Number = Annotated[int | None, Query(alias="round", ge=1)]


def add_debrief_routes(app: FastAPI, lobby: Lobby, debriefs: Debriefs) -> None:
    estimates = RateLimit(limits.FILES_A_MINUTE, "estimates")

    @app.get(f"{ROOM}/overview")
    async def overview(code: str, request: Request, number: _Number = None) -> Response:
        room = lobby.for_debrief(code, token_of(request))
        debrief = await debriefs.overview(room, number)
        rounds = [titled(each.remedies) for each in room.rounds_played()]
        return as_json(vars(debrief) | {"rounds": rounds})

    @app.get(ROOM + "/debrief.{kind}")
    async def download(code: str, kind: Kind, request: Request, number: _Number = None) -> Response:
        room = lobby.for_debrief(code, token_of(request))
        number = up_to(room, number)[-1].number
        content = await debriefs.download(room, number, kind)
        return attachment(content, f"beer-game-{code}", kind, number)

    @app.get(f"{ROOM}/playback")
    async def watch(
        code: str, request: Request, team: int, bots: bool = False, number: _Number = None
    ) -> Response:
        played = up_to(lobby.for_debrief(code, token_of(request)), number)[-1]
        return as_json(await asyncio.to_thread(_playback, played, team, bots))

    @app.get(f"{ROOM}/export.csv")
    async def export_room(code: str, request: Request, names: bool = True) -> Response:
        room = lobby.as_instructor(code, token_of(request))
        rounds, key = [each.plain for each in up_to(room, None)], room.record.instructor_hash
        content = await debriefs.work("play.export_room", rounds, key, names)
        return attachment(content, f"beer-game-{code}-all-rounds{_suffix(names)}", "csv")

    def games(homework: Homework) -> tuple[Any, ...]:
        pairs = zip(
            lobby.store.students(homework.code), lobby.homework_games(homework), strict=True
        )
        return tuple((who.name, own and replace(own), game.plain) for who, (own, game) in pairs)

    @app.get(f"{HOMEWORK}/export.csv")
    async def export_homework(code: str, request: Request, names: bool = True) -> Response:
        homework = lobby.as_setter(code, token_of(request))
        work = (games(homework), homework.instructor_hash, names)
        content = await debriefs.work("play.export_homework", *work)
        return attachment(content, f"homework-{code}-all-play{_suffix(names)}", "csv")

    @app.get(HOMEWORK + "/comparison.{kind}")
    async def compare(code: str, kind: Literal["json", "html"], request: Request) -> Response:
        homework = lobby.as_setter(code, token_of(request))
        if not (treatments := tuple(map(replace, lobby.store.treatments(homework.code)))):
            raise Refusal("This homework has no treatments to compare.")
        work = (kind, homework.title, treatments, games(homework), homework.role)
        content = await debriefs.work("downloads.homework_comparison", *work)
        return attachment(content, f"homework-{code}-treatments", kind)

    @app.post("/api/power")
    async def power(body: Trial, request: Request) -> Response:
        estimates.count(address_of(request))
        content = await debriefs.work("power.power_json", body)
        return Response(content, media_type="application/json")


def _suffix(names: bool) -> str:
    return "" if names else "-no-names"


def _playback(played: Round, number: int, bots: bool) -> dict[str, Any]:
    """Return a team's game, or the same game with a bot in every seat."""
    from chainsim.web.playback import playback

    team = played.teams.get(number)
    if team is None or not team.engine.period:
        raise Refusal(f"Team {number} completed no week of this round.")
    treatment = played.treatment_of(number)
    name = ("Bots" if bots else f"Team {number}") + (f", {treatment.name}" if treatment else "")
    scenario = played.setup_of(number).scenario
    engine = played_by_bots(scenario, team.engine.period) if bots else team.engine
    return playback(engine, name, unit="week")

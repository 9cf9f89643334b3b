"""Looking after homework."""

import asyncio
from dataclasses import replace
from http import HTTPStatus

from fastapi import FastAPI, Request, Response

from chainsim.game import bodies
from chainsim.game.homework import closing_time, gradebook, gradebook_csv, roster_of
from chainsim.game.lobby import Lobby
from chainsim.game.routes.common import (
    HOMEWORK,
    admitted,
    as_json,
    attachment,
    done,
    token_of,
)
from chainsim.game.setups import Setup
from chainsim.game.views import View
from chainsim.web.refusal import Refusal


def add_gradebook_routes(app: FastAPI, lobby: Lobby) -> None:
    def view(code: str, request: Request) -> View:
        homework = lobby.as_setter(code, token_of(request))
        setup = Setup.read(homework.scenario, "the homework")
        students, treatments = lobby.store.students(code), lobby.store.treatments(code)
        return {
            **{key: getattr(homework, key) for key in ("title", "closes", "closed", "deal_seed")},
            "own_demand": bool(homework.own_demand),
            "debrief_shared": bool(homework.debrief_shared),
            "has_pattern": setup.has_pattern,
            "role": setup.scenario.stages[homework.role],
            "weeks": setup.scenario.periods,
            "roster": homework.roster.splitlines(),
            "treatments": [treatment.name for treatment in treatments],
            "students": gradebook(homework, students, treatments, setup.scenario.periods),
        }

    def require_student(code: str, room: str, request: Request) -> None:
        homework = lobby.as_setter(code, token_of(request))
        if room not in (student.room for student in lobby.store.students(homework.code)):
            raise Refusal("That student has no game in this homework.", HTTPStatus.NOT_FOUND)

    @app.get(HOMEWORK)
    async def look(code: str, request: Request) -> Response:
        return as_json(view(code, request))

    @app.get(f"{HOMEWORK}/gradebook.csv")
    async def download(code: str, request: Request) -> Response:
        seen = view(code, request)
        content = await asyncio.to_thread(
            gradebook_csv, seen["students"], has_treatments=bool(seen["treatments"])
        )
        return attachment(content, f"gradebook-{code}", "csv")

    @app.patch(HOMEWORK)
    async def change(code: str, body: bodies.HomeworkChange, request: Request) -> Response:
        homework = lobby.as_setter(code, token_of(request))
        changes = body.model_dump(exclude_none=True)
        if body.closes is not None:
            changes["closes"] = closing_time(homework, body.closes)
        if body.roster is not None:
            changes["roster"] = roster_of(body.roster)
        lobby.save_homework(replace(homework, **changes))
        return done()

    @app.post(HOMEWORK + "/students/{room}/link")
    async def new_link(code: str, room: str, request: Request) -> Response:
        require_student(code, room, request)
        return admitted(room, lobby.new_link(room))

    @app.delete(HOMEWORK + "/students/{room}")
    async def remove(code: str, room: str, request: Request) -> Response:
        require_student(code, room, request)
        lobby.delete(room)
        return done()

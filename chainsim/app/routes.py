"""The app's server. Every route that changes the session answers with the whole of it."""

import io
import zipfile
from collections.abc import Callable
from contextlib import closing
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Literal

from fastapi import Body, FastAPI, Request, Response
from pydantic import BaseModel, StrictBool, StrictInt, StrictStr
from starlette.concurrency import run_in_threadpool

from chainsim.app import uploads, views
from chainsim.app.jobs import Job
from chainsim.app.session import Session
from chainsim.app.views import View
from chainsim.explore.app import add_explorer
from chainsim.web.app import add_pages, new_local_app
from chainsim.web.guards import Key
from chainsim.web.refusal import Refusal, invalid
from chainsim.web.server import LOOPBACK, Server
from chainsim.wording import quoted

_UPLOAD = "/api/upload"
_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; frame-ancestors 'self'"
)
"""The report has no origin, and its own policy narrows the scripts to its search."""

StudyName = Literal["advise", "audit", "remedies", "stress"]
_Value = StrictBool | StrictInt | StrictStr


class Choice(BaseModel):
    typed: dict[str, str] = {}
    left_out: set[int] = set()


class Changes(BaseModel):
    changes: dict[str, _Value | list[_Value]]


class Answer(BaseModel):
    question: str
    rival: int


def serve(port: int, announce: Callable[[str, str], None]) -> None:
    """Run until interrupted. `announce` is given the link, and one that works only once."""
    with (
        Server(LOOPBACK, port) as server,
        uploads.private_folder() as folder,
        closing(Session(folder)) as session,
    ):
        key = Key()
        app = create_app(session, key)
        announce(*(f"{server.own_url}/?key={text}" for text in (key.text, key.for_once())))
        server.run(app, session.close)


def create_app(session: Session, key: Key) -> FastAPI:
    app = new_local_app({_UPLOAD: uploads.MAX_FILE_BYTES}, key)
    add_pages(app, Path(__file__).parent, {"/": "app"})
    add_explorer(app, "/explore", session.scenarios, home="/")
    app.get("/api/about")(views.about)
    _add_inputs(app, session)
    _add_studies(app, session)
    _add_answers(app, session)

    @app.get("/api/state")
    def state() -> View:
        return views.state(session)

    @app.post("/api/clear")
    def clear() -> View:
        session.clear()
        return views.state(session)

    return app


def _add_inputs(app: FastAPI, session: Session) -> None:
    @app.put(_UPLOAD)
    async def upload(name: str, request: Request) -> View:
        name, arriving = uploads.checked_name(name), session.scratch_file()
        try:
            with arriving.open("wb") as file:
                async for part in request.stream():
                    file.write(part)
            await run_in_threadpool(session.keep, name, arriving)
        except OSError as error:
            raise invalid(f"{quoted(name)} cannot be kept: {error.strerror}.") from None
        finally:
            arriving.unlink(missing_ok=True)
        return {}

    @app.post("/api/read")
    def read() -> View:
        """After the last upload of a drop, so that a set of releases is read once."""
        with session.changing_inputs():
            pass
        return views.state(session)

    @app.post("/api/inputs/{number}/change")
    def change(number: int, asked: Changes) -> View:
        with session.changing_inputs() as inputs:
            inputs.change(inputs[number], asked.changes)
        return views.state(session)

    @app.post("/api/inputs/{number}/answer")
    def answer(number: int, given: Answer) -> View:
        with session.changing_inputs() as inputs:
            question = next((q for q in inputs[number].questions if q == given.question), None)
            if question is None or given.rival not in range(len(question.rivals)):
                raise Refusal("That question is no longer open.")
            inputs.change(inputs[number], {question.role: question.rivals[given.rival]}, question)
        return views.state(session)

    @app.post("/api/inputs/{number}/undo")
    def undo(number: int, step: Annotated[int, Body(embed=True)]) -> View:
        with session.changing_inputs() as inputs:
            inputs.undo(inputs[number], step)
        return views.state(session)

    @app.post("/api/inputs/{number}/sheet")
    def add_sheet(number: int, sheet: Annotated[str, Body(embed=True)]) -> View:
        with session.changing_inputs() as inputs:
            inputs.add_sheet(inputs[number], sheet)
        return views.state(session)

    @app.post("/api/inputs/{number}/remove")
    def remove(number: int, name: Annotated[str | None, Body(embed=True)] = None) -> View:
        with session.changing_inputs() as inputs:
            inputs.remove(inputs[number], name)
        return views.state(session)

    @app.get("/api/inputs/{number}/reading")
    def reading(number: int) -> Response:
        own, file = session.inputs[number], session.scratch_file()
        if not (own.found and own.reading) or own.found.error or own.questions:
            raise Refusal(f"Settle how {own.title} is read first.")
        own.reading.save(file)
        content = file.read_bytes()
        file.unlink()
        return _download(content)


def _add_studies(app: FastAPI, session: Session) -> None:
    @app.post("/api/studies/{study}")
    def choose(study: StudyName, choice: Choice) -> View:
        session.chosen = study
        session.typed[study], session.left_out[study] = choice.typed, choice.left_out
        return views.state(session)

    @app.post("/api/studies/{study}/samples")
    def samples(study: StudyName) -> View:
        session.take_samples(study)
        return views.state(session)

    @app.post("/api/studies/{study}/run")
    def run(study: StudyName) -> View:
        session.start(study)
        return views.state(session)

    @app.get("/api/job")
    def job() -> View | None:
        return views.progress(session)

    @app.post("/api/job/cancel")
    def cancel() -> View:
        session.cancel()
        return views.state(session)


def _add_answers(app: FastAPI, session: Session) -> None:
    def job_of(study: str, job: str) -> Job:
        found = session.answers.get(study)
        if not found or found.folder.parent.name != job:
            raise Refusal("That answer is no longer here. Reload the page.", HTTPStatus.NOT_FOUND)
        return found

    @app.get("/answers/{study}/{job}.zip")
    def everything(study: str, job: str) -> Response:
        found, packed = job_of(study, job), io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in found.downloads:
                archive.write(found.folder / name, name)
        return _download(packed.getvalue())

    @app.get("/answers/{study}/{job}/{name:path}")
    def result(study: str, job: str, name: str) -> Response:
        found = job_of(study, job)
        if name not in found.downloads:
            raise Refusal("The answer has no such file.", HTTPStatus.NOT_FOUND)
        content = (found.folder / name).read_bytes()
        if name != f"{found.plan.results}/report.html":
            return _download(content)
        return Response(content, 200, {"content-security-policy": _REPORT_POLICY}, "text/html")


def _download(content: bytes) -> Response:
    """The link that leads here gives the file its name."""
    return Response(content, 200, {"content-disposition": "attachment"}, "application/octet-stream")

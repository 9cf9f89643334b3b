"""A session as JSON for the page."""

from typing import Any

from chainsim.app import uploads
from chainsim.app.input import Input
from chainsim.app.jobs import Job
from chainsim.app.previews import SAVED_READING, shown_notes
from chainsim.app.session import Session
from chainsim.app.shells import spelt
from chainsim.app.studies import KIND_NAMES, STUDIES, Plan, reading_stem
from chainsim.notes import Question
from chainsim.readers.roles import KINDS, roles_of
from chainsim.studies.inspect.previews import PREVIEWERS
from chainsim.tables.samples import is_sample

View = dict[str, Any]


def about() -> View:
    """Return what never changes."""
    return {
        "kinds": {
            kind: {
                "roles": {role: roles_of(kind)[role].units for role in roles_of(kind)},
                "options": sorted({*PREVIEWERS[kind].options, *PREVIEWERS[kind].roles}),
            }
            for kind in KINDS
        },
        "kind_names": KIND_NAMES | {SAVED_READING: "a saved reading"},
        "limits": {
            "file_bytes": uploads.MAX_FILE_BYTES,
            "total_bytes": uploads.MAX_TOTAL_BYTES,
            "files": uploads.MAX_FILES,
        },
    }


def state(session: Session) -> View:
    return {
        "inputs": [_input(session, each) for each in session.inputs],
        "studies": [_study(session, session.plan(name)) for name in STUDIES],
        "chosen": session.chosen,
        "job": progress(session),
    }


def progress(session: Session) -> View | None:
    if not (job := session.job):
        return None
    return {
        "study": job.plan.study.command,
        **{key: getattr(job, key) for key in ("status", "doing", "share", "left", "scenario")},
        "error": job.error and str(job.error),
        "options": job.error.options if job.error else [],
        "is_asking": job.is_asking,
        "is_current": session.is_current(job),
    }


def _input(session: Session, own: Input) -> View:
    found, reading, questions = own.found, own.reading, own.questions
    error = found.error if found else None
    # A question says all that its error would.
    error = None if error and error.question and error.question.rivals else error
    return {
        **(found.shown if found else {}),
        "id": own.id,
        "title": own.title,
        "names": own.names,
        "is_sample": is_sample(own.names[0]),
        "is_read": found is not None,
        "kind": own.read_as,
        "sheets": own.sheets,
        "roles": reading.roles if reading else {},
        "units": reading.units if reading else {},
        "options": reading.options if reading else {},
        "questions": [_question(each) for each in questions],
        "error": error and str(error),
        "mended_by": error.options if error else [],
        "steps": [{"id": step.id, "changes": step.changes} for step in own.steps],
        "saved": own.saved and own.saved.title,
        "used_for": [each.title for each in session.inputs if each.saved is own],
        "reading_name": f"{reading_stem(own)}.reading.toml",
    }


def _question(question: Question) -> View:
    def spell(rival: Any) -> str:
        if question.role == "kind":
            return KINDS[rival]
        return question.spell(question.role, rival, question.details[rival])

    return {
        "text": str(question),
        "role": question.role,
        "why": question.why,
        "rivals": [{"value": rival, "text": spell(rival)} for rival in question.rivals],
        "has_proposal": question.chosen is not None,
    }


def _study(session: Session, plan: Plan) -> View:
    study, answer = plan.study, session.answers.get(plan.study.command)
    return {
        "name": study.command,
        "question": study.question,
        "sample": study.sample,
        "gives": study.answer,
        "slots": [
            {"kind": slot.kind, "is_needed": not slot.flag, "has": bool(plan.held(slot))}
            for slot in plan.slots
        ],
        "offered": [each.id for each in [*plan.offered, *plan.unsettled]],
        "left_out": sorted(session.left_out[study.command]),
        "obstacles": [{"text": text, "input": own and own.id} for text, own in plan.obstacles()],
        "fields": [field for form in plan.forms for field in form.fields()],
        "typed": session.typed[study.command],
        "faults": plan.faults,
        "answer": answer and _answer(session, answer),
    }


def _answer(session: Session, job: Job) -> View:
    plan, names = job.plan, job.downloads
    first = {f"{plan.results}/{name}": label for name, label in plan.study.first_files.items()}
    run = {each.found.scenario for each in plan.inputs if each.found} - {""}
    dropped = (e.title for e in session.inputs if e.found and e.found.scenario in run)
    return {
        "address": f"/answers/{plan.study.command}/{job.folder.parent.name}",
        "report": f"{plan.results}/report.html",
        "first_files": {name: label for name, label in first.items() if name in names},
        "files": [name for name in names if name not in plan.readings],
        "readings": list(plan.readings),
        "commands": spelt(plan.commands),
        "notes": {heading: shown_notes(own) for heading, own in job.notes.items()},
        "is_current": session.is_current(job),
        "scenario": job.scenario or next(dropped, None),
    }

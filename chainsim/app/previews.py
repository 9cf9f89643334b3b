"""What the page shows of a file, worked out in a child process that stands among the uploads."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chainsim.app.child import as_refusal
from chainsim.errors import ChainsimError
from chainsim.notes import Question, as_note
from chainsim.readers.asking import using
from chainsim.readers.demand import doubts_of_form
from chainsim.readers.items import Keys
from chainsim.readers.reading import Reading, load_reading
from chainsim.report.text import jsonable
from chainsim.scenario.plain import file_keys, rule_holders, spell_out
from chainsim.scenario.scenario import load, notes_of, to_toml
from chainsim.scenario.toml_text import parse_toml, read_toml_text
from chainsim.studies.inspect import examine
from chainsim.studies.inspect.result import Inspection
from chainsim.wording import quoted

SAVED_READING, SCENARIO = "reading", "scenario"
"""The kinds of file that the app takes besides the readers'."""


@dataclass
class Found:
    """A file as it is read. With an `error`, the rest is as much as was settled before it."""

    kind: str | None = None
    reading: Reading | None = None
    questions: list[Question] = field(default_factory=list)
    error: ChainsimError | None = None
    shown: dict[str, Any] = field(default_factory=dict)
    """For the page: columns, rows, totals and notes."""
    keys: Keys | None = None
    """The names of its items, if other files' rows are matched to them."""
    passes_strict: bool = True
    """False if `--strict` would refuse a doubt that the page shows, or a few cells of text."""
    scenario: str = ""
    """A scenario's TOML that needs no other file."""


def answer_requests(pipe: Any) -> None:
    warnings.simplefilter("ignore")  # Each is among the notes too.
    while True:
        function, *arguments = pipe.recv()
        try:
            found = function(*arguments)
        except Exception as fault:
            error = as_refusal(fault)
            found = Found(error=error, questions=[error.question] if error.question else [])
        pipe.send(found)


def read_data(
    names: list[str], given: Reading | None, form: dict[str, Any], keys: Keys | None
) -> Found:
    """Read a file, or a set of releases, by `given`. Without one, its kind is proposed too."""
    found = examine(names if names[1:] else names[0], None, {} if given else form, given, keys=keys)
    has_bad_cells = False
    if found.error and not found.error.question and found.reading.kind == "demand":
        with using(keeps_bad_cells=True):
            lenient = examine(names[0], "demand", {} if given else form, given)
        found, has_bad_cells = (found, False) if lenient.error else (lenient, True)
    reading, preview = found.reading, found.preview
    questions = [*reading.questions, *(preview.put_off if preview else ())]
    keys = preview.keys() if preview and preview.keys else None
    doubts = []
    if preview and reading.kind == "demand" and not (questions or has_bad_cells):
        # A job has the finished reading, whose own form may then be doubted.
        again = examine(names[0], None, {}, reading).preview
        doubts = doubts_of_form(again.notes if again else [])
        preview.notes.extend(note for note in doubts if note not in preview.notes)
    passes_strict = not (has_bad_cells or doubts)
    return Found(reading.kind, reading, questions, found.error, _shown(found), keys, passes_strict)


def _shown(found: Inspection) -> dict[str, Any]:
    shown = found.first_cells(rows=6) | {"sheets": [g.sheet for g in found.grids if g.sheet]}
    if preview := found.preview:
        totals = preview.totals.reset_index()
        shown |= {
            "overall": preview.overall,
            "read": preview.rows.head(8).to_dict("split", index=False),
            "totals": totals.head(200).to_dict("split", index=False) | {"count": len(totals)},
            "notes": shown_notes(preview.notes),
        }
    data: dict[str, Any] = jsonable(shown)
    return data


def shown_notes(notes: list[str]) -> list[dict[str, Any]]:
    remarks = (as_note(note) for note in notes if not isinstance(note, Question))
    return [{"text": note.sentence, "is_doubt": note.kind != "fact"} for note in remarks]


def read_toml(name: str) -> Found:
    """Read a saved reading, or else a scenario."""
    kind = SCENARIO
    try:
        table = parse_toml(read_toml_text(Path(name)))
        if "reading_format" in table:
            kind = SAVED_READING
            return Found(kind, load_reading(name))
        named = _files_named(table, Path(name).absolute().parent)
        with using(strict=True):
            scenario = load(name)
    except ChainsimError as error:
        return Found(kind, error=ChainsimError(str(error).replace(f"{Path.cwd()}{os.sep}", "")))
    notes = [note.replace(f"{Path.cwd()}{os.sep}", "") for note in notes_of(scenario)]
    shown = {
        "overall": {"stages": len(scenario.stages), "periods": scenario.periods},
        "notes": shown_notes([*scenario.description.splitlines(), *notes]),
        "named": named,
    }
    return Found(kind, shown=shown, scenario=to_toml(scenario))


def _files_named(table: dict[str, Any], folder: Path) -> list[str]:
    """Return the uploads that a scenario reads, and refuse it if it names anything else."""
    names = []
    for holder in rule_holders(table):
        written = holder.get("demand", {})
        spell_out(holder, folder)
        for key in file_keys(holder.get("demand")):
            path = Path(os.path.normpath(holder["demand"][key]))
            if not path.is_relative_to(Path.cwd()) or ".." in Path(written[key]).parts:
                raise ChainsimError(
                    f"It names {quoted(written[key])}, and may read only what is dropped here. "
                    "Give the file's name alone, and drop that file too."
                )
            if not os.path.exists(path):  # noqa: PTH110 (Path.exists may raise)
                raise ChainsimError(f"It names {quoted(written[key])}. Drop that file too.")
            names.append(path.relative_to(Path.cwd()).as_posix())
    return list(dict.fromkeys(names))

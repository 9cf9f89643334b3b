"""Show how a file is read, before anything is computed from it."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning, suggestion
from chainsim.notes import Question
from chainsim.options import checked, choice
from chainsim.readers.asking import Saved, as_reading, current, using
from chainsim.readers.items import Keys
from chainsim.readers.reading import Reading
from chainsim.readers.roles import KINDS
from chainsim.studies.inspect.kinds import kinds_by_headings, opened
from chainsim.studies.inspect.previews import MATCHED_KINDS, PREVIEWERS
from chainsim.studies.inspect.result import Attempt, Inspection
from chainsim.tables.samples import locate
from chainsim.tables.sources import Source
from chainsim.wording import quoted

__all__ = ["Inspection", "examine", "inspect"]

_MOST_ROWS_TO_TRY = 100_000
"""A longer file is given to the likeliest reader only."""
_MOST_SHEETS_TO_TRY = 3


def inspect(
    path: Source,
    *,
    kind: str | None = None,
    reading: Saved | None = None,
    strict: bool = False,
    **options: Any,
) -> Reading:
    """Return how a file is read: its kind, each column's role, and the questions left open.

    A question is no warning here, nor an error. Answer it with the result's `replace`, `save` the
    reading, and give that to a reader as `reading=`.

    Args:
        path: A file of any kind that chainsim reads, a folder of schedules, or a DataFrame.
        kind: "demand", "schedules", "items", "bom", "orders", "events", "in_stock" or "game".
        reading: A reading, or the path of a saved one, to try on this file.
        strict: Refuse a file that leaves a question open.
        **options: Any reader's options, and the column of any role, as in `item="Item Name"`.
    """
    options = _with_roles(options)
    found = examine(path, kind, options, reading, strict)
    if found.error and (strict or not found.error.question):
        raise found.error
    again = partial(_inspect_again, path, reading, options, found.reading)
    return replace(found.reading, inspect_again=again)


def examine(
    path: Source | list[str],
    kind: str | None,
    options: Mapping[str, Any],
    reading: Saved | None = None,
    strict: bool = False,
    keys: Keys | None = None,
) -> Inspection:
    """Read a file as this kind, or else as what it looks like. A reader's error is kept.

    A list of files is one set of releases. `keys` are those of a file that it will be used with.
    """
    with using(reading, strict, quiet=True) as context:
        kind = choice("kind", kind, tuple(KINDS))
        kind = kind or next((each.kind for each in context.readings), None)
        given = {name: value for name, value in options.items() if value is not None}
        stored = next((each.options for each in context.readings), {})
        grids, only = opened(path, {**stored, **given})
        able = _able_kinds(given, kind or only)
        likely = (
            able if kind or only else [k for k in kinds_by_headings(grids) if k in able] or able
        )
        if not grids or len(grids[0].rows) > _MOST_ROWS_TO_TRY:
            likely = likely[:1]
        with using(ask=None):
            attempts = {name: _attempt(path, name, given) for name in likely}
            has_sales = _has_sheet_of_demand(path, attempts, given)
        kind, question = _kind_of(_name(path), attempts, has_sales)
        if keys and kind in MATCHED_KINDS:
            attempts[kind] = _attempt(path, kind, given, keys=keys)
        if context.ask and not context.strict:
            kind, question = context.ask(question) if question else kind, None
            if attempts[kind].reading.questions:
                attempts[kind] = _attempt(path, kind, given)
        best = attempts[kind]
        questions = [*([question] if question else []), *best.reading.questions]
        found = replace(best.reading, questions=questions)
        context.found[:] = [] if best.error else [found]
    error = best.error or (questions[0].error() if questions and context.strict else None)
    # Nearly any table of numbers can be read as demand, which is then no news.
    others = [
        name for name, each in attempts.items() if each.preview and name not in (kind, "demand")
    ]
    return Inspection(_name(path), found, grids, best.preview, error, others)


def _with_roles(options: Mapping[str, Any]) -> dict[str, Any]:
    """Spell out the `columns={role: heading}` that some readers take, as options."""
    roles = checked("columns", options.get("columns"), Mapping[str, Any] | None) or {}
    return {name: value for name, value in options.items() if name != "columns"} | dict(roles)


def _name(path: Source | list[str]) -> str:
    if isinstance(path, list):
        return path[0]
    return "the table" if isinstance(path, pd.DataFrame) else str(path)


def _able_kinds(options: Mapping[str, Any], kind: str | None) -> list[str]:
    """Return the kinds whose readers have all of these options: of them all, or of this one."""
    known = {name: each.options | set(each.roles) for name, each in PREVIEWERS.items()}
    if able := [k for k, own in known.items() if options.keys() <= own and kind in (None, k)]:
        return able
    kind = kind or max(known, key=lambda name: len(known[name] & options.keys()))
    name = min(options.keys() - known[kind])
    if not any(name in own for own in known.values()):
        raise ChainsimError(
            f"There is no option or role {quoted(name)}. {suggestion(name, known[kind])}"
        )
    raise ChainsimError(
        f"--{name.replace('_', '-')} does not apply to {KINDS[kind]}. Leave it out."
    )


def _attempt(
    path: Source | list[str], kind: str, options: Mapping[str, Any], **beside: Keys
) -> Attempt:
    previewer, context = PREVIEWERS[kind], current()
    own = {name: value for name, value in options.items() if name in previewer.options}
    saved = next((each for each in context.readings if each.kind == kind), Reading(kind))
    given = saved.changed({name: value for name, value in options.items() if name not in own})
    with warnings.catch_warnings(), using(given, found=[]) as trial:
        warnings.simplefilter("ignore", ChainsimWarning)
        try:
            preview = previewer.read(path, **own, **beside)
        except ChainsimError as error:
            so_far = error.reading or given.changed({k: v for k, v in own.items() if k != "item"})
            questions = [error.question] if error.question else []
            partly = replace(so_far, questions=questions, complete=False, file=_name(path))
            return Attempt(partly, None, error)
    found = trial.found[-1] if trial.found else replace(given, complete=True)
    assumed = set(preview.assumed) - given.options.keys()
    kept = {name: value for name, value in found.options.items() if name not in assumed}
    return Attempt(replace(found, options=kept), preview, None, found.options.get("sheet"))


def _has_sheet_of_demand(
    path: Source | list[str], attempts: Mapping[str, Attempt], options: Mapping[str, Any]
) -> bool:
    """Say whether a workbook has a dated history besides a sheet that is surely of another kind."""
    taken = {each.sheet for each in attempts.values() if each.preview and each.preview.is_sure}
    asked = attempts["demand"].reading.questions if "demand" in attempts else []
    if not (taken - {None} and asked and asked[0].role == "sheet"):
        return False
    others = [sheet for sheet in asked[0].rivals if sheet not in taken][:_MOST_SHEETS_TO_TRY]
    tried = (_attempt(path, "demand", {**options, "sheet": sheet}) for sheet in others)
    return any(
        each.preview.is_sure if each.preview else "date" in each.reading.roles for each in tried
    )


def _kind_of(
    place: str, attempts: Mapping[str, Attempt], has_sheet_of_demand: bool
) -> tuple[str, Question | None]:
    """Return the likeliest kind, and the question if another is as likely."""
    read = {name: each.preview for name, each in attempts.items() if each.preview}
    sure = [name for name, preview in read.items() if preview.is_sure]
    if "demand" in sure and sure[1:]:
        # Releases repeat their due dates, so they are never a history that needs no adding up.
        is_history = not read["demand"].assumed and not attempts["demand"].reading.questions
        is_history &= set(sure) == {"demand", "schedules"}
        sure = ["demand"] if is_history else [name for name in sure if name != "demand"]
    elif sure == ["demand"] and "schedules" in read and _is_one_release(read["schedules"].rows):
        sure = ["schedules", "demand"]
    sure += ["demand"] if has_sheet_of_demand else []
    first = next(iter(attempts))
    # One bad cell should not make a file of another kind.
    if first == "demand" and "schedules" in attempts and _are_lags(attempts[first].error):
        first = "schedules"
    elif first == "bom" and attempts[first].error and sure == ["demand"]:
        sure = ["bom", "demand"] if attempts["demand"].reading.questions else sure
    asks = attempts[first].error is None or attempts[first].reading.questions
    rivals = sure or list(dict.fromkeys([first, *read] if asks else [first]))
    if not sure and "demand" in attempts and attempts["demand"].reading.questions:
        is_dated = {"date", "year"} & attempts["demand"].reading.roles.keys()
        rivals = list(dict.fromkeys(["demand", *rivals])) if is_dated else rivals
        if first == "items" and attempts["demand"].reading.questions[0].role == "date":
            rivals += [k for k in ("schedules", "demand") if k in attempts and k not in rivals]
    if len(rivals) == 1:
        return rivals[0], None
    if not sure and "bom" not in rivals and "bom" in attempts and attempts["bom"].reading.questions:
        rivals.append("bom")
    details = {name: f"{KINDS[name]}, for {PREVIEWERS[name].used_by}" for name in rivals}
    why, how = "it can be read as several kinds of file", "Answer with `kind` (--as)."
    return rivals[0], Question("kind", why, details, chosen=rivals[0], place=place, how=how)


def _are_lags(error: ChainsimError | None) -> bool:
    """Say whether the reader of demand has refused columns such as W+0 and W+1."""
    return error is not None and {"releases", "value"} <= set(error.options)


def _is_one_release(lines: pd.DataFrame) -> bool:
    """Say whether lines fall due after the one date of issue, which the file's name may give."""
    return bool(lines["issued"].nunique() == 1 and (lines["due"] >= lines["issued"]).mean() > 0.8)


def _inspect_again(
    path: Source, saved: Saved | None, options: Mapping[str, Any], found: Reading, /, **changes: Any
) -> Reading:
    is_gone = not isinstance(path, pd.DataFrame) and not os.path.exists(locate(path))  # noqa: PTH110
    changes = _with_roles(changes)
    changed = found.changed(changes)
    if is_gone:
        return changed
    answers = {name: changed.roles.get(name, value) for name, value in changes.items()}
    answers["units"] = {**options.get("units", {}), **answers.get("units", {})} or None
    answered = [each for each in found.questions if each.role in changes]
    is_kept = saved is not None and changed.kind == found.kind
    base = as_reading(saved) if is_kept else Reading(changed.kind)
    base = replace(base, accepted=found.accepted).accepting(answered)
    return inspect(path, reading=base, **{**options, **answers, "kind": changed.kind})

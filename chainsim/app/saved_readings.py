"""Which dropped reading is for which file. On the command line, a flag gives each file's kind."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from chainsim.app.input import NUMBERS, Input
from chainsim.app.previews import SAVED_READING
from chainsim.notes import Question
from chainsim.readers.reading import Reading
from chainsim.readers.roles import KINDS

WHICH_READING = "saved reading"
"""The role of the question that a file asks if several fit it alike."""


def with_readings(inputs: list[Input]) -> list[Input]:
    """Give the files their readings, and return them with any further sheets that have one."""
    inputs = list(inputs)
    files = [each for each in inputs if not each.is_toml]
    saved = {e: e.reading for e in inputs if e.read_as == SAVED_READING and e.reading}

    def unused() -> list[Input]:
        return [one for one in saved if all(each.saved is not one for each in inputs)]

    def likeness(one: Input, own: Input) -> tuple[bool, bool, bool, float]:
        return _likeness(saved[one], own)

    for own in files:
        own.raised = None if own.raised and own.raised.role == WHICH_READING else own.raised
    pairs = [(one, own) for one in saved for own in files if own.kind in (None, saved[one].kind)]
    settled = {own for own in files if own.saved and not own.is_borrowing}
    for one, own in sorted(pairs, key=lambda pair: likeness(*pair), reverse=True):
        if own in settled or one not in unused() or not any(fit := likeness(one, own)):
            continue
        if own.saved and not fit[0]:
            continue
        settled.add(own)
        rivals = {each.title: saved[each] for each in unused() if likeness(each, own) == fit}
        # Readings of one workbook's sheets are no rivals.
        sheet = saved[one].options.get("sheet")
        rivals = {name: r for name, r in rivals.items() if r.options.get("sheet") == sheet}
        if any(settings_of(each) != settings_of(saved[one]) for each in rivals.values()):
            own.raised = _which(own, rivals)
            continue
        own.start_from(one)
        for other in unused():
            is_sheet = saved[other].options.get("sheet") in set(own.sheets) - {sheet}
            if is_sheet and saved[other].file == saved[one].file:
                inputs.append(_another_sheet(own, other, is_borrowing=False))
    untouched = [own for own in files if not (own.saved or own.steps or own.kind or own.raised)]
    return [*inputs, *(sheet for own in untouched for sheet in _borrow(own, inputs))]


def settings_of(reading: Reading) -> tuple[object, ...]:
    return reading.kind, reading.roles, reading.units, reading.options, reading.tables


def _which(own: Input, rivals: dict[str, Reading]) -> Question:
    details = {name: f"made from {reading.file}" for name, reading in rivals.items()}
    why = "several saved readings fit it, and they differ"
    return Question(WHICH_READING, why, details, chosen=None, place=own.title, how="")


def _borrow(own: Input, inputs: list[Input]) -> Iterator[Input]:
    """Read next month's file like last month's, which is still here. Yield its further sheets."""
    alike = [
        (each.names, each.saved)
        for each in inputs
        if each.saved and not each.is_borrowing and each.names != own.names
        if each.sheets == own.sheets and (own.sheets or each.headings == own.headings != ())
    ]
    if alike and all(names == alike[0][0] for names, _ in alike):
        own.start_from(alike[0][1], is_borrowing=True)
        yield from (_another_sheet(own, saved, is_borrowing=True) for _, saved in alike[1:])


def _another_sheet(own: Input, saved: Input, *, is_borrowing: bool) -> Input:
    sheet = replace(own, id=next(NUMBERS))
    sheet.start_from(saved, is_borrowing=is_borrowing)
    return sheet


def _likeness(saved: Reading, own: Input) -> tuple[bool, bool, bool, float]:
    """Whether a file has the reading's columns, name and kind, and its share of those columns."""
    headings = set(own.headings)
    roles = (each if isinstance(each, list) else [each] for each in saved.roles.values())
    wanted = {str(name).casefold() for names in roles for name in names}
    share = len(wanted & headings) / max(len(wanted), 1)
    is_named = saved.file in (PurePosixPath(name).name for name in own.names)
    has_all = share == 1 or saved.options.get("sheet") in own.sheets
    is_alike = own.read_as == saved.kind or (own.read_as not in KINDS and not headings)
    return has_all, is_named, is_alike, share * is_alike

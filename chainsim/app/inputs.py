"""All the user's files: what comes, goes and changes, and what is then read again."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from chainsim.app.child import Child
from chainsim.app.input import NUMBERS, Input, Step
from chainsim.app.previews import (
    SCENARIO,
    Found,
    answer_requests,
    read_data,
    read_toml,
)
from chainsim.app.saved_readings import WHICH_READING, with_readings
from chainsim.errors import ChainsimError
from chainsim.notes import Question
from chainsim.readers.items import Keys
from chainsim.readers.reading import Reading
from chainsim.studies.inspect.previews import MATCHED_KINDS
from chainsim.tables.samples import is_sample
from chainsim.tables.sources import Form
from chainsim.web.refusal import Refusal
from chainsim.wording import quoted

MAX_READING_SECONDS = 300
_OPENING = {"sheet", "encoding", "separator"}
"""The options that it takes to get at a file's cells, and so to tell its kind."""


class Inputs:
    """Only one thread at a time may call what changes them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.all: list[Input] = []
        self.versions: dict[str, int] = {}
        """Tells a file from an earlier one of its name."""
        self._reader = Child(folder, answer_requests)
        self._is_closed = False
        self._keys: Keys | None = None

    def __iter__(self) -> Iterator[Input]:
        return iter(list(self.all))

    def __getitem__(self, number: int) -> Input:
        if found := next((each for each in self if each.id == number), None):
            return found
        raise Refusal("That file is no longer here.")

    def close(self) -> None:
        self._is_closed = True
        self._reader.kill()

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for each in self for name in each.names))

    def add(self, name: str) -> None:
        """A file that comes again is read again, with its answers. Samples never mix with files."""
        self.all = [each for each in self if is_sample(each.names[0]) == is_sample(name)]
        same = [each for each in self if name in each.names]
        self.versions[name] = 0 if is_sample(name) else next(NUMBERS)
        for each in self:
            if each in same or each.saved in same:
                each.found, each.raised, each.sheets = None, None, []
                each.saved = None if each.saved in same else each.saved
        self.all += [] if same else [Input([name])]
        self._read_scenarios_again()

    def add_sheet(self, of: Input, sheet: str, kind: str | None = None) -> None:
        """An item list that names no sheet takes them all, so `of` is held to the one it shows."""
        shown = of.found and of.found.shown.get("sheet")
        if shown and of.read_as == "items" and of.reading and "sheet" not in of.reading.options:
            of.steps, of.kind, of.found = [Step({"sheet": shown}), *of.steps], "items", None
        self.all.append(Input([*of.names], [Step({"sheet": sheet})], kind, sheets=of.sheets))

    def put(self, question: Question, among: list[Input]) -> bool:
        """Leave a job's question with the input that it is of, and say whether there is one."""
        names = [name for each in among for name in each.names if question.place.startswith(name)]
        named = [self[each.id] for each in among if max(names, key=len, default="") in each.names]
        if not (named and question.rivals):
            return False
        sheet = next((name for name in named[0].sheets if quoted(name) in question.place), None)
        own = next((e for e in named if e.found and e.found.shown.get("sheet") == sheet), None)
        if sheet and not own and not named[0].names[1:]:
            self.add_sheet(named[0], sheet, named[0].read_as)  # Its own preview will ask.
        else:
            (own or named[0]).raised = question
        return True

    def remove(self, unwanted: Input, name: str | None = None) -> None:
        """Remove an input, or one file of a set."""
        gone = [name] if name in unwanted.names else unwanted.names
        if kept := [each for each in unwanted.names if each not in gone]:
            unwanted.names, unwanted.found, unwanted.raised = kept, None, None
        else:
            self.all.remove(unwanted)
        for each in self:
            if each.saved is unwanted:
                each.saved = each.found = None
        for each_name in set(gone) - set(self.names()):
            if not is_sample(each_name):
                with suppress(OSError):  # On Windows, a job may have it open.
                    (self.folder / each_name).unlink()
        self._read_scenarios_again()

    def change(self, own: Input, changes: dict[str, Any], question: Question | None = None) -> None:
        if own.is_toml:
            raise Refusal("Change this file in an editor, and drop it again.")
        if question and question.role == WHICH_READING:
            own.start_from(next(e for e in self if e.title == changes[WHICH_READING]))
            return
        if "kind" in changes:
            self._change_kind(own, Reading("demand").changed(changes).kind)
            return
        is_opening = changes.keys() <= _OPENING
        # To give a column its role is to accept the kind. To set the decimal mark is not.
        is_opening |= own.is_kind_open and changes.keys() <= vars(Form()).keys()
        kind = own.kind if is_opening and not question else own.read_as
        if "sheet" in changes and not question and not own.saved:  # Another table altogether.
            own.steps, kind = [], "schedules" if own.names[1:] else None
        if not (kind or is_opening):
            raise Refusal("Say first what kind of file this is.")
        Reading(kind or "demand").changed(changes)  # Refuses an unknown role.
        adds_up = "where" in changes
        kept = [step for step in own.steps if adds_up or step.changes.keys() != changes.keys()]
        own.steps, own.kind = [*kept, Step(changes, question)], kind
        own.found = own.raised = None

    def _change_kind(self, own: Input, kind: str) -> None:
        steps = [step for step in own.steps if step.changes.keys() <= _OPENING]
        first, *others = own.names
        if kind != own.read_as:
            own.names, own.steps, own.saved = [first], steps, None
            self.all += [Input([name], [*steps], kind) for name in others]
        own.kind, own.found, own.raised = kind, None, None

    def undo(self, own: Input, step: int) -> None:
        own.steps = [each for each in own.steps if each.id != step]
        own.found = own.raised = None

    def read(self) -> None:
        """Read whatever waits, put releases together, and give saved readings their files."""
        self._read_waiting()
        self._join_releases()
        self._read_waiting()
        for _ in range(2):  # A file borrows only from one that has been read by its reading.
            self.all = with_readings(self.all)
            self._read_waiting()
        self._match_items()
        self._read_waiting()

    def _read_waiting(self) -> None:
        for each in self:
            if each.found is not None:
                continue
            if each.is_toml:
                each.found = self._ask(read_toml, each.names[0])
                continue
            form = {key: value for step in each.steps for key, value in step.changes.items()}
            found = self._ask(read_data, each.names, each.given(), form, self._keys)
            each.sheets = max(each.sheets, found.shown.get("sheets", []), key=len)
            each.found = found

    def _ask(self, function: Callable[..., Found], *arguments: Any) -> Found:
        if not (self._reader.is_alive or self._is_closed):
            self._reader = Child(self.folder, answer_requests)
        self._reader.send((function, *arguments))
        try:
            found: Found = self._reader.receive(MAX_READING_SECONDS)
        except ChainsimError as error:
            return Found(error=error)
        return found

    def _read_scenarios_again(self) -> None:
        """One may name the file that came or went."""
        for each in self:
            if each.read_as == SCENARIO:
                each.found = None

    def _join_releases(self) -> None:
        """A sheet that the user has picked out stays by itself.

        So does a table that may be of another kind, unless others have the same headings.
        """
        alike = Counter(each.headings for each in self)
        releases = [
            each
            for each in self
            if each.read_as == "schedules" and (alike[each.headings] > 1 or not each.is_kind_open)
            if each.names[1:] or not any("sheet" in step.changes for step in each.steps)
        ]
        if releases[1:]:
            first, *others = releases
            first.names = sorted({name for each in releases for name in each.names})
            first.kind, first.found, first.raised = "schedules", None, None
            self.all = [each for each in self if each not in others]

    def _match_items(self) -> None:
        """Read lists again beside the bill's items, or else the demand's, as the commands do."""
        named = [each.found for each in self if each.found and each.found.keys]
        keys = max(reversed(named), key=lambda found: found.kind == "bom").keys if named else None
        if keys != self._keys:
            self._keys = keys
            for each in self:
                each.found = None if each.read_as in MATCHED_KINDS else each.found

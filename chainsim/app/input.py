"""One of the user's files, with the answers that say how it is read."""

from dataclasses import dataclass, field
from itertools import count
from typing import Any

from chainsim.app.previews import Found
from chainsim.notes import Question
from chainsim.readers.reading import Reading

NUMBERS = count(1)


@dataclass(frozen=True)
class Step:
    """One thing that the user has said of a file, which can be taken back."""

    changes: dict[str, Any]
    question: Question | None = None
    id: int = field(default_factory=NUMBERS.__next__)


@dataclass(eq=False)
class Input:
    """A file, one sheet of it, or a set of releases."""

    names: list[str]
    steps: list[Step] = field(default_factory=list)
    kind: str | None = None
    """The kind that the steps were taken for, if any."""
    saved: "Input | None" = None
    """The dropped reading that the steps start from."""
    is_borrowing: bool = False
    """Whether that reading is another file's, which this one has until its own is dropped."""
    found: Found | None = None
    """None while it waits to be read."""
    raised: Question | None = None
    """What is asked of it only beside the other files."""
    sheets: list[str] = field(default_factory=list)
    id: int = field(default_factory=NUMBERS.__next__)

    @property
    def is_toml(self) -> bool:
        return self.names[0].lower().endswith(".toml")

    @property
    def title(self) -> str:
        if self.names[1:]:
            return f"{len(self.names):,} releases"
        sheet = self.reading.options.get("sheet") if self.reading and self.sheets else None
        return self.names[0].removeprefix("./") + (f" ({sheet})" if sheet else "")

    @property
    def read_as(self) -> str | None:
        return (self.found and self.found.kind) or self.kind

    @property
    def reading(self) -> Reading | None:
        return self.found.reading if self.found else None

    @property
    def questions(self) -> list[Question]:
        """The kind comes first and alone, as every other question depends on it."""
        asked = [*(self.found.questions if self.found else ()), *filter(None, [self.raised])]
        return [each for each in asked if each.role == "kind"] or [q for q in asked if q.rivals]

    @property
    def is_kind_open(self) -> bool:
        return any(each.role == "kind" for each in self.questions)

    @property
    def headings(self) -> tuple[str, ...]:
        columns = self.found.shown.get("columns", []) if self.found else []
        return tuple(column["heading"].casefold() for column in columns)

    def start_from(self, saved: "Input", *, is_borrowing: bool = False) -> None:
        self.saved, self.is_borrowing, self.steps, self.kind = saved, is_borrowing, [], None
        self.found = self.raised = None

    def given(self) -> Reading | None:
        """Return what the user has said, as a terminal's answers are put together."""
        given = self.saved.reading if self.saved else Reading(self.kind) if self.kind else None
        for step in self.steps:
            given = given and given.changed(step.changes).accepting(
                [*filter(None, [step.question])]
            )
        return given

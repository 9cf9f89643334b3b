"""A report, described once and shown as a page (`html`), in a terminal or in a notebook.

    answer = Answer("Order 40 units now.", Chart("orders", lambda: draw(history), "A caption."),
                    [KeyNumber("Fill rate", "98%", "usual practice: 95%")])
    Report("Title", [Section("Heading", ["A paragraph.", measures_table(summary)])], answer=answer)

The answer comes first, then the evidence, then definitions, and nothing is said twice.
Every string is plain text; the renderers escape it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

from chainsim.model.measures import SHARES
from chainsim.notes import Note, Question
from chainsim.report.text import cell, label, one_line

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS_IF_SHORT = 30
_LONGEST_CODE = 24
_MOST_WORDS = 50
_OPEN_QUESTIONS = "Open questions about the files:"
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")


@dataclass(frozen=True)
class Column:
    """A table's column, ready to print."""

    heading: str
    cells: list[str]
    numeric: bool

    @cached_property
    def holds_codes(self) -> bool:
        """Whether its cells are dates or codes, which a page should not break at a hyphen."""
        are_words = all(" " not in text and len(text) <= _LONGEST_CODE for text in self.cells)
        return are_words and any("-" in text for text in self.cells)


@dataclass(frozen=True)
class Table:
    """A DataFrame to show. Its index is shown if it has a name."""

    frame: pd.DataFrame
    caption: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    """Format specs by column, such as {"share": ".1%"}. Other numbers get four digits."""
    most_rows: int = 200
    keys: int = 1
    """How many leading columns say what a row is; a terminal repeats them when it has to wrap."""
    numeric: Collection[str] = ()
    """Columns of numbers already turned into text, to be aligned as numbers."""

    def columns(self) -> list[Column]:
        shown = self.frame.head(self.most_rows)
        if any(name is not None for name in shown.index.names):
            shown = shown.reset_index(allow_duplicates=True)
        return [self._column(name, values.tolist()) for name, values in shown.items()]

    @property
    def is_long(self) -> bool:
        """Whether a page gives it a search box."""
        return min(len(self.frame), self.most_rows) > _MOST_ROWS_IF_SHORT

    def footnote(self) -> str:
        rows = len(self.frame)
        return f"The first {self.most_rows:,} of {rows:,} rows." if rows > self.most_rows else ""

    def _column(self, name: Any, values: list[Any]) -> Column:
        numbers = [v for v in values if isinstance(v, Real) and not isinstance(v, bool)]
        whole = all(value != value or float(value).is_integer() for value in numbers)
        spec = self.formats.get(name, ",.0f" if whole else None)
        cells = [cell(value, spec) for value in values]
        return Column(one_line(name), cells, bool(numbers) or name in self.numeric)


def measures_table(frame: pd.DataFrame, caption: str = "", **options: Any) -> Table:
    """Return a table whose columns are our own names, headed in plain words, with shares in %."""
    readable = frame.rename(columns=label).rename_axis(
        index=[name and label(name) for name in frame.index.names]
    )
    return Table(readable, caption, {label(name): ".1%" for name in SHARES}, **options)


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only if it is shown. A terminal leaves it out."""

    name: str
    """The stem of its files in a result folder. Ours, never a user's text."""
    draw: Callable[[], Figure]
    caption: str = ""


@dataclass(frozen=True)
class Bullets:
    """A list of short statements, such as notes or a glossary."""

    items: Sequence[str]
    lead: str = ""
    """A line that introduces them."""


Block = str | Table | Chart | Bullets
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    heading: str
    """May be empty."""
    blocks: Sequence[Block]


@dataclass(frozen=True)
class KeyNumber:
    """A number to act on, in the user's units."""

    label: str
    value: str
    baseline: str
    """What to judge it by, such as "usual practice: 95%". A page breaks the line at "; "."""


@dataclass(frozen=True)
class Answer:
    """What a reader needs in order to act. A page fits it on its first screen."""

    verdict: str
    """At most two sentences and about 50 words."""
    picture: Chart | None = None
    """The one that shows the verdict, at most half as high as wide. Only a page draws it."""
    numbers: Sequence[KeyNumber] = ()
    """Up to four."""
    doubts: Sequence[str] = ()
    """What could change the decision, gravest first. A page folds all but each first sentence."""

    @property
    def doubts_lead(self) -> str:
        are_questions = {isinstance(doubt, Question) for doubt in self.doubts}
        if True not in are_questions:
            return "Bear in mind:"
        return (
            "Open questions about the files, and doubts:"
            if False in are_questions
            else _OPEN_QUESTIONS
        )

    def doubts_in_full(self) -> Bullets:
        texts = [doubt.sentence if isinstance(doubt, Note) else doubt for doubt in self.doubts]
        return Bullets(texts, self.doubts_lead)

    def folded_doubts(self) -> list[list[str]]:
        """Return each doubt's first sentence, and then the rest if there is any."""
        return [_SENTENCE_END.split(text, maxsplit=1) for text in self.doubts_in_full().items]


def within_limit(first: str, second: str) -> str:
    """Return a verdict of two sentences, or the first alone if both would be too long."""
    both = f"{first} {second}".strip()
    return both if len(both.split()) <= _MOST_WORDS else first


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    answer: Answer | None = None
    """Only a listing, such as the description of a scenario, has none."""

    def headed_by(self, notes: Iterable[str]) -> Report:
        """Return the report with the readers' open questions among these notes at its top."""
        questions = [note for note in notes if isinstance(note, Question)]
        if not questions:
            return self
        if self.answer:
            doubts = list(dict.fromkeys([*questions, *self.answer.doubts]))
            return replace(self, answer=replace(self.answer, doubts=doubts))
        asked = [question.sentence for question in questions]
        sections, first = list(self.sections), next(iter(self.blocks()), None)
        if isinstance(first, Bullets) and first.lead == _OPEN_QUESTIONS:
            asked, sections = [*first.items, *asked], sections[1:]
        top = Section("", [Bullets(list(dict.fromkeys(asked)), _OPEN_QUESTIONS)])
        return replace(self, sections=[top, *sections])

    def charts(self) -> list[Chart]:
        blocks = [self.answer and self.answer.picture, *self.blocks()]
        return [block for block in blocks if isinstance(block, Chart)]

    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

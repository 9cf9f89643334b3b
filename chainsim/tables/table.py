"""A grid's headings and the rows under them."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.quantity import Array
from chainsim.tables.cells import (
    NO_RESULT,
    NO_RESULT_ADVICE,
    Cells,
    Indices,
    Mask,
    as_cells,
    distinct,
    rows_of,
    spread,
)
from chainsim.tables.grid import Grid
from chainsim.tables.long_files import UNSPELT, Coded, Parsed
from chainsim.tables.numbers import (
    BLANKS,
    DECIMAL_COMMA,
    PLACEHOLDERS,
    decimal_hint,
    is_number,
    parse_numbers,
)
from chainsim.tables.periods import is_period, parse_periods
from chainsim.wording import Where, counted, option, quoted, unused_columns


class Kind(Enum):
    BLANK = "blank"
    NUMBER = "number"
    PERIOD = "period"
    TEXT = "text"


@lru_cache(maxsize=8192)
def kind_of(cell: str) -> Kind:
    if cell in PLACEHOLDERS:
        return Kind.BLANK
    if (cell.isascii() and cell.isdigit()) or is_number(cell):
        return Kind.NUMBER
    return Kind.PERIOD if is_period(cell) else Kind.TEXT


def usual_kind(cells: Cells) -> Kind:
    """Return what most of the filled cells are. A tie goes to figures."""
    counts = Counter(map(kind_of, spread(cells, 60)))
    if len(cells) > 60 and counts[Kind.BLANK] > 40:
        counts = Counter(map(kind_of, spread(cells[cells != ""], 60)))
    kind = max((Kind.PERIOD, Kind.NUMBER, Kind.TEXT), key=counts.__getitem__)
    return kind if counts[kind] else Kind.BLANK


@dataclass
class Table:
    """Rows under headings. Readers drop rows from it as they recognise totals and footers."""

    grid: Grid
    headings: list[str]
    """"" where a column has none."""
    cells: Cells
    rows: Indices
    notes: list[str]
    decimal: str | None = None
    """The user's choice of decimal mark."""
    day_first: bool | None = None
    """And of how to read 03/04/2024, where a caller of `dates` does not say."""
    roles: dict[int, str] = field(default_factory=dict)
    """What the reader took each column for."""
    skipped: int = 0
    """The file's rows above the table."""
    units: dict[int, str] = field(default_factory=dict)
    _known: dict[int, Coded | Parsed] = field(default_factory=dict)
    _distinct: dict[int, tuple[Indices, list[str]]] = field(default_factory=dict)
    _kinds: dict[int, Kind] = field(default_factory=dict)

    @classmethod
    def under(cls, grid: Grid, headings: list[str], top: int, first: int) -> "Table":
        """Take the rows from `first` on. Those before `top` are titles."""
        table = cls(grid, headings, grid.cells[first:], grid.rows[first:], list(grid.notes))
        table._known = dict(grid.known)
        table.skipped = max(int(grid.rows[min(top, len(grid.rows) - 1)]) - 1, 0)
        if top:
            table.notes.append(_skipped("above the table", grid.cells, grid.rows, np.arange(top)))
        return table

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    @property
    def source(self) -> str:
        return self.grid.source

    @property
    def names(self) -> list[str]:
        return [self.name(column) for column in self.columns]

    def name(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def title(self, column: int) -> str:
        """Return "column 'Qty'" or "column 3", for messages."""
        return f"column {quoted(self.headings[column]) if self.headings[column] else column + 1}"

    def place(self, column: int) -> Where:
        """Name a column's cells for messages, as "sales.csv, row 7, column 'Qty'"."""
        rows = self.rows
        return lambda at: f"{self.grid.source}, row {rows[at]}, {self.title(column)}"

    def kind(self, column: int) -> Kind:
        if column not in self._kinds:
            self._kinds[column] = usual_kind(self.cells[:, column])
        return self._kinds[column]

    def numeric(self) -> list[int]:
        return [column for column in self.columns if self.kind(column) is Kind.NUMBER]

    def sample(self, column: int) -> list[str]:
        """Return some of a column's cells of its usual kind."""
        cells = self.cells[:, column]
        if isinstance(self._known.get(column), Parsed):
            cells = np.concatenate([cells[:30], cells[30:][-30:]])
        kind = self.kind(column)
        return [cell for cell in spread(cells, 60) if kind_of(cell) is kind and cell is not UNSPELT]

    def distinct(self, column: int) -> tuple[Indices, list[str]]:
        """Return each row's index into the column's distinct texts, and those as first met."""
        if column not in self._distinct:
            known = self._known.get(column)
            if isinstance(known, Parsed):
                known = known.spelt()
                self.set_column(column, known.texts[self._own(known.codes)])
            if known:
                codes, used = pd.factorize(self._own(known.codes), size_hint=4096)
                merged, texts = distinct(known.texts[used])
                self._distinct[column] = merged[codes], texts
            else:
                self._distinct[column] = distinct(self.cells[:, column])
        return self._distinct[column]

    def groups(self, column: int, rows: Indices) -> Indices:
        """Number some rows by their cell, without spelling out a long file's whole column."""
        codes = distinct(self.cells[rows, column])[0]
        if not isinstance(known := self._known.get(column), Parsed):
            return codes
        values = self._own(known.values)[rows]
        spelt = pd.to_numeric(pd.Series(self.cells[rows, column]), errors="coerce").to_numpy(float)
        numbers = pd.factorize(np.where(np.isnan(values), spelt, values))[0]
        return np.where(numbers < 0, len(rows) + codes, numbers)

    def _own(self, lines: NDArray[Any]) -> NDArray[Any]:
        """Return the entries of the table's rows, from one for each line of the file."""
        first, last = self.rows[[0, -1]] if len(self.rows) else (1, 0)
        return (
            lines[first - 1 : last] if last - first + 1 == len(self.rows) else lines[self.rows - 1]
        )

    def labels(self, column: int) -> tuple[Indices, list[str]]:
        """Do what `distinct` does, for one who looks only at words: numbers may share a text."""
        if not isinstance(known := self._known.get(column), Parsed):
            return self.distinct(column)
        spelt = np.isnan(self._own(known.values))
        own, texts = distinct(self.cells[spelt, column])
        codes = np.full(len(spelt), len(texts))
        codes[spelt] = own
        return codes, [*texts, UNSPELT]

    def marked(self, column: int, test: Callable[[str], object]) -> Mask:
        """Mark the rows whose cell passes a test, which sees each distinct text once."""
        codes, texts = self.distinct(column)
        return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]

    def numbers(
        self, columns: int | list[int], blanks: Collection[str] = BLANKS, hint: str | None = None
    ) -> Array:
        """Return a column as floats, or several, row by row. Blanks are NaN; text is an error.

        `hint` is the decimal mark to assume where nothing in the table shows it.
        """
        chosen = columns if isinstance(columns, list) else [columns]
        known = self._known.get(chosen[0]) if len(chosen) == 1 else None
        hint = decimal_hint(self.cells, self.grid.separator) or hint
        parse = partial(
            parse_numbers, decimal=self.decimal, hint=hint, blanks=blanks, notes=self.notes
        )
        if isinstance(known, Parsed) and self.decimal in (None, known.mark):
            values = self._own(known.values).copy()
            ends = np.flatnonzero(np.isnan(values))
            with suppress(ChainsimError):  # The whole column's text gives the better message.
                values[ends] = parse(self.cells[ends, chosen[0]], str, decimal=known.mark)
                self.notes += [DECIMAL_COMMA] if known.mark == "," and not self.decimal else []
                return values
        for column in self._known.keys() & chosen:
            codes, texts = self.distinct(column)
        if known:
            return parse(texts, lambda at: self.place(column)(int(np.argmax(codes == at))))[codes]
        return parse(
            self.cells[:, chosen].ravel(),
            lambda at: self.place(chosen[at % len(chosen)])(at // len(chosen)),
        )

    def figures(self, column: int, places: Indices | slice = slice(None)) -> Array:
        """Return numbers to judge a column by, with NaN for any other cell, and never an error."""
        known, rows = self._known.get(column), self.rows[places]
        values = known.values[rows - 1] if isinstance(known, Parsed) else np.full(len(rows), np.nan)
        spelt = np.isnan(values)
        codes, texts = distinct(self.cells[places, column][spelt])
        numbers = [text if kind_of(text) is Kind.NUMBER else "" for text in texts]
        with suppress(ChainsimError):  # It is reported if the column is read.
            values[spelt] = parse_numbers(numbers, str, decimal=self.decimal, hint=self._mark)[
                codes
            ]
        return values

    @cached_property
    def _mark(self) -> str:
        return decimal_hint(self.cells, self.grid.separator) or "."

    def dates(
        self, column: int, day_first: bool | None = None, *, words: bool = False
    ) -> NDArray[np.datetime64]:
        """Return the first day of each cell's date or period, and NaT for a blank.

        With `words`, a cell with no digit, such as "TBC", is a blank too if others have dates.
        """
        codes, texts = self.distinct(column)
        filled = np.flatnonzero([text not in PLACEHOLDERS for text in texts])
        if words and (dated := [at for at in filled if any(map(str.isdigit, texts[at]))]):
            filled = np.array(dated)

        def where(at: int) -> str:
            return self.place(column)(int(np.argmax(codes == filled[at])))

        periods = parse_periods(
            as_cells(texts)[filled],
            where,
            day_first=self.day_first if day_first is None else day_first,
            heading=self.headings[column],
            notes=self.notes,
        )
        if len(filled) and not periods.dated:
            raise ChainsimError(
                f"{where(0)}: {quoted(texts[filled[0]])} is not a date with its year. Write it as "
                "2024-01-31."
            )
        days = np.full(len(texts), "NaT", dtype="datetime64[D]")
        days[filled] = periods.starts()
        return days[codes]

    def described(self) -> list[tuple[str, str]]:
        """Return each column's name and role, or "" if it is not used. Long runs are one entry."""
        entries = []
        for role, run in groupby(self.columns, lambda column: self.roles.get(column, "")):
            names = list(map(self.name, run))
            if role and len(names) > 6:
                names = [f"{names[0]} to {names[-1]} ({len(names):,} columns)"]
            entries += [(name, role) for name in names]
        return entries

    def determines(self, column: int, other: int) -> bool:
        """Say whether each text of a column always goes with the same text of another."""
        (codes, texts), (others, _) = self.distinct(column), self.distinct(other)
        partner = np.zeros(len(texts), np.int64)
        partner[codes] = others
        return bool((partner[codes] == others).all())

    def find(self, wanted: str | int) -> int | None:
        """Return the column with this heading, in any letter case."""
        text = str(wanted).strip()
        names = [self.name(column) for column in self.columns]
        if text in names:
            return names.index(text)
        lowered = [" ".join(name.casefold().split()) for name in names]
        text = " ".join(text.casefold().split())
        return lowered.index(text) if text in lowered else None

    def chosen(self, name: str, wanted: str | int, ask: str = "") -> int:
        """Return the column that the option `name` gives by heading or by number."""
        if (column := self.find(wanted)) is not None:
            return column
        if str(wanted) in (str(column + 1) for column in self.columns):
            return int(wanted) - 1
        raise ChainsimError(
            f"{self.grid.source} has no column {quoted(wanted)}, which {ask or option(name)} "
            "asks for. " + suggestion(str(wanted), map(self.name, self.columns))
        )

    def drop(self, unwanted: Mask | list[int], what: str) -> None:
        keep = np.ones(len(self.rows), dtype=bool)
        keep[unwanted] = False
        if keep.all():
            return
        if not keep.any():
            raise no_figures(self.grid)
        self.notes.append(_skipped(what, self.cells, self.rows, np.flatnonzero(~keep)))
        self.keep(keep)

    def drop_units_row(self) -> None:
        """Take a first row such as ",pcs,days", which names no item, for the columns' `units`."""
        row = self.cells[0]
        is_unnamed = re.fullmatch(r"\W*(units?|uom|einheit)?\W*|[(\[].*[)\]]", row[0], re.I)
        if is_unnamed and len(self.rows) > 1 and Kind.NUMBER not in map(kind_of, row):
            self.units = {c: row[c] for c in self.numeric() if kind_of(row[c]) is Kind.TEXT}
            self.drop([0] if self.units else [], "of units")

    def with_unit(self, column: int) -> str:
        """Return a column's heading, and what a row of units has under it."""
        return f"{self.headings[column]} {self.units.get(column, '')}".strip()

    def keep(self, wanted: Mask) -> None:
        self.cells, self.rows = rows_of(self.cells, wanted), self.rows[wanted]
        self._distinct.clear()

    def repeated_headers(self) -> list[int]:
        if not (headed := [column for column in self.columns if self.headings[column]]):
            return []
        codes, texts = self.labels(headed[0])
        likely = np.flatnonzero(
            np.isin(codes, np.flatnonzero(as_cells(texts) == self.headings[headed[0]]))
        )
        return [at for at in likely.tolist() if self.cells[at].tolist() == self.headings]

    def unused_note(self, columns: list[int]) -> str:
        return unused_columns(map(self.name, columns))

    def check_width(self) -> None:
        """Refuse digits past the last heading: there, an unquoted 1,200 has become two cells."""
        headed = [column for column in self.columns if self.headings[column]]
        if self.grid.separator != "," or not headed or headed[-1] == self.columns[-1]:
            return
        if self.kind(headed[-1]) is Kind.PERIOD and headed[-1]:
            return  # R writes row names under no heading, which shifts the headings left.
        beyond = self.cells[:, headed[-1] + 1]
        for at in np.flatnonzero(beyond != ""):
            if beyond[at][0].isdigit() and kind_of(beyond[at]) is Kind.NUMBER:
                raise ChainsimError(
                    f"{self.grid.source}, row {self.rows[at]}: {quoted(beyond[at])} stands past "
                    "the last heading. If a comma has split a cell such as 1,200, put the cell in "
                    "quotation marks; otherwise give the column a heading."
                )

    def check_formulas(self, but: Collection[str] = ()) -> None:
        """Refuse a workbook's formula with no stored result, in any column that has a role."""
        used = [column for column, role in self.roles.items() if role not in but]
        for column in used if self.grid.separator is None and not self.grid.known else ():
            for at in np.flatnonzero(self.cells[:, column] == NO_RESULT)[:1].tolist():
                raise ChainsimError(f"{self.place(column)(at)}: {NO_RESULT_ADVICE}")

    def add_column(self, heading: str, cells: Cells) -> None:
        self.headings = [*self.headings, heading]
        self.cells = np.column_stack([self.cells, cells])

    def set_column(self, column: int, cells: Cells) -> None:
        if np.may_share_memory(self.cells, self.grid.cells):
            self.cells = self.cells.copy(order="F")
        self.cells[:, column] = cells
        self._distinct.pop(column, None)
        self._known.pop(column, None)

    def relabel(self, column: int, change: Callable[[Cells], Cells]) -> None:
        """Apply a change to a column's distinct texts."""
        codes, texts = self.distinct(column)
        merged, changed = distinct(change(as_cells(texts)))
        if changed != texts:
            self.set_column(column, as_cells(changed)[merged[codes]])
            self._distinct[column] = merged[codes], changed


def no_figures(grid: Grid) -> ChainsimError:
    advice = "A demand file needs quantities, one to a cell, as in the row 2024-01,120."
    for row, cells in zip(grid.rows[:50], grid.cells, strict=False):
        last = next(filter(None, cells[::-1]))
        if last[0].isdigit() and kind_of(last) is Kind.TEXT:
            advice = f"In row {row}, {quoted(last)} is not a number. {advice}"
            break
    return ChainsimError(f"{grid.source} has no column of numbers. {advice}")


def _skipped(what: str, cells: Cells, rows: Indices, places: Indices) -> str:
    shown = [
        f"row {rows[at]} ({quoted(next(filter(None, cells[at]), ''), 40)})" for at in places[:3]
    ]
    more = ", …" if len(places) > 3 else "."
    return f"Skipped {counted(len(places), 'row')} {what}: {', '.join(shown)}{more}"

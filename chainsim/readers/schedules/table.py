"""What long tables and waterfalls have in common."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.readers.schedules.lines import Options
from chainsim.readers.schedules.times import Spans, Times, stated_issue, with_years
from chainsim.tables.cells import Cells, Indices, as_cells, distinct, filled_down, spread
from chainsim.tables.grid import Grid
from chainsim.tables.numbers import PLACEHOLDERS, decimal_hint, parse_numbers
from chainsim.wording import Where, counted, option, quoted

HEADER_ROWS = 50
"""How far down a table its headings may be."""


@dataclass
class Table:
    """A grid that is being read, and what has been noticed so far."""

    grid: Grid
    options: Options
    names: list[str]
    """Those of its sheet and its file, which may hold the date of issue."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def where(self, rows: Indices, heading: str) -> Where:
        return lambda at: self.grid.where(heading)(int(rows[at]))

    def labels(self, rows: Indices, column: int, heading: str) -> Cells:
        """Return a column in which a blank repeats the cell above, unless repeats are written."""
        codes, texts = distinct(self.grid.cells[rows, column])
        cells = as_cells([text.replace("\xa0", " ") for text in texts])[codes]
        if "" not in texts:
            return cells
        blank = cells == ""
        if blank[0] or ((codes[1:] == codes[:-1]) & ~blank[1:]).any():
            place = self.where(rows, heading)(int(blank.argmax()))
            raise ChainsimError(f"{place}: the cell is blank. Fill it in.")
        self.notes.append(f"A blank under {quoted(heading)} repeats the cell above it.")
        return filled_down(cells)

    def quantities(self, cells: Cells, where: Where) -> Array:
        """Return numbers, with NaN for a blank or a dash."""
        notes: list[str] = []
        numbers = parse_numbers(
            cells,
            where,
            decimal=self.options.decimal,
            hint=decimal_hint(self.grid.cells, self.grid.separator) or _hint_by_size(cells),
            blanks=PLACEHOLDERS,
            notes=notes,
        )
        for note in notes:
            (self.doubts if option("decimal") in note else self.notes).append(note)
        return numbers

    def lone_issue(self, header: int, rows: int, due: Cells) -> Times | None:
        """Return the date of issue for each row of a table that has no column for it."""
        text = stated_issue(self.grid.cells[:header], self.names)
        if text is None:
            return None
        self.notes.append("The date of issue is taken from the title, or from the name.")
        issue = Times(as_cells([text]), lambda _: f"{self.grid.source}, date of issue")
        # A name such as "Forecast wk45" takes its year from the first dates that are due.
        issue = with_years(issue, Times(due, issue.where), self.options.day_first, [])
        return Times(issue.cells.repeat(rows), issue.where)

    def skip(self, rows: Indices) -> None:
        if len(rows):
            numbers = ", ".join(map(str, self.grid.rows[rows[:6]])) + (", …" * (len(rows) > 6))
            self.notes.append(
                f"Skipped {counted(len(rows), 'row')} of totals, headings or remarks: {numbers}."
            )


def lines_of(form: str, issued: Spans, due: Spans, quantity: Array, **more: object) -> pd.DataFrame:
    columns = {"issued": issued.first, "due": due.first, "until": due.last, "quantity": quantity}
    unsaid = {
        "item": "",
        "location": "",
        "reference": "",
        "order": "",
        "dock": "",
        "unit": "",
        "restated": False,
        "firm": False,
        "release": 0,
        "horizon": np.nan,
    }
    return pd.DataFrame({**columns, **unsaid, **more, "form": form})


def _hint_by_size(cells: Cells) -> str | None:
    """Beside nothing smaller than 1620, 2.160 is in the thousands too."""
    sample = spread(cells).tolist()
    whole = [int(text) for text in sample if re.fullmatch(r"[1-9][0-9]{0,8}", text)]
    marks = {text[-4] for text in sample if re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", text)}
    if len(marks) == 1 and min(whole, default=0) >= 500:
        return ".,".replace(marks.pop(), "")
    return None

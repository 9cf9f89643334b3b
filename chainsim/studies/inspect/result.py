"""What `inspect` found, as tables and as a report."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.report.document import Block, Bullets, Report, Section, Table
from chainsim.report.text import shorten
from chainsim.studies.inspect.readings import KINDS, Reading
from chainsim.tables.grid import Grid
from chainsim.tables.header import MOST_TITLE_ROWS, find_headed
from chainsim.tables.roles import Roles
from chainsim.tables.table import Table as FileTable

_IN_FULL = ",.12g"
"""A total is for comparing with the source, so no digit is rounded away."""
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class Inspection:
    path: str
    kind: str
    grids: list[Grid]
    reading: Reading | None
    question: ChainsimError | None
    """Why there is no reading."""
    others: list[str]
    """The other kinds as which the file can be read."""

    def columns(self) -> pd.DataFrame:
        """Return each column's heading and role, with its first distinct cells as in the file."""
        if not self.grids:
            named = self.reading.columns if self.reading else []
            return pd.DataFrame(named, columns=["column", "role"])
        table = self._table()
        pairs = self.reading.columns if self.reading else [(name, "") for name in table.names]
        places, rows = table.names, []
        for name, role in pairs:
            first = name if name in places else name.partition(" to ")[0]
            at = places.index(first) if first in places else None
            if at is not None:
                places[at] = ""  # Two columns may have one heading.
            cells = [] if at is None else [*dict.fromkeys(filter(None, table.cells[:100, at]))][:3]
            rows.append((None if at is None else at + 1, name, role, cells))
        return pd.DataFrame(rows, columns=["number", "column", "role", "first_cells"], dtype=object)

    def _table(self) -> FileTable:
        """Find the header that the reader used, or else the likeliest."""
        names = {name for name, _ in self.reading.columns} if self.reading else set()
        found, at, grid = max(
            (
                (len(names & {" ".join(cell.split()) for cell in row}), -at, grid)
                for grid in self.grids
                for at, row in enumerate(grid.cells[:MOST_TITLE_ROWS])
            ),
            key=lambda each: each[:2],
        )
        if not found:
            return find_headed(max(self.grids, key=lambda each: each.cells.size), Roles())
        return FileTable.under(
            grid, [" ".join(cell.split()) for cell in grid.cells[-at]], 0, 1 - at
        )

    def data(self, rows: int) -> dict[str, Any]:
        said = {"kind": self.kind, "other_kinds": self.others, "columns": self.columns()}
        if not (reading := self.reading):
            return {**said, "error": str(self.question)}
        totals = {"totals": reading.totals.reset_index(), "overall": reading.overall}
        return {**said, "rows": reading.rows.head(rows), **totals, "reading": reading.notes}

    def report(self, rows: int) -> Report:
        kind, reading, columns = KINDS[self.kind], self.reading, self.columns()
        columns["role"] = [role.replace("_", " ") or "-" for role in columns["role"]]
        if "first_cells" in columns:
            cells = columns.pop("first_cells")
            columns["first cells"] = [" | ".join(shorten(c, 20) for c in own) for own in cells]
        shown = columns if reading else columns.drop(columns="role")
        blocks: list[Block] = [Table(shown, most_rows=_MOST_COLUMNS)] if len(shown) else []
        sections = [Section("Columns", blocks)]
        if reading:
            overall = (f"{name} {value:{_IN_FULL}}" for name, value in reading.overall.items())
            totals: list[Block] = [_exact(reading.totals, 2 * rows)] if len(reading.totals) else []
            sections += [
                Section("First rows, as read", [_exact(reading.rows, rows)]),
                Section("Totals", [*totals, f"In all: {'; '.join(overall)}."]),
                Section("Reading", [Bullets(reading.notes)]),
            ]
        others = [f"It can also be read as {KINDS[n].noun}: add --as {n}." for n in self.others]
        verb = "is read as" if reading else "looks like"
        return Report(
            f"{self.path} {verb} {kind.noun}, for {kind.used_by}.", [*sections, Section("", others)]
        )


def _exact(frame: pd.DataFrame, rows: int) -> Table:
    frame = frame.rename(columns=lambda name: name.replace("_", " "))
    formats = {name: _IN_FULL for name in frame if frame[name].dtype.kind == "f"}
    return Table(frame, formats=formats, most_rows=rows, keys=frame.index.nlevels)

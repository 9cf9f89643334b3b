"""What `inspect` found, as tables and as a report."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.notes import Question
from chainsim.readers.reading import Reading
from chainsim.readers.roles import KINDS
from chainsim.report.document import Block, Bullets, Report, Section, Table
from chainsim.report.text import shorten
from chainsim.studies.inspect.previews import PREVIEWERS, Preview
from chainsim.tables.grid import Grid
from chainsim.tables.header import MOST_TITLE_ROWS, find_headed
from chainsim.tables.roles import Roles
from chainsim.tables.table import Table as FileTable

_IN_FULL = ",.12g"
"""A total is for comparing with the source, so no digit is rounded away."""
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class Attempt:
    """A file as one kind: what was read, or the error and as much as was settled before it."""

    reading: Reading
    preview: Preview | None
    error: ChainsimError | None
    sheet: str | None = None
    """The one that was read, of several."""


@dataclass(frozen=True)
class Inspection:
    path: str
    reading: Reading
    grids: list[Grid]
    preview: Preview | None
    error: ChainsimError | None
    others: list[str]
    """The other kinds as which the file can be read."""

    def columns(self) -> pd.DataFrame:
        """Return each column's heading and role, with its first distinct cells as in the file."""
        if not self.grids:
            named = self.preview.columns if self.preview else []
            return pd.DataFrame(named, columns=["column", "role"])
        table = self.table()
        pairs = self.preview.columns if self.preview else [(name, "") for name in table.names]
        places, rows = table.names, []
        for name, role in pairs:
            first = name if name in places else name.partition(" to ")[0]
            at = places.index(first) if first in places else None
            if at is not None:
                places[at] = ""  # Two columns may have one heading.
            cells = [] if at is None else [*dict.fromkeys(filter(None, table.cells[:100, at]))][:3]
            rows.append((None if at is None else at + 1, name, role, cells))
        return pd.DataFrame(rows, columns=["number", "column", "role", "first_cells"], dtype=object)

    def first_cells(self, rows: int) -> dict[str, Any]:
        """Return the top of the table as the file has it, for a page on which roles are changed.

        Each column has the `name` that a reading calls it by, its `role` in the reading, and what
        it is `read_as`, which the layout may settle without any role.
        """
        if not self.grids:
            return {"columns": [], "width": 0}
        table, roles, read_as = self.table(), {}, dict[int, str]()
        for role, own in self.reading.roles.items():
            for name in own if isinstance(own, list | tuple) else [own]:
                at = table.find(name)
                roles[name - 1 if at is None and isinstance(name, int) else at] = role
        for name, role in self.preview.columns if self.preview else ():
            run = re.fullmatch(r"(.*?) to .* \(([\d,]+) columns\)", name)
            first, length = (run[1], int(run[2].replace(",", ""))) if run else (name, 1)
            if (at := table.find(first)) is not None:
                read_as |= dict.fromkeys(range(at, at + length), role)
        counts = Counter(roles.values())
        columns = [
            {
                "heading": table.name(at),
                "name": table.name(at) if table.find(table.name(at)) == at else at + 1,
                "role": roles.get(at, ""),
                "read_as": read_as.get(at, ""),
                "cells": [shorten(cell, 40) for cell in table.cells[:rows, at]],
            }
            for at in table.columns
            if at < _MOST_COLUMNS or counts[roles.get(at, "")] == 1
        ]
        return {"columns": columns, "width": len(table.columns), "sheet": table.grid.sheet}

    def table(self) -> FileTable:
        """Find the header that the reader used, or else the likeliest."""
        names = {name for name, _ in self.preview.columns} if self.preview else set()
        names = names or {str(own) for own in self.reading.roles.values()} - {""}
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
        reading = self.reading
        questions = [
            {key: getattr(each, key) for key in ("role", "chosen", "rivals", "why")}
            | {"text": each.sentence}
            for each in reading.questions
        ]
        said = {"kind": reading.kind, "other_kinds": self.others, "columns": self.columns()}
        said |= {"roles": reading.roles, "units": reading.units, "options": reading.options}
        said |= {"questions": questions}
        said |= {"error": str(self.error)} if self.error else {}
        if not (preview := self.preview):
            return said
        totals = {"totals": preview.totals.reset_index(), "overall": preview.overall}
        return {**said, "rows": preview.rows.head(rows), **totals, "reading": preview.notes}

    def report(self, rows: int) -> Report:
        kind, preview, columns = self.reading.kind, self.preview, self.columns()
        columns["role"] = [role.replace("_", " ") or "-" for role in columns["role"]]
        if "first_cells" in columns:
            cells = columns.pop("first_cells")
            columns["first cells"] = [" | ".join(shorten(c, 20) for c in own) for own in cells]
        shown = columns if preview else columns.drop(columns="role")
        blocks: list[Block] = [Table(shown, most_rows=_MOST_COLUMNS)] if len(shown) else []
        sections = [Section("Columns", blocks)]
        if preview:
            overall = (f"{name} {value:{_IN_FULL}}" for name, value in preview.overall.items())
            totals: list[Block] = [_exact(preview.totals, 2 * rows)] if len(preview.totals) else []
            notes = [note for note in preview.notes if not isinstance(note, Question)]
            sections += [
                Section("First rows, as read", [_exact(preview.rows, rows)]),
                Section("Totals", [*totals, f"In all: {'; '.join(overall)}."]),
                Section("Reading", [Bullets(notes)]),
            ]
        others = [f"It can also be read as {KINDS[n]}: add --as {n}." for n in self.others]
        verb = "is read as" if preview else "looks like"
        title = f"{self.path} {verb} {KINDS[kind]}, for {PREVIEWERS[kind].used_by}."
        still_open = [each for each in self.reading.questions if each.chosen is not None]
        return Report(title, [*sections, Section("", others)]).headed_by(still_open)


def _exact(frame: pd.DataFrame, rows: int) -> Table:
    frame = frame.rename(columns=lambda name: name.replace("_", " "))
    formats = {name: _IN_FULL for name in frame if frame[name].dtype.kind == "f"}
    return Table(frame, formats=formats, most_rows=rows, keys=frame.index.nlevels)

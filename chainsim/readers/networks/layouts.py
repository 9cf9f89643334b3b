"""Layouts that become the usual one once a column is joined, split or renamed."""

import re

from chainsim.readers.networks.headings import ROLES, Columns
from chainsim.tables.cells import as_cells
from chainsim.tables.table import Table
from chainsim.wording import quoted

_INDENTS = ". >-_|│├└─·"


def join_level_columns(table: Table, found: Columns) -> None:
    """Turn columns "Level 1", "Level 2", … into one level and, if they hold codes, one item."""
    steps = [
        column
        for column, heading in enumerate(table.headings)
        if "level" in ROLES.fits(heading) and re.fullmatch(r"[^\W\d]+\W*\d+", heading)
    ]
    if len(steps) < 2 or "level" in found:
        return
    cells = table.cells[:, steps]
    depths = len(steps) - 1 - (cells != "")[:, ::-1].argmax(axis=1)
    codes = cells[range(len(cells)), depths]
    table.roles |= dict.fromkeys(steps, "level")
    found["level"] = len(table.headings)
    table.add_column("", depths.astype(str).astype(object))
    if "child" not in found and len(set(codes)) > len(steps):
        found["child"] = len(table.headings)
        table.add_column("", codes)


def split_off_indents(table: Table, found: Columns) -> None:
    """Read "..Bolt" as a bolt on the second level."""
    if "child" not in found:
        return
    cells = table.cells[:, found["child"]]
    codes = as_cells([cell.lstrip(_INDENTS) for cell in cells])
    depths = [len(cell) - len(code) for cell, code in zip(cells, codes, strict=True)]
    if 2 * sum(map(bool, depths)) >= len(cells):
        table.set_column(found["child"], codes)
        if not found.keys() & {"parent", "level"}:
            found["level"] = len(table.headings)
            table.add_column("", as_cells(["." * depth for depth in depths]))


def name_lists_by_item(table: Table, found: Columns) -> None:
    """ERPNext calls the second list of a Pump "BOM-Pump-002", and gives that as the parent."""
    if "parent" not in found:
        return
    cells = table.cells[:, found["parent"]].copy()
    named = [re.fullmatch(r"BOM-(.+)-\d{3}(-\d)?|", cell) for cell in cells]
    if all(named):
        table.set_column(found["parent"], as_cells([(each and each[1]) or "" for each in named]))
        found["alternative"] = len(table.headings)
        table.add_column("", cells)
        table.notes.append(f"{quoted(max(cells))} and the like stand for the items that they name.")

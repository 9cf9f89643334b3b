"""Blank cells that stand for a label above them."""

import numpy as np

from chainsim.tables.cells import filled_down
from chainsim.tables.table import Table
from chainsim.wording import quoted


def fill_down(table: Table, column: int) -> None:
    """Repeat each label over the blanks below it, as a pivot table means them."""
    if table.cells[0, column] and "" in table.distinct(column)[1]:
        table.set_column(column, filled_down(table.cells[:, column]))
        table.notes.append(f"A blank in {table.title(column)} repeats the label above it.")


def fill_documents(table: Table, column: int) -> None:
    """Complete a column that a document, such as an order, has only on its first line."""
    if not table.cells[0, column] or "" not in table.cells[:10_000, column]:
        return
    codes, texts = table.labels(column)
    filled = codes != texts.index("")
    for key in (c for c in table.columns[:3] if c != column):
        own, names = table.distinct(key)
        named = np.array([name != "" for name in names])[own]
        starts = named & np.r_[True, np.diff(own) != 0]
        is_once = starts.sum() == len(names) - ("" in names)
        if is_once and starts[filled].all() and filled.sum() >= max(2, 0.8 * starts.sum()):
            firsts = np.maximum.accumulate(np.where(starts, np.arange(len(own)), 0))
            table.set_column(column, table.cells[firsts, column])
            table.notes.append(
                f"A blank in {table.title(column)} repeats the first row of its "
                f"{quoted(table.name(key))}."
            )
            return


def fill_outline(table: Table, column: int) -> None:
    """Complete a column that gives each label on its first row only, as pivot tables do."""
    if table.cells[0, column] and "" in table.cells[:50, column]:
        codes, texts = table.distinct(column)
        blank = codes == texts.index("")
        if blank.mean() >= 0.4 and (~blank).sum() == len(texts) - 1:
            fill_down(table, column)

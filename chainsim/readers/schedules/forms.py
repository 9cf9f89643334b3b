"""Find which form of schedule a table has, or say why it has none."""

from collections.abc import Callable

import numpy as np

from chainsim.readers.schedules.columns import headed_layout, unheaded_layout
from chainsim.readers.schedules.headings import words
from chainsim.readers.schedules.lines import NotASchedule, Options, Part
from chainsim.readers.schedules.long import read_long
from chainsim.readers.schedules.table import Table
from chainsim.readers.schedules.waterfall import read_waterfall
from chainsim.tables.grid import Grid
from chainsim.wording import CHECK, listed, option, quoted


def read_table(table: Table) -> Part | None:
    """Try the forms in the order of how plainly a table shows that it has them."""
    headed = headed_layout(table)
    names_columns = table.options.due or table.options.value
    attempts: list[Callable[[], Part | None]] = [
        lambda: read_long(table, headed) if headed and "issued" in headed.roles else None,
        lambda: None if names_columns else read_waterfall(table),
        lambda: (
            read_long(table, plain)
            if not names_columns and (plain := unheaded_layout(table))
            else None
        ),
        lambda: read_long(table, headed) if headed and "issued" not in headed.roles else None,
    ]
    for attempt in attempts:
        table.notes, table.doubts = [*table.grid.notes], []
        if part := attempt():
            part.notes = [note for note in table.notes if not note.startswith(CHECK)]
            part.doubts = [note for note in table.notes if note.startswith(CHECK)] + table.doubts
            return part
    return None


def no_schedule(grid: Grid, options: Options) -> NotASchedule:
    top = grid.cells[:20, :50]
    headings = [text for text in top[np.argmax((top != "").sum(axis=1))] if text]
    if len(grid.cells) == 1:
        return NotASchedule(
            f"{grid.source} has only one row. Check that it was saved with its data."
        )
    known = {words(text) for text in top.ravel()}
    for role in ("issued", "due", "value"):
        if (name := getattr(options, role)) is not None and words(name) not in known:
            return NotASchedule(
                f"{grid.source} has no column {quoted(name)}. Set {option(role)} to one of "
                f"{listed(headings, 20)}."
            )
    return NotASchedule(
        f"{grid.source}: no schedule was found under {listed(headings, 8)}. A long table needs "
        f"columns for when each line was issued, when it is due and its quantity; name them with "
        f"{option('issued')}, {option('due')} and {option('value')}. A waterfall needs due periods "
        "across the top and periods of issue down the side. A single release needs its date in "
        "the file's name. A history of demand is for backtest."
    )

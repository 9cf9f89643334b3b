"""Find which form of schedule a table has, or say why it has none."""

from contextlib import suppress

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.schedules.beside_orders import read_beside_orders
from chainsim.readers.schedules.columns import (
    column_named,
    roles_by_heading,
    roles_by_position,
)
from chainsim.readers.schedules.long import read_long
from chainsim.readers.schedules.matrices import LAG
from chainsim.readers.schedules.parts import NotASchedule, Options, Part
from chainsim.readers.schedules.waterfall import read_waterfall
from chainsim.tables.grid import Grid
from chainsim.tables.header import MOST_TITLE_ROWS, find_table
from chainsim.tables.periods import is_figure
from chainsim.tables.table import Table
from chainsim.wording import listed, option, quoted


def read_form(grid: Grid, options: Options) -> Part | None:
    """Try the forms in the order of how plainly a table shows that it has them."""
    beside = _headed(grid, options, beside=True)
    has_lags = beside and any(map(LAG.fullmatch, beside[0].headings))
    if beside and not has_lags and (part := read_beside_orders(*beside, options)):
        return part
    if options.orders:
        return None
    headed = _headed(grid, options, beside=False)
    if headed and "issued" in headed[1]:
        if part := read_long(*headed, options):
            return part
        headed = None
    if not (options.due or options.value):
        if part := read_waterfall(grid, options):
            return part
        table: Table | None = None
        with suppress(ChainsimError):
            table = find_table(grid)
        if table and len(table.rows) and (roles := roles_by_position(table)):
            table.decimal = options.decimal
            return read_long(table, roles, options, by_position=True)
    return read_long(*headed, options) if headed else None


def _headed(grid: Grid, options: Options, *, beside: bool) -> tuple[Table, dict[str, int]] | None:
    """Return the table under the first row whose headings suit the cells below them."""
    for at, row in enumerate(grid.cells[:-1][:MOST_TITLE_ROWS].tolist()):
        if not any(map(is_figure, row)):
            table = Table.under(grid, [" ".join(cell.split()) for cell in row], at, at + 1)
            table.decimal = options.decimal
            if roles := roles_by_heading(table, options, beside=beside):
                return table, roles
    return None


def no_schedule(grid: Grid, options: Options) -> NotASchedule:
    top = grid.cells[:20, :50]
    headings = [text for text in top[np.argmax((top != "").sum(axis=1))] if text]
    if len(grid.cells) == 1:
        return NotASchedule(
            f"{grid.source} has only one row. Check that it was saved with its data."
        )
    for role, name in options.chosen.items():
        if role != "item" and name and column_named(top.ravel().tolist(), name) is None:
            return NotASchedule(
                f"{grid.source} has no column {quoted(name)}. Set {option(role)} to one of "
                f"{listed(headings, 20)}."
            )
    return NotASchedule(
        f"{grid.source}: no schedule was found under {listed(headings, 8)}. A long table needs "
        f"columns for when each line was issued, when it is due and its quantity; name them with "
        f"{option('issued')}, {option('due')} and {option('value')}. A waterfall needs due periods "
        "across the top and periods of issue down the side. A single release needs its date in "
        f"the file's name. Forecasts beside orders need {option('orders')}. A history of demand is "
        "for backtest."
    )

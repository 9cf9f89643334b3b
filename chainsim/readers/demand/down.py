"""Tables in which time runs down: one series, long tables, order logs and a column per item."""

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.demand.extra_rows import drop_clutter, drop_total_items, drop_undated
from chainsim.readers.demand.item_columns import find_keys, name_items
from chainsim.readers.demand.mixtures import added_kinds, measures_as_items, running_totals
from chainsim.readers.demand.records import Records, Request, Times, read_quantities
from chainsim.readers.demand.sections import lift_items, lift_years
from chainsim.readers.demand.timing import TimeColumns, find_time, in_running_order, read_time
from chainsim.tables import headings
from chainsim.tables.periods import without_times
from chainsim.tables.table import Kind, Table, no_figures
from chainsim.tables.totals import is_total
from chainsim.wording import counted, listed, option


def read_down(table: Table, request: Request) -> Records:
    asked = None if request.value is None else table.chosen("value", request.value)
    lift_years(table)
    time = find_time(table, request, [column for column in table.columns if column != asked])
    times = _read_times(table, time, request, asked)
    free = [column for column in table.columns if column not in (asked, *time.values())]
    for column in free:
        is_label = table.kind(column) is Kind.TEXT and column < max(time.values(), default=0)
        if is_label or headings.is_identifier(table.headings[column]):
            table.fill_outline(column)
    keys = find_keys(table, free, times.periods.numbers if times else None, request)
    kept = drop_total_items(table, keys)
    free = [column for column in free if column not in keys]
    columns = _quantity_columns(table, free, time, keys, request) if asked is None else [asked]
    table.notes.insert(0, _summary(table, columns, time, keys))
    unused = [c for c in free if c not in columns and table.kind(c) is not Kind.BLANK]
    if unused:
        table.notes.append(table.unused_note(unused))
    table.notes += running_totals(table.headings[columns[0]])
    table.notes += measures_as_items(table, keys, across=False)
    for column in unused:
        if request.bucket and headings.names_kinds(table.headings[column]):
            table.notes += added_kinds(table.headings[column], table.distinct(column)[1])

    count, width = len(table.rows), len(columns)
    if keys:
        items, names = name_items(table, keys)
    else:
        items, names = np.tile(np.arange(width), count), _column_names(table, columns)
    if times:
        times = times.take(np.repeat(kept, width))
        times = times if request.bucket else in_running_order(times, items, table.notes)
    else:
        times = Times.in_order(items)
        if keys and len(names) == count > 1:
            raise ChainsimError(
                f"{table.grid.source} has one row for each item in {table.title(keys[0])}, and no "
                f"dates. Head its columns with periods such as 2024-01, or set {option('date')}."
            )
    values = read_quantities(table, columns, request)
    rows = np.repeat(table.rows, width)
    return Records(table.grid.source, names, items, times, values, rows, columns, keys, table.notes)


def _read_times(
    table: Table, time: TimeColumns, request: Request, asked: int | None
) -> Times | None:
    if "date" in time:
        table.relabel(time["date"], without_times)
        lift_items(table, time["date"])
    if time:
        drop_undated(table, time)
        if "year" in time:
            table.fill_down(time["year"])
        return read_time(table, time, request)
    numeric = [c for c in table.columns if table.kind(c) is Kind.NUMBER or c == asked]
    if not numeric:
        raise no_figures(table.grid)
    empty = np.setdiff1d(np.arange(table.rows[0], table.rows[-1]), table.rows, assume_unique=True)
    drop_clutter(table, numeric)
    if len(empty := empty[empty < table.rows[-1]]):
        table.notes.append(
            f"Skipped {counted(len(empty), 'empty row')}, from row {empty[0]}. "
            "Write NA in a row that stands for a period of unknown demand."
        )
    return None


def _quantity_columns(
    table: Table, free: list[int], time: TimeColumns, keys: list[int], request: Request
) -> list[int]:
    """Return the one column of demand, or a column for each item."""
    ranks = {column: headings.quantity_rank(table.headings[column]) for column in free}
    numeric = [c for c in free if table.kind(c) is Kind.NUMBER or _is_spoilt(table, c, ranks[c])]
    if not numeric:
        raise no_figures(table.grid)
    if not keys and request.item is not None and table.find(request.item) in numeric:
        return [table.chosen("item", request.item)]
    numeric = [c for c in numeric if not _is_aside(table, c, time)] or numeric
    if len(numeric) > 1 and not keys:
        numeric = [c for c in numeric if not is_total(table.headings[c])] or numeric
    best = min((rank for c in numeric if (rank := ranks[c]) is not None), default=None)
    likeliest = [column for column in numeric if ranks[column] == best]
    if len(likeliest) == 1:
        return likeliest
    if not keys and not any(headings.is_stage(table.headings[c]) for c in likeliest):
        return likeliest
    raise ChainsimError(
        f"{table.grid.source} has several columns that could be the demand: "
        f"{listed(map(table.name, numeric), 20)}. Set {option('value')} to one of them."
    )


def _is_spoilt(table: Table, column: int, rank: int | None) -> bool:
    """Say whether a column headed as demand holds mostly text, which must then be reported."""
    heading = table.headings[column]
    is_plain = rank is not None and rank <= 2 and len(headings.words(heading)) == 1
    return is_plain and any(cell[:1].isdigit() for cell in table.cells[:60, column])


def _is_aside(table: Table, column: int, time: TimeColumns) -> bool:
    heading = table.headings[column]
    is_row_number = not heading and any(table.headings) and column < max(time.values(), default=0)
    return bool(
        is_row_number
        or heading == "#"
        or headings.time_part(heading)
        or headings.is_identifier(heading)
        or headings.is_covariate(heading)
    )


def _column_names(table: Table, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return [table.headings[columns[0]] or "demand"]
    names = [table.name(column) for column in columns]
    if len(set(names)) < len(names):
        twice = pd.Index(names)[pd.Index(names).duplicated()][:1]
        raise ChainsimError(
            f"{table.grid.source} has two columns headed {listed(twice)}. Rename one, or set "
            f"{option('value')} to the number of the column to read."
        )
    return names


def _summary(table: Table, columns: list[int], time: TimeColumns, keys: list[int]) -> str:
    def titles(chosen: list[int]) -> str:
        return " and ".join(map(table.title, chosen))

    if len(columns) > 1:
        what = f"Each of {len(columns):,} columns is an item ({listed(map(table.name, columns))})"
    else:
        what = f"Demand is in {titles(columns)}"
    who = f"; items are in {titles(keys)}" if keys else ""
    when = (
        f"periods are in {titles(list(time.values()))}" if time else "each row is the next period"
    )
    return f"{what}{who}; {when}."

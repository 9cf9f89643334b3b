"""Tables in which time runs down: one series, long tables, order logs and a column per item."""

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.demand.extra_rows import drop_clutter, drop_total_items, drop_undated
from chainsim.readers.demand.item_columns import find_keys, find_materials, name_items
from chainsim.readers.demand.mixtures import doubts_about_columns
from chainsim.readers.demand.movements import (
    by_their_signs,
    find_movements,
    issues_less_reversals,
    take_issues,
    three_decimals,
)
from chainsim.readers.demand.quantity_columns import asked_columns, column_names, find_quantities
from chainsim.readers.demand.records import Records, Request, Times, read_quantities
from chainsim.readers.demand.sections import lift_items, lift_years
from chainsim.readers.demand.time_columns import TimeColumns, find_time
from chainsim.readers.demand.timing import in_running_order, read_time, restating_time
from chainsim.tables import headings
from chainsim.tables.filters import keep_rows
from chainsim.tables.periods import without_times
from chainsim.tables.table import Kind, Table, no_figures
from chainsim.wording import counted, listed, option


def read_down(table: Table, request: Request) -> Records:
    asked = asked_columns(table, request.value)
    lift_years(table)
    free = [column for column in table.columns if column not in asked]
    movements = find_movements(table, free, request)
    free = [column for column in free if not movements or column not in movements.columns]
    time = find_time(table, request, free)
    first_time, width = max(time.values(), default=0), len(table.columns)
    _drop_extra_rows(table, time, asked, bool(movements))
    free = [c for c in [*free, *table.columns[width:]] if c not in time.values()]
    for column in free:
        is_label = table.kind(column) is Kind.TEXT and column < first_time
        if is_label or headings.is_identifier(table.headings[column]):
            table.fill_outline(column)
    if request.where:
        keep_rows(table, request.where)
        drop_undated(table, time)
    if movements:
        if not time:
            raise ChainsimError(
                f"{table.source} lists goods movements with no dates. Set {option('date')} to the "
                "column of posting dates."
            )
        take_issues(table, movements, request)

    times = read_time(table, time, request) if time else None
    calendar = restating_time(table, free, times.periods, first_time) if times else []
    free = [column for column in free if column not in calendar]
    keys = find_keys(table, free, times.periods.numbers if times else None, request)
    if movements and not keys:
        keys = find_materials(table, free)
    kept = drop_total_items(table, keys)
    free = [column for column in free if column not in keys]
    columns = asked or _item_asked_for(table, free, keys, request)
    if movements and not columns:  # beside the same in the unit of entry
        columns = [c for c in free if headings.is_base_quantity(table.headings[c])][:1]
    columns = columns or find_quantities(
        table,
        free,
        keys,
        first_time=first_time,
        is_log=bool(movements or calendar) or _repeats_periods(times, keys),
    )
    if keys and len(columns) > 1:
        raise ChainsimError(
            f"{table.source} names its items in {table.title(keys[0])}, so it has one column of "
            f"demand. Set {option('value')} to one."
        )
    table.roles |= dict.fromkeys(time.values(), "period")
    table.notes.insert(0, _summary(table, columns, time, keys))
    table.notes += doubts_about_columns(table, columns, keys, request, across=False)

    count, width = len(table.rows), len(columns)
    if keys:
        items, names = name_items(table, keys)
    else:
        items, names = np.tile(np.arange(width), count), column_names(table, columns)
    if times:
        times = times.take(np.repeat(kept, width))
        times = times if request.bucket else in_running_order(times, items, table.notes)
    else:
        times = Times.in_order(items)
        if keys and len(names) == count > 1:
            raise ChainsimError(
                f"{table.source} has one row for each item in {table.title(keys[0])}, and no "
                f"dates. Head its columns with periods such as 2024-01, or set {option('date')}."
            )
    mark = movements and movements.is_sap and three_decimals(table, columns[0])
    values = read_quantities(table, columns, request, mark or None)
    if movements:
        values = issues_less_reversals(table, movements, values)
    elif width == 1:
        values = by_their_signs(table, columns[0], values, request)
    return Records.of(table, names, items, times, values, columns, keys, bool(movements))


def _drop_extra_rows(table: Table, time: TimeColumns, asked: list[int], is_log: bool) -> None:
    if "date" in time:
        table.relabel(time["date"], without_times)
        lift_items(table, time["date"], is_log)
    if time:
        drop_undated(table, time)
        if "year" in time:
            table.fill_down(time["year"])
        return
    numeric = [c for c in table.columns if table.kind(c) is Kind.NUMBER or c in asked]
    if not numeric:
        raise no_figures(table.grid)
    before = table.rows
    drop_clutter(table, numeric)
    before = before[: np.searchsorted(before, table.rows[-1]) + 1]
    if empty := int(before[-1] - before[0]) + 1 - len(before):
        first = before[np.argmax(np.diff(before) > 1)] + 1
        table.notes.append(
            f"Skipped {counted(empty, 'empty row')}, from row {first}. "
            "Write NA in a row that stands for a period of unknown demand."
        )


def _item_asked_for(table: Table, free: list[int], keys: list[int], request: Request) -> list[int]:
    column = None if keys or request.item is None else table.find(request.item)
    return [c for c in free if c == column and table.kind(c) is Kind.NUMBER]


def _repeats_periods(times: Times | None, keys: list[int]) -> bool:
    first = times.periods.numbers[:1000] if times and not keys else np.zeros(0)
    return len(np.unique(first)) < 0.9 * len(first)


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

"""Tables in which time runs down: one series, long tables, order logs and a column per item."""

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.columns import Columns, first_values
from chainsim.readers.demand.extra_rows import drop_clutter, drop_total_items, drop_undated
from chainsim.readers.demand.item_columns import find_keys, name_items
from chainsim.readers.demand.movements import (
    by_their_signs,
    find_movements,
    issues_less_reversals,
    take_issues,
    three_decimals,
)
from chainsim.readers.demand.other_columns import account_for_columns, keep_chosen_rows
from chainsim.readers.demand.quantity_columns import column_names, find_quantities
from chainsim.readers.demand.records import Records, Request, Times, read_quantities
from chainsim.readers.demand.restated import check_not_lags, check_not_releases
from chainsim.readers.demand.sections import lift_items, lift_years
from chainsim.readers.demand.time_columns import TimeColumns, find_time
from chainsim.readers.demand.timing import in_running_order, read_time, restating_time
from chainsim.readers.roles.demand import ROLES
from chainsim.tables import headings
from chainsim.tables.blanks import fill_down, fill_outline
from chainsim.tables.cadence import find_cadence
from chainsim.tables.periods import Periods, without_times
from chainsim.tables.table import Kind, Table, no_figures
from chainsim.wording import counted, listed, option


def read_down(table: Table, request: Request) -> Records:
    lift_years(table)
    columns = Columns(table, ROLES, request.given, later=["item"])
    asked = columns.found.get("value", [])
    free = [column for column in table.columns if column not in asked]
    movements = find_movements(columns, free, request)
    free = [column for column in free if not movements or column not in movements.columns]
    time = find_time(columns, request, free)
    first_time, width = max(time.values(), default=0), len(table.columns)
    _drop_extra_rows(table, time, asked, bool(movements))
    free = [c for c in [*free, *table.columns[width:]] if c not in time.values()]
    for column in free:
        is_label = table.kind(column) is Kind.TEXT and column < first_time
        if is_label or headings.is_identifier(table.headings[column]):
            fill_outline(table, column)
    if request.where:
        keep_chosen_rows(columns, request)
        drop_undated(table, time)
    if movements:
        if not time:
            raise ChainsimError(
                f"{table.source} lists goods movements with no dates. Set {option('date')} to the "
                "column of posting dates."
            )
        take_issues(columns, movements, request)

    times = read_time(table, time, request) if time else None
    periods = times.periods if times else None
    calendar = restating_time(table, free, periods, first_time) if periods else []
    free = [column for column in free if column not in calendar]
    keys = find_keys(
        columns,
        free,
        periods.numbers if periods else None,
        adds_rows=request.bucket is not None,
        is_log=bool(request.bucket and periods and _is_irregular(periods)),
    )
    kept = drop_total_items(table, keys)
    free = [column for column in free if column not in keys]
    if not asked:
        is_log = bool(movements or calendar) or _repeats_periods(times, keys)
        columns.take("value", *_find_values(columns, free, keys, first_time, is_log))
    values_in = columns.found["value"]
    if keys and len(values_in) > 1:
        why = f"it names its items in {table.title(keys[0])}, so it has one column of demand"
        columns.ask("value", values_in, why, best=False)
    if columns.given.complete:
        _refuse_new_columns(columns, free)
    if not time:
        _ask_about_labels(columns, free)
    table.roles |= dict.fromkeys(time.values(), "period")
    table.notes.insert(0, _summary(table, values_in, time, keys))
    account_for_columns(columns, values_in, keys, request, across=False)

    count, width = len(table.rows), len(values_in)
    if keys:
        items, names = name_items(table, keys)
    else:
        items, names = np.tile(np.arange(width), count), column_names(table, values_in)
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
    mark = movements and movements.is_sap and three_decimals(table, values_in[0])
    values, bad = read_quantities(table, values_in, request, mark or None)
    if movements:
        values = issues_less_reversals(table, movements, values)
    elif width == 1:
        values = by_their_signs(table, values_in[0], values, request)
        if time:
            others = [column for column in [*free, *calendar] if column not in values_in]
            check_not_releases(table, others, keys, times.periods.numbers, values, request)
    return Records.of(columns, names, items, times, values, values_in, "down", bool(movements), bad)


def _find_values(
    columns: Columns, free: list[int], keys: list[int], first_time: int, is_log: bool
) -> list[int]:
    table = columns.table
    one_item = None if keys or columns.only_item is None else table.find(columns.only_item)
    if one_item is not None and one_item in free and table.kind(one_item) is Kind.NUMBER:
        return [one_item]
    check_not_lags(table, free)
    if not columns.is_open("value"):
        columns.ask("value", table.numeric(), "no column is named as the demand", best=False)
    if columns.get("movement") is not None:  # beside the same in the unit of entry
        for column in free:
            if headings.is_base_quantity(table.headings[column]):
                return [column]
    return find_quantities(columns, free, keys, first_time=first_time, is_log=is_log)


def _refuse_new_columns(columns: Columns, free: list[int]) -> None:
    """A new column may be a new item; or, where there are no headings, have moved the others."""
    table, given = columns.table, columns.given
    if not given.overridden and (len(columns.found["value"]) > 1 or not any(table.headings)):
        columns.refuse_new(c for c in free if not table.headings[c] or table.kind(c) is Kind.NUMBER)


def _ask_about_labels(columns: Columns, free: list[int]) -> None:
    """Rows with no dates are taken for periods, though with names they may be a list of stock."""
    table = columns.table
    labels = [c for c in columns.free(free) if table.kind(c) is Kind.TEXT]
    labels = [c for c in labels if len(set(table.sample(c))) > 1 and all(table.cells[:20, c])]
    if labels and "date" not in columns.given.roles and not columns.given.complete:
        why = (
            f"no column holds periods, and the rows have labels in {table.title(labels[0])} "
            f"({first_values(table, labels[0])}). If this is a list, as of stock, it is no history"
        )
        columns.ask("date", [None], why, best=True, effect=lambda _: "each row is the next period")


def _is_irregular(periods: Periods) -> bool:
    """Say whether dates come as orders do, and not as the rows of a history."""
    if periods.unit != "day":
        return False
    if len(periods.numbers) > np.ptp(periods.numbers) + 1 or not (cadence := find_cadence(periods)):
        return True
    return bool(cadence.is_daily and len(periods.numbers) < 0.9 * np.ptp(cadence.slots()))


def _drop_extra_rows(table: Table, time: TimeColumns, asked: list[int], is_log: bool) -> None:
    if "date" in time:
        table.relabel(time["date"], without_times)
        lift_items(table, time["date"], is_log)
    if time:
        drop_undated(table, time)
        if "year" in time:
            fill_down(table, time["year"])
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

"""Tables in which time runs across: a row per item, and years set against months."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.demand.extra_rows import drop_clutter
from chainsim.readers.demand.item_columns import name_items
from chainsim.readers.demand.mixtures import doubts_about_columns
from chainsim.readers.demand.movements import find_movements, issues_less_reversals, take_issues
from chainsim.readers.demand.period_header import Across, part_of_year
from chainsim.readers.demand.records import Records, Request, Times, read_quantities
from chainsim.readers.demand.sections import lift_sections
from chainsim.readers.demand.timing import (
    counted_unit,
    in_running_order,
    joined,
    longer_periods,
    read_labels,
)
from chainsim.tables import headings
from chainsim.tables.cells import Indices, as_cells
from chainsim.tables.filters import keep_rows
from chainsim.tables.table import Kind, Table
from chainsim.tables.totals import mentions_total
from chainsim.wording import listed, option, quoted


def read_across(layout: Across, request: Request) -> Records:
    table, taken = layout.table, {*layout.columns, *(layout.crossed or ())[1:]}
    free = [column for column in table.columns if column not in taken]
    _drop_flags(table, layout.columns)
    drop_clutter(table, layout.columns)
    width = len(table.columns)
    labels = [column for column in free if not mentions_total(table.headings[column])]
    lift_sections(table, [c for c in labels if c < layout.columns[0]] or labels, layout.columns)
    free += table.columns[width:]
    movements = find_movements(table, [c for c in free if c < layout.columns[0]], request)
    keep_rows(table, request.where)
    if movements and request.value is None:
        free = [column for column in free if column not in movements.columns]
        for column in free:
            table.fill_outline(column)
        take_issues(table, movements, request)
    else:
        movements = None
    if layout.measures:
        layout = _keep_measure_columns(layout, layout.measures, request)
    elif request.value is not None:
        _keep_measure_rows(table, free, request)
    if (longer := longer_periods(layout.labels)).any():
        table.notes.append(f"Skipped the totals {listed(compress(layout.labels, longer))}.")
        layout = _only(layout, list(~longer))
    columns = layout.columns
    keys = _keys(layout, free, request)
    if keys:
        items, names = name_items(table, keys)
    elif layout.crossed or len(table.rows) == 1:
        items, names = np.zeros(len(table.rows), np.int64), ["demand"]
    else:
        items, names = np.arange(len(table.rows)), [f"row {row}" for row in table.rows]
    table.notes.insert(0, _summary(layout, keys))
    table.roles |= {layout.crossed[1]: "period"} if layout.crossed else {}
    table.notes += doubts_about_columns(table, columns, keys, request, across=True)
    times = _times(layout, request)
    values = read_quantities(table, columns, request)
    if movements:
        values = issues_less_reversals(table, movements, values)
    items = np.repeat(items, len(columns))
    return Records.of(table, names, items, times, values, columns, keys, bool(movements))


def _drop_flags(table: Table, columns: list[int]) -> None:
    """Read Eurostat's downloads, which put letters after figures and write ":" for a blank."""
    if re.search(r"\\time(_period)?$", table.headings[0], re.I):
        unflagged = np.frompyfunc(lambda cell: re.sub(r"^:| *[a-z]+$", "", cell), 1, 1)
        table.cells = table.cells.copy()
        table.cells[:, columns] = unflagged(table.cells[:, columns])
        table.notes.append("Flags after the figures are left out, and ':' is a blank.")


def _only(layout: Across, keep: list[bool]) -> Across:
    columns, labels = compress(layout.columns, keep), compress(layout.labels, keep)
    return replace(layout, columns=list(columns), labels=list(labels))


def _keep_measure_columns(layout: Across, measures: list[str], request: Request) -> Across:
    ranks = {measure: headings.quantity_rank(measure) for measure in measures}
    if request.value is None:
        best = min((rank for rank in ranks.values() if rank is not None), default=None)
        wanted = [measure for measure, rank in ranks.items() if rank == best]
    else:
        wanted = [name for name in ranks if name.casefold() == str(request.value).casefold()]
    if len(wanted) != 1:
        raise ChainsimError(
            f"{layout.table.grid.source} has the columns {listed(ranks)} for each period. "
            f"Set {option('value')} to one of them."
        )
    layout.table.notes.append(f"Of {listed(ranks)}, the demand is {listed(wanted)}.")
    return _only(layout, [measure == wanted[0] for measure in measures])


def _keep_measure_rows(table: Table, free: list[int], request: Request) -> None:
    """Keep the rows that `value` labels, where each item has rows for sales, stock and so on."""
    wanted = str(request.value).strip().casefold()
    for column in free:
        if (matches := table.marked(column, lambda text: text.casefold() == wanted)).any():
            for before in free[: free.index(column)]:
                table.fill_down(before)
            table.drop(~matches, f"not labelled {quoted(request.value)}")
            return
    raise ChainsimError(
        f"{table.grid.source} has a column for each period, and no row labelled "
        f"{quoted(request.value)}. Leave out {option('value')}."
    )


def _keys(layout: Across, free: list[int], request: Request) -> list[int]:
    table = layout.table
    asked = None if request.item is None else table.find(request.item)
    if asked is not None and asked in free:
        return [asked]
    ranks = {column: headings.item_rank(table.headings[column]) for column in free}
    width = table.grid.cells.shape[1]  # Beyond it is the column of sections.
    labels = [
        column
        for column in free
        if any(table.cells[:, column])
        and not mentions_total(table.headings[column])
        and (column < layout.columns[0] or ranks[column] is not None or column >= width)
        and not (layout.crossed and ranks[column] is None and table.kind(column) is Kind.NUMBER)
    ]
    labels.sort(key=lambda c: (9 if ranks[c] is None else ranks[c], table.kind(c) is Kind.NUMBER))
    for column in labels:
        table.fill_outline(column)
    crossing = [layout.crossed[1]] if layout.crossed else []

    def count(columns: list[int]) -> int:
        return len(set(map(tuple, table.cells[:, columns + crossing].tolist())))

    best = labels[:1]
    if best and ranks[best[0]] not in (0, 1):
        whole = [column for column in labels if all(table.cells[:, column])] or labels
        best = [next((c for c in whole if count([c]) == len(table.rows)), whole[0])]
    # `bucket` adds up an item's rows as well, unless it is there to make weeks of d_1, d_2.
    adds_rows = request.bucket and (
        layout.crossed or counted_unit(layout.labels or ["1"], "") != "day"
    )
    for column in labels:
        is_label = table.kind(column) is not Kind.NUMBER or ranks[column] is not None
        if is_label and not adds_rows and count([*best, column]) > count(best):
            best.append(column)
    if best[1:] and ranks[best[-1]] == 2 and count(best[-1:]) == count(best):
        return best[-1:]
    return sorted(best)


def _times(layout: Across, request: Request) -> Times:
    table, width = layout.table, len(layout.columns)
    places: Indices = np.tile(np.arange(width), len(table.rows))
    if not layout.labels:
        return Times.counting(places + 1)
    labels = as_cells(layout.labels)
    if layout.crossed:
        part, column = layout.crossed
        down = np.repeat(table.cells[:, column], width)
        if part == "year":
            places, labels = joined(
                {"year": down, part_of_year(layout.labels) or "": labels[places]}
            )
        else:
            places, labels = joined({"year": labels[places], part: down})

    def where(at: int) -> str:
        row, column = divmod(int(np.argmax(places == at)), width)
        if layout.crossed:
            return table.place(layout.columns[column])(row)
        return f"{table.grid.source}, the heading of column {layout.columns[column] + 1}"

    corner = " ".join(table.headings[: layout.columns[0]])
    times = read_labels(labels, where, corner, request, table.notes)
    return in_running_order(times, np.zeros(len(labels), np.int64), table.notes).take(places)


def _summary(layout: Across, keys: list[int]) -> str:
    table = layout.table
    first, last = table.title(layout.columns[0]), table.title(layout.columns[-1])
    who = f"; items are in {' and '.join(map(table.title, keys))}" if keys else ""
    if layout.crossed:
        who += f"; the {layout.crossed[0]} is in {table.title(layout.crossed[1])}"
    return f"Periods run across, from {first} to {last}{who}."

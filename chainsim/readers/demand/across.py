"""Tables in which time runs across: a row per item, and years set against months."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.notes import Question, doubt
from chainsim.readers.columns import Columns
from chainsim.readers.demand.extra_rows import drop_clutter
from chainsim.readers.demand.item_columns import best_named, name_items
from chainsim.readers.demand.movements import find_movements, issues_less_reversals, take_issues
from chainsim.readers.demand.other_columns import account_for_columns, keep_chosen_rows
from chainsim.readers.demand.period_header import Across, part_of_year
from chainsim.readers.demand.records import Records, Request, Times, read_quantities
from chainsim.readers.demand.restated import check_not_releases
from chainsim.readers.demand.sections import lift_sections
from chainsim.readers.demand.timing import (
    counted_unit,
    in_running_order,
    joined,
    longer_periods,
    read_labels,
)
from chainsim.readers.roles.demand import ROLES, ItemTier, tier
from chainsim.tables import headings
from chainsim.tables.blanks import fill_down, fill_outline
from chainsim.tables.cells import Indices, as_cells
from chainsim.tables.dates import month_number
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
    chooser = Columns(table, ROLES, request.given, later=["item", "value"])
    value = request.given.roles.get("value") or None
    value = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
    if request.given.complete:
        _refuse_new_columns(chooser, free)
    movements = find_movements(chooser, [c for c in free if c < layout.columns[0]], request)
    keep_chosen_rows(chooser, request)
    if movements and value is None:
        free = [column for column in free if column not in movements.columns]
        for column in free:
            fill_outline(table, column)
        take_issues(chooser, movements, request)
    else:
        movements = None
    if layout.measures:
        layout, value = _keep_measure_columns(layout, layout.measures, value)
    elif value is not None:
        _keep_measure_rows(table, free, str(value))
    if (longer := longer_periods(layout.labels)).any():
        table.notes.append(f"Skipped the totals {listed(compress(layout.labels, longer))}.")
        layout = _only(layout, list(~longer))
    columns = layout.columns
    keys = _keys(layout, chooser, free, request)
    if keys:
        items, names = name_items(table, keys)
    elif layout.crossed or len(table.rows) == 1:
        items, names = np.zeros(len(table.rows), np.int64), ["demand"]
    else:
        items, names = np.arange(len(table.rows)), [f"row {row}" for row in table.rows]
    table.notes.insert(0, _summary(layout, keys))
    table.roles |= {layout.crossed[1]: "period"} if layout.crossed else {}
    account_for_columns(chooser, columns, keys, request, across=True)
    _doubt_other_periods(table, free, columns)
    times = _times(layout, request)
    values, bad = read_quantities(table, columns, request)
    if movements:
        values = issues_less_reversals(table, movements, values)
    others = [column for column in free if column not in keys]
    check_not_releases(table, others, keys, times.periods.numbers, values, request)
    items = np.repeat(items, len(columns))
    records = Records.of(
        chooser, names, items, times, values, columns, "across", bool(movements), bad
    )
    return replace(records, more_roles={"value": value} if value else {})


def _refuse_new_columns(columns: Columns, free: list[int]) -> None:
    """New figures may be a period whose heading is not understood."""
    table = columns.table
    numeric = (column for column in free if table.kind(column) is Kind.NUMBER)
    keys = columns.given.roles.get("item", ())
    named = keys if isinstance(keys, list | tuple) else [keys]
    columns.refuse_new(
        c for c in numeric if not mentions_total(table.headings[c]) and columns.name(c) not in named
    )


def _doubt_other_periods(table: Table, free: list[int], periods: list[int]) -> None:
    """Figures among the periods, or under a month's name, may be a period not understood."""
    missed = [
        column
        for column in free
        if column not in table.roles and table.kind(column) is Kind.NUMBER
        if not mentions_total(heading := table.headings[column])
        and not headings.is_covariate(heading)
        if periods[0] < column < periods[-1] or any(map(month_number, headings.words(heading)))
    ]
    if missed:
        said = (
            f"the figures under {listed(map(table.name, missed))} are left out. If they are "
            "periods, head them as the others are."
        )
        table.notes.append(doubt(said, place=table.name(missed[0])))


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


def _keep_measure_columns(layout: Across, measures: list[str], value: object) -> tuple[Across, str]:
    """Keep one of each period's columns. One that is headed by its period alone has measure ""."""
    table = layout.table
    ranks = {measure: headings.quantity_rank(measure) for measure in measures if measure}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    if value is not None:
        wanted = [name for name in ranks if name.casefold() == str(value).casefold()]
    else:
        wanted = [m for m, rank in ranks.items() if rank == best and not headings.is_covariate(m)]
        if "" in measures and (best is None or 2 * measures.count("") > len(measures) > 3):
            wanted = [""]
    if len(wanted) != 1:
        why, how = "each period has several columns", f"Answer with {option('value')}."
        details = dict.fromkeys(ranks, "")
        raise Question("value", why, details, chosen=None, place=table.source, how=how).error()
    covered = {label for label, own in zip(layout.labels, measures, strict=True) if own in wanted}
    keep = [
        own in wanted or (not own and label not in covered)
        for label, own in zip(layout.labels, measures, strict=True)
    ]
    if not all(keep):
        others = dict.fromkeys(own for own, kept in zip(measures, keep, strict=True) if not kept)
        taken = listed(wanted) if wanted[0] else "under the periods alone"
        table.notes.append(f"The demand is {taken}, and not {listed(others)}.")
    return _only(layout, keep), wanted[0]


def _keep_measure_rows(table: Table, free: list[int], label: str) -> None:
    """Keep the rows with this label, where each item has rows for sales, stock and so on."""
    wanted = label.strip().casefold()
    for column in free:
        if (matches := table.marked(column, lambda text: text.casefold() == wanted)).any():
            for before in free[: free.index(column)]:
                fill_down(table, before)
            table.drop(~matches, f"not labelled {quoted(label)}")
            return
    raise ChainsimError(
        f"{table.grid.source} has a column for each period, and no row labelled "
        f"{quoted(label)}. Leave out {option('value')}."
    )


def _keys(layout: Across, columns: Columns, free: list[int], request: Request) -> list[int]:
    asked = None if columns.only_item is None else layout.table.find(columns.only_item)
    if asked is not None and asked in free:
        columns.take("item", asked)
        columns.only_item = None
    columns.take_given("item")
    if columns.is_open("item"):
        columns.take("item", *_proposed_keys(layout, columns, free, request))
    return columns.found.get("item", [])


def _proposed_keys(
    layout: Across, chooser: Columns, free: list[int], request: Request
) -> list[int]:
    table = layout.table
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
    labels.sort(
        key=lambda c: (
            9 if ranks[c] is None else ranks[c],
            tier("item", table, c) == ItemTier.QUALIFIED,
            table.kind(c) is Kind.NUMBER,
        )
    )
    for column in labels:
        fill_outline(table, column)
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
    if adds_rows and best:
        return [best_named(chooser, best, labels)]
    for column in labels:
        is_label = table.kind(column) is not Kind.NUMBER or ranks[column] is not None
        if is_label and count([*best, column]) > count(best):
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

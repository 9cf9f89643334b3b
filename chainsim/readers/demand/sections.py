"""Reports and compact pivot tables, which put an item or a year on a row above its periods."""

import re

import numpy as np

from chainsim.readers.demand.time_columns import is_year, part_named_by
from chainsim.tables.cells import Mask
from chainsim.tables.headings import quantity_rank
from chainsim.tables.sums import Sums
from chainsim.tables.table import Kind, Table, kind_of
from chainsim.tables.totals import mentions_total


def lift_years(table: Table) -> None:
    """Give a column of their own to the years in 2023, Qtr4, Nov, Dec, 2024, Qtr1, Jan."""
    column = next((c for c in table.columns if table.kind(c) is not Kind.BLANK), 0)
    if table.kind(column) is not Kind.PERIOD or not any(map(is_year, table.cells[:2, column])):
        return
    codes, texts = table.distinct(column)
    parts = [part_named_by([text]) for text in texts]
    if any(parts):
        if "month" in parts:
            table.drop(np.array([part == "quarter" for part in parts])[codes], "of totals")
        _lift(table, table.marked(column, is_year), "year")


def lift_items(table: Table, column: int, is_log: bool) -> None:
    """Give a column of their own to the items that head runs of the same periods."""
    if kind_of(table.cells[0, column]) is table.kind(column):
        return
    dated = table.marked(column, lambda text: kind_of(text) is table.kind(column))
    numeric = [other for other in table.numeric() if other != column]
    if is_log:  # SAP's line for a material has its plant's number under any heading.
        numeric = [c for c in numeric if quantity_rank(table.headings[c]) == 1] or numeric
    sums = Sums(table, numeric, ~dated)
    heads = np.zeros_like(dated)
    for at in np.flatnonzero(~dated[:-1] & dated[1:]).tolist():
        row = table.cells[at]
        label = next(filter(None, row))
        if mentions_total(label) or row.tolist() == table.headings or re.match("(?i)page ", label):
            continue
        figures = any(kind_of(cell) is Kind.NUMBER for cell in row[numeric])
        heads[at] = not figures or sums.opens(at, least=1)
    repeats = len(np.unique(table.distinct(column)[0][dated])) < dated.sum()
    several = heads.sum() > 1 and heads.argmax() < dated.argmax() and (repeats or is_log)
    if several or (heads[0] and sums.opens(0)):
        _lift(table, heads, "item")


def lift_sections(table: Table, labels: list[int], periods: list[int]) -> None:
    """Give a column of their own to titles such as "Not adjusted" among the rows of items."""
    filled = table.cells[:, labels] != ""
    heads = (filled.sum(axis=1) == 1) & (table.cells[:, periods[0]] == "")
    heads[heads] = (table.cells[heads][:, periods] == "").all(axis=1)
    if not heads.any() or heads.all():
        return
    # An item with no figures has as many labels as the others, and no name repeats below it.
    names = list(map(tuple, table.cells[~heads][:, labels].tolist()))
    repeat = heads[0] and heads.sum() > 1 and len(set(names)) <= 0.6 * len(names)
    if repeat or np.median(filled[~heads].sum(axis=1)) > 1:
        _lift(table, heads, "section")


def _lift(table: Table, heads: Mask, heading: str) -> None:
    labels = np.array(["", *(next(filter(None, row)) for row in table.cells[heads])], dtype=object)
    table.add_column(heading, labels[np.cumsum(heads)])
    table.drop(heads, f"that name the {heading} of the rows below")

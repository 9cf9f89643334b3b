"""Find the columns that say which item a row is about."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.demand.records import Request
from chainsim.tables import headings
from chainsim.tables.cells import Indices
from chainsim.tables.table import Kind, Table
from chainsim.wording import listed, option

FEW_REPEATS = 0.02
"""The share of rows that may repeat an item and period in a table that is not an order log."""


def find_keys(
    table: Table, among: list[int], periods: Indices | None, request: Request
) -> list[int]:
    """Return the item columns: none for one series, several where it takes them all."""
    candidates = [column for column in among if _could_name_items(table, column)]
    candidates.sort(key=lambda column: _preference(table, column))
    asked = None if request.item is None else table.find(request.item)
    if asked is not None and asked in among and _holds_names(table, asked, periods):
        return [asked]
    named = [
        column for column in candidates if headings.item_rank(table.headings[column]) in (0, 1)
    ]
    figures = [column for column in named if _preference(table, column)[0]]
    if periods is not None:
        periods = pd.factorize(periods)[0]
    if len(figures) > 1 or periods is None or periods.max() + 1 == len(periods):
        # "Product A" and "Product B" head quantities, not codes.
        named = [column for column in named if column not in figures]
    if periods is None:
        return _without_dates(table, named, candidates)
    if not named and _repeats(table, [], periods) == 0:
        return [c for c in candidates[:1] if _is_sole_code(table, c)]
    if named and (request.bucket or _repeats(table, named[:1], periods) <= FEW_REPEATS):
        return named[:1]
    if request.bucket:
        candidates = [c for c in candidates if not headings.is_document(table.headings[c])]
    for size in (1, 2, 3):
        for columns in combinations(candidates[:6], size):
            if (not named or set(named) & set(columns)) and _is_panel(
                table, list(columns), periods
            ):
                return sorted(columns)
    likely = [c for c in candidates if headings.item_rank(table.headings[c]) == 2]
    if not any(table.headings):
        likely = [c for c in candidates if table.kind(c) is not Kind.NUMBER or _is_padded(table, c)]
    return (named or [c for c in likely if len(table.distinct(c)[1]) < len(periods)])[:1]


def find_materials(table: Table, among: list[int]) -> list[int]:
    """Find the items of goods movements under unknown headings. Materials are never added up."""
    labels = [
        c for c in among if _could_name_items(table, c) and headings.is_unknown(table.headings[c])
    ]
    varied = [c for c in labels if 1 < len(table.distinct(c)[1]) <= len(table.rows) / 2]
    varied = [c for c in varied if table.kind(c) is not Kind.NUMBER or _is_long(table, c)]
    if not all(table.determines(varied[0], other) for other in varied[1:]):
        raise ChainsimError(
            f"{table.source}: any of {listed(map(table.name, varied))} could name the materials. "
            f"Set {option('item')} to one."
        )
    return varied[:1] or [c for c in labels[:1] if c == 0 and len(table.distinct(c)[1]) == 1]


def _is_long(table: Table, column: int) -> bool:
    return min(map(len, table.sample(column)), default=0) >= 4


def name_items(table: Table, columns: list[int]) -> tuple[Indices, list[str]]:
    """Return each row's index into the items' names, and the names as first met."""
    for column in columns:
        table.fill_outline(column)
    codes = combined(table, columns)
    firsts = np.zeros(codes.max() + 1, np.int64)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    names = [" / ".join(filter(None, row)) for row in table.cells[firsts][:, columns]]
    if "" in names:
        raise ChainsimError(
            f"{table.place(columns[0])(firsts[names.index('')])}: the item is blank. Fill it in "
            f"or delete the row, or set {option('item')} to another column."
        )
    merged, names = pd.factorize(np.array(names, dtype=object))
    return merged[codes], list(names)


def _holds_names(table: Table, column: int, periods: Indices | None) -> bool:
    """Tell a column of items' names from one item's column of demand."""
    if table.kind(column) is not Kind.NUMBER or headings.is_identifier(table.headings[column]):
        return True
    return periods is not None and len(pd.unique(periods)) < len(periods) * 0.9


def _could_name_items(table: Table, column: int) -> bool:
    heading, kind = table.headings[column], table.kind(column)
    if headings.time_part(heading):
        return False
    if kind is not Kind.NUMBER:
        return kind is not Kind.BLANK or (
            headings.item_rank(heading) == 0 and any(table.cells[:, column])
        )
    if headings.is_identifier(heading):
        return True
    if headings.quantity_rank(heading) is not None or headings.is_covariate(heading):
        return False
    has_more = any(table.kind(after) is Kind.NUMBER for after in table.columns[column + 1 :])
    return has_more and column < 4 and all(cell.isdigit() for cell in table.sample(column))


def _preference(table: Table, column: int) -> tuple[bool, int, bool]:
    heading = table.headings[column]
    rank = headings.item_rank(heading)
    is_figure = table.kind(column) is Kind.NUMBER and not headings.is_identifier(heading)
    # Beside "Material", an "Item" of 1, 2, 3 or 10, 20, 30 is the line of a document.
    is_line = rank == 0 and all(re.fullmatch(r"0*\d\d?0?", cell) for cell in table.sample(column))
    return is_figure, 9 if rank is None else rank, is_line


def _is_padded(table: Table, column: int) -> bool:
    return any(cell[0] == "0" and cell[1:].isdigit() for cell in table.sample(column))


def _is_sole_code(table: Table, column: int) -> bool:
    """Say whether an unheaded or plainly headed column gives the one item's name."""
    unnamed = not table.headings[column] or headings.item_rank(table.headings[column]) == 2
    is_first = column == 0 or table.headings[column] != ""
    is_text = table.kind(column) is not Kind.NUMBER or _is_padded(table, column)
    return unnamed and is_first and is_text and len(table.distinct(column)[1]) == 1


def _without_dates(table: Table, named: list[int], candidates: list[int]) -> list[int]:
    texts = [
        column
        for column in candidates
        if (headings.item_rank(table.headings[column]) is not None or not table.headings[column])
        and (
            table.kind(column) is not Kind.NUMBER or headings.is_identifier(table.headings[column])
        )
        and len(table.distinct(column)[1]) <= len(table.rows) / 2
    ]
    return (named or texts)[:1]


def combined(table: Table, columns: list[int]) -> Indices:
    codes = table.distinct(columns[0])[0] if columns else np.zeros(len(table.rows), np.int64)
    for column in columns[1:]:
        own, texts = table.distinct(column)
        codes = pd.factorize(codes * len(texts) + own)[0]
    return codes


def _repeats(table: Table, columns: list[int], periods: Indices) -> float:
    """Return the share of rows whose item and period an earlier row has."""
    pairs = combined(table, columns) * (periods.max() + 1) + periods
    if pairs.max() > 4 * len(pairs):
        pairs = pd.factorize(pairs)[0]
    return 1 - int(np.count_nonzero(np.bincount(pairs))) / len(pairs)


def _is_panel(table: Table, columns: list[int], periods: Indices) -> bool:
    """Say whether the columns split the rows into series, each with one row to a period."""
    count = combined(table, columns).max() + 1
    by_figures = any(_preference(table, column)[0] for column in columns)
    by_customers = any(headings.is_document(table.headings[column]) for column in columns)
    least_fill = 0.7 if by_figures or by_customers else 0.15
    if count > len(periods) / 1.5 or len(periods) < least_fill * count * (periods.max() + 1):
        return False
    return bool(count > 1 and _repeats(table, columns, periods) <= FEW_REPEATS)

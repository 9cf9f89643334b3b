"""Find the columns that say which item a row is about."""

import re
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.columns import Columns, Rival
from chainsim.readers.roles.demand import UNNAMED, ItemTier, tier
from chainsim.tables import headings
from chainsim.tables.blanks import fill_outline
from chainsim.tables.cells import Indices
from chainsim.tables.table import Kind, Table
from chainsim.wording import counted, option

FEW_REPEATS = 0.02
"""The share of rows that may repeat an item and period in a table that is not an order log."""
_CLEARLY_MORE = 1.2
"""Codes and their names differ in number by less than this, through slips and renaming."""
_FEW_ROWS = 20
"""In no more than these, each item may well occur only once."""
_tier = partial(tier, "item")


def find_keys(
    columns: Columns, among: list[int], periods: Indices | None, *, adds_rows: bool, is_log: bool
) -> list[int]:
    """Return the item columns: none for one series, several where it takes them all.

    `adds_rows` says that an item may have several rows in a period, and `is_log` that the dates
    are an order log's even if none repeats.
    """
    table = columns.table
    asked = None if columns.only_item is None else table.find(columns.only_item)
    if asked is not None and asked in among and _holds_names(table, asked, periods):
        columns.take("item", asked)
        columns.only_item = None
    else:
        columns.take_given("item")
    if columns.is_open("item"):
        labels = [column for column in among if _could_name_items(table, column)]
        labels.sort(key=lambda column: (_is_figure(table, column), _tier(table, column)))
        if periods is None:
            columns.take("item", *_without_dates(columns, labels))
        else:
            codes = pd.factorize(periods)[0]
            columns.take("item", *_with_dates(columns, labels, codes, adds_rows, is_log))
    return columns.found.get("item", [])


def _with_dates(
    columns: Columns, labels: list[int], periods: Indices, adds_rows: bool, is_log: bool
) -> list[int]:
    table, repeats = columns.table, bool(periods.max() + 1 < len(periods))
    is_log = adds_rows and (is_log or repeats)
    named = _named(table, labels, is_log=is_log, has_figures=repeats)
    if repeats and periods.max() > 0:  # A code that never recurs numbers the rows.
        named = [c for c in named if not _count(table, c) == len(periods) > _FEW_ROWS]
    if named and (adds_rows or _repeats(table, named[:1], periods) <= FEW_REPEATS):
        return [best_named(columns, named, labels)]
    if not repeats and not is_log and columns.get("movement") is None:
        return [column for column in labels[:1] if _is_sole_code(table, column)]
    if adds_rows:
        labels = [c for c in labels if not headings.is_document(table.headings[c])]
    for size in (1, 2, 3) if repeats else ():
        groups = (g for g in combinations(labels[:6], size) if not named or set(named) & set(g))
        if panels := [sorted(group) for group in groups if _is_panel(table, list(group), periods)]:
            return _of_panels(columns, panels, labels if adds_rows else [])
    if not named and columns.get("movement") is not None:
        return _materials(columns, labels)
    return named[:1] or _in_a_log(columns, labels, is_log)


def _named(table: Table, labels: list[int], *, is_log: bool, has_figures: bool) -> list[int]:
    """Return the columns that a word gives to the items, best first."""
    tiers = {ItemTier.CODE, ItemTier.NAME, ItemTier.QUALIFIED}
    named = [
        column
        for column in labels
        if (own := _tier(table, column)) in tiers
        or (own == ItemTier.DESCRIPTION and is_log and _recurs(table, column))
    ]
    figures = [column for column in named if _is_figure(table, column)]
    if len(figures) > 1 or not has_figures:  # "Product A" and "Product B" head quantities.
        named = [column for column in named if column not in figures]
    return sorted(named, key=partial(_order, table)) if named[1:] else named


def _order(table: Table, column: int) -> tuple[int, ...]:
    """Put last what has blanks or numbers the rows. Of two codes, the finer comes first."""
    count, has_blanks = _count(table, column), "" in table.distinct(column)[1]
    is_serial = _is_line(table, column) or count == len(table.rows) > _FEW_ROWS
    return _is_figure(table, column), has_blanks, is_serial, _tier(table, column), -count


def best_named(columns: Columns, named: list[int], labels: list[int]) -> int:
    """Take the first of the `named` columns, or its code. Ask if another label has a claim."""
    table = columns.table
    alike = [c for c in named if c == named[0] or _are_alike(table, named[:1], [c])]
    among = [c for c in labels if c in alike or _is_rival(table, c, alike)]
    columns.pick(
        "item",
        among,
        score=lambda c, _: (c not in alike, headings.item_rank(table.headings[c]) or 0, c),
        is_rival=lambda other, _: other not in alike,
        wordless=True,
    )
    best = columns.found.get("item", named)[0]
    if _is_figure(table, best) and not _is_code(table, best):
        _ask(columns, [best, None], f"{table.title(best)} may name the items, or count them")
    return best


def _is_rival(table: Table, other: int, alike: list[int]) -> bool:
    """Say whether a label is finer than, or crosses, the columns that are taken for the items."""
    best = min(alike, key=partial(_tier, table))
    rank, own = _tier(table, best), _tier(table, other)
    size = _count(table, best)
    is_sure = rank <= ItemTier.NAME and not all(_may_be_otherwise(table, c) for c in alike)
    if is_sure and own > ItemTier.DESCRIPTION:  # "Product" may be a family of styles.
        return (
            not any(headings.names_codes(table.headings[column]) for column in alike)
            and own != ItemTier.QUALIFIED
            and table.kind(other) is Kind.TEXT
            and _could_be_items(table, other)
            and _CLEARLY_MORE * size < _count(table, other) <= len(table.rows) / 3
            and table.determines(other, best)
        )
    if not _could_be_items(table, other) or (is_sure and _is_line(table, other)):
        return False
    if own > ItemTier.QUALIFIED and not _recurs(table, other):
        return False
    if rank == ItemTier.QUALIFIED:  # An item has several batches, and a group several items.
        return _count(table, other) > (size if headings.names_groups(table.headings[best]) else 1)
    parts = combined(table, [best, other]).max() + 1 if own == rank else _count(table, other)
    return bool(parts > _CLEARLY_MORE * size)


def _of_panels(columns: Columns, panels: list[list[int]], labels: list[int]) -> list[int]:
    """Take the first columns that give each series one row a period. Ask if others do so too."""
    table, best = columns.table, panels[0]
    size = combined(table, best).max() + 1
    others = [panel for panel in panels[1:] if not _are_alike(table, best, panel)]
    finer = (c for c in labels if c not in best and _could_be_items(table, c))
    others += [[c] for c in finer if _count(table, c) > size and _recurs(table, c)]
    others += [[c] for c in best if best[1:] and c in labels]  # The rest may be added up.
    if others:
        rivals = dict.fromkeys(tuple(own) if own[1:] else own[0] for own in [best, *others])
        _ask(columns, list(rivals), "several columns could tell the series apart")
    return best


def _in_a_log(columns: Columns, labels: list[int], is_log: bool) -> list[int]:
    """Labels under no word for an item may be customers as well, and the log of a single item."""
    table = columns.table
    # In a short log, each item may have sold once.
    unrepeated = [c for c in labels if _tier(table, c) <= ItemTier.NAME and not _recurs(table, c)]
    labels = [c for c in labels if _could_be_items(table, c) and _recurs(table, c)]
    labels = [c for c in labels if not _is_figure(table, c) or _is_code(table, c)]
    varied = [column for column in labels if _count(table, column) > 1]
    texts = [column for column in labels if table.kind(column) is not Kind.NUMBER]
    if any(table.headings):
        likely = [c for c in labels if _tier(table, c) <= ItemTier.LABEL]
        likely.sort(key=lambda c: (c not in varied, _count(table, c)))  # An order's id recurs less.
    else:
        likely = [c for c in texts if c in varied] or [c for c in labels if not varied]
    best = likely[:1]
    is_only = not any(table.headings) and varied == best
    if varied and is_log and not is_only:
        others = [column for column in (*unrepeated, *varied) if column not in best]
        _ask(
            columns,
            [*best, *others, None] if best else [None, *others],
            "no heading names the items",
        )
    return best


def _materials(columns: Columns, labels: list[int]) -> list[int]:
    """Find the items of goods movements under unknown headings. Materials are never added up."""
    table = columns.table
    labels = [c for c in sorted(labels) if _could_be_items(table, c)]
    varied = [c for c in labels if 1 < _count(table, c) <= len(table.rows) / 2]
    varied = [c for c in varied if table.kind(c) is not Kind.NUMBER or _is_code(table, c)]
    if not all(table.determines(varied[0], other) for other in varied[1:]):
        columns.ask("item", varied, "several columns could name the materials", best=False)
    return varied[:1] or [c for c in labels[:1] if c == 0 and _count(table, c) == 1]


def _without_dates(columns: Columns, labels: list[int]) -> list[int]:
    table = columns.table
    if named := _named(table, labels, is_log=False, has_figures=False):
        return [best_named(columns, named, labels)]
    return [
        column
        for column in labels
        if (_tier(table, column) != UNNAMED or not table.headings[column])
        and not _is_figure(table, column)
        and _count(table, column) <= len(table.rows) / 2
    ][:1]


def _ask(columns: Columns, rivals: list[Rival], why: str) -> None:
    def items(rival: Rival) -> str:
        own = [] if rival is None else [rival] if isinstance(rival, int) else list(rival)
        return counted(int(combined(columns.table, own).max()) + 1, "item")

    columns.ask("item", rivals, why, best=True, effect=items)


def name_items(table: Table, columns: list[int]) -> tuple[Indices, list[str]]:
    """Return each row's index into the items' names, and the names as first met."""
    for column in columns:
        fill_outline(table, column)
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


def key_columns(table: Table, columns: list[int]) -> dict[str, Any]:
    """Return what it takes to split names such as "North / A" again.

    That is the `headings`, and the `cells` of those names that do not split evenly.
    """
    firsts = np.unique(combined(table, columns), return_index=True)[1]
    cells = {" / ".join(filter(None, row)): row for row in table.cells[firsts][:, columns].tolist()}
    uneven = {name: row for name, row in cells.items() if name.split(" / ") != row}
    return {"headings": list(map(table.name, columns)), "cells": uneven}


def combined(table: Table, columns: list[int]) -> Indices:
    codes = table.distinct(columns[0])[0] if columns else np.zeros(len(table.rows), np.int64)
    for column in columns[1:]:
        own, texts = table.distinct(column)
        codes = pd.factorize(codes * len(texts) + own)[0]
    return codes


def _count(table: Table, column: int) -> int:
    return len(table.distinct(column)[1])


def _recurs(table: Table, column: int) -> bool:
    return _count(table, column) <= 0.9 * len(table.rows) and "" not in table.distinct(column)[1]


def _are_alike(table: Table, one: list[int], other: list[int]) -> bool:
    """Say whether two choices of columns group the rows in the same way."""
    return bool(np.array_equal(combined(table, one), combined(table, other)))


def _holds_names(table: Table, column: int, periods: Indices | None) -> bool:
    """Tell a column of items' names from one item's column of demand."""
    if not _is_figure(table, column):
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


def _could_be_items(table: Table, column: int) -> bool:
    """Rule out what tells rows apart and is known as something else: a customer, place or date."""
    heading, own = table.headings[column], _tier(table, column)
    if own <= ItemTier.QUALIFIED:
        return _count(table, column) < len(table.rows) or len(table.rows) <= _FEW_ROWS
    is_other = any(
        test(heading) for test in (headings.is_document, headings.is_person, headings.names_kinds)
    )
    return not is_other and own != ItemTier.PLACE and table.kind(column) is not Kind.PERIOD


def _is_figure(table: Table, column: int) -> bool:
    return table.kind(column) is Kind.NUMBER and not headings.is_identifier(table.headings[column])


def _is_line(table: Table, column: int) -> bool:
    """Beside "Material", an "Item" of 1, 2, 3 or 10, 20, 30 is the line of a document."""
    return all(re.fullmatch(r"0*\d\d?0?", cell) for cell in table.sample(column))


def _may_be_otherwise(table: Table, column: int) -> bool:
    """Say whether a word for items may head lines' numbers, or a "Material" of steel and brass."""
    is_attribute = headings.words(table.headings[column]) <= {"material", "model", "series"}
    is_few = is_attribute and _count(table, column) <= 5
    return _is_line(table, column) or (
        is_few and not re.search(r"\d", "".join(table.sample(column)))
    )


def _is_code(table: Table, column: int) -> bool:
    """Tell numbers that name things from small counts: they are padded with zeros, or long."""
    return _is_padded(table, column) or min(map(len, table.sample(column)), default=0) >= 4


def _is_padded(table: Table, column: int) -> bool:
    return any(cell[0] == "0" and cell[1:].isdigit() for cell in table.sample(column))


def _is_sole_code(table: Table, column: int) -> bool:
    """Say whether an unheaded or plainly headed column gives the one item's name."""
    unnamed = not table.headings[column] or headings.item_rank(table.headings[column]) == 2
    is_first = column == 0 or table.headings[column] != ""
    is_text = table.kind(column) is not Kind.NUMBER or _is_padded(table, column)
    return unnamed and is_first and is_text and _count(table, column) == 1


def _repeats(table: Table, columns: list[int], periods: Indices) -> float:
    """Return the share of rows whose item and period an earlier row has."""
    pairs = combined(table, columns) * (periods.max() + 1) + periods
    if pairs.max() > 4 * len(pairs):
        pairs = pd.factorize(pairs)[0]
    return 1 - int(np.count_nonzero(np.bincount(pairs))) / len(pairs)


def _is_panel(table: Table, columns: list[int], periods: Indices) -> bool:
    """Say whether the columns split the rows into series, each with one row to a period."""
    count = combined(table, columns).max() + 1
    by_figures = any(_is_figure(table, column) for column in columns)
    by_customers = any(headings.is_document(table.headings[column]) for column in columns)
    least_fill = 0.7 if by_figures or by_customers else 0.15
    if count > len(periods) / 1.5 or len(periods) < least_fill * count * (periods.max() + 1):
        return False
    return bool(count > 1 and _repeats(table, columns, periods) <= FEW_REPEATS)

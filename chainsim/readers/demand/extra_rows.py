"""Drop the rows of a table that are not data: totals, notes and repeated headers."""

import re

import numpy as np

from chainsim.readers.demand.time_columns import TimeColumns
from chainsim.readers.demand.timing import longer_periods
from chainsim.tables.cells import Cells, Indices, Mask
from chainsim.tables.sums import Sums
from chainsim.tables.table import Kind, Table, kind_of
from chainsim.tables.totals import is_total, mentions_total, without_total

_WHAT = "of totals or notes"
_ALL = {"all", "(all)", "alle", "tous", "todos", "all items", "all products", "overall"}
"""A pivot table's margin, if its figures add up."""
_FIGURE = re.compile(r"[\d.,-]*")


def drop_undated(table: Table, time: TimeColumns) -> None:
    """Drop clutter among the rows that lack a period. The rest of those are faults, and stay."""
    if "date" in time:
        codes, texts = table.distinct(time["date"])
        table.drop(longer_periods(texts)[codes], "of longer periods than the rest")
    if "month" in time:  # Statistics offices write a year's average as its month M13.
        table.drop(table.cells[:, time["month"]] == "M13", "of yearly averages")
    undated = np.zeros(len(table.rows), dtype=bool)
    for part, column in time.items():
        codes, texts = table.distinct(column)
        wrong = [Kind.TEXT] if part == "year" else [Kind.TEXT, Kind.BLANK]
        marks = [not text.isdigit() and kind_of(text) in wrong for text in texts]
        undated |= np.array(marks)[codes]
    if "year" in time and len(table.cells[-1, time["year"]].split(".")[0]) > 4:
        undated[-1] |= table.cells[-1, time["year"]].isdigit()  # the sum of the years
    numeric = [c for c in table.numeric() if c not in time.values()]
    sums = Sums(table, numeric, undated)
    last = np.flatnonzero(~undated).max(initial=-1)
    unwanted = []
    for at in np.flatnonzero(undated).tolist():
        row = table.cells[at]
        label = " ".join(row[list(time.values())[-1:]])
        is_footer = at > last >= 0 and _is_prose(label)
        if is_footer or _is_clutter(table, row, numeric) or (not label and sums.closes(at)):
            unwanted.append(at)
        else:
            break  # This fault will be reported, so the rest do not matter.
    table.drop(unwanted, _WHAT)


def drop_clutter(table: Table, numeric: list[int]) -> None:
    """Drop clutter from a table whose rows have no dates to vouch for them."""
    labels = [column for column in table.columns if column not in numeric]
    unwanted = _totals(table, labels or numeric[:1], numeric)
    unwanted[table.repeated_headers()] = True
    if labels and not table.cells[0, labels].any():  # a row of units under the headings
        unwanted[0] |= Kind.NUMBER not in map(kind_of, table.cells[0, numeric])
    end = len(table.rows)
    while end and (unwanted[end - 1] or _is_note(table.cells[end - 1], numeric)):
        end -= 1
    unwanted[end:] = True
    if end > 2 and table.cells[0, labels].any() and not table.cells[end - 1, labels].any():
        unwanted[end - 1] = True
        unwanted[end - 1] = Sums(table, numeric, unwanted).closes(end - 1)
    table.drop(unwanted, _WHAT)


def drop_total_items(table: Table, columns: list[int]) -> Indices:
    """Drop an item called Total that stands beside others. Return the rows that stay."""
    totals = _called_total(table, columns)
    table.drop(totals, "of totals")
    return np.flatnonzero(~totals)


def _called_total(table: Table, columns: list[int]) -> Mask:
    totals = np.zeros(len(table.rows), dtype=bool)
    for column in columns:
        codes, texts = table.labels(column)
        named = np.array([not text[-1:].isdigit() and is_total(text) for text in texts])
        if named.any() and (not named[0] or len(texts) - named.sum() > ("" in texts)):
            totals |= named[codes]
    return totals


def _totals(table: Table, labels: list[int], numeric: list[int]) -> Mask:
    """Find the totals. "North Total" must prove itself, since "Minty Total" may be a product."""
    labels = [c for c in labels if table.kind(c) is not Kind.NUMBER or c == labels[0]]
    totals = _called_total(table, labels)
    suspects = np.zeros_like(totals)
    for column in labels:
        codes, texts = table.labels(column)
        suspects |= np.array([text.lower() in _ALL for text in texts])[codes]
        if not any(
            mentions := [not _FIGURE.fullmatch(text) and mentions_total(text) for text in texts]
        ):
            continue
        suspects |= np.array(mentions)[codes]
        others = {text.casefold() for text in texts if text}
        rests = [
            without_total(text) if flag else None
            for text, flag in zip(texts, mentions, strict=True)
        ]
        if not all(mentions):
            totals |= np.array([rest in others or rest == "" for rest in rests])[codes]
    sums = Sums(table, numeric, totals | suspects)
    for at in np.flatnonzero(suspects & ~totals).tolist():
        totals[at] = sums.closes(at, tolerance=0.002) or sums.opens(at, tolerance=0.002)
    return totals


def _is_clutter(table: Table, row: Cells, numeric: list[int]) -> bool:
    if any(mentions_total(cell) for cell in row if kind_of(cell) is Kind.TEXT):
        return True
    is_header = row.tolist() == table.headings
    return is_header or not any(kind_of(cell) is Kind.NUMBER for cell in row[numeric])


def _is_prose(label: str) -> bool:
    """Tell "Rows: 24" from a mistyped date."""
    return bool(re.search(r"[^\W\d]{4}", label)) and (":" in label or not re.search(r"\d", label))


def _is_note(row: Cells, numeric: list[int]) -> bool:
    filled = [cell for cell in row if cell]
    if any(kind_of(cell) is Kind.NUMBER for cell in row[numeric]):
        return bool(filled[0].endswith(":"))
    prose = [cell for cell in filled if kind_of(cell) is Kind.TEXT and not cell[0].isdigit()]
    return any(re.search(r"[ :]", cell) for cell in prose)

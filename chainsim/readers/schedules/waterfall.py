"""A waterfall: a row for each release and a column for each due period, or the other way round."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.schedules.headings import (
    column_named,
    is_time,
    mostly,
    rank,
    ranked,
    words,
)
from chainsim.readers.schedules.lines import Part
from chainsim.readers.schedules.table import HEADER_ROWS, Table, lines_of
from chainsim.readers.schedules.times import (
    Spans,
    Times,
    after_lags,
    as_months,
    read_times,
    with_years,
)
from chainsim.tables.cells import Cells, Indices, as_cells, filled_down
from chainsim.tables.numbers import is_number
from chainsim.tables.periods import is_dated, is_period
from chainsim.tables.totals import is_total, mentions_total
from chainsim.wording import listed, quoted, unused_columns

_LAG = re.compile(r"(?:lag[ _]?|(?:[a-z]{1,6} ?)?\+ ?)(\d{1,4})", re.IGNORECASE)
_SUMMARY = re.compile(r"actuals?|received|shipped|delivered|final|ist|min|max|variance|change")


@dataclass(frozen=True)
class _Header:
    row: int
    columns: Indices
    """Those that hold quantities."""


def read_waterfall(table: Table) -> Part | None:
    """Return the lines of every matrix in the table, or None if there is none."""
    cells = table.grid.cells
    rows = range(min(HEADER_ROWS, len(cells) - 1))
    first = next(filter(None, (_header(cells, row) for row in rows)), None)
    if first is None:
        return None
    # Of two rows of times, such as weeks above their dates, the lower one heads the matrix.
    while (lower := _header(cells, first.row + 1)) and _heads_again(cells, lower, first):
        first = lower
    headers = [first]
    for row in range(first.row + 2, len(cells)):
        candidate = _Header(row, first.columns)
        if _heads_again(cells, candidate, first) and (header := _header(cells, row)):
            headers.append(header)
    ends = [header.row for header in headers[1:]] + [len(cells)]
    matrices = [
        _read_matrix(table, header, end, _title(cells, header) if len(headers) > 1 else "")
        for header, end in zip(headers, ends, strict=True)
    ]
    parts = [part for part in matrices if part is not None]
    if not parts:
        return None
    if len({part.dated for part in parts}) > 1:
        raise ChainsimError(f"{table.grid.source} has both dates and period numbers. Keep to one.")
    lines = pd.concat([part.lines for part in parts], ignore_index=True)
    lines["release"] = _repeated(lines)
    return Part(table.grid.source, lines, parts[0].dated, parts[0].item_heading)


def _repeated(lines: pd.DataFrame) -> pd.Series:
    """Turn each release's own number into a count of those before it with its date of issue."""
    by_issue = lines.groupby(["item", "location", "issued"], sort=False)["release"]
    return by_issue.rank(method="dense").astype(np.int64) - 1


def _header(cells: Cells, row: int) -> _Header | None:
    """Return a row as a header if it is a run of different times, after at least one label."""
    if row >= len(cells) - 1:
        return None
    texts = cells[row].tolist()
    columns = [
        at for at, text in enumerate(texts) if at and (is_time(text) or _LAG.fullmatch(text))
    ]
    times = [texts[at] for at in columns]
    if len(set(times)) < 2 or len(times) < 0.5 * sum(map(bool, texts[columns[0] :])):
        return None
    counts = [int(text.partition(".")[0]) for text in times if _is_count(text)]
    if counts and (len(counts) < len(times) or not _run_on(counts)):
        return None
    return _Header(row, np.array(columns))


def _is_count(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+(\.0+)?", text)) and not is_period(text)


def _run_on(counts: list[int]) -> bool:
    """Tell period numbers, or Excel's day numbers, from a row of quantities."""
    steps = [
        abs(after - before)
        for before, after in pairwise(counts)
        if (before, after) not in ((52, 1), (53, 1))
    ]
    if min(counts) > 18_000:
        return all(0 < step <= 92 for step in steps)
    return 0 not in steps and 3 * steps.count(1) >= 2 * len(steps)


def _heads_again(cells: Cells, header: _Header, first: _Header) -> bool:
    """Say whether a row could head a further matrix: nothing to its left makes it a release."""
    labels, corner = (cells[each.row, : first.columns[0]].tolist() for each in (header, first))
    if any(map(is_time, labels)):
        return False
    times = cells[header.row, header.columns].tolist()
    same_times = times == cells[first.row, header.columns].tolist()
    return labels == corner or same_times or any(is_period(text) for text in times[:3])


def _title(cells: Cells, header: _Header) -> str:
    """Return the name of one of several matrices: the line above it, or else its corner."""
    above = [text for text in cells[header.row - 1] if text] if header.row else []
    is_title = 0 < len(above) <= 2 and not any(map(is_number, above[:1]))
    title = " ".join(above) if is_title else cells[header.row, 0]
    return re.sub(r"(?i)^(item|part|sku|product|material|article)\s*:\s*", "", title)


def _read_matrix(table: Table, header: _Header, end: int, title: str) -> Part | None:
    cells, columns = table.grid.cells, header.columns
    headings = cells[header.row].tolist()
    body = np.arange(header.row + 1, end)
    body = (
        body[[any(map(is_number, row)) for row in cells[np.ix_(body, columns)]]]
        if len(body)
        else body
    )
    if not len(body):
        return None
    roles = _label_roles(
        table,
        headings[: columns[0]],
        cells[body, : columns[0]],
        mostly(is_dated, cells[header.row, columns]),
    )
    rows = _releases(table, body, roles, int(columns[0]))
    if not len(rows):
        return None
    labels = {role: table.labels(rows, at, headings[at] or role) for role, at in roles.items()}
    down: Times | None
    if "issued" in roles:
        name = headings[roles["issued"]]
        down = Times(labels.pop("issued"), table.where(rows, name or "issued"), name)
    elif (down := table.lone_issue(header.row, len(rows), cells[header.row, columns])) is None:
        return None
    above = cells[header.row - 1, columns[0]] if header.row else ""
    place = f"{table.grid.source}, row {table.grid.rows[header.row]}"
    across = Times(
        cells[header.row, columns], lambda at: f"{place}, column {columns[at] + 1}", above
    )
    quantity = table.quantities(
        cells[np.ix_(rows, columns)].ravel(),
        lambda at: table.where(rows, across.cells[at % len(columns)])(at // len(columns)),
    )
    filled = np.flatnonzero(~np.isnan(quantity))
    row, column = np.divmod(filled, len(columns))
    issued, due, turned = _times(table, down, across, row, column)
    lines = lines_of(
        "waterfall",
        issued,
        due,
        quantity[filled],
        firm=(issued.first == due.first) & (issued.last == due.last),
        release=header.row * cells.shape[1] + column if turned else rows[row] * cells.shape[1],
        **{"item": title, **{role: texts[row] for role, texts in labels.items()}},
    )
    if _is_padded(lines):
        table.doubts.append(
            "Every cell before its release is 0, so zeros may stand for blanks. Those past a "
            "release's horizon count as scheduled, and overstate the changes. Clear them."
        )
    sides = ("column", "row") if turned else ("row", "column")
    table.notes.insert(
        0,
        "A waterfall, with a {} for each release and a {} for each due period. A blank or a dash "
        "is outside the horizon, and 0 is zero.".format(*sides),
    )
    used = {*roles.values(), *columns.tolist()}
    for at in sorted(set(range(columns[0], columns[-1])) - used):
        if mostly(is_number, cells[rows, at]) and not mentions_total(headings[at]):
            raise ChainsimError(
                f"{place}, column {at + 1}: expected a due period, and found "
                f"{quoted(headings[at])}. Correct the heading, or delete the column."
            )
    if unused := [name for at, name in enumerate(headings) if name and at not in used]:
        table.notes.append(unused_columns(unused))
    return Part(
        table.grid.source, lines, issued.dated, headings[roles["item"]] if "item" in roles else ""
    )


def _is_padded(lines: pd.DataFrame) -> bool:
    """Recognise a pivot table that shows its empty cells as 0."""
    past = lines["quantity"][lines["until"] < lines["issued"]]
    corner = (lines["issued"] == lines["issued"].min()) & (lines["due"] == lines["due"].max())
    return (
        len(past) >= 6 and not past.any() and corner.any() and not lines["quantity"][corner].any()
    )


def _label_roles(table: Table, headings: list[str], labels: Cells, dated: bool) -> dict[str, int]:
    """Find the time of issue, the item and the place among the columns left of the matrix."""
    roles = {}
    for role in ("issued", "item"):
        if (at := column_named(headings, getattr(table.options, role))) is not None:
            roles[role] = at
    named = {at for role in ("item", "location") for at in ranked(headings, role)}
    named -= set(ranked(headings, "issued"))
    times = [
        at
        for at in reversed(range(len(headings)))
        if at not in named
        and at not in roles.values()
        and _could_be_issues(headings[at], labels[:, at], dated)
    ]
    # Numbers beside the matrix may as well be arrears, so a date or a heading comes first.
    times.sort(
        key=lambda at: (not mostly(is_period, labels[:, at]), rank(headings[at], "issued") is None)
    )
    if times:
        roles.setdefault("issued", times[0])
    elif len(headings) == 1 and not roles and rank(headings[0], "issued") is not None:
        roles["issued"] = 0
    for role in ("item", "location"):
        for at in ranked(headings, role):
            if at not in roles.values():
                roles.setdefault(role, at)
    for at in range(len(headings)):
        first = labels[0, at]
        is_caption = not headings[at] and rank(first, "issued") is not None
        if (
            first
            and at not in roles.values()
            and not (is_caption or is_number(first) or at in times)
        ):
            roles.setdefault("item", at)
    return roles


def _could_be_issues(heading: str, cells: Cells, dated: bool) -> bool:
    """Tell times of issue from the arrears, stock or lot size beside a matrix."""
    if mostly(is_period, cells):
        return True
    if not mostly(is_time, cells) or rank(heading, "balance") is not None:
        return False
    unexplained = heading and all(rank(heading, role) is None for role in ("issued", "due"))
    return not (dated and unexplained and mostly(lambda text: len(text) < 5, cells))


def _releases(table: Table, body: Indices, roles: dict[str, int], width: int) -> Indices:
    """Leave out the rows that sum up the others."""
    labels = table.grid.cells[body, :width]
    issue = labels[:, roles["issued"]] if "issued" in roles else as_cells([""] * len(body))
    summary = np.array(
        [
            any(mentions_total(text) or _SUMMARY.fullmatch(words(text)) for text in row)
            and not is_time(when)
            for row, when in zip(labels.tolist(), issue.tolist(), strict=True)
        ]
    )
    if "item" in roles:
        summary |= [is_total(text) for text in filled_down(labels[:, roles["item"]])]
    unlabelled = (labels == "").all(axis=1) & ~summary
    if unlabelled[:-1].any():
        row = table.grid.rows[body[unlabelled.argmax()]]
        raise ChainsimError(
            f"{table.grid.source}, row {row}: there are quantities, but nothing says when they "
            "were issued. Fill that in, or delete the row."
        )
    table.skip(body[summary | unlabelled])
    return np.compress(~(summary | unlabelled), body)


def _times(
    table: Table, down: Times, across: Times, row: Indices, column: Indices
) -> tuple[Spans, Spans, bool]:
    """Return when each filled cell was issued and is due, and whether releases run across."""
    day_first, notes = table.options.day_first, table.notes
    if (lags := _lags(down, across)) is not None:
        (issued,) = read_times([down], day_first, notes)
        heading = f"{across.heading} {across.cells[-1]}"
        issued = issued.take(row)
        return issued, after_lags(issued, lags[column], heading, table.grid.source, notes), False
    across = with_years(across, down, day_first, notes)
    by_column, by_row = read_times([across, down], day_first, notes)
    issued, due = by_row.take(row), by_column.take(column)
    # Quantities lie ahead of their issue, so the filled side of the diagonal shows which is which.
    turned = bool((due.last < issued.first).sum() > (due.first > issued.last).sum())
    if turned and len(set(down.cells)) > 1:
        return due, as_months(issued, notes), True
    if len(set(across.cells)) < len(across.cells):
        twice = int(pd.Index(across.cells).duplicated().argmax())
        raise ChainsimError(
            f"{across.where(twice)}: {quoted(across.cells[twice])} heads two columns. "
            "Give each its own period, with the year if there are several."
        )
    order = np.argsort(by_column.first, kind="stable")
    if (overlaps := by_column.first[order][1:] <= by_column.last[order][:-1]).any():
        pair = across.cells[order[overlaps.argmax() :][:2]]
        table.doubts.append(
            f"The columns {listed(pair)} overlap, and both are counted. Delete any that is a "
            "subtotal."
        )
    return issued, as_months(due, notes), False


def _lags(down: Times, across: Times) -> Indices | None:
    """Read headings such as lag 0, W+1 or, beside dates, plain 0, 1, 2."""
    texts = across.cells.tolist()
    found = [_LAG.fullmatch(text) for text in texts]
    if all(found):
        return np.array([int(match[1]) for match in found if match])
    says_so = rank(f"{across.heading} {down.heading}", "lag") is not None
    counted = all(text.isdecimal() and len(text) < 5 for text in texts)
    if counted and (says_so or (texts[0] == "0" and "0" not in down.cells)):
        return np.array([int(text) for text in texts])
    return None

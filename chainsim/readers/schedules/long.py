"""A long table: one row for each line of each release."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.errors import ChainsimError
from chainsim.readers.schedules.columns import SPANS, Layout
from chainsim.readers.schedules.headings import is_time, mostly, rank, where_true, words
from chainsim.readers.schedules.lines import Part, repeats
from chainsim.readers.schedules.table import Table, lines_of
from chainsim.readers.schedules.times import (
    Spans,
    Times,
    after_lags,
    as_months,
    containing,
    read_times,
)
from chainsim.tables.cells import Cells, Indices, distinct, filled_down
from chainsim.tables.headings import is_cumulative
from chainsim.tables.numbers import is_number
from chainsim.tables.periods import is_dated
from chainsim.tables.totals import is_total, mentions_total
from chainsim.wording import Where, counted, listed, option, quoted

_FIRM = re.compile(
    r"true|t|yes|y|1( 0)?|x|firm( order)?|fix(ed)?|frozen|committed|confirmed|immediate|urgent"
    r"|call ?off|order|backlog|past due|ja|j|wahr|fest|oui|vrai|ferme|si|firme"
)
_NOT_FIRM = re.compile(
    r"|false|no?|0( 0)?|forecast|fc(st)?|p|plan(ned|ning)?|preview|tentative|open|flexible"
    r"|trade ?off|nein|falsch|vorschau|prognose|non|faux|prevision(nel)?"
)
_DESCRIPTIONS = {
    "item": "the item",
    "issued": "when it was issued",
    "due": "when it is due",
    "lag": "how far ahead it is due",
    "until": "where its span ends",
    "span": "the length of its span",
    "value": "the quantity",
    "firm": "whether it is firm",
    "location": "the place",
}
_MANY_RELEASES = 30
_RELEASE = ["item", "location", "issued"]
_LINE = ["due", "until", "firm"]


def read_long(table: Table, layout: Layout) -> Part | None:
    """Return the lines, or None if nothing says when they were issued."""
    roles, rows = layout.roles, _body(table, layout)
    if not len(rows):
        return None
    heading = {role: layout.headings[at] for role, at in roles.items()}
    if table.options.value is None and is_cumulative(heading["value"]):
        raise ChainsimError(
            f"{table.grid.source}: {quoted(heading['value'])} sounds like a running total, and an "
            "audit needs each delivery's own quantity. Add a column of those, or set "
            f"{option('value')} if this is one."
        )
    cells = {role: table.grid.cells[rows, at] for role, at in roles.items()}
    where = {role: table.where(rows, name) for role, name in heading.items()}
    for role in roles.keys() & {"item", "issued"}:
        cells[role] = table.labels(rows, roles[role], heading[role])
    for role in ("issued", "due"):
        if f"{role} year" in cells and not mostly(is_dated, cells[role]):
            mark = " W" if "week" in words(heading[role]) and cells[role][0].isdecimal() else " "
            cells[role] = filled_down(cells[f"{role} year"]) + mark + cells[role]
    times = {role: Times(cells[role], where[role], heading[role]) for role in roles}
    if "issued" not in times:
        if (lone := table.lone_issue(layout.first_row - 1, len(rows), cells["due"])) is None:
            return None
        times["issued"] = lone
    issued, due = _times(table, times)
    if layout.by_position and (due.last < issued.first).mean() > 0.5:
        issued, due = due, issued
        heading["issued"], heading["due"] = heading["due"], heading["issued"]
    quantity = table.quantities(cells["value"], where["value"])
    named = {role: cells[role] for role in ("item", "location") if role in cells}
    lines = lines_of("long table", issued, due, quantity, **named)
    if "firm" in cells:
        lines["firm"] = firm_flags(cells["firm"], where["firm"], heading["firm"], table.doubts)
    lines["release"] = _order_within_day(table, layout, rows, lines, times["issued"].cells)
    if _is_order_log(lines):
        table.doubts.append(
            "Most releases have a single line. If this is an order log, it has no schedules to "
            f"compare: give it to backtest, with {option('bucket')}."
        )
    said = [
        f"{quoted(heading[role])} is {what}"
        for role, what in _DESCRIPTIONS.items()
        if role in heading
    ]
    table.notes.insert(0, f"A long table, in which {', '.join(said)}.")
    if blanks := int(np.isnan(quantity).sum()):
        table.notes.append(f"Outside the horizon: {counted(blanks, 'row')} with no quantity.")
    return Part(table.grid.source, with_horizons(lines), issued.dated, heading.get("item", ""))


def _is_order_log(lines: pd.DataFrame) -> bool:
    sizes = lines.groupby(_RELEASE, sort=False).size()
    return len(sizes) >= _MANY_RELEASES and bool(sizes.median() == 1)


def with_horizons(lines: pd.DataFrame) -> pd.DataFrame:
    """End each release at its last line. One with a blank among its lines has no known zeros."""
    known = lines["quantity"].notna()
    release = lines.groupby([*_RELEASE, "release"], sort=False).ngroup()
    last = lines["until"].where(known).groupby(release).transform("max")
    holed = ~known & lines["due"].between(lines["issued"], last)
    return lines.assign(horizon=last.mask(holed.groupby(release).transform("any")))[known]


def _body(table: Table, layout: Layout) -> Indices:
    """Return the rows that are lines. A faulty line stays in, so that it gets named."""
    cells, roles = table.grid.cells[layout.first_row :], layout.roles
    due = cells[:, roles.get("due", roles.get("lag"))]
    keep = where_true(is_time, due)
    for row in np.flatnonzero(~keep):
        is_line = is_number(cells[row, roles["value"]])
        keep[row] = is_line and not any(map(mentions_total, cells[row, : len(layout.headings)]))
        # A sum at the foot may have no label at all.
        keep[row] &= row < len(cells) - 1 or np.count_nonzero(cells[row] != "") > 1
    for role in roles.keys() & {"item", "issued"}:
        keep &= ~where_true(is_total, cells[:, roles[role]])
    table.skip(np.flatnonzero(~keep) + layout.first_row)
    return np.flatnonzero(keep) + layout.first_row


def _times(table: Table, times: dict[str, Times]) -> tuple[Spans, Spans]:
    day_first, notes = table.options.day_first, table.notes
    if "lag" in times:
        (issued,) = read_times([times["issued"]], day_first, notes)
        lag = times["lag"]
        lags = table.quantities(lag.cells, lag.where)
        if (faulty := ~((np.abs(lags) < 1e5) & (lags % 1 == 0))).any():
            raise ChainsimError(
                f"{lag.where(int(faulty.argmax()))}: a lag is a whole number of periods. Correct "
                "the cell."
            )
        return issued, after_lags(
            issued, lags.astype(np.int64), lag.heading, table.grid.source, notes
        )
    columns = [times["due"], times["issued"]]
    if until := times.get("until"):
        ends = np.where(until.cells == "", times["due"].cells, until.cells)
        columns.append(Times(ends, until.where, until.heading))
    due, issued, *ending = read_times(columns, day_first, notes)
    if until:
        if (backwards := ending[0].last < due.first).any():
            raise ChainsimError(
                f"{until.where(int(backwards.argmax()))}: the span ends before it starts. "
                "Correct the cell."
            )
        return issued, Spans(due.first, ending[0].last, due.dated)
    if "span" in times and due.dated:
        return issued, _lengthened(due, times["span"])
    return issued, as_months(due, notes)


def _lengthened(due: Spans, spans: Times) -> Spans:
    codes, texts = distinct(spans.cells)
    last = due.last.copy()
    for code, text in enumerate(texts):
        rows, unit = codes == code, SPANS.get(words(text) or "day")
        if unit is None:
            raise ChainsimError(
                f"{spans.where(int(rows.argmax()))}: {quoted(text)} is not a length of time. "
                "Write day, week, month or quarter."
            )
        if unit == "week":
            last[rows] = due.first[rows] + 6
        elif unit != "day":
            last[rows] = containing(due.first[rows], "month" if unit == "month" else "quarter").last
    return Spans(due.first, last, dated=True)


def firm_flags(cells: Cells, where: Where, heading: str, doubts: list[str]) -> NDArray[np.bool_]:
    """Read yes and no, or a status such as firm or forecast."""
    codes, texts = distinct(cells)
    plain = [words(text) for text in texts]
    firm = [bool(_FIRM.fullmatch(word)) for word in plain]
    # F is false beside T, and firm beside P. Beside nothing else, it could be either.
    known = {"f"} if {"t", "p"} & set(plain) else set()
    if "p" in plain:
        firm = [flag or word == "f" for flag, word in zip(firm, plain, strict=True)]
    unknown = [
        at
        for at, word in enumerate(plain)
        if not (firm[at] or word in known or _NOT_FIRM.fullmatch(word))
    ]
    if unknown and rank(heading, "firm") == 0:
        raise ChainsimError(
            f"{where(int(np.argmax(codes == unknown[0])))}: {quoted(texts[unknown[0]])} does not "
            "say whether the line is firm. Write yes or no."
        )
    if unknown:
        doubts.append(
            f"Lines with {listed(texts[at] for at in unknown)} under {quoted(heading)} are read "
            "as forecasts."
        )
    return np.array(firm)[codes]


def _order_within_day(
    table: Table, layout: Layout, rows: Indices, lines: pd.DataFrame, issued: Cells
) -> Indices:
    """Tell a release that was issued again from two deliveries with one due date.

    A column that tells such deliveries apart becomes the `reference` of `lines`.
    """
    key, none = _RELEASE + _LINE, np.zeros(len(lines), dtype=np.int64)
    if not lines.duplicated(key).any():
        return none

    def separates(column: Cells) -> bool:
        return not lines.assign(other=column).duplicated([*key, "other"]).any()

    version = layout.roles.get("version")
    for column in [issued] if version is None else [issued, table.grid.cells[rows, version]]:
        if separates(column):
            codes, texts = distinct(column)
            in_order = sorted(range(len(texts)), key=lambda at: _natural(texts[at]))
            return np.argsort(in_order)[codes]
    for at, name in enumerate(layout.headings):
        column = table.grid.cells[rows, at]
        is_label = not mostly(is_number, column) or re.search(
            r"\b(no|nr|number|id|po|order)\b", words(name)
        )
        if name and at not in layout.roles.values() and is_label and separates(column):
            lines["reference"] = column
            table.doubts.append(
                f"Lines that differ only in {quoted(name)} are separate deliveries, which add up. "
                f"If they are separate items, name that column with {option('item')}."
            )
            return none
    turns = repeats(lines, _RELEASE, _LINE)
    if (twice := lines.assign(turn=turns).duplicated([*key, "turn"]).to_numpy()).any():
        table.doubts.append(
            f"Row {table.grid.rows[rows[twice.argmax()]]} has the item, issue and due date of an "
            f"earlier row. Such rows ({twice.sum():,} in all) are separate deliveries, which add "
            "up."
        )
    return turns


def _natural(text: str) -> str:
    """Make 9:30 sort before 10:15, and release 9 before release 10."""
    afternoon = "pm" in words(text).split()
    twelve_hours = re.sub(r"\b12:", "0:", text) if re.search(r"(?i)[ap]m$", text) else text
    return str(afternoon) + re.sub(r"\d+", lambda digits: digits[0].zfill(12), twelve_hours)

"""Find the heading row of a long table, and the role of each column."""

import re
from dataclasses import dataclass

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.schedules.headings import (
    column_named,
    is_quantity,
    is_time,
    mostly,
    rank,
    ranked,
    words,
)
from chainsim.readers.schedules.table import HEADER_ROWS, Table
from chainsim.tables.cells import Cells, spread
from chainsim.tables.periods import is_dated, is_figure
from chainsim.wording import listed, option

_MOST_COLUMNS = 300
SPANS = {
    word: unit
    for unit, names in {
        "day": "d day daily discrete t tag",
        "week": "w wk week weekly woche",
        "month": "m month monthly monat",
        "quarter": "q quarter quarterly quartal",
    }.items()
    for word in names.split()
}


@dataclass(frozen=True)
class Layout:
    first_row: int
    """Of the body."""
    headings: list[str]
    roles: dict[str, int]
    by_position: bool = False
    """Whether no heading told the time of issue from the time due."""


def headed_layout(table: Table) -> Layout | None:
    """Find a row that names at least the quantity and when it is due."""
    cells = table.grid.cells[:, :_MOST_COLUMNS]
    for row in range(min(HEADER_ROWS, len(cells) - 1)):
        headings = cells[row].tolist()
        if not any(map(is_figure, headings)):
            roles = _roles(table, headings, cells[row + 1 :])
            if roles and "value" in roles and roles.keys() & {"due", "lag"}:
                return Layout(row + 1, headings, roles)
    return None


def _roles(table: Table, headings: list[str], body: Cells) -> dict[str, int] | None:
    roles = {}
    for role in ("issued", "due", "value", "item"):
        name = getattr(table.options, role)
        if (at := column_named(headings, name)) is not None:
            roles[role] = at
        elif name is not None and role != "item":
            return None

    def candidates(role: str) -> list[int]:
        return [at for at in ranked(headings, role) if at not in roles.values()]

    def assign(role: str, fitting: list[int]) -> None:
        if fitting:
            roles.setdefault(role, fitting[0])

    for role in ("issued", "due"):
        times = [at for at in candidates(role) if mostly(is_time, body[:, at])]
        assign(role, _likeliest_times(times, headings, body))
    if "due" not in roles and "issued" in roles:
        assign("lag", [at for at in candidates("lag") if mostly(is_time, body[:, at])])
    if "value" not in roles and roles.keys() & {"due", "lag"}:
        numeric = [at for at in candidates("value") if mostly(is_quantity, body[:, at])]
        _refuse_tie(table, headings, numeric)
        assign("value", numeric)
    assign("item", candidates("item"))
    assign("until", [at for at in candidates("until") if mostly(is_dated, body[:, at])])
    assign("span", [at for at in candidates("span") if mostly(_is_span, body[:, at])])
    for role in roles.keys() & {"issued", "due"}:
        of_year = re.sub("week|month", "year", words(headings[roles[role]]))
        if (at := column_named(headings, of_year)) is not None and at not in roles.values():
            roles[f"{role} year"] = at
    for role in ("firm", "location", "version"):
        assign(role, candidates(role))
    if "issued" in roles:
        _by_contents(roles, body)
    return roles


def _likeliest_times(columns: list[int], headings: list[str], body: Cells) -> list[int]:
    """Prefer "Release date" to "Release no" and a start to an end. "Forecast" is a quantity."""
    dated = {at for at in columns if mostly(is_dated, body[:, at])}
    times = [at for at in columns if at in dated or rank(headings[at], "value") is None]
    return sorted(
        times,
        key=lambda at: (not _holds_dates(body[:, at]), rank(headings[at], "until") is not None),
    )


def _holds_dates(column: Cells) -> bool:
    return mostly(lambda text: is_dated(text) or (text.isdecimal() and len(text) == 5), column)


def _is_span(text: str) -> bool:
    return words(text) in SPANS


def _refuse_tie(table: Table, headings: list[str], columns: list[int]) -> None:
    names = [headings[at] for at in columns]
    best = [name for name in names if rank(name, "value") == rank(names[0], "value")]
    if len(best) > 1 and not any(words(name) in ("quantity", "qty") for name in best[:1]):
        raise ChainsimError(
            f"{table.grid.source}: any of the columns {listed(best)} could hold the scheduled "
            f"quantity. Name one with {option('value')}."
        )


def _by_contents(roles: dict[str, int], body: Cells) -> None:
    """Give the quantity, and then the item, to the only column left that could hold it."""
    free = [at for at in range(body.shape[1]) if at not in roles.values() and body[0, at] != ""]
    numeric = [at for at in free if mostly(is_quantity, body[:, at])]
    textual = [at for at in free if not mostly(is_figure, body[:, at])]
    if len(numeric) == 1:
        roles.setdefault("value", numeric[0])
    if textual and "item" not in roles:
        item = textual[0]
        # A remark differs from line to line, and an item's name recurs.
        if (spread(body[:, item]) != "").all() and len(set(body[:, item])) <= len(body) / 2:
            roles["item"] = item


def unheaded_layout(table: Table) -> Layout | None:
    """Read [item,] issued, due, quantity by position, under unknown headings or none."""
    cells = table.grid.cells[:, :_MOST_COLUMNS]
    top = cells[:HEADER_ROWS]
    first = next((at for at, row in enumerate(top) if sum(map(is_figure, row)) >= 3), None)
    if first is None:
        return None
    used = np.flatnonzero(cells[first] != "").tolist()
    if len(used) not in (3, 4):
        return None
    body = cells[first:]
    roles = dict(zip(("value", "due", "issued", "item"), reversed(used), strict=False))
    # Three columns of plain numbers could be anything.
    times = (body[:, roles[role]] for role in ("issued", "due"))
    if not all(mostly(is_dated, column) for column in times):
        return None
    headings = [f"column {at + 1}" for at in range(cells.shape[1])]
    if first and all(cells[first - 1, used]):
        headings = cells[first - 1].tolist()
    return Layout(first, headings, roles, by_position=True)

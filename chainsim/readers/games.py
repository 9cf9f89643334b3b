"""Read a table of recorded Beer Game play.

It has a row for each role and week; or a row for each week, and headings such as "Retailer order".
"""

import re
import unicodedata
from collections.abc import Mapping
from os import PathLike

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.tables.cells import Cells, as_cells, distinct, filled_down
from chainsim.tables.grid import Grid, read_grids
from chainsim.tables.numbers import decimal_hint, parse_numbers
from chainsim.wording import listed, one_of, quoted

_HEADINGS = {
    "team": "team, team name, team id, group, chain, game",
    "role": "role, stage, position, echelon, tier, seat",
    "player": "player, player name, name, student, participant",
    "decided_by": "decided by",
    "week": "week, period, round, turn, wk, time",
    "order": "order, orders, order placed, orders placed, ordered, outgoing order, "
    "order quantity, order qty, call off",
    "demand": "demand, incoming order, incoming orders, order received, orders received",
    "customer_demand": "customer demand, market demand, consumer demand, customer order, "
    "customer orders",
    "shared_demand": "shared demand",
    "net_stock": "net stock, net inventory, effective inventory",
    "on_hand": "on hand, inventory, stock",
    "backlog": "backlog, backorder, backorders, back orders",
    "on_order": "on order, supply line, wip, pipeline, outstanding orders",
}
_KNOWN = {word: name for name, words in _HEADINGS.items() for word in words.split(", ")}
_TEXTS = ("team", "role", "player", "decided_by")
_SHARED = ("team", "week", "customer_demand")
"""What a table with a column for each role has only once."""
_MAY_BE_BLANK = ("customer_demand", "shared_demand", "demand", "order", "on_hand", "backlog")
_HEADER_SEARCH = 30
_TOTAL = "(grand )?totals?|sum|average|mean"

Layout = dict[str | None, dict[str, int]]
"""The columns' positions by our names: for each role, or under None if a column names the role."""


def read_play(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the play, sorted by seat as first met and then by week, and notes on the reading.

    The table has team, role, week and order, and whichever the file has of player, decided_by,
    demand, customer_demand, shared_demand, net_stock and on_order. `columns` gives the file's
    heading for any of those names.
    """
    decimal = one_of("decimal", decimal, (".", ","))
    named = {}
    for name, heading in (columns or {}).items():
        if name not in _HEADINGS:
            raise ChainsimError(f"--column: there is no '{name}'. {suggestion(name, _HEADINGS)}")
        named[_words(heading)] = name
    grids = []
    for grid in read_grids(path, sheet=sheet, encoding=encoding):
        grids.append(grid)
        for row in range(min(_HEADER_SEARCH, len(grid.cells))):
            if layout := _layout(grid, row, named):
                notes = list(grid.notes)
                return _table(grid, row, layout, decimal, notes), list(dict.fromkeys(notes))
    widest = max(grids[0].cells[:_HEADER_SEARCH], key=lambda cells: (cells != "").sum())
    wanted = listed(["week", "order", *(columns or {}).values()])
    raise ChainsimError(
        f"{grids[0].source}: no row has the headings {wanted}; the likeliest has "
        f"{listed(filter(None, widest), 12)}. Name the columns, as in --column week=Woche "
        "--column order=Menge."
    )


def _words(heading: str) -> str:
    """Turn "NetStock (cases)" and "net_stock" alike into "net stock"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", heading))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _layout(grid: Grid, row: int, named: Mapping[str, str]) -> Layout | None:
    """Return what a row's cells stand for, if it is the header."""
    headings = [_words(cell) for cell in grid.cells[row]]
    if not set(named) <= set(headings):
        return None
    known = {word: name for word, name in _KNOWN.items() if name not in named.values()} | dict(
        named
    )
    meanings: list[tuple[str | None, str | None]] = [(None, known.get(h)) for h in headings]
    if (None, "order") not in meanings:
        meanings = [_with_role(heading, known) for heading in headings]
    if (None, "week") not in meanings or all(name != "order" for _, name in meanings):
        return None
    layout: Layout = {}
    for place, (role, name) in enumerate(meanings):
        if name and (first := layout.setdefault(role, {}).setdefault(name, place)) != place:
            one, other = grid.cells[row, [first, place]]
            advice = f"Choose one with --column {name}=HEADING."
            raise ChainsimError(
                f"{grid.source}: both {quoted(one)} and {quoted(other)} could be the {name} "
                f"column. {'Rename one.' if _words(one) == _words(other) else advice}"
            )
    shared = {name: place for name, place in layout[None].items() if name in _SHARED}
    return {role: shared | found for role, found in layout.items() if "order" in found}


def _with_role(heading: str, known: Mapping[str, str]) -> tuple[str | None, str | None]:
    if heading in known:
        return None, "customer_demand" if known[heading] == "demand" else known[heading]
    for word in sorted(known, key=len, reverse=True):
        for role in (heading.removesuffix(f" {word}"), heading.removeprefix(f"{word} ")):
            if role != heading:
                return role, known[word]
    return None, None


def _table(
    grid: Grid, header: int, layout: Layout, decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    rows = _data_rows(grid, header, next(iter(layout.values()))["week"], notes)
    hint = decimal_hint(grid.cells[rows], grid.separator)

    def column(name: str, place: int) -> Cells:
        cells: Cells = grid.cells[rows, place]
        if name in ("team", "role"):
            return _spelt_alike(filled_down(cells), notes)
        if name in _TEXTS:
            return cells
        if name == "week":
            cells = as_cells([_week_number(cell) for cell in filled_down(cells)])
        where = grid.where(grid.cells[header, place])
        values = parse_numbers(
            cells, lambda at: where(rows[at]), decimal=decimal, hint=hint, notes=notes
        )
        if name not in _MAY_BE_BLANK and len(blank := rows[np.isnan(values)]):
            raise ChainsimError(f"{where(blank[0])}: the cell is blank. Fill it in.")
        return values

    parts = []
    for role, places in layout.items():
        read = {name: column(name, place) for name, place in places.items()}
        part = pd.DataFrame({"row": rows, "team": "", "role": role or "", **read})
        parts.append(_with_net_stock(part, grid))
    return _in_order(pd.concat(parts, ignore_index=True), grid, notes)


def _data_rows(grid: Grid, header: int, week: int, notes: list[str]) -> Cells:
    """Return the rows below the header, less repeats of it and a closing total or remark."""
    differs = (grid.cells[header + 1 :] != grid.cells[header]).any(axis=1)
    rows = header + 1 + np.flatnonzero(differs)
    while len(rows):
        first, *others = filter(None, grid.cells[rows[-1]])
        is_remark = not others and not _week_number(grid.cells[rows[-1], week]).isdigit()
        if not is_remark and not re.fullmatch(_TOTAL, _words(first)):
            return rows
        notes.append(f"Row {grid.rows[rows[-1]]}, {quoted(first)}, is not a week: left out.")
        rows = rows[:-1]
    raise ChainsimError(f"{grid.source} has headings but no weeks. Check that it was saved.")


def _spelt_alike(cells: Cells, notes: list[str]) -> Cells:
    """Take "Retailer" and "retailer." for one name, or a slip would cut a seat in two."""
    codes, names = distinct(cells)
    commonest: dict[str, str] = {}
    for place in np.argsort(-np.bincount(codes), kind="stable"):
        name = names[place]
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        names[place] = commonest.setdefault(key, name)
        if names[place] != name:
            notes.append(f"{quoted(name)} is read as {quoted(names[place])}.")
    return as_cells(names)[codes]


def _week_number(cell: str) -> str:
    found = re.fullmatch(r"(?:week|wk|w|period|round)\.?\s*(\d+)", cell, re.I)
    return found[1] if found else cell


def _with_net_stock(part: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    if "net_stock" not in part and "on_hand" in part:
        # On a paper record sheet, only one of the two is filled in.
        stock = part.filter(["on_hand", "backlog"])
        if (blank := stock.isna().all(axis=1)).any():
            raise ChainsimError(
                f"{grid.source}, row {grid.rows[part.row[blank].iloc[0]]}: the stock is blank. "
                "Fill it in, with 0 if there was none."
            )
        backlog = stock["backlog"].fillna(0).abs() if "backlog" in stock else 0
        part["net_stock"] = stock["on_hand"].fillna(0) - backlog
    return part.drop(columns=["on_hand", "backlog"], errors="ignore")


def _in_order(table: pd.DataFrame, grid: Grid, notes: list[str]) -> pd.DataFrame:
    if "player" in table and not table["role"].any():
        table["role"] = table["player"] = filled_down(table["player"].to_numpy(object))
    table["seat"] = table.groupby(["team", "role"], sort=False).ngroup()
    table = table.sort_values(["seat", "week"], kind="stable", ignore_index=True)
    by_seat = table.groupby("seat")["week"]
    expected = by_seat.transform("first").round() + by_seat.cumcount()
    # A game may stop before its last order is placed.
    unplayed = table["order"].isna() & (table["week"] == by_seat.transform("last"))
    for at in np.flatnonzero((table["week"] != expected) | (table["order"].isna() & ~unplayed))[:1]:
        row, week = table.iloc[at], expected.iloc[at]
        seat = " ".join(quoted(name) for name in (row["team"], row["role"]) if name)
        if row["week"] == week:
            problem = "the order is blank. Fill it in, with 0 if nothing was ordered."
        elif row["week"] == week - 1:
            problem = (
                f"{seat or 'the player'} has week {row['week']:g} twice. Remove one, or add a team "
                "or role column that tells them apart."
            )
        else:
            problem = (
                f"found week {row['week']:g} where week {week:g} of {seat or 'the player'} should "
                "be. Give every week a row."
            )
        raise ChainsimError(f"{grid.source}, row {grid.rows[row['row']]}: {problem}")
    if "demand" in table:  # A seat may leave all of it to a replay, but not some.
        gaps = table["demand"].isna() & table["demand"].notna().groupby(table["seat"]).transform(
            "any"
        )
        for row in table["row"][gaps & ~unplayed][:1]:
            raise ChainsimError(
                f"{grid.source}, row {grid.rows[row]}: the demand is blank. Fill it in."
            )
    if by_seat.first().nunique() > 1:
        notes.append("The seats start in different weeks. Check that no team or role is misspelt.")
    played = table[~unplayed].drop(columns=["row", "seat"]).reset_index(drop=True)
    if played.empty or played["week"].abs().max() > 1e9:
        raise ChainsimError(f"{grid.source} has no numbered week with an order. Check its columns.")
    return played.astype({"week": int})

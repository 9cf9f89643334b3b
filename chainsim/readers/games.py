"""Read a table of recorded Beer Game play.

It has a row for each role and week; or a row for each week, and headings such as "Retailer order".
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.tables.cells import Cells, as_cells, distinct, filled_down
from chainsim.tables.filters import Filter
from chainsim.tables.reading import Form, read_table
from chainsim.tables.roles import Role, Roles
from chainsim.tables.table import Table
from chainsim.tables.words import spelling
from chainsim.wording import listed, quoted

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
ROLES = Roles(
    *(
        Role(name, "=" + phrases.replace(", ", ", ="), ask=f"--column {name}=HEADING")
        for name, phrases in _HEADINGS.items()
    ),
    key=("week", "order"),
    row="week",
)
_TEXTS = ("team", "role", "player", "decided_by")
_SHARED = ("team", "week", "customer_demand")
"""What a table with a column for each role has only once."""
_MAY_BE_BLANK = ("customer_demand", "shared_demand", "demand", "order", "on_hand", "backlog")
_TOTAL = r"\W*((grand )?totals?|sum|average|mean)\W*"


def read_play(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Filter = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the play, sorted by seat as first met and then by week, and notes on the reading.

    The table has team, role, week and order, and whichever the file has of player, decided_by,
    demand, customer_demand, shared_demand, net_stock and on_order. `columns` gives the file's
    heading for any of those names, and `attrs["columns"]` says what each was taken for.
    """
    for name in set(columns or ()) - set(_HEADINGS):
        raise ChainsimError(f"--column: there is no '{name}'. {suggestion(name, _HEADINGS)}")
    table = read_table(path, ROLES, Form(sheet, encoding, decimal, where), chosen=columns)
    seats = _seats(table, columns or {})
    week = next(iter(seats.values()))["week"]
    table.relabel(week, np.frompyfunc(_week_number, 1, 1))
    _drop_footers(table, week)
    if len(table.rows) > 1 and not re.search(r"\d", "".join(table.cells[0])):
        table.drop([0], "of units")
    table.set_column(week, filled_down(table.cells[:, week]))
    parts = []
    for role, places in seats.items():
        read = {name: _column(table, name, place) for name, place in places.items()}
        part = pd.DataFrame({"row": table.rows, "team": "", "role": role, **read})
        parts.append(_with_net_stock(part, table.source))
    play = _in_order(pd.concat(parts, ignore_index=True), table.source, table.notes)
    play.attrs["columns"] = table.described()
    return play, list(dict.fromkeys(table.notes))


def _seats(table: Table, chosen: Mapping[str, str]) -> dict[str, dict[str, int]]:
    """Return the columns by our names: for each role, or under "" if a column names the role."""
    shared = ROLES.assign(table, chosen)
    seats = {"": shared}
    if "order" not in shared:
        if "demand" in shared:
            shared.setdefault("customer_demand", shared["demand"])
        shared = {name: place for name, place in shared.items() if name in _SHARED}
        split = list(map(_role_and_rest, table.headings))
        for role in dict.fromkeys(role for role, _ in split if role):
            own = replace(table, headings=[rest * (role == other) for other, rest in split])
            seats[role] = shared | ROLES.assign(own)
    seats = {role: found for role, found in seats.items() if {"week", "order"} <= set(found)}
    if not seats:
        raise ChainsimError(
            f"{table.source}: no row has the headings 'week', 'order'; the likeliest has "
            f"{listed(table.names, 12)}. Name the columns, as in --column week=Woche "
            "--column order=Menge."
        )
    return seats


def _role_and_rest(heading: str) -> tuple[str, str]:
    """Return ("retailer", "net stock") for "Retailer NetStock (cases)" or "net_stock_retailer"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", heading))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    for size in range(len(words) if len(words) < 12 else 0):
        for role, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            if ROLES.fits(" ".join(rest)):
                return " ".join(role), " ".join(rest)
    return "", ""


def _drop_footers(table: Table, week: int) -> None:
    for end in range(len(table.rows), 0, -1):
        first, *others = filter(None, table.cells[end - 1])
        is_remark = not others and not table.cells[end - 1, week].isdigit()
        if not is_remark and not re.fullmatch(_TOTAL, first, re.I):
            return table.drop(list(range(end, len(table.rows))), "of totals or notes")
    raise ChainsimError(f"{table.source} has headings but no weeks. Check that it was saved.")


def _column(table: Table, name: str, place: int) -> Cells:
    if name in ("team", "role"):
        table.set_column(place, filled_down(table.cells[:, place]))
        return _spelt_alike(table, place)
    if name in _TEXTS:
        return table.cells[:, place]
    values = table.numbers(place)
    if name not in _MAY_BE_BLANK and np.isnan(values).any():
        blank = table.place(place)(int(np.isnan(values).argmax()))
        raise ChainsimError(f"{blank}: the cell is blank. Fill it in.")
    return values


def _spelt_alike(table: Table, column: int) -> Cells:
    """Take "Retailer" and "retailer." for one name, or a slip would cut a seat in two."""
    codes, names = distinct(table.cells[:, column])
    commonest: dict[str, str] = {}
    for place in np.argsort(-np.bincount(codes), kind="stable"):
        name = names[place]
        names[place] = commonest.setdefault(spelling(name), name)
        if names[place] != name:
            table.notes.append(f"{quoted(name)} is read as {quoted(names[place])}.")
    return as_cells(names)[codes]


def _week_number(cell: str) -> str:
    found = re.fullmatch(r"(?:week|wk|w|period|round)\.?\s*(\d+)", cell, re.I)
    return found[1] if found else cell


def _with_net_stock(part: pd.DataFrame, source: str) -> pd.DataFrame:
    if "net_stock" not in part and "on_hand" in part:
        # On a paper record sheet, only one of the two is filled in.
        stock = part.filter(["on_hand", "backlog"])
        if (blank := stock.isna().all(axis=1)).any():
            raise ChainsimError(
                f"{source}, row {part.row[blank].iloc[0]}: the stock is blank. "
                "Fill it in, with 0 if there was none."
            )
        backlog = stock["backlog"].fillna(0).abs() if "backlog" in stock else 0
        part["net_stock"] = stock["on_hand"].fillna(0) - backlog
    return part.drop(columns=["on_hand", "backlog"], errors="ignore")


def _in_order(table: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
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
        raise ChainsimError(f"{source}, row {row['row']}: {problem}")
    if "demand" in table:  # A seat may leave all of it to a replay, but not some.
        gaps = table["demand"].isna() & table["demand"].notna().groupby(table["seat"]).transform(
            "any"
        )
        for row in table["row"][gaps & ~unplayed][:1]:
            raise ChainsimError(f"{source}, row {row}: the demand is blank. Fill it in.")
    if by_seat.first().nunique() > 1:
        notes.append("The seats start in different weeks. Check that no team or role is misspelt.")
    played = table[~unplayed].drop(columns=["row", "seat"]).reset_index(drop=True)
    if played.empty or played["week"].abs().max() > 1e9:
        raise ChainsimError(f"{source} has no numbered week with an order. Check its columns.")
    return played.astype({"week": int})

"""Read a table of recorded Beer Game play.

It has a row for each role and week; or a row for each week, and headings such as "Retailer order".
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.notes import doubt
from chainsim.readers.asking import Readings, settle, unanswered
from chainsim.readers.columns import Columns
from chainsim.readers.reading import Reading
from chainsim.readers.roles.game import ROLES
from chainsim.tables.cells import Cells, as_cells, distinct, filled_down
from chainsim.tables.filters import Filter
from chainsim.tables.sources import Source, read_table
from chainsim.tables.table import Table
from chainsim.tables.words import spelling
from chainsim.wording import listed, quoted

_TEXTS = ("team", "role", "player", "decided_by", "treatment")
_SHARED = ("team", "week", "customer_demand", "round", "treatment")
"""What a table with a column for each role has only once."""
_MAY_BE_BLANK = ("customer_demand", "shared_demand", "demand", "order", "on_hand", "backlog")
_TOTAL = r"\W*((grand )?totals?|sum|average|mean)\W*"
_NO_SEAT = rf"{_TOTAL}|forecast \d+"
_EXPORTED = (
    r"remedies|decided_in|seconds|received|shipped|lost|(cumulative_)?cost|order_forecast_\d+"
)
"""Columns of the game's own downloads that a fit has no use for."""


def read_play(
    path: Source,
    *,
    columns: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Filter = None,
    reading: Readings = None,
    strict: bool = False,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the play, sorted by seat as first met and then by week, and notes on the reading.

    The table has team, role, week and order, and whichever the file has of player, decided_by,
    demand, customer_demand, shared_demand, net_stock, on_order, round, treatment and frozen.
    `columns` gives the file's heading for any of those names, and `attrs["columns"]` says what
    each was taken for.
    """
    for name in set(columns or ()) - set(ROLES):
        raise ChainsimError(f"--column: there is no '{name}'. {suggestion(name, ROLES)}")
    return settle(
        "game",
        path,
        lambda given: _read(path, given),
        roles=columns,
        options={"sheet": sheet, "decimal": decimal, "encoding": encoding, "where": where},
        reading=reading,
        strict=strict,
    )


def _read(source: Source, given: Reading) -> tuple[tuple[pd.DataFrame, list[str]], Reading]:
    table = read_table(source, ROLES, given.form, chosen=given.roles)
    columns = Columns(table, ROLES, given)
    seats = _seats(columns)
    table.check_formulas()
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
    if len(parts) == 1 and "frozen" not in parts[0]:
        _doubt_frozen(table, parts[0])
    rows = pd.concat(parts, ignore_index=True)
    for name in ("treatment", "round"):
        if name in rows and name not in given.roles and _changes_within_a_game(rows, name):
            del rows[name], table.roles[columns.found[name][0]]
            columns.take(name)
    play = _in_order(rows, table.source, table.notes)
    play.attrs["columns"] = table.described()
    expected = f"|{_EXPORTED}" if "decided_by" in play else ""
    if unused := [at for at in columns.free() if not re.fullmatch(expected, table.headings[at])]:
        table.notes.append(table.unused_note(unused))
    notes = unanswered(list(dict.fromkeys(table.notes)), given)
    return (play, notes), columns.reading(notes)


def _changes_within_a_game(rows: pd.DataFrame, name: str) -> bool:
    """Say whether a column, such as a condition of "stockout", changes while the weeks run on."""
    others = [n for n in ("round", "treatment", "team", "role") if n in rows and n != name]
    seat = others if rows["role"].any() else [*others, *rows.filter(["player"])]
    values = rows[rows[name] != ""].groupby(seat)[name].nunique()
    return bool(values.max() > 1 and not rows.duplicated([*seat, "week"]).any())


def _doubt_frozen(table: Table, play: pd.DataFrame) -> None:
    """Forecasts that foretell nearly every change in the orders were probably binding."""
    if (column := table.find("order_forecast_1")) not in table.numeric():
        return
    seats = [play[name] for name in ("round", "team", "role") if name in play]
    after = play["order"].groupby(seats).shift(-1)
    changes = (after - play["order"]).abs() > 0
    if changes.sum() >= 8 and (after == table.figures(column))[changes].mean() >= 0.8:
        text = (
            "the orders keep to their forecasts, as if they were frozen. If so, add a column "
            "`frozen` with the number of weeks, or name the board with --scenario."
        )
        table.notes.append(doubt(text, "scenario", place=table.source))


def _seats(columns: Columns) -> dict[str, dict[str, int]]:
    """Return the columns by our names: for each role, or under "" if a column names the role."""
    table = columns.table
    _take_round(columns)
    split = [_role_and_rest(heading) for heading in table.headings]
    has_own_orders = any(seat and "order" in ROLES.fits(rest) for seat, rest in split)
    is_wide = (
        not columns.named("order")
        if columns.is_open("order")
        else columns.found.get("order", [])[1:]
    )
    if has_own_orders and is_wide and not columns.given.complete:
        columns.assign(_SHARED, needed=["week"])
        columns.pick("customer_demand", words="demand")
        _take_for_each_seat(columns, split)
    else:
        is_open = columns.is_open("order")
        columns.assign(needed=["week", "order"])
        others = [c for c in columns.free(table.numeric()) if "order" in ROLES.fits(split[c][1])]
        if is_open and others:  # "Orders" beside "Your order" may be those that came in.
            why = "several columns could be the order"
            columns.ask("order", [*columns.found["order"], *others], why, best=True)
    orders = columns.found["order"]
    seats = [split[column][0] or f"seat {at}" for at, column in enumerate(orders, start=1)]
    has_seats = not columns.firsts().keys().isdisjoint({"role", "player"})
    if len(orders) == 1 and (has_seats or not split[orders[0]][0]):
        seats = [""]
    _ask_for_backlog(columns, seats)
    found = {
        seat: {name: c for name, c in columns.firsts().items() if name in _SHARED} for seat in seats
    }
    for name in (name for name in ROLES if name not in _SHARED):
        own = columns.found.get(name, [])
        for at, column in enumerate(own):
            seat = _seat_in(table.headings[column], seats)
            if not seat and len(own) != len(seats):
                raise ChainsimError(
                    f"{table.source}: it is not clear whose {name} is in {table.title(column)}. "
                    f"Name one column for each seat, in the order of {listed(seats)}."
                ).answered_by("columns")
            found[seat or seats[at]][name] = column
    _check_stocks(table, found)
    return found


def _take_round(columns: Columns) -> None:
    """A round is a week, unless another column has the weeks: then it is one game of several."""
    if columns.is_open("round"):
        rounds = list(columns.named("round"))[:1]
        weeks = [c for c in columns.found.get("week") or columns.named("week") if c not in rounds]
        columns.take("round", *(r for r in rounds if any(columns.differ(r, c) for c in weeks)))


def _check_stocks(table: Table, seats: dict[str, dict[str, int]]) -> None:
    """Refuse a stock, and doubt a backlog, that only some of the seats have."""
    blind = [seat for seat, own in seats.items() if not own.keys() & {"net_stock", "on_hand"}]
    if 0 < len(blind) < len(seats):
        raise ChainsimError(
            f"{table.source} gives the stock of some seats, but not of {listed(blind)}. Name a "
            "column for each with --column net_stock=HEADING, or for none with --column net_stock=."
        ).answered_by("columns")
    gross = {seat: "backlog" in own for seat, own in seats.items() if "net_stock" not in own}
    if any(gross.values()) and not all(gross.values()):
        text = (
            f"no column has the backlog of {listed(s for s in gross if not gross[s])}, so it is "
            "taken as 0. Name one for each seat with --column backlog=HEADING."
        )
        table.notes.append(doubt(text, "columns", place=table.source))


def _seat_in(heading: str, seats: list[str]) -> str:
    words = set(ROLES.words(heading))
    return max((seat for seat in seats if {*ROLES.words(seat)} <= words), key=len, default="")


def _take_for_each_seat(columns: Columns, split: list[tuple[str, str]]) -> None:
    """Give each role its column of every seat that places orders, unless the user has."""
    found: dict[str, list[int]] = {}
    orders = [c for c, (_, rest) in enumerate(split) if "order" in ROLES.fits(rest)]
    seats = list(
        dict.fromkeys(filter(None, (split[c][0] for c in columns.found.get("order", orders))))
    )
    for seat in seats:
        own = [column for column in columns.free() if split[column][0] == seat]
        for name in (name for name in ROLES if name not in _SHARED):
            named = [
                _seat_in(columns.table.headings[c], seats) for c in columns.found.get(name, [])
            ]
            if name in columns.found and (not named or name == "order" or {seat, ""} & {*named}):
                continue
            fitting = [column for column in own if name in ROLES.fits(split[column][1])]
            if any(columns.differ(fitting[0], other) for other in fitting[1:]):
                why = f"several columns could be the {name.replace('_', ' ')} of {quoted(seat)}"
                columns.ask(name, fitting, f"{why}, so name one for each seat", best=False)
            found.setdefault(name, []).extend(fitting[:1])
    for name, own in found.items():
        if own:
            columns.take(name, *columns.found.get(name, []), *own)


def _ask_for_backlog(columns: Columns, seats: list[str]) -> None:
    """A backlog under an unknown heading shows itself: it stands only where there is no stock."""
    table, found = columns.table, []
    if columns.get("net_stock") is not None or not columns.is_open("backlog"):
        return
    for on_hand in columns.found.get("on_hand", ()):
        stock, seat = (
            np.nan_to_num(table.figures(on_hand)),
            _seat_in(table.headings[on_hand], seats),
        )
        own = (
            c for c in columns.free(table.numeric()) if _seat_in(table.headings[c], seats) == seat
        )
        filled = {column: np.nan_to_num(table.figures(column)) != 0 for column in own}
        fitting = [c for c, rows in filled.items() if rows.any() and not stock[rows].any()]
        found += fitting[:1] if stock.min() >= 0 else []
    if found:
        why = "no heading names the backlog, but some figures stand only where there is no stock"
        columns.ask("backlog", [tuple(found) if found[1:] else found[0], None], why, best=True)
        columns.take("backlog", *found)


def _role_and_rest(heading: str) -> tuple[str, str]:
    """Return ("retailer", "net stock") for "Retailer NetStock (cases)" or "net_stock_retailer"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", heading))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    for size in range(len(words) if len(words) < 12 else 0):
        for role, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            if ROLES.fits(" ".join(rest)) and not re.fullmatch(_NO_SEAT, " ".join(role)):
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
    if name in ("team", "role", "round"):
        table.set_column(place, filled_down(table.cells[:, place]))
        return _spelt_alike(table, place)
    if name in _TEXTS:
        return table.cells[:, place]
    values = table.numbers(place)
    if name not in _MAY_BE_BLANK and np.isnan(values).any():
        blank = table.place(place)(int(np.isnan(values).argmax()))
        raise ChainsimError(f"{blank}: the cell is blank. Fill it in.")
    for at in np.flatnonzero((values < 0) | (values % 1 != 0))[:1] if name == "frozen" else ():
        raise ChainsimError(
            f"{table.place(place)(int(at))}: found {values[at]:g} frozen weeks. Give a whole "
            "number from 0, or leave the column out with --column frozen=."
        )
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
    game = [table[name] for name in ("round", "team") if name in table]
    if "treatment" in table:  # A blank may be the control's name, so it is filled in by team.
        named = table["treatment"].mask(table["treatment"] == "")
        table["treatment"] = named.groupby(game).ffill().fillna("")
        game.append(table["treatment"])
    table["seat"] = table.groupby([*game, table["role"]], sort=False).ngroup()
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
                f"{seat or 'the player'} has week {row['week']:g} twice. Remove one, or add a "
                "team, role or round column that tells them apart."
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
    if "frozen" in table:
        for row in table["row"][table["frozen"].groupby(table["seat"]).diff().fillna(0) != 0][:1]:
            raise ChainsimError(
                f"{source}, row {row}: the seat's frozen weeks change. Give one number for the "
                "whole game, or leave the column out with --column frozen=."
            )
    if by_seat.first().nunique() > 1:
        notes.append("The seats start in different weeks. Check that no team or role is misspelt.")
    played = table[~unplayed].drop(columns=["row", "seat"]).reset_index(drop=True)
    if played.empty or played["week"].abs().max() > 1e9:
        raise ChainsimError(f"{source} has no numbered week with an order. Check its columns.")
    return played.astype({"week": int})

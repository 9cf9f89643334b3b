"""Today's orders and the exceptions, with their value, by supplier."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chainsim.report.document import Block, Section, Table
from chainsim.report.terminal import fits
from chainsim.report.text import label, number, shorten
from chainsim.studies.advise.adviser import Adviser, Today
from chainsim.studies.advise.exceptions import (
    CHASE,
    DUE_LATER,
    EXPEDITE,
    OVERSTOCK,
    RUNS_OUT,
    Exceptions,
)
from chainsim.studies.advise.flags import TO_CHECK
from chainsim.studies.advise.tables import given_stock, orders_table, suppliers_table
from chainsim.studies.item_trials import BRIEF_ROWS
from chainsim.wording import counted, listed

_MONEY = dict.fromkeys(["Value", "Order value", "Short value", "Excess value"], ",.0f")
_LEVELS = dict.fromkeys(["Next period's forecast", "Safety stock", "Level"], ",.1f")
_MOST_MOVES = 3


class TodayReport:
    def __init__(self, adviser: Adviser, today: Today, exceptions: Exceptions, flags: Any) -> None:
        self._adviser, self._today, self._exceptions = adviser, today, exceptions
        self._orders = orders_table(adviser, today, exceptions)
        # Where no item's stock is given, the answer says so once.
        shown = {*TO_CHECK, *(["stock assumed"] if exceptions.checked.any() else [])}
        own = ([flag for flag in text.split(", ") if flag in shown] for text in flags)
        self._checks = np.array(list(map(", ".join, own)), dtype=object)
        self.is_flagged = self._checks.astype(bool)

    def sections(self, most: int) -> list[Section]:
        parts = {
            "Orders to place now": self._to_place(most),
            "Running out": self._running_out(most),
            "By supplier": self._suppliers(most),
            "Open orders to move": self._to_move(most),
            "Overstocked": self._overstocked(most),
        }
        return [Section(heading, blocks) for heading, blocks in parts.items() if blocks]

    def _suppliers(self, most: int) -> list[Block]:
        table = suppliers_table(self._adviser, self._today, self._exceptions)
        if table is None:
            return []
        table = table.loc[:, table.any()].reset_index().rename(columns=label)
        table = table.astype(object).where(table.notna(), None)
        if most <= BRIEF_ROWS:
            table = table.drop(columns=["Short value", "Excess value"], errors="ignore")
        return [Table(table, "", _MONEY, most)] if table.shape[1] > 1 else []

    def _running_out(self, most: int) -> list[Block]:
        short, moves = self._exceptions.of(RUNS_OUT), dict[int, list[str]]()
        for move in self._exceptions.of(EXPEDITE, CHASE).itertuples():
            moves.setdefault(move.item, []).append(_action(move))
        uncounted = self._adviser.terms.open_orders.long_overdue
        actions = []
        for item in short["item"]:
            own = moves.get(item, ["rush a new order"])
            more = [f"and {len(own) - _MOST_MOVES} more"] if own[_MOST_MOVES:] else []
            if item in uncounted:
                more.append(f"ask after {listed(uncounted[item])}, long overdue and not counted")
            if spare := self._exceptions.excess_elsewhere[item]:
                more.append(f"or transfer, as other sites have {amount(spare)} too many")
            first = [f"check ({self._checks[item]})"] if self._checks[item] else []
            actions.append("; ".join([*first, *own[:_MOST_MOVES], *more]))
        columns = {
            "Short from": short["period"].astype(str),
            "Short by": short["quantity"],
            "Value": short["value"],
            "What to do": actions,
        }
        caption = "If demand is as forecast. The soonest first."
        if any(moves.get(item, [])[1:] for item in short["item"][:most]):
            caption += " Short by is the most lacking at one time, so moves can add up to more."
        return self._table(short["item"], columns, caption, most, ["Supplier", "Value"])

    def _to_place(self, most: int) -> list[Block]:
        orders = self._orders.reset_index(drop=True)
        blocks: list[Block] = []
        caption = ""
        if len(orders) > 1:
            is_due = (orders["order"] == 0) & np.array(["peak due" in c for c in self._checks])
            if names := listed(self._adviser.sales.names[is_due], 10) if is_due.any() else "":
                blocks.append(f"Not ordered, but check (peak due): {names}.")
            orders = orders[orders["order"] > 0].sort_values(["value", "order"], ascending=False)
            caption = "The largest first; orders.xlsx has every item."
        items = orders.index
        columns: dict[str, Any] = {"Order": orders["order"]}
        if self._checks[items][:most].any():
            columns["Check"] = self._checks[items]
        columns |= {"Value": orders["value"], "Usable": orders["usable"].astype(str)}
        if not (self._adviser.terms.supplier.any() or self._adviser.sales.parts):
            columns |= {"Next period's forecast": orders["forecast"]}
            columns |= {"Safety stock": orders["safety_stock"]}
        columns["Level"] = orders["level"]
        stock = given_stock(self._adviser, self._today).iloc[items]
        if self._exceptions.checked.any():
            columns["In stock"] = _blanked(stock["on_hand"])
        for heading, units in {
            "On order": stock["on_order"],
            "Due later": self._adviser.terms.open_orders.due_later[items],
            "Excess at other sites": self._exceptions.excess_elsewhere[items],
        }.items():
            if np.nan_to_num(np.asarray(units)[:most]).any():
                columns[heading] = _blanked(units)
        spare = ["Next period's forecast", "Safety stock", "Level", "Usable", "Due later"]
        spare += ["On order", "In stock"]
        if not self._exceptions.checked.any():  # The buyer takes the stock from the level.
            spare.remove("Level")
        return [*(self._table(items, columns, caption, most, spare) or ["None."]), *blocks]

    def _to_move(self, most: int) -> list[Block]:
        moves = self._exceptions.of(EXPEDITE, CHASE, DUE_LATER)
        is_told = moves["item"].isin(self._exceptions.of(RUNS_OUT)["item"])
        moves = moves[~is_told | (moves["exception"] == DUE_LATER)]
        columns = {
            "Open order": moves["reference"],
            "Due": moves["due"],
            "Needed in": moves["period"].astype(str),
            "Units": moves["quantity"],
            "Value": moves["value"],
            "What to do": moves["exception"].replace(DUE_LATER, "bring forward"),
        }
        said = {
            CHASE: "Chase: it is overdue, and the item runs out without it.",
            DUE_LATER: "Bring forward: if the supplier agrees, take those units off today's order. "
            "They come on top of any to expedite.",
        }
        caption = " ".join(text for kind, text in said.items() if kind in set(moves["exception"]))
        return self._table(moves["item"], columns, caption, most)

    def _overstocked(self, most: int) -> list[Block]:
        exceptions, excess = self._exceptions, self._exceptions.of(OVERSTOCK)
        items = excess["item"].to_numpy()
        supply, stock = exceptions.supply[items], self._today.on_hand[items]
        lasts = supply / exceptions.rate[items].clip(1e-9)
        columns = {
            "Excess": excess["quantity"],
            "Value": excess["value"],
            "In stock": stock,
            "On order": supply - stock,
            "Periods of cover": [f"{n:,.0f}" if n < 999.5 else "over 999" for n in lasts],
        }
        caption = (
            "Stock and open orders are above the level by more than a lot and the demand of "
            f"{counted(exceptions.quarter, 'period')}. Put off or cancel what is on order."
        )
        return self._table(items, columns, caption, most)

    def _table(
        self,
        items: Any,
        columns: dict[str, Any],
        caption: str,
        most: int,
        spare: Iterable[str] = (),
    ) -> list[Block]:
        """Return a table of some items, led by the columns that name them, if it has rows.

        A brief table gives up its `spare` columns, first to last, until a terminal can hold it.
        """
        sales, suppliers, items = self._adviser.sales, self._adviser.terms.supplier, list(items)
        if not items:
            return []
        keys = dict(sales.keys.parts) or {"Item": sales.keys.names}
        lead = {"Supplier": suppliers} if suppliers.any() else {}
        names = pd.DataFrame(keys | lead).iloc[items].map(lambda name: shorten(name, 40))
        table = pd.DataFrame({name: np.asarray(own) for name, own in columns.items()})
        values = table.pop("Value")
        if values.notna().any():
            table.insert(list(columns).index("Value"), "Value", _blanked(values))
        table = pd.concat([names.reset_index(drop=True), table], axis=1)
        formats = _MONEY if values.max() >= 100 else {"Value": ",.2f"}
        if "Level" in table and table["Level"].max() >= 100:
            formats = formats | _LEVELS
        shown = Table(table, caption, formats, most, len(keys), ["Periods of cover"])
        for name in spare if most <= BRIEF_ROWS else ():
            if name not in keys and not fits(shown):
                shown = replace(shown, frame=shown.frame.drop(columns=name, errors="ignore"))
        return [shown]


def _blanked(values: Any) -> Any:
    return np.array([None if np.isnan(value) else value for value in values], dtype=object)


def amount(value: float) -> str:
    return number(value, ",.0f" if value % 1 == 0 else None)


def _action(move: Any) -> str:
    """Return, say, "expedite 450 of PO-7 (due 2027-02-01)"."""
    units = f"{move.exception} {amount(move.quantity)} of"
    if not move.reference:
        is_dated = move.due != "no date"
        return f"{units} the order due {move.due}" if is_dated else f"{units} what is on order"
    due = move.due if move.due == "no date" else f"due {move.due}"
    order = "" if move.reference[0].isalpha() else "order "
    return f"{units} {order}{shorten(move.reference, 30)} ({due})"

"""What today's order cannot mend: stock that runs out first, orders to move, and too much stock.

All of it follows the forecast, from stock that the user gave. Assumed stock raises no exception.

Running out by under half a piece is not listed, nor is a dormant item that owes nothing. An order
that is due later comes off the order forecasts, and not off today's order.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chainsim.model.quantity import Array
from chainsim.studies.advise.adviser import Adviser, Today
from chainsim.studies.advise.patterns import is_dormant, recurring_peak

KINDS = RUNS_OUT, EXPEDITE, CHASE, DUE_LATER, OVERSTOCK = (
    *("runs out", "expedite", "chase", "due later", "overstock"),
)
_ROUNDING = 1e-6
_COLUMNS = ["item", "exception", "ahead", "quantity", "reference", "due"]
Row = tuple[int, str, int, float, str, str]


class Exceptions:
    def __init__(self, adviser: Adviser, today: Today) -> None:
        self._adviser, self._today = adviser, today
        sales, terms = adviser.sales, adviser.terms
        self.checked = adviser.advised & ~np.isnan(terms.on_hand)
        self.quarter = sales.timeline.quarter
        periods = int(adviser.cover[self.checked].max(initial=0)) + self.quarter
        self._ahead = np.arange(1, periods + 1)[:, None]
        self._demand = np.cumsum(adviser.forecast_today(periods), axis=0)
        self._receipts = terms.open_orders.receipts(periods)
        # Not today's, which has the open orders in it where there is no lead time.
        stock = np.where(terms.lost_sales, terms.on_hand.clip(0), terms.on_hand)
        self._stock = np.where(self.checked, stock, np.nan)
        self._slack = _ROUNDING * self._demand.clip(1)
        self._short = self._demand - self._stock - self._receipts.cumsum(axis=0)
        # A slow item is short of a fraction of a piece for most of its life.
        self._least = np.where(sales.whole[sales.last, np.arange(len(sales.last))], 0.5, 0.0)
        # What a history that ends early would have lacked is past mending, and a dormant item is
        # short only of what it owes.
        peak = recurring_peak(adviser.plain, adviser.season, adviser.cover)
        sells = ~is_dormant(adviser.plain) | (peak > 0) | (self._stock < 0)
        self._can_run_out = sells & (sales.last == sales.last[adviser.advised].max(initial=0))

    @property
    def short_from(self) -> Any:
        """The first period that ends short before today's order is usable, or a missing value."""
        is_short = (self._short > self._slack) & (self._ahead <= self._adviser.terms.lead_time)
        is_short &= self._can_run_out
        return self._periods(slice(None), (is_short.argmax(axis=0) + 1) * is_short.any(axis=0))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row an exception, by kind and then the most pressing first. `item` is a place."""
        terms = self._adviser.terms
        rows = pd.DataFrame([*self._shortages(), *self._overstocks()], columns=_COLUMNS)
        rows = rows.astype({"item": int, "ahead": int, "quantity": float})
        items, units = rows["item"].to_numpy(), rows["quantity"].to_numpy()
        rows["quantity"] = np.where(self._least[items], np.floor(units + 0.5).clip(1), units)
        rows["value"] = rows["quantity"] * terms.unit_cost[items]
        rows["period"] = self._periods(items, rows["ahead"].to_numpy())
        rows["kind"] = rows["exception"].map(KINDS.index)
        order = {"kind": True, "ahead": True, "value": False, "quantity": False}
        return rows.sort_values(list(order), ascending=list(order.values()), ignore_index=True)

    def of(self, *kinds: str) -> pd.DataFrame:
        return self.table[self.table["exception"].isin(kinds)]

    @cached_property
    def supply(self) -> Array:
        """The stock, with the open orders that come within a quarter after the cover."""
        is_soon = self._ahead <= self._adviser.cover + self.quarter
        return np.asarray(self._stock + (self._receipts * is_soon).sum(axis=0))

    @cached_property
    def rate(self) -> Array:
        """The mean forecast over that time."""
        periods = self._adviser.cover + self.quarter
        return self._demand_through(periods) / periods

    @cached_property
    def excess_elsewhere(self) -> Array:
        """The overstock of each history's item that is on hand at its other sites."""
        keys, excess = self._adviser.sales.keys, self.of(OVERSTOCK)
        own = np.bincount(excess["item"], excess["quantity"], len(self._stock))
        own = np.fmin(own, self._stock).clip(0) * ~self._adviser.terms.shared_stock
        items = keys.parts[keys.item_heading] if keys.item_heading else keys.names
        return np.asarray(pd.Series(own).groupby(np.array(items)).transform("sum") - own)

    def _demand_through(self, periods: Any) -> Array:
        rows = np.minimum(periods, len(self._demand)) - 1
        return np.asarray(self._demand[rows, np.arange(len(rows))])

    def _periods(self, items: Any, ahead: Any) -> Any:
        """Name periods ahead, where 0 is none."""
        sales = self._adviser.sales
        labels = pd.Series(sales.timeline.labels(sales.last[items] + ahead))
        return (
            (labels.astype("Int64") if labels.dtype.kind in "iu" else labels).where(ahead > 0).array
        )

    def _shortages(self) -> Iterator[Row]:
        terms, orders = self._adviser.terms, self._adviser.terms.open_orders
        lines = orders.lines.sort_values("ahead", kind="stable")
        by_item: dict[int, list[Any]] = {}
        for line in lines.itertuples():
            by_item.setdefault(line.item, []).append(line)
        for item in np.flatnonzero(self.checked & self._can_run_out).tolist():
            own, cover = by_item.get(item, []), orders.cover[item]
            # Today's order leaves to a counted order the periods from that one's date on.
            ends = [terms.lead_time[item], *(n.ahead - 1 for n in own if n.ahead <= cover)]
            order = self._today.schedule[0, item] * (self._ahead[:, 0] > ends[0])
            if found := self._need(item, (self._short[:, item] - order)[: max(ends)]):
                yield item, RUNS_OUT, *found, "", ""
            yield from self._moves(item, own, self._demand[:, item] - order, max(ends))

    def _moves(self, item: int, lines: list[Any], demand: Array, end: int) -> Iterator[Row]:
        """Go through an item's open orders, first due first, and say when each is needed."""
        terms, cover = self._adviser.terms, self._adviser.terms.open_orders.cover[item]
        short, replaceable = demand - self._stock[item], self._today.schedule[0, item]
        undated: list[tuple[int, float]] = []
        for line in lines:
            found = self._need(item, short[: end if line.overdue else min(line.ahead - 1, end)])
            short = short - line.quantity
            if found and not line.reference and line.due:
                undated.append((found[0], min(found[1], line.quantity)))
            elif found:
                kind, units = CHASE if line.overdue else EXPEDITE, min(found[1], line.quantity)
                yield item, kind, found[0], units, line.reference, self._due(line)
            if line.ahead > cover and replaceable > 0:
                units, usable = min(replaceable, line.quantity), terms.lead_time[item] + 1
                yield item, DUE_LATER, usable, units, line.reference, self._due(line)
                replaceable -= units
        if undated:  # These are the parts of one total.
            most = self._short[:end, item].max()
            yield (
                item,
                EXPEDITE,
                undated[0][0],
                min(most, sum(u for _, u in undated)),
                "",
                "no date",
            )

    def _need(self, item: int, short: Array) -> tuple[int, float] | None:
        """Return the first period ahead that ends short, and the most that is lacking."""
        is_short = short > self._slack[: len(short), item]
        if not is_short.any() or short.max() < self._least[item]:
            return None
        return int(is_short.argmax()) + 1, float(short.max())

    def _due(self, line: Any) -> str:
        return str(line.due or self._labels[self._adviser.sales.last[line.item] + line.ahead])

    @cached_property
    def _labels(self) -> list[str]:
        sales = self._adviser.sales
        slots = np.arange(len(sales.demand) + len(self._demand) + 1)
        return list(sales.timeline.labels(slots).astype(str))

    def _overstocks(self) -> Iterator[Row]:
        """Yield what is above the level, if that is more than a lot and a quarter's demand."""
        adviser, today, terms = self._adviser, self._today, self._adviser.terms
        excess = self.supply - (today.to_cover + today.safety_stock).clip(0)
        quarter = self._demand_through(adviser.cover + self.quarter) - today.to_cover
        allowed = quarter + np.maximum(terms.min_order, terms.order_multiple) + 2 * self._least
        for item in np.flatnonzero(excess > allowed + _ROUNDING):
            yield int(item), OVERSTOCK, 0, excess[item], "", ""

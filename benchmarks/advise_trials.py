"""The advice beside usual practice on every public file, and beside VN2's benchmark.

These are the rolling-origin trials that its methods were chosen by. They need the public data,
in the folder that CHAINSIM_PUBLIC_DATA names.

VN2 has 599 items, a lead time of 2, lost sales at 1 and holding at 0.2, and weeks out of stock are
not scored. The contest's own weeks are not among the windows, and the method was not chosen on
them. In a replay of those weeks, made after the competition and without the ceiling, the advice
cost 3,538 and the winner 3,763. This script cannot repeat that; the ceiling changes the first of
the six orders by one unit in all.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import chainsim as cs

PUBLIC = Path(os.environ.get("CHAINSIM_PUBLIC_DATA", ""))
READING = {"Daily_Demand_Forecasting_Orders.csv": {"value": "Target (Total orders)"}}
HOLDING, LOST, ORDERS, WEEKS = 0.2, 1.0, 6, 8

Stock = tuple[Any, Any, Any]
"""On hand, and the orders that arrive in one week and in two."""


def files(**options: Any) -> pd.DataFrame:
    """Return each file's held-out service, and its stock and cost over usual practice's."""
    rows = {}
    for file in sorted((PUBLIC / "demand").iterdir()):
        summary = cs.advise(cs.read_demand(file, **READING.get(file.name, {})), **options).summary
        service = "fill_rate" if "fill_rate" in options else "availability"
        rows[file.name[:32]] = {
            "items": summary["availability"].count(),
            service: summary[service].mean(),
            "usual": summary[f"usual_{service}"].mean(),
            "stock": summary["on_hand"].sum() / summary["usual_on_hand"].sum(),
            "cost": summary["cost"].sum() / summary["usual_cost"].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def promotions() -> pd.DataFrame:
    """Return the cost with and without events. The method was chosen on the odd items alone."""
    sales, events = (
        pd.read_csv(PUBLIC / "promotions" / f"pasta-{name}.csv") for name in ("sales", "events")
    )
    rows = {}
    for part, rests in {"odd items": [1], "even items": [0], "all": [0, 1]}.items():
        own, planned = (
            each[(each["item"].str[3:].astype(int) % 2).isin(rests)] for each in (sales, events)
        )
        for aim, costs in {"95%": None, "rates": {"holding": 1, "backlog": 19}}.items():
            blind, told = (cs.advise(own, costs=costs, events=e).summary for e in (None, planned))
            rows[f"{part}, {aim}"] = {
                "without": blind["cost"].mean(),
                "with events": told["cost"].mean(),
                "ratio": told["cost"].sum() / blind["cost"].sum(),
                "availability without": blind["availability"].mean(),
                "availability": told["availability"].mean(),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


class Vn2:
    """Earlier windows of the VN2 Inventory Planning Challenge, played by its rules."""

    def __init__(self) -> None:
        self.sales, in_stock = (self._read(name) for name in ("sales.csv", "in-stock.csv"))
        self.in_stock = in_stock.loc[self.sales.index]

    @staticmethod
    def _read(name: str) -> pd.DataFrame:
        table = pd.read_csv(PUBLIC / "vn2" / name, index_col=[0, 1])
        names = [f"{store} / {product}" for store, product in table.index]
        return pd.DataFrame(table.to_numpy().T, pd.to_datetime(table.columns), names)

    def benchmark(self, week: int, stock: Stock) -> Any:
        """The organiser's rule: up to four weeks of a 13-week mean, with one shared season."""
        seen = self.sales.where(self.in_stock).iloc[: week + 1]
        dates = pd.date_range(seen.index[0], periods=week + 5, freq="7D")
        numbers = dates.isocalendar()["week"].to_numpy()
        factors = seen.mean(axis=1).groupby(numbers[: week + 1]).mean().reindex(numbers).to_numpy()
        level = seen.div(factors[: week + 1], axis=0).iloc[-13:].mean().fillna(0)
        return (level.to_numpy() * factors[-4:].sum() - sum(stock)).clip(0).round()

    def advice(self, week: int, stock: Stock) -> Any:
        on_hand, *on_order = stock
        items = {"on_hand": on_hand, "on_order": np.transpose(on_order).tolist()}
        advice = cs.advise(
            self.sales.iloc[: week + 1],
            pd.DataFrame({"item": self.sales.columns, **items}),
            lead_time=2,
            holdout=0,
            costs={"holding": HOLDING, "lost": LOST},
            in_stock=self.in_stock,
        )
        return advice.orders["order"].to_numpy()

    def play(
        self, rule: Callable[[int, Stock], Any], start: int, stock: Stock, orders: int = ORDERS
    ) -> tuple[float, Stock]:
        """Return the cost of weeks 3 to 8, where demand is known, and the stock after them."""
        costs = []
        for week in range(start, start + WEEKS):
            order = rule(week, stock) if week < start + orders else 0 * stock[0]
            left = stock[0] + stock[1] - self.sales.iloc[week + 1].to_numpy()
            stock = left.clip(0), stock[2], order
            cost = HOLDING * left.clip(0) - LOST * left.clip(max=0)
            costs.append(cost @ self.in_stock.iloc[week + 1].to_numpy())
        return sum(costs[2:]), stock

    def windows(self, every: int) -> pd.DataFrame:
        """Both rules start each window with the stock that the benchmark would have had."""
        rows, empty = {}, np.zeros(self.sales.shape[1])
        for start in range(len(self.sales) - WEEKS - 1, 64, -every)[::-1]:
            level = self.benchmark(start - WEEKS, (empty,) * 3)
            opening = level // 2, level // 4, level // 4
            _, stock = self.play(self.benchmark, start - WEEKS, opening, WEEKS)
            costs = [self.play(rule, start, stock)[0] for rule in (self.benchmark, self.advice)]
            rows[self.sales.index[start].date()] = [*costs, costs[1] / costs[0]]
        return pd.DataFrame.from_dict(rows, "index", columns=["benchmark", "advice", "ratio"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4, help="weeks between VN2 windows")
    parser.add_argument("--more", action="store_true", help="try other terms than the defaults")
    arguments = parser.parse_args()
    if not (PUBLIC / "vn2").is_dir():
        print("skipped: set CHAINSIM_PUBLIC_DATA to the folder of the public data.")
        return
    others = [{"lead_time": 4}, {"shortage": "lost"}, {"fill_rate": 0.95}, {"review_period": 3}]
    others += [{"availability": 0.8}, {"availability": 0.99}, {"calm": 3}]
    for options in [{}, *(others if arguments.more else [])]:
        table = files(**options)
        print(f"\n{options or 'Defaults'}\n{table.round(3).to_string()}")
        print(f"geometric mean of the cost ratios: {np.exp(np.log(table['cost']).mean()):.3f}")
    print(f"\nPromotions\n{promotions().round(3).to_string()}")
    table = Vn2().windows(arguments.every)
    print(f"\nVN2\n{table.round(3).to_string()}")
    print(f"all windows: {table['advice'].sum() / table['benchmark'].sum():.3f} of the benchmark")
    print("the winner had 0.868 in the weeks after these")


if __name__ == "__main__":
    main()

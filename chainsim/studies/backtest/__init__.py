"""Trying ordering rules on a demand history: tuned on its first part, scored on the rest.

`histories` takes the user's demand, `items` splits and flags it, and `plan` holds the options.
`candidates` says which settings are tried, `search` picks among them and `runs` runs them.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.guidance import DEFAULT_HORIZON
from chainsim.report.display import Displayed
from chainsim.report.document import Report
from chainsim.report.text import one_line
from chainsim.scenario.scenario import Scenario, to_toml
from chainsim.studies.backtest.candidates import CANDIDATES
from chainsim.studies.backtest.histories import histories_of
from chainsim.studies.backtest.items import FLAGS, Item, file_names, split
from chainsim.studies.backtest.plan import Plan, make_plan
from chainsim.studies.backtest.tables import comparison_table, results_table, summary_table
from chainsim.wording import listed, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from chainsim.studies.backtest.report import WriteUp


def backtest(
    demand: Any,
    lead_time: int = 1,
    warmup: int | None = None,
    holdout: float = 1 / 3,
    *,
    objective: str | Sequence[str] | Mapping[str, float] | None = None,
    costs: Mapping[str, float] | None = None,
    availability: float | None = None,
    negative_orders: bool = True,
    horizon: int = DEFAULT_HORIZON,
    nervousness_weight: float = 0.5,
    progress: Callable[[int, int], None] | None = None,
) -> "Backtest":
    """Tune `out`, `pout` and `damped_trend` on each item's past, and score them on its last part.

    Args:
        demand: The table from `read_demand`, a file's path, a DataFrame, a Series, a list of
            numbers, or a dict with a list for each item.
        lead_time: An order placed in period t is usable in t + `lead_time` + 1.
        warmup: The first periods, which set the starting level and are not scored. By default
            12, or a quarter of the training part if that is less.
        holdout: The share of each history that is held out, or a whole number of periods.
        objective: "order_sd + net_stock_sd", either alone, "cost", or {term: weight}. By default
            the first, or "cost" when `costs` are given.
        costs: Rates per unit and period: `holding` and `backlog`, `regular` and `overtime`.
        availability: The share of training periods that the safety stock keeps in stock. By
            default 0.95; holding and backlog rates set it themselves.
        negative_orders: Whether an order may be below zero, as in the papers' linear model.
        horizon: How many order forecasts go to the supplier with each order.
        nervousness_weight: The weight of the nearest lag in `nervousness`.
        progress: Called now and then with the items done and the items in all.
    """
    plan = make_plan(
        *(lead_time, warmup, holdout, objective, costs, availability),
        *(negative_orders, horizon, nervousness_weight),
    )
    histories, reading = histories_of(demand)
    items = [split(name, values, plan) for name, values in histories.items()]
    testable = [item for item in items if item.testable]
    if not testable:
        raise ChainsimError(f"No item can be tested. {_obstacles(items)}")
    return Backtest(plan, items, results_table(plan, testable, progress), reading)


class Backtest(Displayed):
    """The rule recommended for each item, and what each rule did in the held-out periods."""

    def __init__(
        self, plan: Plan, items: Sequence[Item], results: pd.DataFrame, reading: list[str]
    ) -> None:
        self.results = results.copy()
        """A row for each tested item and candidate. The measures are of the held-out periods."""
        self.summary = summary_table(plan, items, results)
        """A row an item: the recommended rule, its settings and results, and the flags."""
        self.comparison = comparison_table(results)
        """A row a candidate: how it did against `out`, over all items."""
        self.notes = reading
        """What was read, in sentences."""
        self._plan, self._results = plan, results
        self._items = {item.name: item for item in items}
        tested = [item.name for item in items if item.testable]
        self._first_row = {name: place * len(CANDIDATES) for place, name in enumerate(tested)}

    def scenario(self, item: Any = None, candidate: str | None = None) -> Scenario:
        """Return an item's scenario, by default with the recommended rule.

        Its warm-up is the whole training part, so simulating it gives the held-out measures.
        """
        found = self._item(item)
        first = self._first_row[found.name]
        rows = self._results.iloc[first : first + len(CANDIDATES)]
        if candidate is not None and str(candidate) not in CANDIDATES:
            advice = suggestion(str(candidate), CANDIDATES)
            raise ChainsimError(f"candidate: found {quoted(candidate)}. {advice}")
        wanted = rows["recommended"] if candidate is None else rows["candidate"] == candidate
        return self._scenario(found, rows[wanted].to_dict("records")[0])

    def plot(self, item: Any = None) -> "Figure":
        """Return an item's orders and stock, or with several items and none named, an overview."""
        if item is None and len(self._first_row) > 1:
            return self._write_up().overview_figure()
        return self._write_up().item_figure(self._item(item))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, the figures, report.html and a scenario an item; return the folder."""
        from chainsim.report.folder import save_results

        chosen = self._results[self._results["recommended"]].to_dict("records")
        names = file_names(self._first_row)
        files = {
            f"scenarios/{name}": to_toml(self._scenario(self._items[item], row)).encode()
            for name, item, row in zip(names, self._first_row, chosen, strict=True)
        }
        report, options = self._write_up().full(), asdict(self._plan)
        return save_results(folder, report, self._tables(), more_files=files, backtest=options)

    def _brief(self) -> Report:
        return self._write_up().brief()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary, "comparison": self.comparison, "results": self.results}

    def _write_up(self) -> "WriteUp":
        from chainsim.studies.backtest.report import WriteUp

        items = list(self._items.values())
        return WriteUp(self._plan, items, self._results, self.notes, self.scenario)

    def _item(self, name: Any) -> Item:
        if name is None:
            if len(self._first_row) > 1:
                raise ChainsimError(f"item: name one of {listed(self._first_row)}.")
            name = next(iter(self._first_row))
        if not pd.api.types.is_hashable(name) or name not in self._items:
            known = {str(each): each for each in self._items}
            if str(name) not in known:
                raise ChainsimError(
                    f"item: found {quoted(name)}. {suggestion(str(name), list(known)[:5000], 10)}"
                )
            name = known[str(name)]
        if not self._items[name].testable:
            raise ChainsimError(f"item: {_obstacles([self._items[name]])}")
        return self._items[name]

    def _scenario(self, item: Item, row: Mapping[Any, Any]) -> Scenario:
        plan = self._plan
        stage = {
            **CANDIDATES[row["candidate"]].rules(row),
            "guidance": {"kind": "proportional", "horizon": plan.horizon},
            "safety_stock": row["safety_stock"],
            **({"regular_capacity": row["regular_capacity"]} if plan.prices_capacity else {}),
        }
        return plan.scenario(
            stage,
            name=f"{one_line(item.name)}: {row['candidate']}",
            description=(
                f"From a backtest. The settings were chosen on periods {item.warmup + 1} to "
                f"{item.training}. The warm-up ends there, so the summary is of unseen periods."
            ),
            warmup=item.training,
            demand={"kind": "series", "start": item.level, "values": item.demand.tolist()},
        )


def _obstacles(items: Sequence[Item]) -> str:
    """Say why these items were not tested."""
    sentences = []
    for flag, meaning in FLAGS.items():
        if flagged := [item for item in items if flag in item.flags]:
            names = listed((item.name for item in flagged), 3)
            longest = max(len(item.demand) for item in flagged)
            size = f", with {longest:,} periods at most" if flag == "too short" else ""
            sentences.append(f"{names} ({flag}{size}): {meaning}.")
    return " ".join(sentences)

"""The safety stocks of one of Willems' chains, tuned to the service level of each market.

    python benchmarks/tune_willems.py willems-10.xml

The baseline is z·σ·√L at every stage, times one factor. Both sides are judged on random numbers
that `tune` never met. The chains are from Willems (2008), "Real-World Multi-Echelon Supply Chains
Used for Inventory Optimization".
"""

import argparse
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import norm

import chainsim as cs

WARMUP, MEASURED = 200, 730
"""Days. The longest way through chain 10 takes 162."""
FRESH_SEED, FRESH_RUNS = 2, 256
WIDEST = 4
"""Each stock may be anything from nothing to this many times the import's."""


def textbook_stocks(stages: list[dict[str, Any]], targets: pd.Series) -> dict[str, float]:
    """Return z·σ·√L, with L the lead time and one period, and z for 95% where none is given."""
    units = {stage["name"]: np.zeros(len(targets)) for stage in stages}
    demands = [stage["demand"] for stage in stages if "demand" in stage]
    means, sds = (np.array([demand[key] for demand in demands]) for key in ("mean", "sd"))
    stocks = {}
    for stage in stages:  # Customers are listed before their suppliers.
        name, wait = stage["name"], stage["lead_time"]
        served = units[name] + (targets.index == name)
        for supplier, quantity in stage["supplier"].items():
            units[supplier] += quantity * served
        days, chances = (
            (wait["values"], wait["probabilities"]) if isinstance(wait, dict) else ([wait], [1])
        )
        mean = np.dot(days, chances)
        spread = np.dot((days - mean) ** 2, chances)
        variance = (mean + 1) * np.sum((served * sds) ** 2) + (served @ means) ** 2 * spread
        stocks[f"{name}.safety_stock"] = float(norm.ppf(targets.get(name, 0.95)) * variance**0.5)
    return stocks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--replications", type=int, help="by default, as many as tune chooses")
    arguments = parser.parse_args()
    imported = cs.read_network(arguments.file)
    stages = imported.to_dict()["stage"]
    given = {f"{stage['name']}.safety_stock": stage["safety_stock"] for stage in stages}
    # The import turns a market's service level into the backlog cost that makes it the cheapest.
    markets = {stage["name"]: stage["costs"] for stage in stages if "demand" in stage}
    targets = pd.Series(
        {
            name: round(c["backlog"] / (c["backlog"] + c["holding"]), 6)
            for name, c in markets.items()
        }
    )
    usual = textbook_stocks(stages, targets)
    scenario = imported.replace(
        {"*.costs.backlog": 0, "warmup": WARMUP, "periods": WARMUP + MEASURED}
    )

    start, cpu = time.perf_counter(), time.process_time()
    best = cs.tune(
        scenario,
        {path: (0, WIDEST * stock) for path, stock in given.items()},
        "*.cost",
        [f"{name}.availability >= {target}" for name, target in targets.items()],
        replications=arguments.replications,
    )
    print(
        f"{len(usual)} stocks and {len(targets)} constraints: {len(best.trials):,} evaluations of "
        f"{best.replications} replications in {time.perf_counter() - start:.0f} s "
        f"({time.process_time() - cpu:.0f} s of CPU)\n{best.notes[0]}"
    )

    def judge(stocks: dict[str, float]) -> tuple[float, pd.Series]:
        """Return the holding cost, and by how much each market beats its service level."""
        fresh = scenario.replace({**stocks, "seed": FRESH_SEED})
        means = cs.sweep(fresh, None, FRESH_RUNS, progress=False).results.groupby("stage").mean()
        return means["cost"].sum(), means["availability"][targets.index] - targets

    @cache
    def scaled(factor: float) -> tuple[float, pd.Series]:
        return judge({path: factor * stock for path, stock in usual.items()})

    cost, room = judge(best.settings)
    print(f"tuned: {_described(cost, room)}")
    ways: dict[str, Callable[[pd.Series], float]] = {"worst": pd.Series.min, "mean": pd.Series.mean}
    for name, of in ways.items():
        factor = brentq(lambda f, of=of: of(scaled(f)[1]) - of(room), 0.5, 2.5, xtol=2e-3)
        print(
            f"z·σ·√L × {factor:.3f}, for the same {name} service: {_described(*scaled(factor))}; "
            f"tuning saves {1 - cost / scaled(factor)[0]:.1%}"
        )


def _described(cost: float, room: pd.Series) -> str:
    return (
        f"{cost:,.2f} a day, service {100 * room.min():+.2f} points from its target at the worst "
        f"market and {100 * room.mean():+.2f} on average"
    )


if __name__ == "__main__":
    main()

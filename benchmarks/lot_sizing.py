"""MRP under each lot-sizing rule: how many times as fast the batch engine is as the events engine.

Both run `sweep` on one worker, with every measure, over a line of three stages. The first call
also compiles the tape, so it is shown by itself.
"""

import argparse
import sys
from typing import Any

from common import alternate, timed

import chainsim as cs

PERIODS, ON_EVENTS, ON_BATCH = 1_000, 1, 1_000
RULES: dict[str, dict[str, Any]] = {
    "lot_for_lot": {},
    "period_order": {"lot_sizing": "period_order", "cover": 3},
    "silver_meal": {"lot_sizing": "silver_meal"},
    "part_period": {"lot_sizing": "part_period"},
    "wagner_whitin": {"lot_sizing": "wagner_whitin"},
    "… with change_cost and dampening": {
        "lot_sizing": "wagner_whitin",
        "change_cost": 100,
        "dampening": 0.1,
    },
}


def three_levels(rule: dict[str, Any], horizon: int) -> cs.Scenario:
    smoothing = {"kind": "exponential_smoothing", "alpha": 0.3}
    stages = [
        {
            "name": name,
            "lead_time": 2,
            "forecast": smoothing if name == "product" else "customer_schedule",
            "policy": {"kind": "mrp", **rule},
            "guidance": {"kind": "projected", "horizon": horizon},
            "costs": {"holding": 1, "backlog": 9, "order": order},
        }
        for name, order in (("product", 250), ("assembly", 400), ("part", 600))
    ]
    demand = {"kind": "normal", "mean": 60, "sd": 10}
    return cs.Scenario.from_dict({"periods": PERIODS, "demand": demand, "stage": stages})


def compare(name: str, scenario: cs.Scenario, rounds: int) -> None:
    def sweep(engine: Any, replications: int) -> object:
        return cs.sweep(scenario, None, replications, engine=engine, workers=1, progress=False)

    on_batch = timed(lambda: sweep("batch", ON_BATCH))
    first = on_batch()
    events, batch = alternate(timed(lambda: sweep("events", ON_EVENTS)), on_batch, rounds=rounds)
    as_many = events / (ON_EVENTS / ON_BATCH)
    print(f"{name}: {as_many / batch} times, in {batch.median:.2f} s; the first call", end=" ")
    print(f"{as_many.median / first:.0f} times, in {first:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--horizon", type=int, default=13)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--no-compiler", action="store_true", help="do without llvmlite")
    asked = parser.parse_args()
    if asked.no_compiler:
        sys.modules["llvmlite"] = None  # type: ignore[assignment]
    print(f"{ON_BATCH:,} × {PERIODS:,} periods, horizon {asked.horizon} (target at 13: 100 times)")
    cs.sweep(three_levels({}, 1), None, 2, engine="events", progress=False)  # Imports it all.
    for name, rule in RULES.items():
        compare(name, three_levels(rule, asked.horizon), asked.rounds)


if __name__ == "__main__":
    main()

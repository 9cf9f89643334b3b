"""From a plant's items to a scenario's stages, with a stated default for what no file gives."""

import math
from statistics import NormalDist
from typing import Any

from chainsim.readers.networks.plant import Item, Plant

Table = dict[str, Any]

PERIODS_A_YEAR = {"day": 365, "week": 52, "month": 12}
AVAILABILITY = 0.95
HOLDING_A_YEAR = 0.25


def scenario_table(plant: Plant) -> Table:
    levels, order = plant.levels(), plant.bottom_up()
    year = PERIODS_A_YEAR[plant.period or "week"]
    values: dict[str, float] = {}
    for name in order:
        item = plant.items[name]
        inside = sum(units * values[part] for part, units in item.components.items())
        values[name] = inside + (item.added_value or 0.0)
    served: dict[str, dict[str, float]] = {name: {} for name in order}
    for name in reversed(order):
        if plant.items[name].demand:
            served[name][name] = 1.0
        for part, units in plant.items[name].components.items():
            for market, count in served[name].items():
                served[part][market] = served[part].get(market, 0.0) + units * count
    stages = []
    for name in sorted(plant.items, key=levels.__getitem__):
        item = plant.items[name]
        flows = [(n, *(plant.items[m].demand or (0, 0))) for m, n in served[name].items()]
        mean = sum(units * mean for units, mean, _ in flows)
        variance = sum((units * sd) ** 2 for units, _, sd in flows)
        holding = values[name] * HOLDING_A_YEAR / year
        stages.append(_stage(name, item, levels[name], mean, variance, holding))
    return {"periods": year, "stage": stages}


def _stage(
    name: str, item: Item, level: int, mean: float, variance: float, holding: float
) -> Table:
    chances = item.lead_times or {1: 1.0}
    wait = sum(periods * chance for periods, chance in chances.items())
    spread = sum((periods - wait) ** 2 * chance for periods, chance in chances.items())
    share = item.availability or AVAILABILITY
    stock = NormalDist().inv_cdf(share) * math.sqrt((wait + 1) * variance + mean**2 * spread)
    stage: Table = {
        "name": name,
        "supplier": item.components,
        "lead_time": {"values": list(chances), "probabilities": list(chances.values())}
        if len(chances) > 1
        else next(iter(chances)),
        "forecast": "customer_schedule" if level else "mean",
        "policy": "mrp",
        "guidance": "projected",
        "safety_stock": float(f"{stock:.4g}"),
        "costs": {"holding": float(f"{holding:.6g}")},
    }
    if item.demand:
        stage["demand"] = {"kind": "gamma", "mean": item.demand[0], "sd": item.demand[1]}
        stage["costs"]["backlog"] = float(f"{holding * share / (1 - share):.6g}")
    return stage

"""The field's standard problems. Each row of a file in `optima` changes a bundled scenario."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import numpy as np
from scipy import stats

from chainsim.scenario.bundled_files import bundled_text
from chainsim.scenario.paths import parse_value
from chainsim.scenario.scenario import Scenario, from_toml

Settings = dict[str, Any]
Row = Mapping[str, Any]
_LEVEL, _CAP = "shop.policy.level", "shop.capacity"
_FAST_LEVEL, _REORDER_POINT = "shop.policy.fast_level", "shop.policy.reorder_point"
_NO_CAP = 1e6


@dataclass(frozen=True)
class Problem:
    name: str
    changes: Settings
    """What makes the bundled scenario this problem."""
    bounds: dict[str, tuple[float, float]]
    """What is tuned. They follow from demand and lead time, and never from the published answer."""
    baseline: Settings
    """A rule of thumb."""
    published: Settings = field(default_factory=dict)
    """The published rule's settings, where they are known."""


@dataclass(frozen=True)
class Family:
    title: str
    problem: Callable[[Row], Problem]
    method: str
    periods_summed: float = 1
    """How many periods' cost a published figure holds."""
    is_same_rule: bool = True
    """Whether the published settings are for the rule that runs here, so that costs must agree."""

    def rows(self, name: str) -> Iterator[tuple[Problem, Scenario, dict[str, str]]]:
        """Yield each problem, its scenario, and its row as printed."""
        bundled = from_toml(bundled_text(name), name)
        text = files(__package__).joinpath("optima", f"{name}.csv").read_text("utf-8")
        for row in csv.DictReader(text.splitlines()):
            problem = self.problem({key: parse_value(cell) for key, cell in row.items()})
            yield problem, bundled.replace(problem.changes), row


def _newsvendor(mean: float, sd: float, periods: int, short: float, over: float) -> float:
    """Return the mean demand of so many periods plus z·σ·√periods, in whole units."""
    return float(round(stats.norm.ppf(short / (short + over), mean * periods, sd * periods**0.5)))


def _lost_sales(row: Row) -> Problem:
    demand: Settings = {"kind": "poisson", "mean": 5}
    if row["demand"] == "geometric":
        demand = {"kind": "negative_binomial", "mean": 5, "sd": math.sqrt(30)}
    periods, sd = row["L"] + 1, demand.get("sd", math.sqrt(5))
    return Problem(
        f"{row['demand']} p={row['p']} L={row['L']}",
        {"demand": demand, "shop.costs.lost": row["p"], "shop.lead_time": row["L"]},
        {_LEVEL: (0, 15 * periods), _CAP: (0, 25)},
        {_LEVEL: _newsvendor(5, sd, periods, row["p"], 1), _CAP: _NO_CAP},
        {_LEVEL: row["level"], _CAP: _NO_CAP},
    )


def _serial(row: Row) -> Problem:
    local = np.cumsum([row[f"h{n}"] for n in (4, 3, 2, 1)])[::-1]
    changes: Settings = {f"s{n}.costs.holding": rate for n, rate in enumerate(local, 1)}
    changes |= {f"s{n}.costs.transit": local[n - 1] for n in (2, 3, 4)}
    levels = {n: f"s{n}.policy.level" for n in (1, 2, 3, 4)}
    alone = _newsvendor(4, 2, 1, row["p"], local[0])
    return Problem(
        f"table 1, row {row['row']}",
        changes | {"s1.costs.backlog": row["p"]},
        {path: (0, 8 + 8 * n) for n, path in levels.items()},
        {path: n * alone for n, path in levels.items()},
        {path: row[f"S{n}"] for n, path in levels.items()},
    )


def _min_max(row: Row) -> Problem:
    mean = row["mean"]
    safe, lot = _newsvendor(mean, mean**0.5, 1, 9, 1), round(math.sqrt(2 * 64 * mean))
    return Problem(
        f"mean={mean}",
        {"demand.mean": mean},
        {_REORDER_POINT: (0, 1.5 * mean), _LEVEL: (mean, mean + 2 * lot)},
        {_REORDER_POINT: safe, _LEVEL: safe + lot},
        {_REORDER_POINT: row["s"], _LEVEL: row["S"]},
    )


def _dual_sourcing(row: Row) -> Problem:
    most, periods = row["most"], row["L"] + 1
    alone = _newsvendor(most / 2, math.sqrt(most * (most + 2) / 12), periods, row["b"], 5)
    changes = {"shop.lead_time": row["L"], "shop.expedite.premium": row["premium"]}
    return Problem(
        f"L={row['L']} c={row['premium']} b={row['b']} 0-{most}",
        changes | {"shop.costs.backlog": row["b"], "demand.high": most},
        {_FAST_LEVEL: (0, 1.5 * most), _LEVEL: (0, most * periods), _CAP: (0, most)},
        {_FAST_LEVEL: -_NO_CAP, _LEVEL: alone, _CAP: _NO_CAP},
        {_FAST_LEVEL: row["fast_level"], _LEVEL: row["level"], _CAP: row["cap"]},
    )


def _perishables(row: Row) -> Problem:
    changes = {"shop.shelf_life": row["life"], "shop.issue": row["issue"]}
    return Problem(
        f"life={row['life']} L={row['L']} {row['issue']} w={row['waste']}",
        changes | {"shop.lead_time": row["L"], "shop.costs.waste": row["waste"]},
        {_LEVEL: (0, 30)},
        {_LEVEL: _newsvendor(4, 2, row["L"] + 1, 5 - 3, 1)},
        {_LEVEL: row["level"]} if row["level"] else {},
    )


FAMILIES = {
    "lost-sales": Family(
        "Lost sales: Zipkin (2008)",
        _lost_sales,
        "The published rule is the best base stock; the paper gives its cost, and its level was "
        "found separately. The tuned rule is a capped base stock. The rule of thumb is a base "
        "stock as if demand waited.",
    ),
    "serial": Family(
        "Serial systems: Shang and Song (2003)",
        _serial,
        "The published and the tuned rule are echelon base stocks. By the rule of thumb, every "
        "stage holds what the first would need alone.",
    ),
    "min-max": Family(
        "(s, S): Zheng and Federgruen (1991)",
        _min_max,
        "The published and the tuned rule are (s, S). The rule of thumb is a safety stock of z·σ "
        "and the economic order quantity.",
    ),
    "dual-sourcing": Family(
        "Dual sourcing: Böttcher, Asikis and Fragkos (2023)",
        _dual_sourcing,
        "The tuned rule is the capped dual index. The published levels belong to a variant that "
        "leaves out of the position what it has just expedited, so their cost need not agree. The "
        "rule of thumb never expedites. c is the premium, and demand is uniform over the range.",
        is_same_rule=False,
    ),
    "perishables": Family(
        "Perishables: De Moor, Gijsbrechts and Boute (2022); Farrington et al. (2025)",
        _perishables,
        "The published and the tuned rule are base stocks; the level is known for four rows. "
        "Published costs are discounted sums, and are shown per period. The rule of thumb ignores "
        "the shelf life. w is the cost of a unit scrapped.",
        periods_summed=(1 - 0.99**365) / (1 - 0.99),
    ),
}

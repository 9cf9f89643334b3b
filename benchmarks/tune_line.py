"""Stages in a line under echelon base stock, and their cost by Clark and Scarf's recursion.

Stage 0 faces the market. Stock in transit is left out of the cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.signal import fftconvolve

import chainsim as cs


@dataclass(frozen=True)
class Line:
    added: Sequence[float]
    """Each stage's echelon holding cost."""
    backlog: float
    mean: float
    sd: float | None = None
    """None for Poisson demand."""
    lead_time: int = 0

    def scenario(self, periods: int = 1_200, warmup: int = 200) -> cs.Scenario:
        """Return the line with every level at zero."""
        stages = [
            {
                "name": f"s{number}",
                "lead_time": self.lead_time,
                "policy": {"kind": "echelon_base_stock", "level": 0},
                "costs": {
                    "holding": sum(self.added[number:]),
                    "backlog": self.backlog * (number == 0),
                },
            }
            for number in range(len(self.added))
        ]
        spread = {"kind": "normal", "sd": self.sd} if self.sd else {"kind": "poisson"}
        demand = {"mean": self.mean, **spread}
        return cs.Scenario.from_dict(
            {"periods": periods, "warmup": warmup, "demand": demand, "stage": stages}
        )

    def cost(self, levels: Sequence[float] | None = None) -> float:
        """Return the long-run cost a period of these levels, or by default of the best."""
        covered, step = self.lead_time + 1, (self.sd or 1) / 50
        flow = covered * self.mean
        reach = flow + 8 * (self.sd or self.mean**0.5) * covered**0.5
        demands = np.arange(0, reach, step)
        if self.sd:
            chances = stats.norm.pdf(demands, flow, self.sd * covered**0.5)
        else:
            chances = stats.poisson.pmf(demands.round(9), flow)
        count = len(demands) * (len(self.added) + 1)
        stock = step * np.arange(-count, max(count, int(max(levels or [0]) / step) + 2))
        cost = (self.backlog + sum(self.added)) * np.maximum(-stock, 0)
        for number, added in enumerate(self.added):
            cost = fftconvolve(added * stock + cost, chances / chances.sum(), "valid")
            stock = stock[len(demands) - 1 :]
            level = stock[cost.argmin()] if levels is None else levels[number]
            cost = np.interp(np.minimum(stock, level), stock, cost)
        in_transit = flow * sum(number * added for number, added in enumerate(self.added))
        return float(cost[-1]) - in_transit

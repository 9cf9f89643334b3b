"""Intervals for a recorded history, by the circular block bootstrap (Politis and Romano, 1992).

A figure comes from the history as it was. Its standard error is its standard deviation over
histories that are pieced together from random stretches of that one.

A stretch has √n of the n periods, and all items take the same ones, so that their peaks still fall
together. With k stretches, the error is raised by √(k/(k − 1)) and multiplied by Student's t for k
− 1 degrees of freedom.
"""

from copy import copy
from math import isqrt
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from chainsim.model.chain import Chain
from chainsim.model.demand import Demand, Draw, Series
from chainsim.model.quantity import Array
from chainsim.model.streams import stream
from chainsim.scenario.file_demand import FileDemand


def histories(chain: Chain) -> dict[int, list[float]]:
    """Return the recorded demand of each market that has some, over the periods of a run."""
    return {
        market: demand.history()[: chain.periods]
        for market, demand in chain.markets.items()
        if isinstance(demand, Series | FileDemand)
    }


def block_length(periods: int) -> int:
    """Long enough to keep a busy spell together, and short enough to leave many to choose from."""
    return isqrt(periods)


def margin(resamples: Array, periods: int) -> Array:
    """Return half a 95% interval for each column of figures from resampled histories.

    More resamples tell no more of the plant: a history is worth as many observations as it has
    stretches, and those give the degrees of freedom.
    """
    from scipy.special import stdtrit

    stretches = periods / block_length(periods)
    if len(resamples) < 2 or stretches < 2:
        return np.full(resamples.shape[1], np.nan)
    spread = pd.DataFrame(resamples).std().to_numpy() * np.sqrt(stretches / (stretches - 1))
    found: Array = stdtrit(min(stretches, len(resamples)) - 1, 0.975) * spread
    return found


def resampled(chain: Chain) -> Chain:
    """Return the chain with a new history in each replication, and the same start and rules."""
    recorded = histories(chain)

    def generator(market: int, replication: int) -> np.random.Generator:
        if market not in recorded:
            return chain.demand_generator(market, replication)
        # All markets take the same stretches, so that their peaks still fall together.
        return stream(chain.settings.seed, replication, "resampling", "")

    other: Any = copy(chain)
    other.demand_generator, other.markets = generator, dict(chain.markets)
    for market, values in recorded.items():
        shape = {key: getattr(chain.markets[market], key) for key in Demand.model_fields}
        other.markets[market] = _Resampled.model_construct(**shape, values=values)
    result: Chain = other
    return result


class _Resampled(Demand):
    is_random: ClassVar[bool] = True

    values: list[float]

    def drawer(self, generator: np.random.Generator) -> Draw:
        periods = len(self.values)
        length = block_length(periods)
        starts = generator.integers(periods, size=-(-periods // length))
        places = (starts[:, None] + np.arange(length)).ravel()[:periods]
        values = np.take(self.values, places, mode="wrap")
        return lambda gone, count: values[gone : gone + count].astype(float)

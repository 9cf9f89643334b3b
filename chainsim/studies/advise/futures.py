"""The order-up-to level where no formula gives it: lost sales, a fill rate, or a review period.

The stock is run through the lead time in a few hundred futures, the same ones every time.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from chainsim.model.quantity import Array
from chainsim.studies.advise.averages import quotient

COUNT = 256
_SHAPES = np.geomspace(1e-3, 1e4, 200)


class Futures:
    """A row an item and a column a future. Each future ends in one period that the order serves."""

    def __init__(
        self,
        forecast: Sequence[Array],
        scale: Array,
        stock: Array,
        arriving: Sequence[Array],
        *,
        lost_sales: bool,
    ) -> None:
        lead_time, ranks = len(arriving), _ranks(len(forecast) + 1)
        ends = lead_time + ranks[-1] * (len(forecast) - lead_time) // COUNT
        # In units of the whole forecast, single precision is enough, and twice as quick.
        self._unit = sum(forecast, np.full(len(stock), 1e-200))
        left, total, lost = self._column(stock), np.float32(0), np.float32(0)
        self._need, self._last = np.empty((2, len(stock), COUNT), dtype=np.float32)
        for ahead, mean in enumerate(forecast):
            place = np.searchsorted(_SHAPES[:-1], quotient(mean, scale))
            demand = _standard_gammas()[:, ranks[ahead]][place]
            demand *= self._column(np.sqrt(mean * scale))
            demand += self._column(mean)
            total = total + demand
            if ahead >= lead_time:
                np.copyto(self._need, total - lost, where=ends == ahead)
                np.copyto(self._last, demand, where=ends == ahead)
            elif lost_sales:
                left = left + self._column(arriving[ahead]) - demand
                lost = lost - np.minimum(left, 0)
                left = np.maximum(left, 0)
        self._total = total

    def relief(self, share: Array) -> Array:
        """Return how much less than all the demand it takes to be in stock with this chance."""
        at = np.arange(len(share)), np.minimum(share * COUNT, COUNT - 1).astype(int)
        return np.asarray(self._unit * (np.sort(self._total)[at] - np.sort(self._need)[at]))

    def availability_at(self, fill_rate: Array) -> Array:
        """Return the chance of being in stock at the level that fills this share of demand."""
        need, last = self._need, np.maximum(self._last, 0)
        allowed, ranked = (1 - fill_rate) * last.sum(axis=1), np.sort(need)
        items, low, step = np.arange(len(need)), np.zeros(len(need), dtype=int), COUNT // 2
        while step:
            short = np.minimum(np.maximum(need - ranked[items, low + step, None], 0), last)
            low += step * (short.sum(axis=1) > allowed)
            step //= 2
        return (low + 1.0).clip(max=COUNT - 0.5) / COUNT

    def _column(self, values: Array) -> Any:
        return (values / self._unit).clip(-1e9, 1e9).astype(np.float32)[:, None]


@cache
def _standard_gammas() -> Any:
    shapes = _SHAPES[:, None]
    quantiles = gammaincinv(shapes, (np.arange(COUNT) + 0.5) / COUNT)
    return ((quantiles - shapes) / np.sqrt(shapes)).astype(np.float32)


@cache
def _ranks(periods: int) -> Any:
    """Return the rank of each period's demand in each future, spread evenly by Sobol's points."""
    from scipy.stats import qmc

    return (qmc.Sobol(periods, scramble=False).random(COUNT).T * COUNT).astype(int)

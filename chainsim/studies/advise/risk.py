"""How far demand over the lead time may exceed its forecast.

That demand is taken as gamma distributed, with a spread that follows the item's recent errors. No
such law is quite true, so the share of past demands, of all items, that each of its quantiles
really covered decides which quantile is used.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, stdtr

from chainsim.model.quantity import Array
from chainsim.studies.advise.averages import earlier, fading_mean, fading_sum, quotient, window_sum
from chainsim.studies.advise.sales import Sales
from chainsim.tables.cells import Indices, Mask

_RECENT, _LASTING = 0.12, 0.02
"""The weights of the newest error, in a quick and a slow average."""
_TRUST_IN_LASTING, _TRUST_IN_PRIOR = 16, 6
_VARIANCE_OF_ABSOLUTE = np.pi / 2
_GROWTH = 0.15
"""Until errors over the whole lead time are seen, they grow by this power on top of its root."""

_SCORES = np.concatenate([np.arange(-3, 3, 0.25), np.arange(3, 7.1, 0.5)])
_SHARES = ndtr(_SCORES)
_UNTRIED = stdtr(8, _SCORES)
"""What each quantile is expected to cover before any is tried: a little less than it claims."""
_TRUST_IN_UNTRIED = 20
_COVERAGE_ALPHA = 0.02
_SIZES = (1, 4, 20)
"""Counts of these sizes part the classes that are calibrated separately."""
_SMALLEST_COUNT = 0.02


@dataclass(frozen=True)
class Risk:
    """Arrays have a row a period and a column an item."""

    mean: Array
    scale: Array
    """The variance over the mean."""
    classes: Indices
    coverage: Array
    """By period, class and score: the share of demands that the quantile has covered."""

    def calibrated(self, rows: Indices, items: Indices, target: Any) -> Array:
        """Return the quantiles that have covered a share `target` of demands."""
        covered = self.coverage[rows, self.classes[rows, items]]
        above = (covered < target[:, None]).sum(axis=1).clip(1, len(_SCORES) - 1)
        low, high = (covered[np.arange(len(rows)), at] for at in (above - 1, above))
        between = quotient(target - low, high - low).clip(0, 1)
        return np.asarray(ndtr(_SCORES[above - 1] + between * np.diff(_SCORES)[above - 1]))

    def quantile(self, rows: Indices, items: Indices, share: Array) -> Array:
        mean, scale = self.mean[rows, items], self.scale[rows, items]
        return np.where(mean > 0, gammaincinv(_shape(mean, scale), share) * scale, 0.0)


def assess(sales: Sales, next_period: Array, expected: Array, due: Array, cover: Indices) -> Risk:
    """Follow the errors of `expected`, the forecast of demand in the next `cover` periods.

    `due` is the demand that came, in the row of the last of those periods.
    """
    known, sold = sales.known, sales.sold
    ready = (np.cumsum(known, axis=0) > 1) & np.logical_or.accumulate(sold > 0)
    # Errors go by the root of the forecast, and do not vanish with it while a sale is possible.
    floor = fading_mean(sold, sold > 0, 0.05) / 2
    one_ahead = _one_ahead(sales, next_period, floor, ready)

    size, share = np.sqrt(expected + floor), window_sum(known, cover) / cover
    judged = earlier(ready, cover) & (share >= 0.5) & known
    then = earlier(expected, cover)
    errors = quotient(np.abs(due - then), earlier(size, cover) * np.sqrt(share))
    lasting = fading_mean(errors, judged, _LASTING, one_ahead * cover**_GROWTH, _TRUST_IN_PRIOR)
    recent = fading_mean(errors, judged, _RECENT, lasting, _TRUST_IN_LASTING)

    mean = np.where(sales.whole & (expected > 0), np.maximum(expected, _SMALLEST_COUNT), expected)
    scale = np.maximum(quotient(_VARIANCE_OF_ABSOLUTE * (recent * size) ** 2, mean), 1e-20 * mean)
    classes = np.where(sales.whole, np.searchsorted(_SIZES, mean), len(_SIZES))
    tried = judged & (share == 1) & earlier(scale > 1e-12 * mean, cover)
    past = (earlier(each, cover) for each in (mean, scale, classes))
    return Risk(mean, scale, classes, _coverage(due, tried, sales.whole, *past))


def _one_ahead(sales: Sales, forecast: Array, floor: Array, ready: Mask) -> Array:
    """Return the usual error a period ahead, over the root of the forecast.

    An item with few errors of its own borrows from a power law of error against size over all.
    """
    level = forecast + floor
    judged = earlier(ready, 1) & sales.known
    errors = quotient(np.abs(sales.sold - earlier(forecast, 1)), np.sqrt(earlier(level, 1)))
    own, seen = fading_mean(errors, judged, _LASTING), np.cumsum(judged, axis=0)

    weights = np.minimum(seen, 10) * ((own > 1e-6 * np.sqrt(level)) & (level > 0))
    x, y = (np.log(np.where(each > 0, each, 1.0)) for each in (level, own))
    total = weights.sum(axis=1, keepdims=True)

    def summed(values: Array) -> Any:
        return (weights * values).sum(axis=1, keepdims=True)

    x, middle = x - quotient(summed(x), total), quotient(summed(y), total)
    slope = ((summed(x * y) + 10 * 0.25) / (summed(x * x) + 10)).clip(0, 0.5)
    law = np.exp(middle + slope * x) * (total > 0)
    # With next to no errors anywhere, demand is taken to be as uncertain as it is large.
    law += 0.5 * np.sqrt(level) * 0.5 ** judged.sum(axis=1, keepdims=True).cumsum(axis=0)
    trust = _TRUST_IN_PRIOR * np.exp(-seen / 12)
    return np.asarray((seen * own + trust * law) / (seen + trust))


def _coverage(
    due: Array, tried: Mask, whole: Mask, mean: Array, scale: Array, classes: Indices
) -> Array:
    covered = np.zeros((len(due), len(_SIZES) + 1, len(_SCORES)))
    counts = np.zeros((*covered.shape[:2], 1))
    for row in np.flatnonzero(tried.any(axis=1)):
        at = row, np.flatnonzero(tried[row])
        # A count stands for all that rounds to it, so a quantile may cover a part of it.
        shape, half = _shape(mean[at], scale[at]), 0.5 * whole[at]
        low, high = (gammainc(shape, (due[at] + s * half).clip(0) / scale[at]) for s in (-1, 1))
        parts = ((_SHARES - low[:, None]) / (high - low + 1e-300)[:, None]).clip(0, 1)
        members = classes[at] == np.arange(len(_SIZES) + 1)[:, None]
        covered[row], counts[row, :, 0] = members @ parts, members.sum(axis=1)
    covered, counts = fading_sum(covered, _COVERAGE_ALPHA), fading_sum(counts, _COVERAGE_ALPHA)
    return np.asarray((covered + _TRUST_IN_UNTRIED * _UNTRIED) / (counts + _TRUST_IN_UNTRIED))


def _shape(mean: Array, scale: Array) -> Array:
    return np.maximum(quotient(mean, scale), 1e-12)

"""Means over replications, with their 95% confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainsim.model.quantity import Array

CONFIDENCE = 0.95


class Estimates(NamedTuple):
    mean: Array
    low: Array
    high: Array
    replications: NDArray[np.intp]
    """How many had a defined value."""


def estimate(values: Array, *, is_random: bool) -> Estimates:
    """Return Student's t intervals over axis 1, leaving out NaN.

    One random replication gives no interval. Where nothing is random, it has no width.
    """
    from scipy.special import stdtrit

    defined = ~np.isnan(values)
    count = defined.sum(axis=1)
    with np.errstate(all="ignore"):
        # Around the least value, so that equal replications give that value and no width.
        least = np.fmin.reduce(values, axis=1, keepdims=True)
        least[np.isinf(least)] = 0.0
        deviations = np.where(defined, values - least, 0.0)
        shift = deviations.sum(axis=1, keepdims=True) / count[:, None]
        mean = (least + shift)[:, 0]
        if not is_random:
            return Estimates(mean, mean, mean, count)
        deviations -= shift
        squares = np.square(deviations, out=deviations).sum(axis=1, where=defined)
        counts, places = np.unique(count, return_inverse=True)
        quantile = stdtrit(counts - 1.0, (1 + CONFIDENCE) / 2)[places].reshape(count.shape)
        half = quantile * np.sqrt(squares / (count * (count - 1)))
        return Estimates(mean, mean - half, mean + half, count)


def efficient(first: Array, second: Array) -> NDArray[np.bool_]:
    """Return which points no other beats, being at least as low on both and lower on one."""
    order = np.lexsort((second, first))
    found = np.zeros(len(first), dtype=bool)
    best = (np.nan, np.inf)
    for place in order[np.isfinite(first + second)[order]].tolist():
        pair = (first[place], second[place])
        if pair[1] < best[1] or pair == best:
            found[place], best = True, pair
    return found

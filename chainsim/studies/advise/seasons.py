"""Seasonal factors, from the same periods of earlier seasons."""

import numpy as np
from scipy.ndimage import convolve1d

from chainsim.model.quantity import Array
from chainsim.studies.advise.averages import quotient
from chainsim.tables.cells import Mask

KINDS = ("", "shared season", "own season", "own season")
"""What to call each set of factors."""
_LEAST = 0.05
_WEEK = 7
_KEPT_OF_A_YEAR, _KEPT_OF_A_WEEK = 0.75, 0.95
"""How much a season counts, beside the one after it."""


def notice(season: float) -> int:
    """Return how many periods ahead a factor is settled: it rests on no later demand."""
    length = int(season)
    return length - length // 2 - round(length / 9)


def seasonal_factors(sold: Array, known: Mask, season: float) -> Array:
    """Return sets of factors, each with a row a period, up to `notice` past the last.

    The first set is all ones. Then come the season that the items share, each item's own, and the
    shared one bent towards the item's own broad shape, which suits a noisy item.
    """
    length = int(season)
    reach, blur = length // 2, round(length / 9)
    rows = len(sold) + notice(season)
    if length < 2 or rows <= length:
        return np.ones((1, rows, sold.shape[1]))

    def recalled(values: Array) -> Array:
        """Add up earlier seasons. A year is 52.18 weeks, so its place lies between two rows."""
        kept = _KEPT_OF_A_WEEK if _WEEK >= length > 4 else _KEPT_OF_A_YEAR
        sums, between = np.zeros((2, rows + 1, values.shape[1])), season - length
        for row in range(length, rows):
            then = row - length
            sums[1, then + 1] = values[then] + kept * sums[0, then]
            sums[0, row] = (1 - between) * sums[1, then + 1] + between * sums[1, then]
        return sums[0, :rows]

    year = np.ones(2 * reach + 1)
    year[[0, -1]] = 1.0 if length % 2 else 0.5
    seen = _around(known.astype(float), year)
    usual = quotient(_around(sold, year), seen)
    # A ratio to the mean of half a season says less, and so does one of an item that seldom sells.
    trust = (seen / length) ** 2 * known * (usual > 0)
    selling = trust * quotient(_around((sold > 0).astype(float), year), seen)
    ratios = quotient(sold, usual)

    top, bottom = ((selling * each).sum(axis=1, keepdims=True) for each in (ratios, 1.0))
    shared = np.maximum(quotient(recalled(top), recalled(bottom), 1.0), _LEAST)
    own = quotient(recalled(trust * ratios), recalled(trust), shared)
    evidence = recalled(selling)
    weight = quotient(evidence, evidence + 2 * (recalled(trust) - evidence) + 0.05)

    near = np.bartlett(2 * blur + 3)[1:-1]
    expected = quotient(top, bottom, 1.0)
    bent, flat = (_around(selling * each, near) for each in (ratios, expected))
    doubt = 0.3 * near.sum()
    soft = shared * (recalled(bent) + doubt) / (recalled(flat) + doubt)
    sets = (1.0, shared, weight * own + (1 - weight) * shared, soft)
    return np.maximum(np.array(np.broadcast_arrays(*sets)), _LEAST)


def _around(values: Array, weights: Array) -> Array:
    """Return the weighted sum of each period and its neighbours on both sides."""
    return np.asarray(convolve1d(values, weights, axis=0, mode="constant"))

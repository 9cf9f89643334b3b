"""The Mann-Whitney test of two groups, and the Hodges-Lehmann shift whose interval agrees with it.

Both come from the differences of all pairs. A tied pair counts against a difference, which keeps
the test valid however many tie, and the interval leaves out zero exactly when the test rejects.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

LEVEL = 0.05
_MOST_PAIRS_IF_EXACT = 2_500


class Shift(NamedTuple):
    difference: float
    low: float | None
    high: float | None
    """The ends are None if the groups are too small for any result to pass the test."""
    p: float


def shift(values: Sequence[float], control: Sequence[float], comparisons: int = 1) -> Shift:
    """Return `values` less `control`, with Bonferroni's correction for so many comparisons."""
    pairs, sizes = np.sort(np.subtract.outer(values, control), None), (len(values), len(control))
    against = int(min((pairs <= 0).sum(), (pairs >= 0).sum()))
    p, most = min(comparisons * _p_value(against, *sizes), 1.0), most_against(*sizes, comparisons)
    low, high = (None, None) if most < 0 else (float(pairs[most]), float(pairs[-1 - most]))
    return Shift(float(np.median(pairs)), low, high, p)


@lru_cache(maxsize=1_024)
def most_against(one: int, other: int, comparisons: int) -> int:
    """Return how many pairs may go against a difference that passes the test; -1 if none can."""
    counts = range(one * other // 2 + 1)
    return bisect_right(counts, LEVEL, key=lambda u: comparisons * _p_value(u, one, other)) - 1


def fewest_to_tell(comparisons: int) -> int:
    """Return the least size of equal groups at which any result passes the test."""
    return next(size for size in count(2) if most_against(size, size, comparisons) >= 0)


@lru_cache(maxsize=16_384)
def _p_value(against: int, one: int, other: int) -> float:
    if 2 * against >= one * other:
        return 1.0
    # SciPy takes samples, so these are two without ties that have this statistic.
    passed = np.clip(against - other * np.arange(one), 0, other)
    sample = passed - np.linspace(0.25, 0.75, one)
    method = "exact" if one * other <= _MOST_PAIRS_IF_EXACT else "asymptotic"
    return float(mannwhitneyu(sample, np.arange(other), method=method).pvalue)

"""How far forecasts were from the call-offs at each lag, and whether a bias is beyond chance.

A bias is stated if the mean error, or the mean change, at some lag passes a t-test at 1% for all
lags together (Bonferroni). If the record, cut at one of its eighths, has such a bias on one side
before and on the other after, the two are given in place of their mean.
"""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from chainsim.model.nervousness import ratio
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.tables.cells import Indices

LEAST_ERRORS = 3
"""A lag with fewer errors than this is neither judged nor fitted."""
_SIGNIFICANCE = 0.01
"""The chance of finding a bias, at any lag, in forecasts that have none."""
_CONFIDENCE = 0.95
_SERIAL = 0.5
"""The serial correlation that is put down to chance even in errors that do not overlap."""
_LEAST_PART = 10
NAIVE_WINDOW = 13
"""How many past call-offs the naive forecast averages."""


def counts(values: Array) -> Array:
    """Count each column's known values."""
    return np.asarray((~np.isnan(values)).sum(axis=0), dtype=float)


def means(values: Array) -> Array:
    """Average each column's known values. A column with none gives NaN."""
    return ratio(np.nansum(values, axis=0), counts(values))


def covariances(first: Array, second: Array) -> Array:
    """Return the covariance of each pair of columns, over the rows in which both are known."""
    unknown = 0 * first * second
    first, second = first + unknown, second + unknown
    products = (first - means(first)) * (second - means(second))
    return ratio(np.nansum(products, axis=0), np.maximum(counts(products) - 1, 0))


def earlier(rows: Array, buckets: Indices, steps: Indices | int) -> Array:
    """Return each cell as it is in the row so many buckets before, or NaN if there is none."""
    wanted = buckets[:, None] - steps
    at = np.searchsorted(buckets, wanted)
    return np.where(buckets[at] == wanted, rows[at, np.arange(rows.shape[1])], np.nan)


def _mean_test(
    values: Array, most_serial: Array | float, least_variance: Array | float = 0.0
) -> tuple[Array, Array]:
    """Return for each column the margin of its mean, and the p-value of a mean of zero.

    Errors come in runs, so their variance is raised as for a first-order autoregression. Runs
    longer than `most_serial` allows are no chance, but a bias that drifts.
    """
    count, variance = counts(values), covariances(values, values)
    count[count < LEAST_ERRORS] = np.nan
    serial = np.nan_to_num(ratio(covariances(values[1:], values[:-1]), variance))
    serial = np.clip(serial + (1 + 3 * serial) / count, 0, most_serial)  # Less its own bias.
    long_run = variance * np.minimum((1 + serial) / (1 - serial), count)
    error = np.sqrt(np.fmax(long_run, least_variance) / count) + TOLERANCE
    freedom = np.maximum(count * (1 - serial), 2)
    margin = error * stdtrit(freedom, (1 + _CONFIDENCE) / 2)
    return margin, 2 * stdtr(freedom, -np.abs(means(values)) / error)


@dataclass(frozen=True)
class Errors:
    """Quantities by bucket (rows) and lag from 1 (columns), of an item or of several added up.

    NaN is unknown. A row is the bucket of a call-off, and of the release that made it.
    """

    buckets: Indices
    error: Array
    """Forecast − call-off."""
    miss: Array
    """|Forecast − call-off|. Items' misses add up, and do not cancel."""
    call_off: Array
    miss_of_last: Array
    """Of repeating the call-off of the release that made the forecast."""
    miss_of_mean: Array
    """Of the mean of the call-offs up to that one."""
    cut: Array
    """What the release took off the forecast that stood at this lag in the one before."""

    @classmethod
    def of(cls, rows: Array, buckets: Indices) -> Self:
        """`rows` has a release for each of the `buckets`: its call-off, then its forecasts."""
        forecasts, call_offs, lags = rows[:, 1:], rows[:, :1], np.arange(1, rows.shape[1])
        error = earlier(forecasts, buckets, lags) - call_offs
        call_off = call_offs + 0 * error
        past = pd.DataFrame(call_offs)
        naive = [
            np.abs(earlier(np.broadcast_to(guess, error.shape), buckets, lags) - call_off)
            for guess in (past.ffill(), past.rolling(NAIVE_WINDOW, min_periods=1).mean())
        ]
        cut = earlier(forecasts, buckets, 1) - rows[:, :-1]
        return cls(buckets, error, np.abs(error), call_off, naive[0], naive[1], cut)

    @classmethod
    def total(cls, items: Collection[Self]) -> Self:
        """Add items up bucket by bucket, as those that move together are no separate evidence."""
        buckets = np.unique(np.concatenate([each.buckets for each in items]))
        shape = (len(buckets), max(each.error.shape[1] for each in items))
        sums = []
        for field in fields(cls)[1:]:
            summed, known = np.zeros(shape), np.zeros(shape, dtype=bool)
            for each in items:
                values = getattr(each, field.name)
                cells = np.searchsorted(buckets, each.buckets), slice(values.shape[1])
                summed[cells] += np.where(np.isnan(values), 0, values)
                known[cells] |= ~np.isnan(values)
            sums.append(np.where(known, summed, np.nan))
        return cls(buckets, *sums)

    def turn(self) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """Return the lags whose bias changed sides, as `table` has them before and after.

        The releases are cut at each eighth, and both parts must have a bias beyond chance.
        """
        found, largest, count = None, 0.0, len(self.buckets)
        made = self.buckets[:, None] - np.arange(1, self.error.shape[1] + 1)
        for at in np.arange(1, 8) * count // 8:
            if min(at, count - at) < _LEAST_PART:
                continue
            is_late = made >= self.buckets[at]
            before, after = self._without(is_late).table(), self._without(~is_late).table()
            turned = before["biased"] & after["biased"] & (before["bias"] * after["bias"] < 0)
            size = (before["bias"] - after["bias"]).abs()[turned].sum() * (at * (count - at)) ** 0.5
            if size > largest:
                found, largest = (before[turned], after[turned]), size
        return found

    def _without(self, cells: NDArray[np.bool_]) -> Self:
        kept = (np.where(cells, np.nan, getattr(self, each.name)) for each in fields(self)[1:])
        return type(self)(self.buckets, *kept)

    def table(self) -> pd.DataFrame:
        """Return the columns of `Audit.errors`, a row for each lag.

        There is a bias if the errors or the cuts at some lag have a mean beyond chance, allowing
        for the number of tests (Bonferroni). Only then is each lag judged by its own margin.
        """
        # The errors at a lag add up to the releases' cuts within it. Those do not overlap as errors
        # do, so they show how long runs are even in a short series. Only noise links neighbours.
        lags = np.arange(1, self.error.shape[1] + 1)
        within = np.cumsum(self.cut, axis=1)
        long_run = covariances(within, within) + 2 * np.minimum(
            covariances(within[1:], within[:-1]), 0
        )
        margin, of_errors = _mean_test(self.error, np.maximum(1 - 1 / lags, _SERIAL), long_run)
        p_values = np.array([of_errors, _mean_test(self.cut, _SERIAL)[1]])
        beyond_chance = p_values * counts(p_values.ravel()) < _SIGNIFICANCE
        bias, miss, call_off = means(self.error), means(self.miss), means(self.call_off)
        size = np.abs(call_off)
        return pd.DataFrame(
            {
                "lag": lags,
                "count": counts(self.error).astype(int),
                "call_off": call_off,
                "miss": miss,
                "miss_share": ratio(miss, size),
                "naive_share": ratio(
                    np.fmin(means(self.miss_of_last), means(self.miss_of_mean)), size
                ),
                "bias": bias,
                "bias_share": ratio(bias, size),
                "margin": margin,
                "biased": beyond_chance.any() & (np.abs(bias) > margin),
                "regular_cut": np.where(beyond_chance[1], means(self.cut), 0.0),
            }
        )


def has_bias(errors: pd.DataFrame) -> bool:
    return bool(errors["biased"].any() or errors["regular_cut"].any())

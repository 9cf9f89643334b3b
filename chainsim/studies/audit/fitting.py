"""Fit the martingale model of forecast evolution, an `evolving` market, to an item's releases.

With news of variance s[j] at lag j and noise of variance n[k], the versions of one bucket have

    an error at lag k of variance            s[0] + … + s[k − 1] + n[k]
    a change on reaching lag j of variance   s[j] + n[j] + n[j + 1]
    successive changes of covariance         −n[k], as noise is taken back and news is not
    a call-off of variance                   s[0] + … + s[H]

where the change at the last lag, H, is from the mean. These are linear in s and n, which are found
by non-negative least squares, each moment weighted by its standard error.

The horizon is the last lag, up to 104, that half the releases reach and that has three errors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

from chainsim.model.nervousness import ratio
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.studies.audit.errors import (
    LEAST_ERRORS,
    Errors,
    counts,
    covariances,
    earlier,
    has_bias,
    means,
)

MOST_LAGS = 104
"""The longest horizon that is fitted, as the work grows with its cube."""
_ERROR_WEIGHT = 2.0
"""Where the model cannot match both, errors count for more than changes: they set the stock."""
_MOST_CORRELATION = 0.99


@dataclass(frozen=True)
class Moments:
    """Variances or covariances, NaN where too few values are known, and their counts."""

    value: Array
    count: Array

    @classmethod
    def of(cls, first: Array, second: Array) -> "Moments":
        count = counts(first * second)
        return cls(np.where(count < LEAST_ERRORS, np.nan, covariances(first, second)), count)


@dataclass(frozen=True)
class Fit:
    call_offs: Array
    """By release, NaN where there is none."""
    news: Array
    """Variances, for lags 0 to H."""
    noise: Array
    """Variances, for lags 1 to H."""
    mean_errors: Array
    """For lags 1 to H."""
    is_biased: bool
    correlation: float
    errors: Moments
    """As measured, for lags 1 to H."""
    changes: Moments
    """As measured, on reaching lags 0 to H."""

    @property
    def mean(self) -> float:
        return float(np.nan_to_num(means(self.call_offs)))

    @property
    def bias(self) -> Array:
        """In units. A market holds it as a share of its mean, so one with no demand has none."""
        return self.mean_errors * (self.is_biased and abs(self.mean) > TOLERANCE) + 0.0

    @property
    def fitted_errors(self) -> Array:
        return np.cumsum(self.news[:-1]) + self.noise

    @property
    def fitted_changes(self) -> Array:
        return np.asarray(self.news + np.append(0, self.noise) + np.append(self.noise, 0))

    @property
    def noise_share(self) -> float:
        """Noise's part in the variance of the changes from one release to the next."""
        return float(1 - ratio(self.news[:-1].sum(), self.fitted_changes[:-1].sum()))

    @property
    def error_gaps(self) -> Array:
        return relative_gaps(self.fitted_errors, self.errors.value)

    @property
    def largest_gap(self) -> float:
        return float(np.abs(self.error_gaps).max(initial=0))

    def model(self) -> dict[str, Any]:
        """Return a scenario's table of demand. A part that was not found has no key."""
        model = {"kind": "evolving", "mean": self.mean, "sd": _rounded(np.sqrt(self.news))}
        if self.correlation:
            model["correlation"] = round(self.correlation, 3)
        if self.noise.any():
            model["noise"] = _rounded(np.sqrt(self.noise))
        if self.bias.any():
            model["bias"] = _rounded(self.bias / self.mean)
        return model

    def table(self) -> pd.DataFrame:
        """Return the columns of `Audit.fit`, a row for each lag from 0."""
        variances = {
            "news": self.news,
            "noise": np.append(0, self.noise),
            "error": np.append(0, self.errors.value),
            "fitted_error": np.append(0, self.fitted_errors),
            "change": self.changes.value,
            "fitted_change": self.fitted_changes,
        }
        table = pd.DataFrame({"lag": range(len(self.news)), **variances})
        table[list(variances)] **= 0.5
        table.insert(3, "bias", np.append(0, self.bias))
        return table


def relative_gaps(fitted: Array, measured: Array) -> Array:
    """Compare two variances: the gap between their deviations, as a share of the larger."""
    fitted, measured = np.sqrt(fitted), np.sqrt(measured)
    least = max(1e-3 * np.nanmax(measured, initial=0), TOLERANCE)
    return np.nan_to_num((fitted - measured) / np.maximum(np.maximum(fitted, measured), least))


def fit_releases(rows: Array) -> Fit:
    """Fit rows of a call-off and its order forecasts, one a bucket, with NaN for the unknown."""
    released = np.flatnonzero(~np.isnan(rows).all(axis=1))
    errors = Errors.of(rows[released], released)
    return fit_errors(rows[released], errors, has_bias(errors.table()))


def fit_errors(rows: Array, measured: Errors, is_biased: bool) -> Fit:
    """Fit releases whose errors have been worked out."""
    horizon = _horizon(rows, counts(measured.error))
    call_offs, errors = rows[:, 0], measured.error[:, :horizon]
    changes = np.column_stack([-measured.cut[:, :horizon], rows[:, horizon]])
    before = earlier(changes[:, 1:], measured.buckets, 1)
    of_errors, of_changes = Moments.of(errors, errors), Moments.of(changes, changes)
    successive = Moments.of(before, changes[:, :-1])
    noisy = _taken_back(before, changes[:, :-1])
    news, noise = _news_and_noise(call_offs, of_errors, of_changes, successive, noisy)
    bias = _interpolated(np.where(of_errors.count < LEAST_ERRORS, np.nan, means(errors)))
    neighbours = Moments.of(changes[:, 1:], changes[:, :-1])
    correlation = _correlation(neighbours, of_changes.value, news)
    return Fit(call_offs, news, noise, bias, is_biased, correlation, of_errors, of_changes)


def _horizon(rows: Array, errors: Array) -> int:
    """Return the last lag that has enough errors, and that half of the releases reach."""
    reached = counts(rows)[1:] >= counts(rows).max() / 2
    usable = (reached & (errors >= LEAST_ERRORS))[:MOST_LAGS]
    return int(np.flatnonzero(usable).max(initial=-1)) + 1


def _interpolated(by_lag: Array) -> Array:
    """Fill in the lags at which no forecast met a call-off, as when releases are fortnightly."""
    values = np.append(0, by_lag)
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(1, len(values)), known, values[known]))


def _taken_back(before: Array, after: Array) -> NDArray[np.bool_]:
    """Find the lags at which a change is undone by the next, beyond chance.

    Half of all samples seem to hold a little noise, so it is fitted only at these. If the lags
    show it together, all count.
    """
    first, second = (ratio(x - means(x), np.sqrt(covariances(x, x))) for x in (before, after))
    undone = -first * second
    together = np.nansum(undone, axis=1)
    return np.asarray(
        (means(undone) * np.sqrt(counts(undone)) > 3)
        | (together.sum() > 2.33 * np.linalg.norm(together))
    )


def _news_and_noise(
    call_offs: Array,
    errors: Moments,
    changes: Moments,
    successive: Moments,
    noisy: NDArray[np.bool_],
) -> tuple[Array, Array]:
    spread = float(np.nan_to_num(covariances(call_offs, call_offs)))
    horizon = len(errors.value)
    variances = _interpolated(errors.value)
    scale = max(spread, variances.max(initial=0))
    if scale <= TOLERANCE**2 or not horizon:
        return np.append(np.zeros(horizon), spread), np.zeros(horizon)

    own, none = np.eye(horizon), np.zeros((horizon, horizon + 1))
    both_sides = np.eye(horizon + 1, horizon) + np.eye(horizon + 1, horizon, -1)
    design = np.block(
        [
            [np.tri(horizon, horizon + 1), own],
            [np.eye(horizon + 1), both_sides],
            [none, -own],
            [np.ones(horizon + 1), np.zeros(horizon)],
        ]
    )
    measured = np.concatenate([variances, changes.value, successive.value, [spread]])
    pairs = np.sqrt(changes.value[1:] * changes.value[:-1])
    standard_errors = np.concatenate(
        [
            # A far error that happens to be small must not outweigh the nearer ones within it.
            np.maximum.accumulate(variances)
            * np.sqrt(2 / np.maximum(errors.count, 1))
            / _ERROR_WEIGHT,
            changes.value * np.sqrt(ratio(2, changes.count)),
            pairs * np.sqrt(ratio(1, successive.count)),
            [spread * np.sqrt(2 / max(float(counts(call_offs)), 1)) / _ERROR_WEIGHT],
        ]
    )
    known = ~np.isnan(measured + standard_errors)
    weights = 1 / np.maximum(standard_errors[known], 1e-7 * scale)
    design, target = design[known] * (scale * weights)[:, None], measured[known] * weights

    def solve(lags: NDArray[np.bool_]) -> tuple[Array, float]:
        free = np.append(np.ones(horizon + 1, dtype=bool), lags)
        found = np.zeros(len(free))
        found[free], distance = nnls(design[:, free], target, maxiter=30 * len(free))
        return scale * np.where(found < 1e-9, 0, found), distance**2

    found, misfit = solve(noisy)
    with_noise, least_misfit = solve(np.ones(horizon, dtype=bool))
    if misfit - least_misfit > 10 * (horizon + 1):  # Nothing else explains the releases.
        found = with_noise
    return found[: horizon + 1], found[horizon + 1 :]


def _correlation(neighbours: Moments, changes: Array, news: Array) -> float:
    """Regress the covariances of a release's neighbouring changes on those of its news at ρ = 1."""
    full = np.sqrt(news[1:] * news[:-1])
    weights = ratio(neighbours.count, changes[1:] * changes[:-1]) + 0 * neighbours.value
    precision = np.nansum(weights * full**2)
    if precision < 4:  # Its standard error is over a half.
        return 0.0
    estimate = np.nansum(weights * full * neighbours.value) / precision
    return float(np.clip(estimate, -_MOST_CORRELATION, _MOST_CORRELATION))


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values]

"""Means over replications with their 95% confidence intervals, arranged by the settings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor, isfinite, log10
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.model.names import split_path
from chainsim.model.quantity import Array
from chainsim.report.text import label, number
from chainsim.studies.sweep.points import Indices

CONFIDENCE = 0.95
MANY_STAGES = 30
_FEW_STAGES = 6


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


def as_good_as(values: Array, best: int, *, is_random: bool) -> NDArray[np.bool_]:
    """Return which rows paired replications cannot tell from the best one, itself included."""
    with np.errstate(invalid="ignore"):
        found = estimate(values - values[best], is_random=is_random)
        slack = 1e-9 * np.abs(np.nan_to_num(values[best])).mean()
        is_clear = (found.low > slack) | (found.high < -slack)
    is_tied: NDArray[np.bool_] = np.isfinite(found.mean) & ~is_clear
    return is_tied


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


class Term(NamedTuple):
    """One measure at each point: a stage's, or with no stage the sum over them all."""

    stage: str | None
    measure: str
    mean: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Factor:
    """A path that takes more than one value."""

    path: str
    levels: list[Any]
    """Numbers in order of size, and anything else as first met."""
    codes: Indices
    """Each point's place in `levels`."""
    is_numeric: bool

    def text(self, code: int) -> str:
        return setting_text(self.levels[code])


@dataclass(frozen=True)
class Means:
    """What the report and the figures show."""

    settings: pd.DataFrame
    """A row a point and a column a path."""
    stages: Sequence[str]
    measures: Sequence[str]
    higher_is_better: Collection[str]
    mean: Array
    """By point, stage and measure, as `low` and `high` are."""
    low: Array
    high: Array

    def term(self, stage: int, measure: str) -> Term:
        at = np.s_[:, stage, self.measures.index(measure)]
        return Term(self.stages[stage], measure, self.mean[at], self.low[at], self.high[at])

    def stages_with(self, measure: str) -> list[int]:
        """Return the stages for which a measure is finite at some point."""
        finite = np.isfinite(self.mean[..., self.measures.index(measure)])
        return np.flatnonzero(finite.any(axis=0)).tolist()

    def to_show(self, measure: str) -> list[int]:
        """Return those stages, or of a big network the few in which the measure is worst."""
        stages = self.stages_with(measure)
        if len(self.stages) <= MANY_STAGES:
            return stages
        sign = 1 if measure in self.higher_is_better else -1
        worst = np.fmin.reduce(sign * self.mean[:, stages, self.measures.index(measure)])
        return sorted(stages[place] for place in np.argsort(worst, kind="stable")[:_FEW_STAGES])

    @cached_property
    def factors(self) -> list[Factor]:
        found = []
        for path, column in self.settings.items():
            is_numeric = column.dtype.kind in "if" and bool(column.notna().all())
            codes, levels = pd.factorize(column, sort=is_numeric, use_na_sentinel=False)
            if len(levels) > 1:
                found.append(Factor(str(path), levels.tolist(), codes, is_numeric))
        return found


def setting_text(value: Any) -> str:
    if pd.isna(value):
        return "as given"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return f"{value:,}" if isinstance(value, int) else f"{float(value):,.6g}"
    return str(value)


def with_interval(mean: float, half: float, *, is_share: bool = False) -> str:
    """Return "1.234 ± 0.012", with as many decimals as give the half-width two digits."""
    if not (isfinite(mean) and isfinite(half) and half > 1e-9 * abs(mean) + 1e-12):
        return number(mean, ".1%" if is_share else None)
    mean, half, unit = (100 * mean, 100 * half, "%") if is_share else (mean, half, "")
    decimals = max(1 - floor(log10(half)), 0)
    if decimals > 6 or max(abs(mean), half) >= 1e10:
        return f"{number(mean)}{unit} ± {half:.1e}"
    return f"{mean:,.{decimals}f}{unit} ± {half:,.{decimals}f}"


def describe(factors: Sequence[Factor], point: int) -> str:
    """Name a point by the last word of each path, or by all of it where those are alike."""
    ends = [split_path(factor.path)[-1] for factor in factors]
    return ", ".join(
        f"{end if ends.count(end) == 1 and not end.isdigit() else factor.path} = "
        f"{factor.text(factor.codes[point])}"
        for end, factor in zip(ends, factors, strict=True)
    )


def term_label(term: Term, stage: str | None = None) -> str:
    """`stage` is the stage's name as it should be printed."""
    where = "all stages" if term.stage is None else stage or term.stage
    return f"{label(term.measure)}, {where}"

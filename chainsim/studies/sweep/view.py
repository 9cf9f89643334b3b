"""What the report and the figures of a sweep show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.report.text import label

Indices = NDArray[np.intp]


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
class SweepView:
    settings: pd.DataFrame
    """A row a point and a column a path."""
    stages: Sequence[str]
    mean: Array
    """By point, stage and measure, as `low` and `high` are."""
    low: Array
    high: Array

    def term(self, stage: int, measure: str) -> Term:
        at = np.s_[:, stage, MEASURES.index(measure)]
        return Term(self.stages[stage], measure, self.mean[at], self.low[at], self.high[at])

    def stages_with(self, measure: str) -> list[int]:
        """Return the stages for which a measure is finite at some point."""
        finite = np.isfinite(self.mean[..., MEASURES.index(measure)])
        return np.flatnonzero(finite.any(axis=0)).tolist()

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


def describe(factors: Sequence[Factor], point: int) -> str:
    """Name a point by the last word of each path, or by all of it where those are alike."""
    ends = [factor.path.rpartition(".")[2] for factor in factors]
    return ", ".join(
        f"{end if ends.count(end) == 1 and not end.isdigit() else factor.path} = "
        f"{factor.text(factor.codes[point])}"
        for end, factor in zip(ends, factors, strict=True)
    )


def slices(factors: Sequence[Factor], count: int) -> list[Indices]:
    """Group the points that have the same values of these factors."""
    if not factors:
        return [np.arange(count)]
    keys = np.column_stack([factor.codes for factor in factors])
    places = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order])) + 1)


def term_label(term: Term, stage: str | None = None) -> str:
    """`stage` is the stage's name as it should be printed."""
    where = "all stages" if term.stage is None else stage or term.stage
    return f"{label(term.measure)}, {where}"


def is_wide(values: Array) -> bool:
    """Whether values span so many powers of ten that they need a logarithmic scale."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() > 100 * finite.min())

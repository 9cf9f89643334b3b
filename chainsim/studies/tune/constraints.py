"""Limits on measures, such as `shop.fill_rate >= 0.95`, and whether runs meet them.

The answer is checked with the next `seed` and twice the replications. A limit holds if that mean
meets it, fails if its whole 95% interval misses, and is otherwise too close to call.
"""

import re
from collections.abc import Iterable
from math import isfinite

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.measures import BUILT_IN, HIGHER_IS_BETTER, SHARES
from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.scenario.scenario import Scenario
from chainsim.scenario.terms import read_term
from chainsim.studies.sweep import estimate
from chainsim.studies.tune.objective import Known, matching_stages

HOLDS, TOO_CLOSE, FAILS = "holds", "too close to call", "fails"

_CONSTRAINT = re.compile(r"(.*?\w) *(>=?|<=?|[≥≤]) *([-+.\deE]+) *(%?)", re.DOTALL)
_SERVICE = [measure for measure in SHARES if measure in HIGHER_IS_BETTER]
_ROUNDING = 1e-12


class Constraints:
    """One for each stage that a text names. Arrays have an entry for each."""

    def __init__(
        self, scenario: Scenario, texts: str | Iterable[str] | None, known: Known = BUILT_IN
    ) -> None:
        listed = texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
        found = dict.fromkeys(
            each
            for text in (() if texts is None else listed)
            for each in _read(scenario, text, known)
        )
        stages, measures, signs, limits = zip(*found, strict=True) if found else [()] * 4
        self.terms = list(map(path_to, stages, measures))
        self.texts = [
            f"{term} {'<=' if sign > 0 else '>='} {limit:.10g}"
            for term, sign, limit in zip(self.terms, signs, limits, strict=True)
        ]
        self.measures = tuple(dict.fromkeys(measures))
        rows = {name: row for row, name in enumerate(scenario.stages)}
        self.cells = ([rows[stage] for stage in stages], list(map(list(known).index, measures)))
        """Where the measures are in a summary."""
        self.signs, self.limits = np.array(signs), np.array(limits)
        """A sign is 1 for an upper limit, and −1 for a lower one."""
        self._is_fill_rate = np.array([measure == "fill_rate" for measure in measures], dtype=bool)
        # A service level is judged by the shortage that it allows: 98% is far from 99%.
        self._is_service = is_service = np.isin(measures, _SERVICE)
        sizes = np.abs(np.where(is_service, 1 - self.limits, self.limits))
        self.scales = np.where(sizes > 0, sizes, np.where(is_service, 1e-3, 1.0))

    def __len__(self) -> int:
        return len(self.texts)

    def values(self, runs: Array) -> Array:
        """Pick the measures from runs by replication and stage. No demand is demand met."""
        values = runs[:, *self.cells]
        return np.where(self._is_fill_rate & np.isnan(values).all(axis=0), 1.0, values)

    def violation(self, levels: Array) -> Array:
        """Return how far each level is beyond its limit, in its scale: at most 0 if it is met."""
        beyond: Array = (self.signs * (levels - self.limits) - _ROUNDING) / self.scales
        return beyond

    def verdicts(self, tuned: Array, fresh: Array | None) -> pd.DataFrame:
        """Judge each constraint on `fresh` runs; without any, the `tuned` levels have no error."""
        values = tuned[None] if fresh is None else self.values(fresh)
        mean, low, high, _ = (a[0] for a in estimate(values[None], is_random=fresh is not None))
        low, high = np.where(self._is_service, np.clip([low, high], 0, 1), [low, high])
        holds = self.violation(mean) <= 0
        within_reach = np.minimum(self.violation(low), self.violation(high)) <= 0
        verdict = np.where(holds, HOLDS, np.where(within_reach, TOO_CLOSE, FAILS))
        columns = {"limit": self.limits, "tuned": tuned, "mean": mean, "low": low, "high": high}
        return pd.DataFrame(
            {"constraint": self.texts, **columns, "holds": holds, "verdict": verdict}
        )

    def infeasibility(self, tried: Array, nearest: Array, where: str) -> str:
        """Say what no point met, from the levels of all points and of the one that came nearest."""
        each_best = self.signs * np.min(self.signs * tried, axis=0)
        alone = bool((self.violation(each_best) > 0).any())
        levels = each_best if alone else nearest
        violation = self.violation(levels)
        worst, others = int(violation.argmax()), int((violation > 0).sum()) - 1
        is_percentage = self.limits[worst] > 1 and self._is_service[worst]
        return (
            f"subject_to: no settings within the bounds were found to meet {self.texts[worst]}"
            f"{'' if alone else ' together with the other constraints'}. The nearest value reached "
            f"is {levels[worst]:.6g}{f', at {where}' if levels[worst] == nearest[worst] else ''}. "
            + (f"{others:,} more of the constraints went unmet too. " if others else "")
            + ("Write 95% as 0.95." if is_percentage else "Widen the bounds, or ask for less.")
        )


def _read(scenario: Scenario, text: object, known: Known) -> list[tuple[str, str, float, float]]:
    """Return the stage, measure, sign and limit of each constraint that a text stands for."""
    found = _CONSTRAINT.fullmatch(text.strip()) if isinstance(text, str) else None
    try:
        if not found or not isfinite(limit := float(found[3]) / (100 if found[4] else 1)):
            raise ValueError
    except ValueError:
        raise ChainsimError(
            f"subject_to: found {text!r:.60}. Write a term, >= or <=, and a number, as in "
            f"'{path_to(scenario.stages[0], 'fill_rate')} >= 0.95'. In a shell, put it in quotes."
        ) from None
    stage, measure = read_term("subject_to", found[1], scenario.stages, list(known))
    sign = 1.0 if found[2][0] in "<≤" else -1.0
    return [
        (name, measure, sign, limit)
        for name in matching_stages("subject_to", scenario, stage, known[measure])
    ]

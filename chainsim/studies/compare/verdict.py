"""Which differences matter, and how they are put in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chainsim.model.measures import BUILT_IN, COSTS, HIGHER_IS_BETTER, SHARES
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.report.summary import own_in
from chainsim.report.text import label, listed, number, shorten
from chainsim.scenario.scenario import Scenario
from chainsim.studies.simulate import Setup

MOST_STAGES = 8
_MOST_IN_WORDS = 4
_USUAL = ("bullwhip", "nervousness", "fill_rate", *COSTS, "cost")
IF_CHANGED = [name for name, each in BUILT_IN.items() if each.table and name not in _USUAL]
"""The others that the summary of a single run shows."""
_LEAST_TO_SHOW = 0.01
_LEAST_CHANGE = 0.0005
"""A smaller share rounds to nothing."""


@dataclass(frozen=True)
class Findings:
    """A comparison's tables, and the part of them that fits on a page."""

    cases: Mapping[str, Scenario]
    summary: pd.DataFrame
    differences: pd.DataFrame
    costs: pd.DataFrame
    is_exact: bool
    setup: Setup | None
    totals: Array
    """The chain's cost, by case and replication."""
    is_random: bool

    @property
    def baseline(self) -> str:
        return next(iter(self.cases))

    @cached_property
    def measures(self) -> list[str]:
        """The usual measures, any other that changes by a hundredth, and the user's own."""
        rows = self._differences
        is_large = rows["mean"].abs() > _LEAST_TO_SHOW * rows["base"].abs()
        clear = rows[is_large & ((rows["low"] > TOLERANCE) | (rows["high"] < -TOLERANCE))]
        changed = [name for name in IF_CHANGED if (clear["measure"] == name).any()]
        return [*_USUAL, *own_in(self.summary["measure"].unique()), *changed]

    @cached_property
    def _differences(self) -> pd.DataFrame:
        first = self.summary[self.summary["case"] == self.baseline]
        return self.differences.merge(first[["stage", "measure"]].assign(base=first["mean"]))

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The differences in the main measures, each with the first case's mean as `base`."""
        main = self._differences[self._differences["measure"].isin(self.measures)]
        return main.sort_values("measure", key=lambda m: m.map(self.measures.index), kind="stable")

    @cached_property
    def stages(self) -> list[str]:
        """Every stage, or of many those whose cost, and then whose orders, change most."""
        stages = list(dict.fromkeys(self.summary["stage"]))
        kept = set(self.most_changed(self.changes, MOST_STAGES) or stages[:MOST_STAGES])
        return [stage for stage in stages if len(stages) <= MOST_STAGES or stage in kept]

    @cached_property
    def shown(self) -> pd.DataFrame:
        """The summary's main measures for those stages, less ours that are all zero or NaN."""
        rows = self.summary[self.summary["stage"].isin(self.stages)]
        in_use = set(rows.loc[rows["mean"].abs() > 0, "measure"])
        measures = [name for name in self.measures if name in in_use or name not in BUILT_IN]
        if len(set(measures) & set(COSTS)) == 1:
            measures.remove("cost")
        return pd.concat([rows[rows["measure"] == measure] for measure in measures] or [rows[:0]])

    @cached_property
    def visibly_different(self) -> list[str]:
        """The measures whose bars would differ by a tenth of the longest, at some stage."""
        means = self.shown.assign(mean=self.shown["mean"].where(np.isfinite(self.shown["mean"])))
        ranges = means.groupby(["measure", "stage"], sort=False)["mean"].agg(["min", "max"])
        return [
            measure
            for measure, own in ranges.groupby("measure", sort=False)
            if (own["max"] - own["min"]).max() > 0.1 * own.abs().max(axis=None)
        ]

    @staticmethod
    def most_changed(changes: pd.DataFrame, most: int) -> list[str]:
        sizes = changes.assign(size=changes["mean"].abs().fillna(0))
        table = sizes.groupby(["stage", "measure"], sort=False)["size"].max().unstack(sort=False)
        return list(table.nlargest(most, ["cost", "bullwhip"]).index) if len(table) else []


def named(case: object, width: int = 40) -> str:
    """Quote a case's name, which may also be that of a measure, as "nervousness" is."""
    return f"'{shorten(case, width)}'"


def verdict(found: Findings) -> Iterator[str]:
    """Yield a paragraph for each case but the first, and one on which is best at what."""
    for name in list(found.cases)[1:]:
        changes = found.changes[found.changes["case"] == name]
        clear = changes.loc[[is_significant_change(row) for row in changes.itertuples()]]
        is_main = ~clear["measure"].isin(IF_CHANGED)
        # The table has the others. In words they count only where no main measure changes.
        clear = clear[is_main | ~clear["stage"].isin(clear.loc[is_main, "stage"])]
        worded = {
            stage: listed(map(change, rows.itertuples()), most=len(rows))
            for stage, rows in clear.groupby("stage", sort=False)
        }
        mentioned = found.most_changed(changes[changes["stage"].isin(worded)], _MOST_IN_WORDS)
        sentences = [_chain_cost(found, name)]
        sentences += [
            f"At {stage}, {words}." for stage, words in worded.items() if stage in mentioned
        ]
        if len(worded) > len(mentioned):
            sentences.append(f"{len(worded) - len(mentioned):,} more of the stages change too.")
        if not worded:
            sentences.append("No stage's measures clearly differ.")
        yield " ".join(sentences)
    if len(found.cases) > 2 and (words := _lowest(found)):
        yield words


def _lowest(found: Findings) -> str:
    rows = found.shown[found.shown["measure"].isin({*_USUAL} - {*HIGHER_IS_BETTER, "cost"})]
    means = {"the chain's cost": found.costs["cost"]}
    for (stage, measure), own in rows.groupby(["stage", "measure"], sort=False):
        means[f"{label(measure).lower()} at {stage}"] = own.set_index("case")["mean"]
    wins: dict[str, list[str]] = {name: [] for name in found.cases}
    for what, by_case in means.items():
        best = by_case.nsmallest(2)
        if len(best) == 2 and best.iloc[1] - best.iloc[0] > _LEAST_CHANGE * abs(best.iloc[0]):
            wins[best.index[0]].append(what)
    sentences = [
        f"Case {named(name)} is lowest in {listed(won)}." for name, won in wins.items() if won
    ]
    return ("By the means: " if sentences and not found.is_exact else "") + " ".join(sentences)


def _chain_cost(found: Findings, name: str) -> str:
    base, (cost, difference, low, high) = found.costs["cost"].iloc[0], found.costs.loc[name]
    opening = f"Case {named(name)} against {named(found.baseline)}:"
    if not np.isfinite(base + cost):
        return f"{opening} the chain's cost is {number(cost)}, against {number(base)}."
    if abs(difference) <= TOLERANCE and not high - low > TOLERANCE:
        return f"{opening} {'the chain costs the same' if base else 'there are no costs'}."
    amount = f"{number(abs(difference))} a period {'more' if difference > 0 else 'less'}"
    if np.isnan(low):
        return f"{opening} the chain cost {amount}, but one replication cannot rule out chance."
    if low < 0 < high:
        return (
            f"{opening} there is no clear difference in the chain's cost, which changes by "
            f"{number(low)} to {number(high)} a period. More replications would narrow that."
        )
    share = f", or {abs(difference) / base:.1%}" if base else ""
    ends = " to ".join(map(number, sorted([abs(low), abs(high)])))
    interval = f" (95% interval: {ends})" if high - low > TOLERANCE else ""
    return f"{opening} the chain costs {amount}{interval}{share}."


def is_significant_change(row: Any) -> bool:
    is_significant = row.low > TOLERANCE or row.high < -TOLERANCE
    is_part = row.measure != "cost"  # Its parts say more.
    return bool(is_part and is_significant and abs(row.mean) > _LEAST_CHANGE * abs(row.base))


def change(row: Any) -> str:
    words = f"{label(row.measure).lower()} {'rises' if row.mean > 0 else 'falls'}"
    if row.measure in SHARES:
        return f"{words} by {100 * abs(row.mean):.1f} points"
    if not (abs(row.base) > TOLERANCE and np.isfinite(row.mean)):
        return f"{words} to {number(row.base + row.mean)}"
    share = abs(row.mean / row.base)
    return f"{words} {share:,.{1 if share < 0.1 else 0}%}"

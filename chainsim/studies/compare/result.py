"""The result of `compare`."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.report.result import Result
from chainsim.scenario.scenario import Scenario, to_toml
from chainsim.studies.compare.report import charts, comparison_report
from chainsim.studies.compare.verdict import Findings, verdict
from chainsim.studies.simulate import Setup
from chainsim.studies.sweep import estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COST = MEASURES.index("cost")


class Comparison(Result):
    """Cases side by side. `low` and `high` bound a 95% confidence interval."""

    def __init__(
        self,
        cases: Mapping[str, Scenario],
        values: Mapping[str, Array],
        notes: list[str],
        is_random: bool,
        is_exact: bool,
        measures: Sequence[str] = MEASURES,
        setup: Setup | None = None,
    ) -> None:
        self.cases = dict(cases)
        """Each case's scenario, as it ran."""
        self.replications = len(next(iter(values.values())))
        """How many runs each case had."""
        self.notes = notes
        """What was worked out on the way, and what makes cases less alike than they seem."""
        self._values, self._is_random, self._is_exact = values, is_random, is_exact
        self._measures, self._setup = measures, setup

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`case`, `stage`, `measure`, `mean`, `low` and `high`."""
        tables = [self._table(n, case.stages, self._values[n]) for n, case in self.cases.items()]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The same columns for each later case less the first, paired by replication."""
        (baseline, first), *others = self.cases.items()
        places = {stage: place for place, stage in enumerate(first.stages)}
        tables = []
        for name, case in others:
            shared = {stage: place for place, stage in enumerate(case.stages) if stage in places}
            ours = self._values[name][:, list(shared.values())]
            with np.errstate(invalid="ignore"):
                paired = ours - self._values[baseline][:, [places[stage] for stage in shared]]
            tables.append(self._table(name, list(shared), paired))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def costs(self) -> pd.DataFrame:
        """By case, the chain's `cost` a period, and its paired `difference`, `low`, `high`."""
        totals = self._totals
        with np.errstate(invalid="ignore"):
            paired = estimate(totals - totals[0], is_random=self._is_random)
        columns = {"difference": paired.mean, "low": paired.low, "high": paired.high}
        cases = pd.Index(list(self.cases), name="case")
        return pd.DataFrame({"cost": totals.mean(axis=1), **columns}, index=cases)

    @cached_property
    def _totals(self) -> Array:
        return np.array([values[..., _COST].sum(axis=1) for values in self._values.values()])

    @cached_property
    def verdict(self) -> str:
        """What each case gains and loses against the first, a paragraph each."""
        return "\n".join(verdict(self._findings))

    def plot(self, figure: str = "measures") -> "Figure":
        """Draw the "measures" of each stage, its "gains" in cost, or some periods' "orders"."""
        drawn = {chart.name: chart for chart in charts(self._findings)}
        if figure not in drawn:
            raise ChainsimError(
                f"these cases have no figure {figure!r}. {suggestion(str(figure), drawn)}"
            )
        return drawn[figure].draw()

    @cached_property
    def _findings(self) -> Findings:
        tables = self.summary, self.differences, self.costs
        return Findings(
            self.cases, *tables, self._is_exact, self._setup, self._totals, self._is_random
        )

    def _table(self, name: str, stages: Sequence[str], values: Array) -> pd.DataFrame:
        found = estimate(values[None], is_random=self._is_random)
        keys = pd.MultiIndex.from_product([[name], stages, self._measures])
        columns: dict[str, Any] = {k: getattr(found, k).ravel() for k in ("mean", "low", "high")}
        return pd.DataFrame(columns, keys).reset_index(names=["case", "stage", "measure"])

    def short_report(self) -> Report:
        return comparison_report(self._findings, self.replications, self.notes, brief=True)

    def result_folder(self) -> Folder:
        return Folder(
            comparison_report(self._findings, self.replications, self.notes, brief=False),
            {"summary": self.summary, "differences": self.differences, "costs": self.costs},
            more_files={
                f"case-{number}.toml": to_toml(case).encode()
                for number, case in enumerate(self.cases.values(), 1)
            },
            details={
                "cases": list(map(str, self.cases)),
                "seed": next(iter(self.cases.values())).seed,
                "replications": self.replications,
            },
        )


def findings_of(comparison: Comparison) -> Findings:
    return comparison._findings

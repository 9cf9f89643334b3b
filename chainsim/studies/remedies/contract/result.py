"""The result of `remedies` for the supplier of a customer that sends schedules."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning, suggestion
from chainsim.model.quantity import Array
from chainsim.options.experiments import RemediesOptions
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.scenario.scenario import Scenario, chain_of, to_toml
from chainsim.studies.compare import Comparison, compare
from chainsim.studies.remedies.candidates import file_name
from chainsim.studies.remedies.capacity import COLUMNS
from chainsim.studies.remedies.contract import report
from chainsim.studies.remedies.contract.burden import Burden
from chainsim.studies.remedies.contract.findings import Amount, Findings
from chainsim.studies.remedies.contract.planning import BELIEVE, IGNORE
from chainsim.studies.remedies.contract.requests import AT_MOST, REQUEST
from chainsim.studies.remedies.contract.requirements import Requirements, total
from chainsim.studies.remedies.contract.verdict import cautions, verdict
from chainsim.studies.remedies.result import Remedies

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Contract(Remedies):
    """What a customer's schedules require of a supplier, and what each remedy is worth.

    Costs are the supplier's, a period, without shortages and purchases. A column that ends in
    `margin` is half the width of the 95% interval of the one before it. As in any
    `Remedies`, `comparison`, `by_stage` and `by_level` measure each case over its whole run.
    """

    def __init__(self, found: Findings, options: RemediesOptions) -> None:
        self._found, self._options, self._baseline = found, options, found.today.scenario
        self.capacity = pd.DataFrame(columns=COLUMNS).rename_axis("machine")
        """Empty: see `requirements`."""
        self.notes: list[str] = [*cautions(found), *found.notes]
        """What was assumed, and any request that could not be tried."""

    @cached_property
    def comparison(self) -> Comparison:  # type: ignore[override]
        """Every stage and measure of every remedy, and their scenarios as `cases`."""
        cases = {name: needs.scenario for name, needs in self._found.needs.items()}
        replications, workers = self._options.replications, self._options.workers
        with warnings.catch_warnings(action="ignore", category=ChainsimWarning):
            return compare(cases, replications, workers=workers, progress=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By remedy: `family`, `meaning`, `cost`, the mean pieces of `end_stock` and `part_stock`,
        their `stock_value`, the `fill_rate`, and whether it was `held`. `difference`, `low` and
        `high` are the cost against believing the releases, and `from_ignoring` against ignoring
        them. A request's `worth` is its saving on the advised plan. `taken_early` and
        `gone_without` are the most pieces by which it puts a market's call-offs to date ahead of
        what it wanted, and behind. With the customer as a stage,
        `customer_cost` is what it adds there, and `deal` says if both can gain. `advised` marks one
        plan, and the requests that clearly beat it; `efficient` is the same. `schedule_error` and
        `reschedules` are as in `Remedies`."""
        stages = self.by_stage.groupby("remedy", sort=False)
        return self._terms.assign(
            schedule_error=stages["schedule_error"].mean(),
            reschedules=stages["reschedules"].sum(),
            efficient=self._terms["advised"],
        )

    @cached_property
    def _terms(self) -> pd.DataFrame:
        rows = {name: self._row(name) for name in self._found.tried}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("remedy")

    def _row(self, name: str) -> dict[str, Any]:
        found, parties = self._found, self._found.parties
        remedy, needs = found.tried[name], found.needs[name]
        is_request, none = remedy.family in (REQUEST, AT_MOST), Amount(np.nan, np.nan)
        believing, ignoring = found.saving(BELIEVE, name), found.saving(IGNORE, name)
        worth = found.saving(name, found.reference) if is_request else none
        theirs = found.customer_cost(name) if is_request else none
        joint, ends = found.joint_saving(name), parties.serving[0]
        values = np.array([stage.unit_value for stage in parties.chain.settings.stage], dtype=float)
        pays = remedy.family == REQUEST and found.pays(name)
        burden = Burden(np.nan, np.nan)
        if remedy.family == REQUEST:
            burden = Burden.of(chain_of(needs.scenario), parties, found.split)
        return {
            "family": remedy.family,
            "meaning": remedy.meaning,
            "cost": found.cost(needs).mean(),
            "difference": believing.mean,
            "low": believing.mean - believing.margin,
            "high": believing.mean + believing.margin,
            "from_ignoring": ignoring.mean,
            "from_ignoring_margin": ignoring.margin,
            "worth": worth.mean,
            "worth_margin": worth.margin,
            "customer_cost": theirs.mean,
            "customer_cost_margin": theirs.margin,
            "end_stock": total(needs.stock, ends).mean(),
            "part_stock": total(needs.stock, [n for n in parties.ours if n not in ends]).mean(),
            "stock_value": total(needs.stock * values, parties.ours).mean(),
            "fill_rate": needs.fill_rate(parties),
            "held": needs.held,
            "advised": pays or name == found.advised,
            "deal": pays and joint.is_clear and joint.mean > 0,
            "taken_early": burden.early,
            "gone_without": burden.short,
        }

    @cached_property
    def requirements(self) -> pd.DataFrame:
        """By `measure` ("cost", "stock" or "capacity") and `place`: what believing the releases
        has `required`; its parts due to `bias`, to `nervousness`, and the `rest`; what the
        `advised` plan needs; and what the scenario has `today`, whatever its service."""
        found = self._found
        believed, rows = found.needs[BELIEVE], {}
        for key, of in self._figures():
            required, unbiased = of(believed), of(found.unbiased or believed)
            rest = of(found.foreseen) if found.foreseen else np.nan * required
            samples = {
                "required": required,
                "bias": required - unbiased,
                "nervousness": unbiased - rest,
                "rest": rest,
                "advised": of(found.needs[found.advised]),
            }
            row: dict[str, float] = {}
            for name, values in samples.items():
                row[name], row[f"{name}_margin"] = Amount.of(values)
            rows[key] = row | {"today": of(found.today).mean()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["measure", "place"])

    def _figures(self) -> Iterator[tuple[tuple[str, str], Callable[[Requirements], Array]]]:
        found = self._found
        yield ("cost", "all"), found.cost
        for number in found.parties.ours:
            yield ("stock", found.parties.name(number)), partial(_stock, number)
        for name in found.today.peaks:
            yield ("capacity", name), partial(_peak, name)

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """What is advised, each with the forecasts and the safety stocks that go with it."""
        advised = self._terms.index[self._terms["advised"]]
        return {name: self._found.needs[name].scenario for name in advised}

    @cached_property
    def verdict(self) -> str:
        """What the schedules require, what to do alone and what to ask for, a paragraph each."""
        return "\n".join(verdict(self._found, self._terms, self.requirements))

    def plot(self, figure: str = "terms") -> "Figure":
        """Draw the cost under each of the "terms", which is this result's "tradeoff"."""
        drawn = {chart.name: chart for chart in self._report(brief=False).charts()}
        drawn["tradeoff"] = drawn["terms"]
        if figure not in drawn:
            raise ChainsimError(f"there is no figure {figure!r}. {suggestion(str(figure), drawn)}")
        return drawn[figure].draw()

    def _report(self, *, brief: bool) -> Report:
        tables = self._terms, self.requirements
        return report.contract_report(self._found, *tables, self.notes, brief=brief)

    def short_report(self) -> Report:
        return self._report(brief=True)

    def result_folder(self) -> Folder:
        return Folder(
            self._report(brief=False),
            {"summary": self.summary, "by_stage": self.by_stage, "requirements": self.requirements},
            self._found.today.scenario,
            {file_name(name): to_toml(case).encode() for name, case in self.scenarios.items()},
            {"samples": len(self._found.split.later.after)},
        )


def _stock(number: int, needs: Requirements) -> Array:
    return needs.stock[:, number]


def _peak(name: str, needs: Requirements) -> Array:
    return needs.peaks[name]

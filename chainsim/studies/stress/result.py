"""The result of `stress`."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.report.result import Result
from chainsim.scenario.scenario import Scenario, to_toml
from chainsim.studies.stress.report import charts, stress_report
from chainsim.studies.stress.verdict import Findings, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["kind", "unmet", "cost", "first_short", "recovered", "survives"]


class Stress(Result):
    """What an outage of each place does to the markets, and the stock that would ride it out."""

    def __init__(
        self, scenario: Scenario, findings: Findings, scenarios: dict[str, Scenario]
    ) -> None:
        self._scenario, self._findings = scenario, findings
        self.scenarios = scenarios
        """For each place in `stock`, the scenario with that stock, and with no outage added."""
        self.notes: list[str] = list(findings.notes)
        """What to beware of."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By `place`, worst first: its `kind`, the added `unmet` demand and `cost`, and at mean
        demand `first_short`, `recovered` and `survives`.

        The [model](model.md#the-stress-test) defines them.
        """
        places = self._findings.places
        return places.loc[places["is_named"], _COLUMNS]

    @cached_property
    def sources(self) -> pd.DataFrame:
        """The same for the outside source of each bought stage that names no vendor."""
        places = self._findings.places
        return places.loc[~places["is_named"], _COLUMNS]

    @cached_property
    def held_up(self) -> pd.DataFrame:
        """For each vendor or source with open orders that would leave during its outage, `unmet`
        and `first_short` if those are held up too."""
        held = self._findings.places[["unmet_if_held", "first_short_if_held"]]
        return held.set_axis(["unmet", "first_short"], axis="columns").dropna(subset="unmet")

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """By `place`, the 95% intervals: `unmet_low`, `unmet_high`, `cost_low` and `cost_high`."""
        return self._findings.places[["unmet_low", "unmet_high", "cost_low", "cost_high"]].copy()

    @cached_property
    def stock(self) -> pd.DataFrame:
        """For each of the worst few `place`s, each `stage` that needs more `stock` to ride the
        outage out, and its holding `cost` a period. `unmet` is what the place's
        outage still adds over the replications, with all its rows' stock."""
        return self._findings.stock.copy()

    @cached_property
    def verdict(self) -> str:
        """What hurts most, and what stock would help, a paragraph each."""
        return "\n".join(verdict(self._findings))

    def plot(self, figure: str = "timeline") -> "Figure":
        """Draw the "timeline" of the worst places, or the "shortage" that they add."""
        drawn = {chart.name: chart for chart in charts(self._findings)}
        if not isinstance(figure, str) or figure not in drawn:
            raise ChainsimError(f"there is no figure {figure!r}. {suggestion(str(figure), drawn)}")
        return drawn[figure].draw()

    def short_report(self) -> Report:
        return stress_report(self._findings, None)

    def result_folder(self) -> Folder:
        files = {place: f"with-stock-{rank}.toml" for rank, place in enumerate(self.scenarios, 1)}
        outage = self._findings.outage
        every_place = self._findings.places[_COLUMNS].join(self.intervals)
        if len(self.held_up):
            every_place = every_place.join(self.held_up, rsuffix="_if_held")
        return Folder(
            stress_report(self._findings, files),
            {"summary": every_place, "stock": self.stock},
            self._scenario,
            {files[place]: to_toml(case).encode() for place, case in self.scenarios.items()},
            {
                "start": outage.start,
                "duration": len(outage),
                "replications": self._findings.replications,
            },
        )

"""The result of `tune`."""

import os
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.report.display import Displayed
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.summary import summary_blocks
from chainsim.report.text import number
from chainsim.scenario.scenario import Scenario
from chainsim.studies.tune.objective import summary_frame
from chainsim.studies.tune.remarks import on_bounds
from chainsim.studies.tune.trials import Trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAPTION = (
    "The objective as each setting moves between its bounds, with the others at their best. "
    "Crosses mark settings with no usable result."
)


class Tuning(Displayed):
    """The best settings that a search found."""

    def __init__(self, scenario: Scenario, trials: Trials, notes: list[str]) -> None:
        self.settings = trials.changes(trials.best)
        """The best value of each path."""
        self.scenario = scenario
        """The scenario with those settings. What was "optimal" in it still is."""
        self.summary = summary_frame(scenario, trials.measures)
        """The measures at the best settings; if simulated, their means over the replications."""
        self.objective = trials.values[trials.best]
        self.on_bound = on_bounds(trials)
        """For each path whose best value lies on a bound, "low" or "high"."""
        self.engine = trials.measurer.engine
        self.replications = trials.measurer.replications
        """At each point. None if the answer is exact."""
        self.notes = notes
        """How the answer was found and what limits it, in sentences."""
        rows = [
            (*point, value if value < inf else nan, trials.problems.get(point, ""))
            for point, value in trials.values.items()
        ]
        self.trials = pd.DataFrame(rows, columns=[*self.settings, "objective", "problem"])
        """Every point tried, in order, with its objective or the reason that it has none."""
        self._axes = trials.axes
        self._minimized, self._weights = trials.objective.text, dict(trials.objective.weights)
        given = tuple(axis.given for axis in trials.axes)
        self._before = trials.values.get(given, inf)  # type: ignore[arg-type]

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the objective around the best settings."""
        from chainsim.studies.tune.figures import Setting, around_the_best

        settings = [
            Setting(axis.path, self.settings[axis.path], axis.by_ratios, axis.whole)
            for axis in self._axes
        ]
        return around_the_best(self.trials, settings, self.objective)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, the figure, report.html and the best scenario; return the folder."""
        from chainsim.report.folder import save_results

        bounds = {axis.path: [axis.low, axis.high] for axis in self._axes}
        settings = pd.DataFrame(
            [(path, self.settings[path], *ends) for path, ends in bounds.items()],
            columns=["path", "best", "low", "high"],
            dtype=object,
        )
        return save_results(
            folder,
            report_of(self),
            {"settings": settings, "summary": self.summary, "trials": self.trials},
            self.scenario,
            bounds=bounds,
            minimize=self._minimized,
            engine=self.engine,
            replications=self.replications,
        )

    def _brief(self) -> Report:
        return report_of(self)


def report_of(best: Tuning) -> Report:
    gain = f", against {number(best._before, ',.6g')} before" if best._before < inf else ""
    found: list[Block] = [
        _settings_table(best),
        f"Minimized: {best._minimized}. It comes to {number(best.objective, ',.6g')}{gain}.",
    ]
    if len(best._weights) > 1:
        found.append(_terms_table(best))
    found += [Bullets(best.notes), Chart("objective", best.plot, _CAPTION)]
    sections = [Section("", found), Section("At the best settings", summary_blocks(best.summary))]
    return Report("Best settings", sections, best.scenario.name)


def _settings_table(best: Tuning) -> Table:
    bound = {"low": "on the lower bound", "high": "on the upper bound"}
    rows = [
        (
            axis.path,
            *(number(value, ",.6g") for value in (best.settings[axis.path], axis.low, axis.high)),
            bound.get(best.on_bound.get(axis.path, ""), ""),
        )
        for axis in best._axes
    ]
    table = pd.DataFrame(rows, columns=["Setting", "Best", "From", "To", "Note"])
    return Table(table if best.on_bound else table.iloc[:, :-1], numeric=["Best", "From", "To"])


def _terms_table(best: Tuning) -> Table:
    rows = [
        (f"{stage}.{measure}", best.summary.at[stage, measure], weight)
        for (stage, measure), weight in best._weights.items()
    ]
    return Table(pd.DataFrame(rows, columns=["Term", "Value", "Weight"]), most_rows=12)

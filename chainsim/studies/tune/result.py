"""The result of `tune`."""

from collections.abc import Sequence
from functools import partial
from math import nan
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.notes import of_kind
from chainsim.report.document import (
    Answer,
    Block,
    Bullets,
    Chart,
    KeyNumber,
    Report,
    Section,
    Table,
)
from chainsim.report.folder import Folder
from chainsim.report.result import Result
from chainsim.report.summary import summary_blocks
from chainsim.report.text import number, shorten
from chainsim.scenario.scenario import Scenario
from chainsim.studies.tune.constraints import FAILS, HOLDS, TOO_CLOSE
from chainsim.studies.tune.evaluators import mean_of
from chainsim.studies.tune.notes import on_bounds
from chainsim.studies.tune.objective import summary_frame
from chainsim.studies.tune.space import Point
from chainsim.studies.tune.trials import Trials
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAPTION = (
    "The objective as each setting moves between its bounds, with the others at their best. "
    "Crosses mark settings that have no usable result or break a constraint."
)
_ROWS_IN_BRIEF, _ROWS_IN_FULL = 24, 2_000


class Tuning(Result):
    """The best settings that a search found."""

    def __init__(
        self,
        scenario: Scenario,
        trials: Trials,
        best: Point,
        runs: Array,
        constraints: pd.DataFrame,
        notes: list[str],
        measures: Sequence[str],
    ) -> None:
        usable = trials.usable()
        self.settings = trials.changes(best)
        """The best value of each path. `each.…` gives a path for each stage."""
        self.scenario = scenario
        """The scenario with those settings. What was "optimal" in it still is."""
        self.summary = summary_frame(scenario, mean_of(runs), measures)
        """The measures at the best settings; if simulated, their means over the replications."""
        self.objective = usable[best].objective
        """Its value at the best settings."""
        self.constraints = constraints
        """A row for each `constraint`, with its `limit` and its `tuned` value in the search's runs.

        `mean`, `low` and `high` are its value on fresh random numbers, with a 95% interval, and
        `holds` says whether that mean meets the limit. The `verdict` is "holds", "too close to
        call" where the mean misses but the interval does not, or "fails".
        """
        self.on_bound = on_bounds(trials, best)
        """For each path whose best value lies on a bound, "low" or "high"."""
        self.engine = trials.evaluator.engine
        """What measured the points: "exact", "batch", "events" or "batch and events"."""
        self.replications = trials.evaluator.replications
        """At each point. None if the answer is exact."""
        self.notes = notes
        """How the answer was found and what limits it, in sentences."""
        rows = [
            (*point, usable[point].objective if point in usable else nan, trials.problem(point))
            for point in trials.outcomes
        ]
        self.trials = pd.DataFrame(rows, columns=[*self.settings, "objective", "problem"])
        """Every point tried, in order, with its `objective` and any `problem` that rules it out."""
        self._axes = trials.axes
        self._minimized, self._weights = trials.objective.text, dict(trials.objective.weights)
        given = next((p for p in usable if p == tuple(axis.given for axis in trials.axes)), None)
        self._before = (usable[given].objective, trials.problem(given)) if given else None

    def plot(self) -> "Figure":
        """Draw the objective along each of the first 12 settings, and for two settings a map."""
        return self._figure()

    def _figure(self, *, one_row: bool = False) -> "Figure":
        from chainsim.studies.tune.figures import objective_figure

        allowed = self.trials["objective"].where(self.trials["problem"] == "")
        trials = pd.concat([self.trials[list(self.settings)], allowed], axis="columns")
        return objective_figure(trials, self._axes, self.settings, self.objective, one_row=one_row)

    def short_report(self) -> Report:
        return _report(self)

    def result_folder(self) -> Folder:
        bounds = {axis.path: [axis.low, axis.high] for axis in self._axes}
        settings = pd.DataFrame(
            [(path, self.settings[path], *ends) for path, ends in bounds.items()],
            columns=["path", "best", "low", "high"],
            dtype=object,
        )
        tables = {"settings": settings, "summary": self.summary, "trials": self.trials}
        details = {
            "bounds": bounds,
            "minimize": self._minimized,
            "engine": self.engine,
            "replications": self.replications,
        }
        if len(self.constraints):
            tables["constraints"] = self.constraints
            details["subject_to"] = self.constraints["constraint"].tolist()
        return Folder(_report(self, _ROWS_IN_FULL), tables, self.scenario, details=details)


def _answer(best: Tuning) -> Answer:
    is_kept = all(best.settings[axis.path] == axis.given for axis in best._axes)
    verb, word = ("Keep", "at") if is_kept else ("Set", "to")
    settings = [
        f"{path} {word} {number(value, ',.0f' if abs(value) >= 1000 else '.4g')}"
        for path, value in best.settings.items()
    ]
    if settings[2:]:
        settings = [f"the {len(settings):,} settings as listed below"]
    what, value = shorten(best._minimized, 60), number(best.objective, ",.6g")
    outcome, before = "is the least found", "no usable value before"
    if best._before:
        was, problem = best._before
        before = f"before: {number(was, ',.6g')}" + (
            "; with a constraint broken" if problem else ""
        )
        change = best.objective - was
        size = f"{abs(change / was):.1%}" if was else number(abs(change))
        outcome = f"{'falls' if change < 0 else 'rises'} by {size}"
        if size in ("0.0%", "0"):
            outcome = "is then about what it is today"
        elif problem:
            outcome += ", from settings that broke a constraint"
    missed = (
        best.constraints["verdict"].isin([FAILS, TOO_CLOSE]).sum() if len(best.constraints) else 0
    )
    if is_kept:
        outcome = "is no lower at any other point tried"
    verdict = f"{verb} {' and '.join(settings)}: the objective, {what}, {outcome}."
    if missed:
        verdict += f" But fresh runs miss {counted(missed, 'constraint')}."
    numbers = [KeyNumber("Objective", value, before)] + [
        KeyNumber(
            shorten(axis.path, 40),
            number(best.settings[axis.path], ",.6g"),
            f"tried from {axis.low:,.6g} to {axis.high:,.6g}"
            if axis.given is None
            else f"before: {axis.given:,.6g}",
        )
        for axis in best._axes[:3]
    ]
    name = "objective" if len(best._axes) in (1, 3) else "first_settings"
    picture = Chart(name, partial(best._figure, one_row=True), _CAPTION)
    return Answer(verdict, picture, numbers, of_kind(best.notes, "doubt", "caution"))


def _report(best: Tuning, most_rows: int = _ROWS_IN_BRIEF) -> Report:
    answer = _answer(best)
    found: list[Block] = [_settings_table(best, most_rows)]
    if len(best._weights) > 1:
        found.append(_terms_table(best))
    if len(best.constraints):
        found.append(_constraints_table(best.constraints, most_rows))
    found.append(Bullets(of_kind(best.notes, "fact")))
    if answer.picture and answer.picture.name != "objective":
        found.append(Chart("objective", best.plot))
    sections = [Section("", found), Section("At the best settings", summary_blocks(best.summary))]
    return Report("Best settings", sections, best.scenario.name, answer)


def _constraints_table(verdicts: pd.DataFrame, most_rows: int) -> Table:
    worst_first = verdicts["verdict"].map([FAILS, TOO_CLOSE, HOLDS].index)
    rows = verdicts.iloc[np.argsort(worst_first, kind="stable")]
    table = {"Constraint": rows["constraint"], "As tuned": rows["tuned"]}
    if (rows["high"] > rows["low"]).any():
        table |= {"Fresh runs": rows["mean"], "95% from": rows["low"], "to": rows["high"]}
    return Table(pd.DataFrame({**table, "Verdict": rows["verdict"]}), most_rows=most_rows)


def _settings_table(best: Tuning, most_rows: int) -> Table:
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
    return Table(
        table if best.on_bound else table.iloc[:, :-1],
        most_rows=most_rows,
        numeric=["Best", "From", "To"],
    )


def _terms_table(best: Tuning) -> Table:
    rows = [
        (path_to(stage, measure), best.summary.at[stage, measure], weight)
        for (stage, measure), weight in best._weights.items()
    ]
    if len(rows) > 12:
        rows.sort(key=lambda row: -abs(row[1] * row[2]))
    return Table(pd.DataFrame(rows, columns=["Term", "Value", "Weight"]), most_rows=12)

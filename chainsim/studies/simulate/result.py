"""The result of a simulation."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.results import measure
from chainsim.model.stage import Record
from chainsim.report.display import Displayed
from chainsim.report.document import Report
from chainsim.report.schedule_tables import lag_table, message_table, schedule_table, stacked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.simulate.mrp_record import mrp_record
from chainsim.studies.simulate.mrp_table import MrpRecord
from chainsim.studies.simulate.report import brief_report, full_report
from chainsim.studies.simulate.view import RunView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECORDED = (
    *("demand", "received", "shipped", "lost", "on_hand", "backlog", "net_stock"),
    *("forecast", "order", "on_order"),
)


class Run(Displayed):
    """One simulated replication. Its tables are built when first asked for."""

    def __init__(
        self, scenario: Scenario, replication: int, engine: EventsEngine, notes: list[str]
    ) -> None:
        self.scenario = scenario
        """The scenario that was run, with numbers in place of "optimal"."""
        self.replication = replication
        self.notes = notes
        """What was read, fitted or worked out on the way, in sentences."""
        self._log = engine.log
        self._periods = engine.period
        self._measured = measure(engine)
        self.summary = pd.DataFrame(
            self._measured.rows, index=pd.Index(scenario.stages, name="stage"), dtype=float
        )
        """The measures of each stage, over the periods after the warm-up."""

    @cached_property
    def history(self) -> pd.DataFrame:
        """Each stage in each period, warm-up included."""
        stages, periods = self.scenario.stages, self._periods
        fields: Any = {name: rows[:periods].ravel() for name, rows in self._log.columns.items()}
        record = Record(**fields)
        columns = {
            "period": np.repeat(np.arange(1, periods + 1), len(stages)),
            "stage": pd.Index(stages).take(np.tile(np.arange(len(stages)), periods)),
            **{name: getattr(record, name) for name in _RECORDED},
            "cost": self._measured.cost.ravel(),
        }
        # The call-offs are copied because the other tables, built later, read them too.
        columns["order"] = columns["order"].copy()
        return pd.DataFrame(columns, copy=periods < self.scenario.periods)

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """Every call-off (issued == due) and order forecast that each stage sent."""
        tables = {
            stage.name: schedule_table(rows[: self._periods], stage.settings.frozen)
            for stage, rows in zip(chain_of(self.scenario).stages, self._log.schedules, strict=True)
        }
        return stacked(tables, "stage")

    @cached_property
    def reschedules(self) -> pd.DataFrame:
        """Every rescheduling message. An expedite or defer moves from `due` to `moved_to`."""
        tables = [message_table(rows[: self._periods]) for rows in self._log.schedules]
        return stacked(dict(zip(self.scenario.stages, tables, strict=True)), "stage")

    @cached_property
    def by_lag(self) -> pd.DataFrame:
        """The bias and variance of order forecast − call-off, by how early it was made."""
        tables = map(lag_table, self._measured.lag_errors)
        return stacked(dict(zip(self.scenario.stages, tables, strict=True)), "stage")

    def mrp_record(self, stage: str, period: int) -> pd.DataFrame:
        """Return what a stage planned in a period. The first row is what happened in it."""
        return mrp_record(chain_of(self.scenario), self.replication, stage, period, self._periods)

    def plot(self, figure: str = "overview", stage: str | None = None) -> "Figure":
        """Return a matplotlib figure.

        `figure` is "overview", "orders", "net_stock", "whole_run", "bullwhip", "forecast_error",
        "waterfall" or "network". A waterfall shows the schedules of `stage`, by default the
        first that sends order forecasts.
        """
        from chainsim.studies.simulate.charts import RunCharts

        return RunCharts(self._view()).draw(figure, stage)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, the figures, report.html and the scenario, and return the folder."""
        return save_run(self, folder)

    def _brief(self) -> Report:
        return summary_of(self)

    def _view(self) -> RunView:
        return RunView(chain_of(self.scenario), self._periods, self)


def run_for(scenario: Scenario, periods: int) -> Run:
    """Return the first periods of a scenario as it stands: nothing is worked out or warned of."""
    engine = EventsEngine(chain_of(scenario))
    engine.run(periods)
    return Run(scenario, 0, engine, [])


def summary_of(run: Run) -> Report:
    """Return what a terminal or a notebook shows."""
    return brief_report(run._view())


def save_run(run: Run, folder: str | os.PathLike[str], record: MrpRecord | None = None) -> Path:
    """Write a run's result folder, with one stage's MRP record if given."""
    from chainsim.report.folder import save_results

    tables = {"summary": run.summary, "history": run.history}
    if any(stage.settings.horizon for stage in chain_of(run.scenario).stages):
        tables |= {"schedules": run.schedules, "reschedules": run.reschedules, "by_lag": run.by_lag}
    if record is not None:
        tables["mrp_record"] = record.table
    report = full_report(run._view(), record)
    return save_results(
        folder, report, tables, run.scenario, replication=run.replication, periods=run._periods
    )

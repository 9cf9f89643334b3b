"""The tables of a run."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.results import measure, resource_loads
from chainsim.model.failures import Place
from chainsim.model.history import COLUMNS, Record
from chainsim.model.measures import BUILT_IN, Measure
from chainsim.model.quantity import Array
from chainsim.model.releases import Scheduled
from chainsim.model.resources import Resource
from chainsim.report.schedule_tables import (
    lag_table,
    message_table,
    schedule_table,
    stacked,
    with_dates,
)
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.simulate.messages import messages_of


class RunTables:
    """All that figures and reports know of a run. A table is built when first asked for."""

    def __init__(
        self,
        scenario: Scenario,
        replication: int,
        engine: EventsEngine,
        notes: list[str],
        own: Sequence[Measure] = (),
    ) -> None:
        self.scenario = scenario
        """The scenario that was run, with numbers in place of "optimal"."""
        self.replication = replication
        """Which of the seed's random runs this is, from 0."""
        self.notes = notes
        """What was read, fitted or worked out on the way, in sentences."""
        self._chain = chain_of(scenario)
        self._calendar = self._chain.settings.calendar
        self._log = engine.log
        self._periods = engine.period
        self._engine, self._time = engine, engine.env.now
        self._changes = list(engine.changes)
        self._downtime = engine.downtime
        self._may_reject = any(agent.checks_goods for agent in engine.agents)
        self._measured = measure(engine, (*BUILT_IN.values(), *own))
        self._loads = resource_loads(engine)
        self.summary = pd.DataFrame(
            self._measured.rows, index=pd.Index(scenario.stages, name="stage"), dtype=float
        )
        """The measures of each stage, over the periods after the warm-up."""

    @cached_property
    def history(self) -> pd.DataFrame:
        """Each stage in each period, warm-up included.

        The columns are `period`, `stage`, and those under [the history](results.md#the-history).
        """
        stages, periods = self.scenario.stages, self._periods
        fields: Any = {name: rows[:periods].ravel() for name, rows in self._log.columns.items()}
        record = Record(**fields)
        columns = {
            "period": np.repeat(np.arange(1, periods + 1), len(stages)),
            "stage": pd.Index(stages).take(np.tile(np.arange(len(stages)), periods)),
        }
        settings = self._chain.settings.stage
        for name, column in COLUMNS.items():
            key = column.setting
            is_shown = key is None or any(getattr(s, key) is not None for s in settings)
            if is_shown or (name == "rejected" and self._may_reject):
                values = self._measured.cost.ravel() if name == "cost" else getattr(record, name)
                columns[name] = values
        # The call-offs are copied because the other tables, built later, read them too.
        columns["order"] = columns["order"].copy()
        table = pd.DataFrame(columns, copy=periods < self.scenario.periods)
        return with_dates(table, self._calendar, "period")

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """Every call-off (issued == due) and order forecast that each stage sent.

        The columns are `stage`, `issued`, `due`, `quantity` and `firm`, which call-offs and frozen
        periods are. The warm-up is included.
        """
        tables = {
            stage.name: schedule_table(rows[: self._periods], stage.settings.frozen)
            for stage, rows in zip(self._chain.stages, self._log.schedules, strict=True)
        }
        return with_dates(stacked(tables, "stage"), self._calendar, "issued", "due")

    @cached_property
    def releases(self) -> pd.DataFrame:
        """Every demand (issued == due) and order forecast of the markets that send schedules.

        The columns are `item`, which is the stage, `issued`, `due`, `quantity` and `firm`, which
        demands and cells that the fences will hold are. The warm-up is included.
        """
        tables = {}
        for market, demand in self._chain.markets.items():
            if isinstance(demand, Scheduled):
                stream = self._chain.schedule_stream(market, [self.replication])
                firm = len(list(takewhile(lambda share: not share, demand.flexibility)))
                table = schedule_table(stream.take_schedules(self._periods)[:, 0].T, firm)
                tables[self.scenario.stages[market]] = table.dropna()
        if not tables:
            return stacked({"": schedule_table(np.empty((0, 1)), 0)}, "item")
        return with_dates(stacked(tables, "item"), self._calendar, "issued", "due")

    @cached_property
    def messages(self) -> pd.DataFrame:
        """Every call-off and shipment that was sent from period 1 on, in order of time.

        The columns are `sent`, `arrived` (the time, or NaN while under way), `kind`, `sender`,
        `receiver` and `quantity`, which is what arrived if a carrier lowered it.
        """
        table = messages_of(self._engine, self._periods, self._time)
        return with_dates(table, self._calendar, "sent")

    @cached_property
    def reschedules(self) -> pd.DataFrame:
        """Every rescheduling message, warm-up included.

        The columns are `stage`, `issued`, `due`, `kind`, `old`, `new`, and `moved_to` for an
        `expedite` or a `defer`.
        """
        tolerance = self._chain.settings.reschedule_tolerance
        sent = (rows[: self._periods] for rows in self._log.schedules)
        tables = [message_table(rows, tolerance=tolerance) for rows in sent]
        table = stacked(dict(zip(self.scenario.stages, tables, strict=True)), "stage")
        return with_dates(table, self._calendar, "issued", "due")

    @cached_property
    def by_lag(self) -> pd.DataFrame:
        """The bias and variance of order forecast − call-off, by how early it was made.

        The columns are `stage`, `lag`, `count`, `bias` and `variance`.
        """
        tables = map(lag_table, self._measured.lag_errors)
        return stacked(dict(zip(self.scenario.stages, tables, strict=True)), "stage")

    @cached_property
    def resources(self) -> pd.DataFrame:
        """Each shared resource in each period, warm-up included.

        The columns are `period`, `resource`, `wanted` (by all the work in its queue, or by the
        call-offs before they were cut), `used`, `capacity` and `new` (the work that joined in the
        period, and was not left over from an earlier one). Set-ups are included.
        """
        resources = self._chain.settings.resource
        places = np.tile(np.arange(len(resources)), self._periods)
        columns = {
            "period": np.repeat(np.arange(1, self._periods + 1), len(resources)),
            "resource": pd.Index([each.name for each in resources], dtype=str).take(places),
            **{name: self._loads[name].ravel() for name in ("wanted", "used", "capacity", "new")},
        }
        return with_dates(pd.DataFrame(columns), self._calendar, "period")


# These are not attributes, which every `Run` would offer to users.


def noun_of(run: RunTables) -> str:
    return chain_of(run.scenario).settings.period_noun


def periods_of(run: RunTables) -> int:
    """Return how many of the scenario's periods were run."""
    return run._periods


def downtime_of(run: RunTables) -> dict[Place, Any]:
    """Return, for each place that can fail, whether it was down in each period."""
    return {place: np.asarray(down)[: run._periods] for place, down in run._downtime.items()}


def receipt_loads(run: RunTables) -> Iterator[tuple[Resource, Array, Array]]:
    """Yield each resource, with the load of its users' receipts and its capacity by period."""
    loads = run._loads
    return zip(run._chain.settings.resource, loads["received"].T, loads["capacity"].T, strict=True)


def senders_of(run: RunTables) -> list[str]:
    """Return the stages that send order forecasts."""
    return [stage.name for stage in run._chain.stages if stage.settings.horizon]


def last_schedules(run: RunTables, stage: str, count: int) -> pd.DataFrame:
    """Return one stage's latest schedules, by date if it has dates, without building the rest."""
    position = run._chain.number_of(stage)
    skipped = max(run._periods - count, 0)
    rows = run._log.schedules[position][skipped : run._periods]
    table = schedule_table(rows, run._chain.stages[position].settings.frozen)
    table[["issued", "due"]] += skipped
    if (calendar := run._calendar) is not None:
        return table.assign(
            issued=calendar.dates(table["issued"]), due=calendar.dates(table["due"])
        )
    return table

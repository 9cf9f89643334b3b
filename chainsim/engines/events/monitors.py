"""What a run writes down. Every result is read from here."""

from typing import Any

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.chain import Chain
from chainsim.model.limits import MAX_HISTORY_VALUES
from chainsim.model.planner import Schedule
from chainsim.model.stage import Record

_HISTORY_COLUMNS = 13


def check_history_size(chain: Chain) -> None:
    values = chain.periods * sum(_HISTORY_COLUMNS + s.planner.horizon for s in chain.stages)
    if values > MAX_HISTORY_VALUES:
        raise ChainsimError(
            f"periods: the history of {chain.periods:,} periods would hold {values:,} numbers, and "
            f"the limit is {MAX_HISTORY_VALUES:,}. Run at most "
            f"{MAX_HISTORY_VALUES * chain.periods // values:,}, or use sweep, which keeps none."
        )


class Log:
    """One array for each field of a `Record`, with a row a period and a column a stage.

    That is the order of the history table, which can therefore use these arrays as they are.
    """

    def __init__(self, chain: Chain) -> None:
        check_history_size(chain)
        shape = (chain.periods, len(chain.stages))
        self.columns = {field: np.zeros(shape) for field in Record._fields}
        self.schedules = [
            np.zeros((chain.periods, stage.planner.horizon + 1))
            if stage.planner.horizon
            else self.columns["order"][:, number, None]
            for number, stage in enumerate(chain.stages)
        ]
        """For each stage, a row a period: the call-off, then its order forecasts."""

    def record(self, stage: int, periods: int) -> Record:
        """Return a stage's first periods, as a record whose fields are arrays."""
        fields: dict[str, Any] = {f: column[:periods, stage] for f, column in self.columns.items()}
        return Record(**fields)

    def writer(self, field: str) -> Any:
        """Return a flat view that takes one float at a time far faster than an array does.

        Its rows are those of the history: (period − 1) · stages + stage.
        """
        return self.columns[field].ravel().data


class InventoryMonitor:
    def __init__(self, log: Log) -> None:
        self._received = log.writer("received")
        self._shipped = log.writer("shipped")
        self._lost = log.writer("lost")
        self._stock = log.writer("stock")
        self._owed = log.writer("owed")
        self._waste = log.writer("waste")
        self._in_transit = log.writer("in_transit")

    def observe(
        self,
        row: int,
        received: float,
        shipped: float,
        lost: float,
        stock: float,
        owed: float,
        in_transit: float,
        waste: float,
    ) -> None:
        self._received[row] = received
        self._shipped[row] = shipped
        self._lost[row] = lost
        self._stock[row] = stock
        self._owed[row] = owed
        self._in_transit[row] = in_transit
        self._waste[row] = waste


class OrderMonitor:
    def __init__(self, log: Log) -> None:
        self._demand = log.writer("demand")
        self._forecast = log.writer("forecast")
        self._order = log.writer("order")
        self._on_order = log.writer("on_order")
        self._expedited = log.writer("expedited")
        self._cut = log.writer("cut")

    def observe(
        self,
        row: int,
        demand: float,
        forecast: float,
        order: float,
        wip: float,
        expedited: float,
        cut: float,
    ) -> None:
        self._demand[row] = demand
        self._forecast[row] = forecast
        self._order[row] = order
        self._on_order[row] = wip
        self._expedited[row] = expedited
        self._cut[row] = cut


class ReschedulingMonitor:
    """Keeps every schedule issued. The messages are the differences between them."""

    def __init__(self, log: Log) -> None:
        self._schedules = log.schedules

    def observe(self, stage: int, period: int, schedule: Schedule) -> None:
        self._schedules[stage][period - 1] = schedule


class Monitors:
    """The monitors of a run, which all of its agents report to."""

    def __init__(self, log: Log) -> None:
        self.stages = len(log.schedules)
        self.inventory = InventoryMonitor(log)
        self.orders = OrderMonitor(log)
        self.rescheduling = ReschedulingMonitor(log)

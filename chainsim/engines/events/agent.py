"""A stage as a simpy process."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from simpy import Event

from chainsim.engines.events.dispatcher import Dispatcher
from chainsim.engines.events.messages import CallOff, Shipment, StockReport
from chainsim.engines.events.monitors import Monitors
from chainsim.engines.events.pipelines import Clock, Inbox, Route, Source
from chainsim.errors import ChainsimError
from chainsim.model.forecasts import State
from chainsim.model.limits import MAX_MAGNITUDE
from chainsim.model.network import Link
from chainsim.model.planner import Schedule
from chainsim.model.quantity import Array, total
from chainsim.model.situation import Situation
from chainsim.model.stage import Stage, StageState, in_parts


def overflow(stage: str, period: int) -> ChainsimError:
    return ChainsimError(
        f"{stage}, period {period:,}: the run overflowed; a quantity is beyond "
        f"{MAX_MAGNITUDE:g} or is not a number. Look for an unstable policy or a division by "
        "zero, here or downstream."
    )


@dataclass(frozen=True)
class Turn:
    """A seated stage has shipped, and waits for its call-off."""

    seen: Situation
    proposal: Schedule
    """What the stage's own rules would send."""
    customer_schedules: tuple[Schedule, ...]
    commitments: tuple[float, ...]
    """The frozen call-offs that stood before the proposal, today's first."""
    decided: Event


@dataclass(frozen=True, slots=True)
class Supplier:
    link: Link
    desk: Inbox | Source
    place: int
    """This stage's place among that supplier's customers."""
    route: Route


class Market:
    """A stage's market demand over the whole run, seen from the current period."""

    __slots__ = ("_demands", "_own", "period")

    def __init__(self, demands: Array, own: Array) -> None:
        self._demands: Any = demands.data
        self._own: Any = own.data
        self.period = 0

    def now(self) -> float:
        demand: float = self._demands[self.period - 1]
        return demand

    def own(self) -> float:
        demand: float = self._own[self.period - 1]
        return demand

    def ahead(self, periods: int) -> State:
        known = self._demands[self.period : self.period + periods].tolist()
        return (*known, *[self._demands[-1]] * (periods - len(known)))


class Agent:
    def __init__(
        self,
        number: int,
        stage: Stage,
        state: StageState,
        market: Market,
        clock: Clock,
        dispatcher: Dispatcher,
        monitors: Monitors,
    ) -> None:
        self.stage = stage
        self.state = state
        self.inbox = Inbox(clock, len(stage.outbound), with_reports=stage.reports_echelon)
        self.suppliers: list[Supplier] = []
        self.deliveries: list[Route] = []
        """The routes to the customers, in the order listed."""
        self.seated = False
        """Whether someone outside decides the call-offs."""
        self.turn: Turn | None = None
        self._number = number
        self._order_delay = stage.settings.order_delay
        self._market = market
        self._dispatcher = dispatcher if stage.settings.uses else None
        self._clock = clock
        self._monitors = monitors

    def live(self) -> Generator[Event, Any, None]:
        while True:
            period = self._market.period = yield self._clock.next_period
            if self.inbox.missing:
                yield self.inbox.complete()
            row = (period - 1) * self._monitors.stages + self._number
            schedules = self.inbox.take()
            demand, downstream = self._receive_and_ship(period, row, schedules)
            commitments = self.state.plans.commitments
            seen, schedule = self._plan(period, demand, downstream, schedules)
            if self.seated:
                decided = Event(self._clock.env)
                self.turn = Turn(seen, schedule, tuple(schedules), commitments, decided)
                schedule = yield decided
            wanted = schedule[0]
            if self._dispatcher is not None:
                schedule = ((yield self._dispatcher.request(self._number, wanted)), *schedule[1:])
            self._order(period, row, seen, schedule, wanted - schedule[0])
            del seen  # Held over the wait, a network's worth of these keeps the collector busy.

    def post(self, schedule: Schedule, due: int) -> None:
        """Send a schedule that the suppliers see in period `due`."""
        for supplier in self.suppliers:
            supplier.desk.post(CallOff(supplier.place, in_parts(schedule, supplier.link)), due)

    def _receive_and_ship(
        self, period: int, row: int, schedules: list[Schedule]
    ) -> tuple[float, float]:
        """Return the period's demand, and the stock downstream if it is needed."""
        stage, state = self.stage, self.state
        received = stage.receive(state, [supplier.route.unload() for supplier in self.suppliers])
        demands = [schedule[0] for schedule in schedules]
        if stage.has_market:
            demands.insert(0, self._market.own())
        shipments, lost, waste = stage.ship(state, period, demands)
        in_transit = downstream = 0.0
        for place, route in enumerate(self.deliveries, start=stage.has_market):
            route.send(Shipment(shipments[place], period))
            in_transit += route.in_transit
        if stage.reports_echelon:
            downstream = in_transit + total(self.inbox.echelon_stocks)
            self._report(stage.echelon_stock(state, downstream))
        self._monitors.inventory.observe(
            row, received, total(shipments), lost, state.stock, total(state.owed), in_transit, waste
        )
        return total(demands), downstream

    def _report(self, echelon_stock: float) -> None:
        for supplier in self.suppliers:
            if isinstance(supplier.desk, Inbox) and supplier.desk.wants_reports:
                supplier.desk.report(StockReport(supplier.place, echelon_stock))

    def _under_way(self) -> list[list[float]]:
        rule = self.stage.random_lead_time
        reach = 1 + (max(rule.values) if rule else self.stage.settings.planned_lead_time)
        return [each.route.under_way(self._market.period, reach) for each in self.suppliers]

    def _plan(
        self, period: int, demand: float, downstream: float, schedules: list[Schedule]
    ) -> tuple[Situation, Schedule]:
        stage, state = self.stage, self.state
        try:
            outlook = stage.look_ahead(state, demand, self._market, schedules)
            seen = stage.situation(state, period, demand, outlook, downstream, self._under_way)
            schedule = stage.planner.propose(state.plans, seen)
            if not abs(schedule[0]) + abs(seen.net_stock) < MAX_MAGNITUDE:
                raise OverflowError
        except ArithmeticError as error:
            raise overflow(stage.name, period) from error
        except Exception as error:
            own = [r.kind for r in (stage.forecast, stage.settings.policy) if not r._is_built_in()]
            if not own:
                raise
            raise ChainsimError(
                f"{stage.name}, period {period:,}: the rule '{' or '.join(own)}' failed with "
                f"{type(error).__name__}: {error}. Mend it so that it returns a number."
            ) from error
        return seen, schedule

    def _order(
        self, period: int, row: int, seen: Situation, schedule: Schedule, cut: float
    ) -> None:
        state, monitors = self.state, self._monitors
        expedited = self.stage.place(state, schedule[0])
        self.post(schedule, period + self._order_delay)
        monitors.orders.observe(
            row, seen.demand, seen.forecast[1], schedule[0], state.on_order, expedited, cut
        )
        if len(schedule) > 1:
            monitors.rescheduling.observe(self._number, period, schedule)

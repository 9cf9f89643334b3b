"""A stage as a simpy process."""

from collections.abc import Generator
from copy import copy
from typing import Any

from simpy import Event

from chainsim.engines.events.clock import Clock
from chainsim.engines.events.dispatcher import Dispatcher
from chainsim.engines.events.inbox import Inbox
from chainsim.engines.events.monitors import Monitor
from chainsim.engines.events.pipelines import Mail, Route
from chainsim.engines.events.seats import Seat, Turn
from chainsim.errors import ChainsimError
from chainsim.model.forecasts import Mean, State
from chainsim.model.limits import MAX_MAGNITUDE
from chainsim.model.planner import Schedule
from chainsim.model.quantity import Array, total
from chainsim.model.rule import is_built_in
from chainsim.model.stage import Stage, StageState


def overflow(stage: str, period: int) -> ChainsimError:
    return ChainsimError(
        f"{stage}, period {period:,}: the run overflowed; a quantity is beyond "
        f"{MAX_MAGNITUDE:g} or is not a number. Look for an unstable policy or a division by "
        "zero, here or downstream."
    )


class Market:
    """A stage's market demand over the whole run, seen from one `period`."""

    __slots__ = ("_demands", "_own", "_place", "_stride", "period", "sent")

    def __init__(self, demands: Array, own: Any, place: int, markets: int) -> None:
        """`own` is a flat view of all markets' demands, with a row a period."""
        self.period = 0
        self.sent: Any = None
        """The order forecasts of its own market, with a row a period, if the stage reads any."""
        self._demands: Any = demands.data
        self._own, self._place, self._stride = own, place - markets, markets

    def now(self) -> float:
        demand: float = self._demands[self.period - 1]
        return demand

    def own(self) -> float:
        demand: float = self._own[self._place + self.period * self._stride]
        return demand

    def order_forecasts(self, horizon: int) -> State:
        return tuple(self.sent[self.period - 1].tolist())

    def ahead(self, periods: int) -> State:
        known = self._demands[self.period : self.period + periods].tolist()
        return (*known, *[self._demands[-1]] * (periods - len(known)))


class StageProcess:
    """The agent of one stage. Users read it through `chainsim.Agent`."""

    __slots__ = (
        *("_clock", "_dispatcher", "_flows", "_market", "_monitor", "_number", "_rejects"),
        *("checks_goods", "deliveries", "dock", "inbox", "ordered_in", "seat", "stage", "state"),
        *("downtime", "good_shares", "reports_to", "suppliers"),
    )

    def __init__(
        self,
        number: int,
        stage: Stage,
        state: StageState,
        market: Market,
        clock: Clock,
        dispatcher: Dispatcher,
        monitor: Monitor,
    ) -> None:
        self.stage = stage
        self.state = state
        self.inbox = Inbox(clock.env, stage)
        self.dock = [0.0] * len(stage.inbound)
        """The parts that have come over each inbound link for this period."""
        self.suppliers: list[Mail] = []
        self.deliveries: list[Route] = []
        """The routes to the customers, in the order listed."""
        self.reports_to: list[tuple[int, Inbox, int]] = []
        """For each supplier that wants its echelon stock: the bay, its inbox, the place there."""
        self.seat: Seat | None = None
        """Who decides the call-offs, if not the stage's own rules."""
        self.ordered_in = 0
        """The period of its last call-off."""
        self.checks_goods = False
        """Whether its shipments have had a carrier, which may reject some."""
        self.downtime: Any = None
        """If it can fail, whether it is down in each period."""
        self.good_shares: Any = None
        """If it has a yield, that of each period."""
        self._rejects = self.dock.copy()
        self._number = number
        self._market = market
        self._clock = clock
        self._dispatcher = dispatcher
        self._monitor = monitor
        self._flows = monitor.flows

    def process(self) -> Generator[Event, Any, None]:
        stage, state, inbox, market = self.stage, self.state, self.inbox, self._market
        clock, dispatcher, number = self._clock, self._dispatcher, self._number
        may_be_cut, plans_load = dispatcher.may_cut(number), dispatcher.plans_load(number)
        flows, has_own_guidance = self._flows, stage.planner.has_own_guidance
        under_way, forecast_moves = self.under_way, type(stage.forecast) is not Mean
        while True:
            yield clock.next_period
            market.period = period = clock.period
            if inbox.missing:
                yield inbox.complete()
            inbox.missing = inbox.expected
            demand, downstream = self._receive_and_ship(period)
            if plans_load:
                yield dispatcher.turn_to_plan(number)

            commitments = state.plans.commitments
            try:
                if period == 1 or forecast_moves:
                    view = market if self.seat is None else copy(market)
                    outlook = stage.look_ahead(state, demand, view, inbox.schedules)
                seen = stage.situation(state, period, demand, outlook, downstream, under_way)
                if self.seat is not None:
                    # A seat may keep what it saw, so none of it is looked up later.
                    stage.show_arrivals(seen, state, self.under_way().copy)
                if plans_load:
                    dispatcher.loads.show(number, seen)
                schedule = stage.planner.propose(state.plans, seen)
                if plans_load:
                    dispatcher.book(number, seen, schedule)
                if not abs(schedule[0]) + abs(seen.net_stock) < MAX_MAGNITUDE:
                    raise OverflowError
                if has_own_guidance:
                    _check_order_forecasts(schedule)
            except Exception as error:
                self._explain(error, period)
                clock.env._failure = error  # It is not a user's process that failed.
                raise
            if self.seat is not None:
                asked, answered = tuple(inbox.schedules), Event(clock.env)
                self.seat(Turn(seen, schedule, asked, commitments, stage, state, answered))
                schedule = yield answered

            if may_be_cut:
                granted = yield dispatcher.request(number, schedule[0])
                schedule, flows["cut"] = (granted, *schedule[1:]), schedule[0] - granted
            stage.place(state, schedule[0], flows)
            self._monitor.ordered(period, outlook.first, schedule, state.on_order, flows)
            self.ordered_in = period
            for supplier in self.suppliers:
                supplier.post(schedule, period)
            clock.busy -= 1
            # Held over the wait, a network's worth would fill the cache.
            del seen, schedule, demand

    def _receive_and_ship(self, period: int) -> tuple[float, float | None]:
        """Return the period's demand, and the stock downstream if it is needed."""
        stage, state, demands, flows = self.stage, self.state, self.inbox.demands, self._flows
        dock = self.dock
        received = stage.receive(state, dock, flows)
        dock[:] = (0.0,) * len(dock)
        if self.good_shares is not None:
            received = stage.inspect(state, received, self.good_shares[period - 1], flows)
        if self.checks_goods:
            before, self._rejects = self._rejects, [each.route.rejects for each in self.suppliers]
            stage.reject(state, before, self._rejects, flows)
        place = 0
        if stage.has_market:
            demands[0], place = self._market.own(), 1
        down = self.downtime is not None and self.downtime[period - 1]
        shipments = stage.ship(state, down, demands, flows)
        in_transit, downstream = 0.0, None
        for route in self.deliveries:
            route.send(shipments[place], period)
            in_transit += route.in_transit
            place += 1
        if self.inbox.wants_reports:
            downstream = in_transit + total(self.inbox.echelon_stocks)
            for bay, inbox, customer in self.reports_to:
                inbox.report(customer, stage.echelon_parts(state, downstream, bay))
        if place == 1:  # One customer is the commonest, and is spared two calls.
            demand, shipped = 0.0 + demands[0], 0.0 + shipments[0]
        else:
            demand, shipped = total(demands), total(shipments)
        self._monitor.shipped(period, demand, received, shipped, in_transit, state, flows)
        return demand, downstream

    def under_way(self) -> list[list[float]]:
        period, reach = self._clock.period, self.stage.longest_wait
        return [supplier.route.under_way(period, reach) for supplier in self.suppliers]

    def _explain(self, error: Exception, period: int) -> None:
        """Raise what a user can act on, if the numbers or the user's own rule are at fault."""
        stage = self.stage
        if isinstance(error, ArithmeticError):
            raise overflow(stage.name, period) from error
        rules = (stage.forecast, stage.settings.policy, stage.settings.guidance)
        if own := [rule.kind for rule in rules if rule is not None and not is_built_in(rule)]:
            problem = (
                f"failed with {type(error).__name__}: {error}. Mend it so that it returns a number."
            )
            if isinstance(error, ChainsimError):  # It says what to do.
                problem = f"failed: {error}"
            raise ChainsimError(
                f"{stage.name}, period {period:,}: the rule '{' or '.join(own)}' {problem}"
            ) from error


def _check_order_forecasts(schedule: Schedule) -> None:
    """Unchecked, they would overflow at a supplier, which would take the blame."""
    for cell in schedule[1:]:
        if not abs(cell) < MAX_MAGNITUDE:
            raise ChainsimError(f"order_forecasts() gave {cell:g}. Return finite numbers.")

"""How messages travel.

Period t happens at time t. A message due in t lands at t − ½, before any stage acts, so no
result depends on how simpy orders events of the same time.
"""

from typing import Any

from simpy import Environment, Event, Timeout

from chainsim.engines.events.messages import CallOff, Shipment, StockReport
from chainsim.model.lead_time import RandomLeadTime
from chainsim.model.planner import Schedule
from chainsim.model.quantity import Array


class Clock:
    """Starts each period, and before that lands the messages that are due in it."""

    def __init__(self, env: Environment) -> None:
        self.env = env
        self._travelling: dict[int, tuple[list[Any], list[object]]] = {}
        self._wind(None)

    def deliver(self, message: object, receiver: "Inbox | Route", due: int) -> None:
        # One timeout carries all that is due in a period. With one each, the event queue and
        # the garbage collector would make a stage slower the larger the network is.
        if due not in self._travelling:
            self._travelling[due] = ([], [])
            Timeout(self.env, due - 0.5 - self.env.now, due).callbacks.append(self._land)
        receivers, messages = self._travelling[due]
        receivers.append(receiver)
        messages.append(message)

    def _land(self, event: Any) -> None:
        for receiver, message in zip(*self._travelling.pop(event.value), strict=True):
            receiver.accept(message)

    def _wind(self, _: object) -> None:
        self.next_period = Timeout(self.env, 1, round(self.env.now) + 1)
        """The event that every agent waits on. Its value is the period."""
        self.next_period.callbacks.append(self._wind)


class Inbox:
    """Gathers a period's messages from a stage's customers."""

    __slots__ = (
        "_clock",
        "_complete",
        "_expected",
        "echelon_stocks",
        "missing",
        "schedules",
        "wants_reports",
    )

    def __init__(self, clock: Clock, customers: int, *, with_reports: bool) -> None:
        self._clock = clock
        self.wants_reports = with_reports
        self._expected = customers * (2 if with_reports else 1)
        self._complete: Event | None = None
        self.missing = self._expected
        self.schedules: list[Schedule] = [()] * customers
        self.echelon_stocks = [0.0] * customers

    def post(self, call_off: CallOff, due: int) -> None:
        """Send a call-off through the mail, or hand it over if it is due in this period."""
        if due > self._clock.env.now:
            self._clock.deliver(call_off, self, due)
        else:
            self.accept(call_off)

    def report(self, report: StockReport) -> None:
        self.echelon_stocks[report.customer] = report.echelon_stock
        self._count()

    def complete(self) -> Event:
        """Return an event for when the last missing message has come."""
        self._complete = Event(self._clock.env)
        return self._complete

    def take(self) -> list[Schedule]:
        self.missing = self._expected
        return self.schedules

    def accept(self, call_off: CallOff) -> None:
        self.schedules[call_off.customer] = call_off.schedule
        self._count()

    def _count(self) -> None:
        self.missing -= 1
        if not self.missing and self._complete is not None:
            self._complete.succeed()
            self._complete = None


class Route:
    """Carries one link's shipments to the customer's dock."""

    __slots__ = ("_clock", "_docked", "_lead_time", "_notices", "in_transit")

    def __init__(self, clock: Clock, lead_time: int) -> None:
        self._clock = clock
        self._lead_time = lead_time
        self._docked = 0.0
        self._notices: list[tuple[Shipment, int]] | None = None
        self.in_transit = 0.0

    def give_notice(self) -> None:
        """From now on, keep each shipment with the period in which it will be usable."""
        self._notices = []

    def under_way(self, period: int, reach: int) -> list[float]:
        """Return what left before this period and is usable 1, 2, …, `reach` periods ahead."""
        usable_ahead = [0.0] * reach
        for shipment, usable in self._notices or ():
            if shipment.sent < period < usable:
                usable_ahead[usable - period - 1] += shipment.quantity
        return usable_ahead

    def send(self, shipment: Shipment) -> None:
        self.carry(shipment, shipment.sent + self._lead_time + 1)

    def carry(self, shipment: Shipment, usable: int) -> None:
        if shipment.quantity:
            self.in_transit += shipment.quantity
            self._clock.deliver(shipment, self, usable)
            if self._notices is not None:
                now = self._clock.env.now
                self._notices = [each for each in self._notices if each[1] > now]
                self._notices.append((shipment, usable))

    def unload(self) -> float:
        docked, self._docked = self._docked, 0.0
        return docked

    def accept(self, shipment: Shipment) -> None:
        self._docked += shipment.quantity
        self.in_transit -= shipment.quantity


class RandomRoute(Route):
    """A route on which each period's shipment has a lead time of its own."""

    def __init__(self, clock: Clock, rule: RandomLeadTime, drawn: Array) -> None:
        super().__init__(clock, rule.planned())
        self._rule = rule
        self._drawn = drawn.data
        self._wait = rule.opening_wait()

    def send(self, shipment: Shipment) -> None:
        drawn = self._drawn[shipment.sent - 1]
        lead_time, self._wait = self._rule.travel(shipment.quantity, drawn, self._wait)
        self.carry(shipment, shipment.sent + int(lead_time) + 1)


class Source:
    """An outside supplier, or a production line: it ships each call-off in full on seeing it."""

    def __init__(self, route: Route) -> None:
        self._route = route

    def post(self, call_off: CallOff, due: int) -> None:
        self._route.send(Shipment(call_off.schedule[0], due))

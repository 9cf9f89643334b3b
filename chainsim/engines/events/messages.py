"""What stages send each other."""

from dataclasses import dataclass

from chainsim.model.planner import Schedule


@dataclass(slots=True)
class CallOff:
    """A firm order and the order forecasts that go with it, in the supplier's units."""

    customer: int
    """The sender's place among the supplier's customers."""
    schedule: Schedule


@dataclass(slots=True)
class StockReport:
    """A customer's echelon stock, shared at once with a supplier that orders by it."""

    customer: int
    echelon_stock: float


@dataclass(slots=True)
class Shipment:
    quantity: float
    sent: int
    """The period in which it leaves; 0 for one that is on its way at the start."""

"""Ordering policies: how much to call off."""

from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from chainsim.model.forecasts import State
from chainsim.model.quantity import TOLERANCE, Quantity, maximum, round_down, where
from chainsim.model.rule import Rule
from chainsim.model.situation import Situation


class Traits(NamedTuple):
    """What the checks of a scenario need to know of a kind of policy."""

    has_own_level: bool = False
    """Whether it ignores the target, so that safety stock settings are refused."""
    reviews_every_period: bool = False
    can_be_linear: bool = True
    can_be_unstable: bool = False


class Policy(Rule):
    """A way to order. Subclass it, with a `kind` and an `order` method, to add your own.

    Written with `maximum`, `minimum` and `where` in place of `if`, a policy runs on every
    engine. One that has to branch on a quantity runs on the events engine alone.

    Its memory, if it needs one, is a tuple of quantities of a fixed length, as a forecast's is.
    In each period the stage calls `update_state`, then `expedited_order` and then `order`.
    """

    _default_kind: ClassVar[str | None] = "out"
    _traits: ClassVar[Traits] = Traits()

    def order(self, seen: Situation) -> Quantity:
        """Return the call-off, before it is cut off at zero, rounded or capped."""
        raise NotImplementedError("a policy must define order(self, seen)")

    def resting_stock(self, target: Quantity, level: Quantity, lead_time: int) -> Quantity:
        """Return the opening net stock, given the target and a steady demand of `level`."""
        return target

    def _stock_per_wip(self) -> Quantity:
        """Return how much net stock weighs as much in an order as a unit of WIP."""
        return 1.0

    def start_state(self, level: Quantity) -> State:
        """Return the memory of a stage whose demand has always been `level`."""
        return ()

    def update_state(self, state: State, seen: Situation) -> State:
        """Return the memory once this period is seen. `order` finds it in `seen.state`."""
        return state

    def expedited_order(self, seen: Situation) -> Quantity:
        """Return what to order from the stage's second source. `order` sees it as on order."""
        return 0.0


def traits_of(policy: Policy) -> Traits:
    return policy._traits


class GapClosing(Policy):
    """Order the forecast for the periods that this order covers, and a share of the gap."""

    def share(self) -> Quantity:
        raise NotImplementedError

    def order(self, seen: Situation) -> Quantity:
        covered = seen.forecast.total(seen.lead_time + 1, seen.lead_time + seen.review_period)
        return covered + seen.gap * self.share()


class OrderUpTo(GapClosing):
    """Order-up-to: order the forecast plus the whole gap to the target position."""

    kind: Literal["out"] = "out"

    def share(self) -> Quantity:
        return 1.0


class ProportionalOrderUpTo(GapClosing):
    """Proportional order-up-to: order the forecast plus a fraction 1/ti of the gap.

    Li & Disney (2017), eq. 1. ti = 1 is the order-up-to policy; larger is smoother.
    """

    kind: Literal["pout"] = "pout"
    ti: float = Field(gt=0.5)
    """Each call-off closes 1/ti of the gap."""

    @field_validator("ti", mode="before")
    @classmethod
    def _check_stable(cls, ti: object) -> object:
        if isinstance(ti, float | int) and 0 < ti <= 0.5:
            raise ValueError(
                f"found {ti:g}. Give a number above 0.5. At or below it the rule is unstable: "
                "each order makes up at least twice the gap."
            )
        return ti

    def share(self) -> Quantity:
        return 1 / self.ti


class Apiobpcs(Policy):
    """The smoothing rule: order the forecast, 1/tn of the stock gap and 1/tw of the WIP gap.

    Dejonckheere et al. (2003).
    """

    _traits: ClassVar[Traits] = Traits(reviews_every_period=True, can_be_unstable=True)

    kind: Literal["apiobpcs"] = "apiobpcs"
    tn: float = Field(gt=0)
    """Each call-off closes 1/tn of the gap in net stock."""
    tw: float = Field(gt=0)
    """Each call-off closes 1/tw of the gap in what is on order."""

    def order(self, seen: Situation) -> Quantity:
        stock_gap = seen.target - seen.net_stock
        pipeline_gap = seen.forecast.total(1, seen.lead_time) - seen.on_order
        return seen.forecast[seen.lead_time + 1] + stock_gap / self.tn + pipeline_gap / self.tw

    def _stock_per_wip(self) -> Quantity:
        return self.tn / self.tw


class Signal(Policy):
    """Demand signal processing: move the order-up-to level by `gamma` times demand's deviation.

    Dejonckheere et al. (2003), after Lee, Padmanabhan & Whang (1997).
    """

    _traits: ClassVar[Traits] = Traits(reviews_every_period=True)

    kind: Literal["signal"] = "signal"
    gamma: float
    """How far the level moves for each unit by which demand differs from its starting level."""

    def order(self, seen: Situation) -> Quantity:
        level = seen.target + (seen.lead_time + 1) * seen.starting_level
        return level + self.gamma * (seen.demand - seen.starting_level) - seen.position


class PassThrough(Policy):
    """Order exactly this period's demand."""

    _traits: ClassVar[Traits] = Traits(reviews_every_period=True)

    kind: Literal["pass_through"] = "pass_through"

    def order(self, seen: Situation) -> Quantity:
        return seen.demand


class FixedLevel(Policy):
    """A policy that raises a position to `level`."""

    _traits: ClassVar[Traits] = Traits(has_own_level=True)

    level: float
    """The position to order up to."""

    def resting_stock(self, target: Quantity, level: Quantity, lead_time: int) -> Quantity:
        return self.level - (lead_time + 1) * level


class BaseStock(FixedLevel):
    """Base stock: order what brings the position back to `level`."""

    kind: Literal["base_stock"] = "base_stock"

    def order(self, seen: Situation) -> Quantity:
        return self.level - seen.position


class DualIndex(FixedLevel):
    """Dual index: expedite up to `fast_level`, and then call off up to `level`.

    With the stage's `capacity` it is the capped dual index rule.
    """

    _traits: ClassVar[Traits] = Traits(has_own_level=True, can_be_linear=False)

    kind: Literal["dual_index"] = "dual_index"
    fast_level: float
    """The level for net stock plus all that is usable by the time an expedited order would be."""

    def expedited_order(self, seen: Situation) -> Quantity:
        assert seen.fast_lead_time is not None
        in_time = seen.arriving.total(1, seen.fast_lead_time + 1)
        return self.fast_level - seen.net_stock - in_time

    def order(self, seen: Situation) -> Quantity:
        return self.level - seen.position


class EchelonBaseStock(FixedLevel):
    """Echelon base stock: order what brings all stock from here to the market back to `level`.

    Clark & Scarf (1960).
    """

    kind: Literal["echelon_base_stock"] = "echelon_base_stock"

    def order(self, seen: Situation) -> Quantity:
        return self.level - seen.echelon_position


class MinMax(FixedLevel):
    """Min-max (s, S): when the position falls to `reorder_point`, order up to `level`."""

    _traits: ClassVar[Traits] = Traits(has_own_level=True, can_be_linear=False)

    kind: Literal["min_max"] = "min_max"
    reorder_point: float
    """The position at or below which the stage orders."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.reorder_point > self.level:
            raise ValueError(
                f"reorder_point = {self.reorder_point:g} is above level = {self.level:g}. "
                "Lower the one or raise the other."
            )
        return self

    def order(self, seen: Situation) -> Quantity:
        position = seen.position
        return where(position <= self.reorder_point + TOLERANCE, self.level - position, 0.0)


class ReorderQuantity(Policy):
    """Fixed lots (r, nQ): order the fewest lots that lift the position above `reorder_point`."""

    _traits: ClassVar[Traits] = Traits(has_own_level=True, can_be_linear=False)

    kind: Literal["reorder_quantity"] = "reorder_quantity"
    reorder_point: float
    """The position at or below which the stage orders."""
    quantity: float = Field(gt=0)
    """The size of a lot."""

    def order(self, seen: Situation) -> Quantity:
        lots = round_down((self.reorder_point - seen.position) / self.quantity) + 1.0
        return maximum(lots, 0.0) * self.quantity

    def resting_stock(self, target: Quantity, level: Quantity, lead_time: int) -> Quantity:
        return self.reorder_point + self.quantity - (lead_time + 1) * level


class Sterman(Policy):
    """Sterman's rule: order the forecast plus `alpha` of a stock gap that counts `beta` of WIP.

    Sterman (1989). `desired_stock` is his S′, and his θ is the forecast's `alpha`.
    """

    _traits: ClassVar[Traits] = Traits(
        has_own_level=True, reviews_every_period=True, can_be_unstable=True
    )

    kind: Literal["sterman"] = "sterman"
    alpha: float
    """The share of the stock gap that each call-off closes."""
    beta: float
    """The share of what is on order that counts as stock."""
    desired_stock: float
    """The stock aimed for, with that share of what is on order."""

    def order(self, seen: Situation) -> Quantity:
        shortfall = self.desired_stock - seen.net_stock - self.beta * seen.on_order
        return seen.forecast[1] + self.alpha * shortfall

    def resting_stock(self, target: Quantity, level: Quantity, lead_time: int) -> Quantity:
        return self.desired_stock - self.beta * lead_time * level

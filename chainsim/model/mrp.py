"""Material requirements planning: net the forecast against the position, then size the lots."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from chainsim.model import lot_sizing
from chainsim.model.costs import Costs
from chainsim.model.limits import MAX_HORIZON, MAX_LEAD_TIME
from chainsim.model.policies import Policy, Traits
from chainsim.model.quantity import TOLERANCE, Quantity, maximum, minimum, total, where
from chainsim.model.rule import AnyCase, Whole
from chainsim.model.situation import Situation, added

LotSizing = Literal["lot_for_lot", "period_order", "silver_meal", "part_period", "wagner_whitin"]
_OWNERS = {"cover": "period_order", "change_cost": "wagner_whitin"}
"""The lot sizing that each of these parameters belongs to."""


def net_requirements(seen: Situation, horizon: int, safety_lead_time: int = 0) -> list[Quantity]:
    """Return what each of the releases 0 … horizon must bring to keep net stock on target."""
    lead_time = seen.lead_time + safety_lead_time
    need = seen.gap + seen.forecast.total(seen.lead_time + 1, lead_time)
    gross_requirements = seen.forecast.between(lead_time + 1, lead_time + 1 + horizon)
    if later := seen._scheduled[lead_time:]:
        # The position has these open orders, but they meet no need before they are due.
        need = need + total(later)
        gross_requirements = added(gross_requirements, [0.0 - q for q in later[: horizon + 1]])
    covered = 0.0
    requirements = []
    for gross in gross_requirements:
        need = need + gross
        peak = maximum(need, covered)
        requirements.append(peak - covered)
        covered = peak
    return requirements


def pulled_forward(releases: Sequence[Quantity], room: Sequence[Quantity]) -> list[Quantity]:
    """Move what exceeds a period's room into the latest periods before it that have some.

    What finds no room stays where it is, so no release is ever put off.
    """
    surplus = [fits - release for fits, release in zip(room, releases, strict=True)]
    needed = [0.0]  # How far ahead the plan must be after each period, from the last.
    for spare in surplus[:0:-1]:
        needed.append(maximum(needed[-1] - spare, 0.0))
    moved, ahead, early = [], 0.0, 0.0
    for release, spare, need in zip(releases, surplus, reversed(needed), strict=True):
        ahead = minimum(ahead + spare, need)
        before, early = early, maximum(ahead, 0.0)
        quantity = release + (early - before)
        moved.append(where(quantity > TOLERANCE * maximum(before, 1.0), quantity, 0.0))
    return moved


class Mrp(Policy):
    """MRP: plan releases that keep projected stock on target, grouped into lots."""

    _traits: ClassVar[Traits] = Traits(reviews_every_period=True, can_be_linear=False)

    kind: Literal["mrp"] = "mrp"
    lot_sizing: Annotated[LotSizing, AnyCase] = "lot_for_lot"
    """How requirements are grouped into lots: `lot_for_lot`, `period_order`, `silver_meal`,
    `part_period` or `wagner_whitin`. The last three weigh `costs.order` against `costs.holding`."""
    cover: Whole | None = Field(default=None, ge=1, le=MAX_HORIZON, examples=[3])
    """The periods in a lot. `period_order` needs it, and no other rule takes it."""
    change_cost: float = Field(default=0.0, ge=0)
    """With `wagner_whitin`, what a set-up costs more in a period where the last plan had none."""
    safety_lead_time: Whole = Field(default=0, ge=0, le=MAX_LEAD_TIME)
    """Plan as if the lead time were this many periods longer."""
    dampening: float | None = Field(default=None, ge=0)
    """Keep the last plan's quantity wherever the new one differs by no more than this fraction."""

    @model_validator(mode="after")
    def _check_lot_sizing(self) -> Self:
        if self.lot_sizing == "period_order" and self.cover is None:
            raise ValueError(
                "period_order needs `cover`, the periods in a lot. Add cover = 3, say."
            )
        for key in self._unused():
            if getattr(self, key):
                raise ValueError(
                    f'`{key}` belongs to lot_sizing = "{_OWNERS[key]}", but found '
                    f'"{self.lot_sizing}". Remove it or change the lot sizing.'
                )
        return self

    def _unused(self) -> tuple[str, ...]:
        return tuple(key for key, owner in _OWNERS.items() if owner != self.lot_sizing)

    def _rates(self) -> tuple[str, ...]:
        return () if self.lot_sizing in ("lot_for_lot", "period_order") else ("order", "holding")

    def resting_stock(self, target: Quantity, level: Quantity, lead_time: int) -> Quantity:
        return target + self.safety_lead_time * level

    def plan(
        self, seen: Situation, last_plan: Sequence[Quantity], costs: Costs
    ) -> tuple[Quantity, ...]:
        """Return the planned releases, today's first. The first `last_plan` is all zeros."""
        requirements = net_requirements(seen, len(last_plan) - 1, self.safety_lead_time)
        standing = last_plan[1:]
        releases = self._size_lots(requirements, standing, seen.period, costs)
        if self.dampening is not None:
            for lag, old in enumerate(standing):
                small = abs(releases[lag] - old) <= self.dampening * old + TOLERANCE
                releases[lag] = where(small, old, releases[lag])
        return tuple(releases)

    def _size_lots(
        self,
        requirements: list[Quantity],
        standing: Sequence[Quantity],
        period: Quantity,
        costs: Costs,
    ) -> list[Quantity]:
        match self.lot_sizing:
            case "lot_for_lot":
                return requirements
            case "period_order":
                joins = lot_sizing.period_order(requirements, self.cover or 1)
            case "silver_meal":
                joins = lot_sizing.silver_meal(requirements, costs.order, costs.holding)
            case "part_period":
                joins = lot_sizing.part_period(requirements, costs.order, costs.holding)
            case "wagner_whitin":
                # Carlson, Jucker & Kropp (1979): a set-up that the last plan lacked costs more.
                if_new = costs.order + where(period > 1, self.change_cost, 0.0)
                setups = [where(old <= TOLERANCE, if_new, costs.order) for old in standing]
                joins = lot_sizing.wagner_whitin(
                    requirements, [*setups, costs.order], costs.holding
                )
        return lot_sizing.releases(requirements, joins)

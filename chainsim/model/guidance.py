"""Order forecasts: the call-offs that a stage tells its suppliers to expect."""

from typing import Literal

from pydantic import Field

from chainsim.model.limits import MAX_HORIZON
from chainsim.model.policies import GapClosing, Policy
from chainsim.model.quantity import Quantity
from chainsim.model.rule import Rule, Whole
from chainsim.model.situation import Situation

DEFAULT_HORIZON = 13


class Guidance(Rule):
    """A way to work out the order forecasts that go with a call-off."""

    horizon: Whole = Field(default=DEFAULT_HORIZON, ge=1, le=MAX_HORIZON)
    """How many order forecasts go with each call-off."""


class DemandForecast(Guidance):
    """Pass on the demand forecast.

    Li & Disney (2017), eq. 2: their MMSE guidance.
    """

    kind: Literal["demand_forecast"] = "demand_forecast"

    def order_forecasts(self, policy: Policy, seen: Situation, count: int) -> list[Quantity]:
        return list(seen.forecast.between(seen.lead_time + 2, seen.lead_time + 1 + count))


class Proportional(DemandForecast):
    """Proportional future guidance: the demand forecast plus the gap still to be closed.

    Li & Disney (2017), eq. 3.
    """

    kind: Literal["proportional"] = "proportional"  # type: ignore[assignment]

    def order_forecasts(self, policy: Policy, seen: Situation, count: int) -> list[Quantity]:
        assert isinstance(policy, GapClosing)
        correction = seen.gap * policy.share()
        remaining = 1 - policy.share()
        forecasts = []
        for expected in super().order_forecasts(policy, seen, count):
            correction = correction * remaining
            forecasts.append(expected + correction)
        return forecasts


class Projected(Guidance):
    """What the policy would order, constraints included, if demand followed the forecast.

    It runs the stage's own ordering ahead, so `Planner.project` computes it.
    """

    kind: Literal["projected"] = "projected"

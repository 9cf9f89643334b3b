"""Bots that differ from team to team and err from week to week, as people do.

Each seat draws its own rule around the bots' one, and how far its orders stray from that rule.
The spreads are set so that the teams' costs on the MIT board have the quartiles of 37 teams of
MIT classes, published by James Paine.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import expit, logit

from chainsim.engines.batch.engine import Batch
from chainsim.model.names import path_to
from chainsim.model.policies import Policy, Sterman
from chainsim.model.quantity import Array, Quantity, maximum
from chainsim.model.rule import kinds_of, member_of
from chainsim.model.situation import Situation
from chainsim.model.stage import Stage
from chainsim.scenario.scenario import Scenario, chain_of

_KIND = "noisy"
_SHARE_SPREAD = 2.2
"""Of the log odds of θ, α and β."""
_BETA_SHIFT = -0.4
"""In those spreads. The classes counted less of their open orders than the typical bots do."""
_STOCK_SPREAD = 0.5
"""Of the log of the stock at which a seat would rest."""
_NOISE, _NOISE_SPREAD = 0.6, 1.5
"""The median seat's errors as a share of its orders, and the spread of the log of that."""
_IN_COMMON = 0.6
"""The share of each variance that a team's seats have in common."""
_DRAWS = ("a", "b", "c", "d")


class _Noisy(Policy):
    """A rule, plus an error that is worked out from the period, as a tape draws no numbers."""

    kind: str = Field(default_factory=lambda: _KIND)  # Which keeps it from becoming a known kind.
    rule: Annotated[Policy, member_of(Policy)]
    sd: float = 0.0
    """Of the error, as a share of the order or of `level`, whichever is larger."""
    level: float = 0.0
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0

    def order(self, seen: Situation) -> Quantity:
        # The fraction of a cubic with uniform coefficients is uniform, and independent in any
        # four periods.
        t = seen.period
        cubic = ((self.a * t + self.b) * t + self.c) * t + self.d
        order, error = self.rule.order(seen), self.sd * 12**0.5 * (cubic - cubic // 1.0 - 0.5)
        return order + error * maximum(order, self.level)


def noisy_costs(scenario: Scenario, seats: Collection[int], teams: int, seed: int) -> Array:
    """Return the costs of so many teams, with a noisy bot in each of `seats`.

    The same seed gives the same people, whatever the scenario.
    """
    chain, chance = chain_of(scenario), np.random.default_rng(seed)
    level = float(np.mean(np.abs(chain.demand_stream(0, 0).take(chain.periods))))
    common = np.sqrt(_IN_COMMON) * chance.standard_normal((5, teams))
    changes: dict[str, Any] = {}
    settings: dict[str, Array] = {}
    for seat in seats:
        stage = chain.stages[seat]
        traits = common + np.sqrt(1 - _IN_COMMON) * chance.standard_normal((5, teams))
        own = dict(_varied(stage, traits[1:]))
        own["policy.sd"] = _NOISE * np.exp(_NOISE_SPREAD * traits[0])
        own |= {f"policy.{name}": chance.random(teams) for name in _DRAWS}
        settings |= {f"{path_to(stage.name)}.{key}": values for key, values in own.items()}
        changes[path_to(stage.name, "policy")] = {
            "kind": _KIND,
            "rule": stage.settings.policy,
            "level": level,
        }
    with _known():
        batch = Batch(scenario.replace(changes), settings, ["cost"])
    outcome = batch.run(settings, replication=np.arange(teams), workers=1)
    costs: Array = outcome.measures["cost"].sum(axis=-1) * chain.periods
    return np.nan_to_num(costs, nan=np.finfo(float).max)


def _varied(stage: Stage, traits: Array) -> Iterator[tuple[str, Array]]:
    def share(usual: float, trait: Array) -> Array:
        varied: Array = expit(logit(usual) + _SHARE_SPREAD * trait)
        return varied

    policy, theta = stage.settings.policy, getattr(stage.forecast, "alpha", None)
    if theta is not None:
        yield "forecast.alpha", share(theta, traits[0])
    if isinstance(policy, Sterman):
        yield "policy.rule.alpha", share(policy.alpha, traits[1])
        yield "policy.rule.beta", (beta := share(policy.beta, traits[2] + _BETA_SHIFT))
        on_order = stage.planner.lead_time * stage.level
        resting = (policy.desired_stock - policy.beta * on_order) * np.exp(
            _STOCK_SPREAD * traits[3]
        )
        yield "policy.rule.desired_stock", resting + beta * on_order


@contextmanager
def _known() -> Iterator[None]:
    """Let a scenario name the kind for a moment. It is no rule for users' files."""
    kinds_of(Policy)[_KIND] = _Noisy
    try:
        yield
    finally:
        del kinds_of(Policy)[_KIND]

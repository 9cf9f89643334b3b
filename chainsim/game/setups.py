"""A game as the instructor sets it up: a scenario, and what its players see."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

from chainsim.errors import ChainsimError, suggestion
from chainsim.game.presets import BOTS, by_stage
from chainsim.model.demand import Demand
from chainsim.model.forecasts import CustomerSchedule
from chainsim.model.stage import Stage
from chainsim.scenario.plain import Table
from chainsim.scenario.scenario import Scenario, chain_of, from_toml, to_toml

Aid = Literal["pipeline", "chain", "market", "suggestion"]
"""What a player may be shown: their own open orders, every role's stock and shipments, the
market's demand, and the order that the bots' rule would place."""

_AIDS_LINE = "# In the Beer Game, players see:"
"""A comment, so that the file stays a scenario that every command reads."""
_LEVELS = ("level", "reorder_point", "desired_stock")


@dataclass(frozen=True)
class Setup:
    scenario: Scenario
    aids: frozenset[str] = frozenset({"pipeline"})

    @classmethod
    def read(cls, text: str, source: str) -> Self:
        return cls(from_toml(text, source), aids_in(text, source))

    @property
    def text(self) -> str:
        return f"{_AIDS_LINE} {', '.join(sorted(self.aids))}\n{to_toml(self.scenario)}"

    @property
    def stages(self) -> list[Stage]:
        return list(chain_of(self.scenario).stages)

    @property
    def demand(self) -> Demand:
        return chain_of(self.scenario).markets[0]

    @property
    def has_pattern(self) -> bool:
        """Whether every draw of the demand has a shape in common."""
        demand = self.demand
        return bool(not demand.is_random or demand.trend or demand.season or demand.shocks)

    @property
    def seen(self) -> frozenset[str]:
        """The aids, with the market among them if every role's forecast reads it."""
        upstream = {stage.forecast.source for stage in self.stages[1:]}
        return self.aids | {"market"} if upstream == {"market"} else self.aids

    def place_of(self, role: str) -> int:
        roles = self.scenario.stages
        if role not in roles:
            raise ChainsimError(f"There is no role {role!r:.40}. {suggestion(role, roles)}")
        return roles.index(role)

    def showing(self, aids: Iterable[str]) -> "Setup":
        """Change what players see. Bots read the market if people can."""
        aids, scenario = frozenset(aids), self.scenario
        if "market" in aids ^ self.seen:
            source = {"forecast.source": "market" if "market" in aids else None}
            changes = ({} if _reads_schedule(stage) else source for stage in self.stages)
            scenario = scenario.replace(by_stage(scenario, changes))
        return Setup(scenario, aids)

    def sending(self, forecasts: int, frozen: int) -> "Setup":
        """Have each role send so many order forecasts, which its supplier's bot plans from."""
        if frozen > forecasts:
            raise ChainsimError(
                f"frozen: found {frozen} weeks, but only {forecasts} are forecast. Forecast more."
            )

        def change(role: int, stage: Stage) -> Table:
            guidance = {"kind": "projected", "horizon": forecasts} if forecasts else None
            changes: Table = {"guidance": guidance, "frozen": frozen or None}
            if role and forecasts:
                changes["forecast"] = "customer_schedule"
            elif _reads_schedule(stage):
                changes["forecast"] = BOTS["typical"]["forecast"]
                changes["forecast.source"] = "market" if "market" in self.seen else None
            return changes

        return self.adapted(change)

    def adapted(self, change: Callable[[int, Stage], Table]) -> "Setup":
        """Change each role's settings, and fit its opening orders and its bot's level to them.

        A level that counts what is on order has to move with the lead time. It is moved so that
        the bot would rest at the same stock as before.
        """
        changes = [change(role, stage) for role, stage in enumerate(self.stages)]
        bare = [each | {"initial.pipeline": None} for each in changes]
        changed = chain_of(self.scenario.replace(by_stage(self.scenario, bare))).stages
        for before, after, each in zip(self.stages, changed, changes, strict=True):
            if isinstance(orders := before.settings.initial.pipeline, list):
                count = after.planner.delay + 1
                each["initial.pipeline"] = (orders + orders[-1:] * count)[:count]
            if shift := _resting_stock(before) - _resting_stock(after):
                each |= _levels(after, lambda level: level + shift)
        return Setup(self.scenario.replace(by_stage(self.scenario, changes)), self.seen)

    def with_demand(self, demand: Table, weeks: int) -> "Setup":
        """Change the demand, and scale the opening and the bots' levels to where it starts."""
        market = {"demand": demand, "*.demand": None, "periods": weeks, "warmup": None}
        scenario = self.scenario.replace(market)
        before, after = self.stages[0].level, chain_of(scenario).stages[0].level
        if before > 0 and after > 0 and before != after:
            changes = (_scaled(stage, after / before) for stage in self.stages)
            scenario = scenario.replace(by_stage(scenario, changes))
        return Setup(scenario, self.aids)


def aids_in(text: str, source: str) -> frozenset[str]:
    line = re.search(f"^{_AIDS_LINE}(.*)", text, re.MULTILINE)
    if line is None:
        return Setup.aids
    aids = line[1].replace(",", " ").split()
    for aid in aids:
        if aid not in get_args(Aid):
            raise ChainsimError(
                f"{source}: players cannot see {aid!r:.40}. {suggestion(aid, get_args(Aid))}"
            )
    return frozenset(aids)


def _reads_schedule(stage: Stage) -> bool:
    return isinstance(stage.forecast, CustomerSchedule)


def _resting_stock(stage: Stage) -> float:
    return stage.settings.policy.resting_stock(0.0, stage.level, stage.planner.lead_time)


def _levels(stage: Stage, moved: Callable[[float], float]) -> Table:
    policy = stage.settings.policy
    return {f"policy.{key}": round(moved(value), 6) for key, value in policy if key in _LEVELS}


def _scaled(stage: Stage, factor: float) -> Table:
    def scaled(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(scaled, value)]
        return round(value * factor, None if settings.whole_units else 6)

    settings = stage.settings
    amounts = {
        "initial.net_stock": settings.initial.net_stock,
        "initial.pipeline": settings.initial.pipeline,
        "fixed_orders": settings.fixed_orders,
        "safety_stock": stage.safety_stock,
    }
    changes = {key: scaled(amount) for key, amount in amounts.items() if amount}
    return changes | _levels(stage, lambda level: level * factor)

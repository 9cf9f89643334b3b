"""A game as the instructor sets it up: a scenario, and what its players see."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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
_ROLE_LINE = "# In the Beer Game, {} also sees:"
_QUOTED = r'("(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*")'
LEVELS = ("level", "reorder_point", "desired_stock")


@dataclass(frozen=True)
class Setup:
    scenario: Scenario
    aids: frozenset[str] = frozenset({"pipeline"})
    """What every role sees. Ask `aids_of` for what one does."""
    further_aids: tuple[frozenset[str], ...] = ()
    """What each role sees besides, unless all see the same."""

    @classmethod
    def read(cls, text: str, source: str) -> Self:
        return cls(from_toml(text, source)).showing_as_in(text, source)

    @property
    def text(self) -> str:
        lines = [(_AIDS_LINE, self.aids)]
        for name, aids in zip(self.scenario.stages, self.further_aids, strict=False):
            quoted = json.dumps(name, ensure_ascii=not name.isprintable())
            lines += [(_ROLE_LINE.format(quoted), aids)] if aids else []
        comments = "".join(f"{start} {', '.join(sorted(aids))}\n" for start, aids in lines)
        return comments + to_toml(self.scenario)

    @property
    def stages(self) -> list[Stage]:
        return list(chain_of(self.scenario).stages)

    @property
    def demand(self) -> Demand:
        return chain_of(self.scenario).markets[0]

    @property
    def forecasts(self) -> int:
        """The most weeks of order forecasts that a role sends."""
        return max(stage.settings.horizon for stage in self.stages)

    @property
    def frozen(self) -> int:
        return max(stage.settings.frozen for stage in self.stages)

    @property
    def has_pattern(self) -> bool:
        """Whether every draw of the demand has a shape in common."""
        demand = self.demand
        return bool(not demand.is_random or demand.trend or demand.season or demand.shocks)

    @property
    def seen(self) -> frozenset[str]:
        """What every role sees, with the market if their forecasts read it."""
        return frozenset.intersection(*self._aids_by_role)

    def aids_of(self, role: int | str) -> frozenset[str]:
        """Return what a role, by name or counted from the market up, is shown."""
        return self._aids_by_role[self.place_of(role) if isinstance(role, str) else role]

    @cached_property
    def _aids_by_role(self) -> list[frozenset[str]]:
        # A person sees the market if the bot in that seat would.
        reads = [stage.forecast.source == "market" for stage in self.stages[1:]]
        reads.insert(0, bool(reads) and all(reads))
        further = self.further_aids or [frozenset[str]()] * len(reads)
        return [
            self.aids | aids | ({"market"} if market else set())
            for aids, market in zip(further, reads, strict=True)
        ]

    def place_of(self, role: str) -> int:
        roles = self.scenario.stages
        if role not in roles:
            raise ChainsimError(f"There is no role {role!r:.40}. {suggestion(role, roles)}")
        return roles.index(role)

    def showing(self, sees: Iterable[str] | Mapping[str, Iterable[str]]) -> "Setup":
        """Change what every role sees, or the roles named. A bot reads the market if people can."""
        by_role = sees if isinstance(sees, Mapping) else dict.fromkeys(self.scenario.stages, sees)
        wanted = list(self._aids_by_role)
        for name, aids in by_role.items():
            wanted[self.place_of(name)] = frozenset(aids)
        changes = (
            {"forecast.source": "market" if "market" in after else None}
            if "market" in before ^ after and not reads_schedule(stage)
            else {}
            for stage, before, after in zip(self.stages, self._aids_by_role, wanted, strict=True)
        )
        return Setup(self.scenario.replace(by_stage(self.scenario, changes)))._with_aids(wanted)

    def also_showing(self, *aids: str) -> "Setup":
        return self.showing({name: self.aids_of(name) | {*aids} for name in self.scenario.stages})

    def showing_as_in(self, text: str, source: str) -> Self:
        """Take what players see from the comments of a file."""
        line = re.search(f"^{_AIDS_LINE}(.*)", text, re.MULTILINE)
        by_role = [_aids(line[1], source) if line else Setup.aids] * len(self.scenario.stages)
        for quoted, words in re.findall(f"^{_ROLE_LINE.format(_QUOTED)}(.*)", text, re.MULTILINE):
            try:
                role = self.place_of(json.loads(quoted))
            except ChainsimError as error:
                raise ChainsimError(f"{source}: what players see: {error}") from None
            by_role[role] |= _aids(words, source)
        return self._with_aids(by_role)

    def _with_aids(self, by_role: Sequence[frozenset[str]]) -> Self:
        common = frozenset.intersection(*by_role)
        further = tuple(aids - common for aids in by_role)
        return replace(self, aids=common, further_aids=further if any(further) else ())

    def playing(self, scenario: Scenario) -> "Setup":
        """Show the same in another scenario with these roles."""
        return replace(self, scenario=scenario)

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
            elif reads_schedule(stage):
                changes["forecast"] = BOTS["typical"]["forecast"]
                changes["forecast.source"] = "market" if "market" in self.aids_of(role) else None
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
            if shift := resting_stock(before) - resting_stock(after):
                each |= _levels(after, lambda level: level + shift)
        scenario = self.scenario.replace(by_stage(self.scenario, changes))
        return Setup(scenario)._with_aids(self._aids_by_role)

    def with_demand(self, demand: Table, weeks: int) -> "Setup":
        """Change the demand, and scale the opening and the bots' levels to where it starts."""
        market = {"demand": demand, "*.demand": None, "periods": weeks, "warmup": None}
        scenario = self.scenario.replace(market)
        before, after = self.stages[0].level, chain_of(scenario).stages[0].level
        if before > 0 and after > 0 and before != after:
            changes = (_scaled(stage, after / before) for stage in self.stages)
            scenario = scenario.replace(by_stage(scenario, changes))
        return self.playing(scenario)


def _aids(words: str, source: str) -> frozenset[str]:
    aids = words.replace(",", " ").split()
    for aid in aids:
        if aid not in get_args(Aid):
            raise ChainsimError(
                f"{source}: players cannot see {aid!r:.40}. {suggestion(aid, get_args(Aid))}"
            )
    return frozenset(aids)


def reads_schedule(stage: Stage) -> bool:
    return isinstance(stage.forecast, CustomerSchedule)


def resting_stock(stage: Stage) -> float:
    return stage.settings.policy.resting_stock(0.0, stage.level, stage.planner.lead_time)


def _levels(stage: Stage, moved: Callable[[float], float]) -> Table:
    policy = stage.settings.policy
    return {f"policy.{key}": round(moved(value), 6) for key, value in policy if key in LEVELS}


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

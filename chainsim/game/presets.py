"""The games on offer, and the rules that bots and the debrief's replays order by."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.names import path_to
from chainsim.model.opening import open_chain
from chainsim.scenario.plain import Table
from chainsim.scenario.scenario import Scenario, chain_of, load

_STEADY = {"kind": "uniform", "low": 0, "high": 8}


@dataclass(frozen=True)
class Preset:
    title: str
    about: str
    """Players can read this, so it gives away neither the demand to come nor the length."""
    changes: Table = field(default_factory=dict)

    def scenario(self) -> Scenario:
        return load("beer-game").replace({"name": self.title, "description": None, **self.changes})


PRESETS = {
    "mit": Preset("The MIT board", "The classic. Four roles, long delays, and no talking."),
    "steady": Preset(
        "Steady random demand",
        "Customers buy 0 to 8 cases a week, and everyone knows it.",
        {"demand": _STEADY},
    ),
    "shared": Preset(
        "Shared market demand",
        "Every role sees what the customers bought this week.",
        {"*.forecast.source": "market"},
    ),
    "short": Preset(
        "Short lead times",
        "An order arrives after two weeks, not four.",
        {"*.order_delay": 1, "*.lead_time": 0},
    ),
    "call-offs": Preset(
        "Call-offs and forecasts",
        "Send three weeks of order forecasts too, and see the nervousness you cause.",
        {
            "*.guidance": {"kind": "projected", "horizon": 3},
            "wholesaler.forecast": "customer_schedule",
            "distributor.forecast": "customer_schedule",
            "factory.forecast": "customer_schedule",
        },
    ),
}

BOTS: dict[str, Table] = {
    # The mean of the estimates in Sterman (1989).
    "typical": {
        "policy": {"kind": "sterman", "alpha": 0.26, "beta": 0.34, "desired_stock": 17},
        "forecast": {"kind": "exponential_smoothing", "alpha": 0.36},
    },
    "pass_through": {"policy": {"kind": "pass_through"}, "forecast": {"kind": "naive"}},
    "proportional": {
        "policy": {"kind": "pout", "ti": 2},
        "forecast": {"kind": "exponential_smoothing", "alpha": 0.1},
    },
}
_MIT_LEVEL = 4


def bots_for(scenario: Scenario, name: str) -> list[Table]:
    """Return each stage's rules for bots of a kind, fitted to the size of the board."""
    if name == "proportional":
        return [BOTS[name] | {"safety_stock": stock} for stock in opening_stocks(scenario)]
    if name == "scaled_typical":
        size = chain_of(scenario).stages[0].level / _MIT_LEVEL
        desired = BOTS["typical"]["policy"]["desired_stock"] * size
        return [BOTS["typical"] | {"policy.desired_stock": desired}] * len(scenario.stages)
    if name not in BOTS:
        raise ChainsimError(f"bots: there is no {name!r:.40}. {suggestion(name, BOTS)}")
    return [BOTS[name]] * len(scenario.stages)


def by_stage(scenario: Scenario, changes: Iterable[Table]) -> Table:
    """Turn each stage's changes into the paths that `Scenario.replace` takes."""
    stages = zip(scenario.stages, changes, strict=True)
    return {f"{path_to(name)}.{key}": value for name, each in stages for key, value in each.items()}


def opening_stocks(scenario: Scenario) -> list[float]:
    states = (opening.state for opening in open_chain(chain_of(scenario)))
    return [state.stock - state.owed[0] for state in states]


def ordering_by(scenario: Scenario, rules: list[Table]) -> Scenario:
    """Give each stage other rules, on the same board: its opening and what it sees are kept."""
    changes = []
    stages = chain_of(scenario).stages
    for stage, stock, rule in zip(stages, opening_stocks(scenario), rules, strict=True):
        settings: Table = {"safety_stock": None, "safety_periods": None, **rule}
        settings["initial.net_stock"] = stock
        if stage.forecast.source == "market":
            settings["forecast.source"] = "market"
        if stage.planner.horizon:
            settings["guidance"] = {"kind": "projected", "horizon": stage.planner.horizon}
        changes.append(settings)
    return scenario.replace(by_stage(scenario, changes))

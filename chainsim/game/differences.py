"""How one setup of a game differs from another, in plain words."""

from collections.abc import Callable, Iterator
from typing import Any

from chainsim.game.limits import MAX_ROLES
from chainsim.game.setups import Setup
from chainsim.model.stage import Stage
from chainsim.report.text import listed

_AIDS = {
    "pipeline": "their own open orders",
    "market": "what the customers bought",
    "chain": "every role's stock, backlog and shipments",
    "suggestion": "a suggested order",
}
_SETTINGS: dict[str, Callable[[Stage], object]] = {
    "Weeks of mail": lambda stage: stage.settings.order_delay,
    "Weeks of shipping": lambda s: "random" if s.random_lead_time else s.settings.lead_time,
    "Holding cost": lambda stage: stage.settings.costs.holding,
    "Backlog cost": lambda stage: stage.settings.costs.backlog,
    "Weeks of order forecasts": lambda stage: stage.settings.horizon,
    "Frozen weeks": lambda stage: stage.settings.frozen,
}


def differences_of(ours: Setup, theirs: Setup) -> list[str]:
    return [*_in_sight(ours, theirs), *_in_settings(ours, theirs), *_in_bots(ours, theirs)]


def _in_sight(ours: Setup, theirs: Setup) -> Iterator[str]:
    for aid, words in _AIDS.items():
        # The first role serves the customers, so it knows what they bought.
        roles = ours.scenario.stages[aid == "market" :]
        for has, lacks, verbs in (
            (ours, theirs, ("sees", "see")),
            (theirs, ours, ("does not see", "do not see")),
        ):
            if some := [r for r in roles if aid in has.aids_of(r) - lacks.aids_of(r)]:
                if len(some) < len(roles):
                    yield f"The {listed(some, MAX_ROLES)} {verbs[len(some) > 1]} {words}."
                else:
                    yield f"{'Everyone' if has is ours else 'Nobody'} sees {words}."


def _in_settings(ours: Setup, theirs: Setup) -> Iterator[str]:
    for label, read in _SETTINGS.items():
        for change, where in _changes(ours, theirs, lambda a, b, read=read: _not(read(a), read(b))):
            yield f"{label}{where}: {change}."


def _in_bots(ours: Setup, theirs: Setup) -> Iterator[str]:
    def rules(new: Stage, old: Stage) -> str:
        changes = [
            _in_rule("policy", new.settings.policy, old.settings.policy),
            _in_rule("forecast", new.forecast, old.forecast),
            _not(new.safety_stock, old.safety_stock, "safety stock "),
        ]
        return "; ".join(filter(None, changes))

    for change, where in _changes(ours, theirs, rules):
        yield f"Bots{where}: {change}."


def _in_rule(family: str, new: Any, old: Any) -> str:
    if new.kind != old.kind:
        return _not(new.kind, old.kind, f"{family} ")
    keys = ((key, value) for key, value in new if key != "source")  # Which is what a role sees.
    changes = (_not(value, getattr(old, key), f"{family} {key} ") for key, value in keys)
    return "; ".join(filter(None, changes))


def _changes(ours: Setup, theirs: Setup, change: Callable[..., str]) -> Iterator[tuple[str, str]]:
    """Yield each change once, with the roles that have it unless all do."""
    roles: dict[str, list[str]] = {}
    for new, old in zip(ours.stages, theirs.stages, strict=True):
        if words := change(new, old):
            roles.setdefault(words, []).append(new.name)
    for words, some in roles.items():
        yield words, "" if len(some) == len(ours.stages) else f" at the {listed(some, MAX_ROLES)}"


def _not(new: object, old: object, start: str = "") -> str:
    shown = [f"{value:.10g}" if isinstance(value, float) else value for value in (new, old)]
    return "" if new == old else f"{start}{shown[0]}, not {shown[1]}"

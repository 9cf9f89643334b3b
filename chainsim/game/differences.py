"""How one setup of a game differs from another, in plain words."""

from collections.abc import Callable, Container, Iterator, Sequence
from math import isclose

from chainsim.game.limits import MAX_ROLES
from chainsim.game.setups import LEVELS, Setup, reads_schedule, resting_stock
from chainsim.model.policies import Sterman
from chainsim.model.rule import Rule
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


def shown_to_bots(ours: Setup, setups: Sequence[Setup], people: Container[int]) -> Iterator[str]:
    """Say what `ours` shows beyond some of the `setups`, but in none of the seats of `people`."""
    roles = ours.scenario.stages
    for aid, words in _AIDS.items():
        seats = [
            seat
            for seat in range(aid == "market", len(roles))
            if any(aid in ours.aids_of(seat) - other.aids_of(seat) for other in setups)
        ]
        if seats and not any(seat in people for seat in seats):
            where = listed([roles[seat] for seat in seats], MAX_ROLES)
            yield f"Only bots sit at the {where}, so showing {words} there informs no person."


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
    for rule in (_in_policy, _in_forecast, _in_guidance):
        for change, where in _changes(ours, theirs, rule):
            yield f"The bots{where} {change}."


def _in_policy(new: Stage, old: Stage) -> str:
    ours, theirs = new.settings.policy, old.settings.policy
    if ours.kind != theirs.kind:
        return f"order by the rule '{ours.kind}', not '{theirs.kind}'"
    changes = [_not(new.safety_stock, old.safety_stock, "keep a safety stock of ")]
    # A level that has only moved with the lead time is no difference of its own.
    said = {*LEVELS} if isclose(resting_stock(new), resting_stock(old), abs_tol=1e-4) else set()
    if isinstance(ours, Sterman) and isinstance(theirs, Sterman) and ours.beta != theirs.beta:
        said.add("beta")
        shares = (f"{100 * each.beta:.10g}%" for each in (ours, theirs))
        changes.append("count {} of what they have on order, not {}".format(*shares))
    return "; ".join(filter(None, [*changes, _in_keys("order", ours, theirs, said)]))


def _in_forecast(new: Stage, old: Stage) -> str:
    if new.forecast.kind == old.forecast.kind:
        return _in_keys("forecast", new.forecast, old.forecast, {"source"})  # What a role sees.
    if reads_schedule(new):
        return "plan from their customer's forecasts"
    return f"forecast by the rule '{new.forecast.kind}', not '{old.forecast.kind}'"


def _in_guidance(new: Stage, old: Stage) -> str:
    ours, theirs = new.settings.guidance, old.settings.guidance
    if not (new.settings.horizon and old.settings.horizon and ours and theirs):
        return ""
    return _not(f"'{ours.kind}'", f"'{theirs.kind}'", "send forecasts by the rule ")


def _in_keys(verb: str, new: Rule, old: Rule, said: Container[str]) -> str:
    changes = (_not(value, getattr(old, key), f"{key} ") for key, value in new if key not in said)
    words = "; ".join(filter(None, changes))
    return words and f"{verb} with {words}"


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

"""The treatments of an experiment: one game, set up in two to four ways."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from chainsim.errors import ChainsimError, suggestion
from chainsim.game.identity import clean_name
from chainsim.game.limits import MAX_ROLES
from chainsim.game.preparation import drawn_demand, set_up, with_demand
from chainsim.game.remedies import REMEDIES, remedied
from chainsim.game.settings import MAX_TREATMENT_NAME, Game, NewTreatment, Role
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


@dataclass(frozen=True)
class Treatment:
    name: str
    text: str
    """Of its setup, with the remedies applied."""
    remedies: tuple[str, ...] = ()
    """Those that changed something, which its players are told of."""

    @cached_property
    def setup(self) -> Setup:
        return Setup.read(self.text, f"treatment '{self.name}'")


def treatments_of(setup: Setup, asked: Game) -> list[Treatment]:
    """Return the treatments, if any, of the game that was set up as `asked`.

    Each has the seed and the demand of `setup`, written out if that is.
    """
    treatments: dict[str, Treatment] = {}
    for each in asked.treatments or ():
        name = clean_name(each.name, "each treatment's name", MAX_TREATMENT_NAME)
        if name.casefold() in treatments:
            raise ChainsimError(f"Two treatments are called '{name}'. Rename one.")
        try:
            treatments[name.casefold()] = _treatment(name, setup, asked, each)
        except ChainsimError as error:
            raise ChainsimError(f"Treatment '{name}': {error}") from None
    return list(treatments.values())


def _treatment(name: str, common: Setup, game: Game, asked: NewTreatment) -> Treatment:
    for remedy in asked.remedies:
        if remedy not in REMEDIES:
            raise ChainsimError(
                f"there is no remedy {remedy!r:.40}. {suggestion(remedy, REMEDIES)}"
            )
    # Set up afresh, so that a setting does in a treatment just what it does in a game.
    changes = {
        "seed": common.scenario.seed,
        "bots": asked.bots,
        "forecasts": asked.forecasts,
        "roles": _over(game.roles, asked.roles),
    }
    setup = set_up(game.model_copy(update={k: v for k, v in changes.items() if v is not None}))
    if asked.sees is not None:
        setup = setup.showing(asked.sees)
    if setup.demand != common.demand:
        setup = with_demand(setup, drawn_demand(common.scenario, whole_cases=False))
    remedies = tuple(r for r in dict.fromkeys(asked.remedies) if REMEDIES[r].apply(setup) != setup)
    return Treatment(name, remedied(setup, remedies).text, remedies)


def _over(game: list[Role] | None, changed: list[Role] | None) -> list[Role] | None:
    if not game or not changed or len(game) != len(changed):
        return changed or None
    pairs = zip(game, changed, strict=True)
    return [role.model_copy(update=new.model_dump(exclude_none=True)) for role, new in pairs]


def differences(treatment: Treatment, first: Treatment) -> list[str]:
    """Say in sentences how a treatment differs from another. There are none if they are equal."""
    ours, theirs = treatment.setup, first.setup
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

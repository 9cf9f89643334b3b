"""What an instructor can change for another round, and how the bots make use of it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from chainsim.game.presets import bots_for, ordering_by
from chainsim.game.setups import Setup
from chainsim.model.policies import Sterman
from chainsim.model.stage import Stage
from chainsim.scenario.plain import Table

_FORECASTS, _FROZEN = 3, 2


@dataclass(frozen=True)
class Remedy:
    title: str
    about: str
    """For players, so it says nothing of the demand."""
    bots: str
    apply: Callable[[Setup], Setup]
    """Returns an equal setup if the remedy is in place already."""
    shows: tuple[str, ...] = ()
    """The aids that it gives every role."""


def _shared(setup: Setup) -> Setup:
    in_place = "market" in setup.seen or len(setup.stages) == 1
    return setup if in_place else setup.also_showing("market")


def _short(setup: Setup) -> Setup:
    def halved(_: int, stage: Stage) -> Table:
        # A week of mail stays, or a supplier would have to wait for its customer's turn.
        mail, shipping = stage.settings.order_delay, stage.settings.planned_lead_time
        return {"order_delay": (mail + 1) // 2, "lead_time": shipping // 2}

    settings = (stage.settings for stage in setup.stages)
    if all(each.order_delay <= 1 and not each.planned_lead_time for each in settings):
        return setup
    return setup.adapted(halved)


def _visible(setup: Setup) -> Setup:
    def counting(_: int, stage: Stage) -> Table:
        return {"policy.beta": 1} if isinstance(stage.settings.policy, Sterman) else {}

    if {"pipeline", "chain"} <= setup.aids:
        return setup
    return setup.adapted(counting).also_showing("pipeline", "chain")


def _forecasts(setup: Setup) -> Setup:
    sent = all(stage.settings.horizon for stage in setup.stages)
    return setup if sent else setup.sending(_FORECASTS, 0)


def _frozen(setup: Setup) -> Setup:
    if all(stage.settings.frozen for stage in setup.stages):
        return setup
    return setup.sending(max(_FORECASTS, setup.forecasts), _FROZEN)


def _suggested(setup: Setup) -> Setup:
    if "suggestion" in setup.aids:
        return setup
    scenario = ordering_by(setup.scenario, bots_for(setup.scenario, "proportional"))
    return setup.playing(scenario).also_showing("suggestion")


REMEDIES = {
    "shared": Remedy(
        "Shared point-of-sale data",
        "Every role sees what the customers bought this week.",
        "The bots forecast from what the customers bought.",
        _shared,
        ("market",),
    ),
    "short": Remedy(
        "Shorter lead times",
        "Mail and shipping take about half as long.",
        "The bots aim for the same stock, with less on its way.",
        _short,
    ),
    "visible": Remedy(
        "Visible pipelines",
        "Everyone sees each role's stock, its backlog and the goods on their way to it.",
        "The bots count all that they have on order.",
        _visible,
        ("pipeline", "chain"),
    ),
    "forecasts": Remedy(
        "Order forecasts",
        f"With each order, tell your supplier what you expect to order for {_FORECASTS} weeks.",
        "The bots plan from their customer's forecasts.",
        _forecasts,
    ),
    "frozen": Remedy(
        "Frozen periods",
        f"You send order forecasts, and settle each order {_FROZEN} weeks before you place it.",
        f"The bots decide {_FROZEN} weeks ahead, and plan from their customer's forecasts.",
        _frozen,
    ),
    "suggestion": Remedy(
        "A suggested order",
        "Each week the proportional rule suggests an order. Take it or leave it.",
        "The bots always take the suggestion.",
        _suggested,
        ("suggestion",),
    ),
}


def remedied(setup: Setup, names: Collection[str]) -> Setup:
    """Apply remedies, with the same outcome in whatever order they were chosen."""
    # The suggestion replaces the bots' rules, which the others then adapt.
    for name in sorted(REMEDIES, key=lambda name: name != "suggestion"):
        if name in names:
            setup = REMEDIES[name].apply(setup)
    return setup


def titled(names: Collection[str]) -> str:
    return " + ".join(REMEDIES[name].title for name in names) or "No remedy"

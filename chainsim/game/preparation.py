"""From what an instructor asks for to a scenario that is safe to play and to replay.

An uploaded scenario is a stranger's text. Its size is bounded before it is checked as a
scenario, because that check can itself take long.
"""

import secrets
import tomllib
from typing import Any

import tomli_w

from chainsim.engines.events.engine import EventsEngine
from chainsim.errors import ChainsimError, suggestion
from chainsim.game import limits
from chainsim.game.patterns import pattern_in
from chainsim.game.presets import BOTS, PRESETS, bots_for, by_stage, ordering_by
from chainsim.game.settings import Game, Role
from chainsim.game.setups import Setup
from chainsim.game.team import played_by_bots
from chainsim.model.forecasts import Perfect
from chainsim.model.mmse import Mmse
from chainsim.model.rule import is_built_in, kinds_of
from chainsim.model.stage import Stage
from chainsim.scenario.paths import parse_value
from chainsim.scenario.plain import FAMILIES, Table, plain
from chainsim.scenario.scenario import Scenario, chain_of, from_toml

_SOURCE = "the scenario file"
_LARGEST = {
    "periods": limits.MAX_WEEKS,
    "horizon": limits.MAX_ORDER_FORECASTS,
    **dict.fromkeys(("order_delay", "lead_time", "review_period"), limits.MAX_DELAY),
    **dict.fromkeys(
        ("window", "season_length", "safety_lead_time", "cover"), limits.MAX_RULE_MEMORY
    ),
}
_LONGEST = {
    "stage": limits.MAX_ROLES,
    **dict.fromkeys(("ar", "ma", "shocks", "outages"), limits.MAX_RULE_MEMORY),
}
_NOT_SHOWN = ("resource", "uses", "expedite", "shelf_life", "vendor", "breakdowns", "yield")
"""Keys for what a player's page has no place for."""


def set_up(game: Game) -> Setup:
    """Return the game that was asked for. Its stages' rules are the bots'."""
    # A demand that is about to be replaced may be too short for the weeks.
    weeks = 1 if game.demand and game.weeks else game.weeks
    setup = _uploaded(game.scenario, weeks) if game.scenario else _preset(game.preset, weeks)
    _check_board(setup.scenario)
    if game.demand:
        setup = setup.with_demand(_demand(game.demand), game.weeks or setup.scenario.periods)
    scenario = setup.scenario
    if game.seed is not None:
        scenario = scenario.replace({"seed": game.seed})
    if game.bots is not None:
        scenario = ordering_by(scenario, _bot_rules(scenario, game.bots))
    if not game.practice:
        scenario = scenario.replace({"*.fixed_orders": None})
    setup = setup.playing(scenario)
    if game.roles:
        setup = _with_roles(setup, game.roles)
    if game.forecasts is not None:
        setup = setup.sending(game.forecasts.weeks, game.forecasts.frozen)
    if game.sees is not None:
        setup = setup.showing(game.sees)
    for stage in setup.stages:
        _check_stage(stage)
    return setup


def prepare(game: Game) -> Setup:
    """Return the game as a room stores it."""
    return as_played(set_up(game), game.whole_cases)


def as_played(setup: Setup, whole_cases: bool) -> Setup:
    return with_demand(setup, drawn_demand(setup.scenario, whole_cases))


def new_seed() -> int:
    return secrets.randbits(52)  # As many as a number in a page holds.


def drawn_demand(scenario: Scenario, whole_cases: bool) -> list[float]:
    """Return the customers' demand; with `whole_cases`, rounded if the first role's orders are.

    It is cut off at zero, as a player's page has no place for returns.
    """
    chain = chain_of(scenario)
    values = EventsEngine(chain).market_demands[0].clip(min=0)
    rounds = whole_cases and chain.stages[0].settings.whole_units
    return list((values.round() if rounds else values).tolist())


def with_demand(setup: Setup, values: list[float]) -> Setup:
    """Write the demand out, so that a replay depends on no random number generator."""
    # Such a forecast took its model from the demand that is being replaced.
    forecasts = (
        {"forecast": stage.forecast.model_dump(exclude_none=True)}
        if isinstance(stage.forecast, Mmse)
        else {}
        for stage in setup.stages
    )
    changes: Table = {
        "demand": {"kind": "series", "values": values, "start": setup.stages[0].level},
        "*.demand": None,
        "periods": len(values),
        "warmup": None,
    }
    scenario = setup.scenario.replace(changes | by_stage(setup.scenario, forecasts))
    played_by_bots(scenario)  # A board that overflows should fail now, and not in class.
    return setup.playing(scenario)


def _preset(name: str, weeks: int | None) -> Setup:
    if name not in PRESETS:
        raise ChainsimError(f"preset: there is no {name!r:.40}. {suggestion(name, PRESETS)}")
    # A seed of its own, or a solo game would show a class's demand in advance.
    changes = {"seed": new_seed(), **({"periods": weeks} if weeks else {})}
    return Setup(PRESETS[name].scenario().replace(changes))


def _uploaded(text: str, weeks: int | None) -> Setup:
    text = text.removeprefix("\ufeff")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError):
        return Setup.read(text, _SOURCE)  # Which explains the fault.
    table = plain(table)
    if pattern := pattern_in(text, table.get("demand")):
        table["demand"] = _demand(pattern)
    if weeks:
        table["periods"] = weeks
        if isinstance(warmup := table.get("warmup"), int) and warmup >= weeks:
            del table["warmup"]
    _check_size(table, _SOURCE)
    return Setup(from_toml(tomli_w.dumps(table), _SOURCE)).showing_as_in(text, _SOURCE)


def _demand(given: Table) -> Table:
    demand: Table = plain(given)
    _check_size(demand, "the settings", "demand")
    kind = str(demand.get("kind")).lower()
    if kind == "file" or "path" in demand:  # Whatever its kind, it would name the server's file.
        raise ChainsimError("demand: a `path` to a file is not available here. Upload the file.")
    return demand


def _with_roles(setup: Setup, roles: list[Role]) -> Setup:
    if len(roles) != len(setup.stages):
        raise ChainsimError(
            f"roles: found {len(roles)}, and the game has {len(setup.stages)}. Give one for each."
        )
    return setup.adapted(
        lambda role, _: roles[role].model_dump(by_alias=True, exclude_none=True),
    )


def _bot_rules(scenario: Scenario, bots: str | Table) -> list[Table]:
    if isinstance(bots, str):
        return bots_for(scenario, bots)
    known = ("policy", "forecast", "safety_stock")
    if "policy" not in bots or not set(bots) <= set(known):
        raise ChainsimError("bots: give a policy, and if you like a forecast and a safety_stock.")
    rules = {key: parse_value(v) if isinstance(v, str) else v for key, v in bots.items()}
    rules = {"forecast": BOTS["typical"]["forecast"], **plain(rules)}
    _check_size(rules, "bots")
    return [rules] * len(scenario.stages)


def _check_size(value: Any, source: str, key: str = "") -> None:
    """Refuse what would be too much work, or would run a class that is not chainsim's own."""
    if key in _NOT_SHOWN:
        raise ChainsimError(f"{source}: {key}: a game's pages cannot show this. Remove it.")
    if key in FAMILIES:
        kind = value.get("kind") if isinstance(value, dict) else value
        rule = kinds_of(FAMILIES[key]).get(str(kind).lower())
        if rule is not None and not is_built_in(rule):
            raise ChainsimError(f"{source}: {key}: '{kind}' is not built in. Choose one that is.")
    if isinstance(value, dict):
        for name, item in value.items() if key != "supplier" else ():
            _check_size(item, source, key if (key, name) == ("lead_time", "values") else name)
    elif isinstance(value, list):
        if len(value) > _LONGEST.get(key, len(value)):
            raise ChainsimError(
                f"{source}: {key}: found {len(value):,}, and a game allows {_LONGEST[key]}. "
                "Remove some."
            )
        for item in value:
            _check_size(item, source, key if key in _LARGEST else "")
    elif key in _LARGEST and isinstance(value, int | float) and value > _LARGEST[key]:
        advice = "Set the number of weeks." if key == "periods" else "Lower it."
        raise ChainsimError(
            f"{source}: {key}: found {value!r:.20}, and a game allows {_LARGEST[key]}. {advice}"
        )


def _check_board(scenario: Scenario) -> None:
    chain = chain_of(scenario)
    if chain.periods > limits.MAX_WEEKS:
        raise ChainsimError(
            f"periods: the scenario lasts {chain.periods:,}, and a game allows "
            f"{limits.MAX_WEEKS}. Set the number of weeks."
        )
    suppliers = [*range(1, len(chain.stages)), None]
    for stage, supplier in zip(chain.stages, suppliers, strict=True):
        if [(link.supplier, link.units) for link in stage.inbound] != [(supplier, 1)]:
            raise ChainsimError(
                f"{stage.name}.supplier: a game needs one line of stages, listed from the market "
                "up. Remove the `supplier` keys."
            )
        if stage.outbound and stage.settings.demand is not None:
            raise ChainsimError(
                f"{stage.name}.demand: in a game only the first stage has customers of its own. "
                "Remove it."
            )
        if len(stage.name) > limits.MAX_NAME:
            raise ChainsimError(
                f"{stage.name:.40}: a role's name has to fit a phone. Keep it to "
                f"{limits.MAX_NAME} letters."
            )


def _check_stage(stage: Stage) -> None:
    settings = stage.settings
    if settings.wants_optimal_stock or settings.wants_optimal_capacity:
        key = "safety_stock" if settings.wants_optimal_stock else "regular_capacity"
        raise ChainsimError(
            f'{stage.name}.{key}: a game does not work out "optimal" settings. Give a number; '
            "`chainsim run` shows the one it would use."
        )
    if isinstance(stage.forecast, Perfect):
        raise ChainsimError(
            f"{stage.name}.forecast: a bot with a perfect forecast would give away future "
            "demand. Choose another."
        )
    if stage.planner.horizon > limits.MAX_ORDER_FORECASTS:
        raise ChainsimError(
            f"{stage.name}.guidance: a game allows a horizon of {limits.MAX_ORDER_FORECASTS}. "
            "Lower it."
        )

"""The treatments of an experiment: one game, set up in two to four ways."""

import json
import re
from dataclasses import dataclass
from functools import cached_property

from pydantic import ValidationError

from chainsim.errors import ChainsimError, suggestion
from chainsim.game.differences import differences_of
from chainsim.game.identity import clean_name
from chainsim.game.preparation import drawn_demand, set_up, with_demand
from chainsim.game.remedies import REMEDIES, remedied
from chainsim.game.settings import MAX_TREATMENT_NAME, Forecasts, Game, NewTreatment, Role
from chainsim.game.setups import Setup, reads_schedule

_LINE = "# In the Beer Game, a treatment: "
"""A comment, so that the file stays a scenario that every command reads."""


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
    for each in treatments_asked(asked):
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
    forecasts = asked.forecasts
    all_send_alike = len({(s.settings.horizon, s.settings.frozen) for s in common.stages}) == 1
    if asked.bots and not forecasts and all_send_alike and any(map(reads_schedule, common.stages)):
        # Other bots, too, plan from the forecasts that a person in their seat would see.
        forecasts = Forecasts(weeks=common.forecasts, frozen=common.frozen)
    # Set up afresh, so that a setting does in a treatment just what it does in a game.
    changes = {
        "seed": common.scenario.seed,
        "bots": asked.bots,
        "forecasts": forecasts,
        "roles": _over(game.roles, asked.roles),
    }
    setup = set_up(game.model_copy(update={k: v for k, v in changes.items() if v is not None}))
    if asked.sees is not None:
        setup = setup.showing(asked.sees)
    remedies = tuple(r for r in dict.fromkeys(asked.remedies) if REMEDIES[r].apply(setup) != setup)
    setup = remedied(setup, remedies)
    if setup.demand != common.demand:
        setup = with_demand(setup, drawn_demand(common.scenario, whole_cases=False))
    return Treatment(name, setup.text, remedies)


def _over(game: list[Role] | None, changed: list[Role] | None) -> list[Role] | None:
    if not game or not changed or len(game) != len(changed):
        return changed or game
    pairs = zip(game, changed, strict=True)
    return [role.model_copy(update=new.model_dump(exclude_none=True)) for role, new in pairs]


def differences(treatment: Treatment, first: Treatment) -> list[str]:
    """Say in sentences how a treatment differs from another. There are none if they are equal."""
    return differences_of(treatment.setup, first.setup)


def treatments_asked(game: Game) -> list[NewTreatment]:
    """Return the request's treatments, or its file's if it says nothing of them."""
    saved = re.findall(f"^{_LINE}(.*)", game.scenario or "", re.MULTILINE)
    if "treatments" in game.model_fields_set or not saved:
        return game.treatments or []
    try:
        return Game.model_validate_json(f'{{"treatments": [{",".join(saved)}]}}').treatments or []
    except ValidationError as error:
        raise ChainsimError(
            f"the scenario file: its treatments cannot be read ({error.errors()[0]['msg']}). "
            f"Remove the lines that start '{_LINE.strip()}'."
        ) from None


def as_comments(treatments: list[NewTreatment]) -> str:
    dumps = (json.dumps(each.model_dump(exclude_defaults=True)) for each in treatments)
    return "".join(f"{_LINE}{dump}\n" for dump in dumps)

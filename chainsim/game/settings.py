"""The settings of a game and of its treatments, as a request gives them."""

from typing import Any

from pydantic import Field

from chainsim.game import limits
from chainsim.game.body import Body
from chainsim.game.setups import Aid

MAX_TREATMENTS = 4
MAX_TREATMENT_NAME = 40


class Role(Body):
    """What to change of one role. Each field is written out under its path in a stage."""

    order_delay: int | None = Field(default=None, ge=0, le=limits.MAX_DELAY)
    lead_time: int | None = Field(default=None, ge=0, le=limits.MAX_DELAY)
    holding: float | None = Field(default=None, ge=0, serialization_alias="costs.holding")
    backlog: float | None = Field(default=None, ge=0, serialization_alias="costs.backlog")


class Forecasts(Body):
    weeks: int = Field(ge=0, le=limits.MAX_ORDER_FORECASTS)
    frozen: int = Field(default=0, ge=0)


class Conditions(Body):
    """What treatments may differ in."""

    bots: str | dict[str, Any] | None = None
    roles: list[Role] | None = None
    forecasts: Forecasts | None = None
    sees: list[Aid] | dict[str, list[Aid]] | None = None
    """For every role, or by role's name. A role that is not named sees what it did."""


class NewTreatment(Conditions):
    """What is not given is as in the game. The remedies are applied last."""

    name: str
    remedies: list[str] = Field(default=[])


class Game(Conditions):
    """A preset or a scenario file, and what to change in it."""

    title: str = "The Beer Game"
    preset: str = "mit"
    scenario: str | None = Field(default=None, min_length=1)
    weeks: int | None = Field(default=None, ge=1, le=limits.MAX_WEEKS)
    practice: bool = True
    demand: dict[str, Any] | None = None
    seed: int | None = None
    whole_cases: bool = False
    treatments: list[NewTreatment] | None = Field(
        default=None, min_length=2, max_length=MAX_TREATMENTS
    )


class ClassGame(Game):
    deal_seed: int | None = Field(default=None, ge=0, lt=2**53)
    """Fixes how teams are dealt to the treatments."""

"""The settings of a game and of its treatments, as a request gives them."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, ValidationError, field_validator

from chainsim.game import limits
from chainsim.game.body import Body
from chainsim.game.setups import Aid

MAX_TREATMENTS = 4
MAX_TREATMENT_NAME = 40
_Sees = Annotated[
    Annotated[list[Aid], Tag("all")] | Annotated[dict[str, list[Aid]], Tag("by role")],
    Discriminator(lambda sees: "by role" if isinstance(sees, dict) else "all"),
]
"""Tagged, so that a refusal speaks of the form that was sent."""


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
    sees: _Sees | None = None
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

    @field_validator("treatments", mode="wrap")
    @classmethod
    def _say_which(cls, given: Any, check: Callable[[Any], Any]) -> Any:
        try:
            return check(given)
        except ValidationError as error:
            fault = error.errors()[0]
            if not fault["loc"]:
                raise
            place, *keys = fault["loc"]
            where = ", ".join([f"number {int(place) + 1}", *(f"{key:.40}" for key in keys[:1])])
            raise ValueError(f"{where}: {fault['msg']}") from None


class ClassGame(Game):
    deal_seed: int | None = Field(default=None, ge=0, lt=2**53)
    """Fixes how teams are dealt to the treatments."""

"""The bodies of requests. Nothing is converted: "4" is no order, and neither is `true`."""

from typing import Annotated, Any, Literal, Self

from fastapi.exceptions import RequestValidationError
from pydantic import AfterValidator, Base64Bytes, BaseModel, ConfigDict, Field, ValidationError

from chainsim.game import limits
from chainsim.game.room import Action
from chainsim.game.setups import Aid


def _off_or_long_enough(seconds: int) -> int:
    least, most = limits.TURN_SECONDS
    if seconds and not least <= seconds <= most:
        raise ValueError(f"give {least} to {most:,} seconds, or 0 for no timer")
    return seconds


TurnSeconds = Annotated[int, AfterValidator(_off_or_long_enough)]
Moment = Annotated[float, Field(ge=0, le=1e10)]
"""Seconds since 1970, in UTC."""
_ReaderOption = Literal[
    "value", "item", "date", "sheet", "bucket", "missing", "decimal", "encoding", "where"
]


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def read(cls, content: bytes) -> Self:
        """Parse and check in one pass, and fail as FastAPI would."""
        try:
            return cls.model_validate_json(content)
        except ValidationError as error:
            faults = [{**fault, "loc": ("body", *fault["loc"])} for fault in error.errors()]
            raise RequestValidationError(faults) from None


class Role(Body):
    """What to change of one role. Each field is written out under its path in a stage."""

    order_delay: int | None = Field(default=None, ge=0, le=limits.MAX_DELAY)
    lead_time: int | None = Field(default=None, ge=0, le=limits.MAX_DELAY)
    holding: float | None = Field(default=None, ge=0, serialization_alias="costs.holding")
    backlog: float | None = Field(default=None, ge=0, serialization_alias="costs.backlog")


class Forecasts(Body):
    weeks: int = Field(ge=0, le=limits.MAX_ORDER_FORECASTS)
    frozen: int = Field(default=0, ge=0)


class Game(Body):
    """A preset or a scenario file, and what to change in it."""

    title: str = "The Beer Game"
    preset: str = "mit"
    scenario: str | None = Field(default=None, min_length=1)
    weeks: int | None = Field(default=None, ge=1, le=limits.MAX_WEEKS)
    bots: str | dict[str, Any] | None = None
    practice: bool = True
    demand: dict[str, Any] | None = None
    seed: int | None = None
    whole_cases: bool = False
    roles: list[Role] | None = None
    forecasts: Forecasts | None = None
    sees: list[Aid] | None = None


class NewRoom(Game):
    team_size: int | None = Field(default=None, ge=1)
    turn_seconds: TurnSeconds = 0


class NewHomework(Game):
    closes: Moment
    role: str | None = None
    own_demand: bool = True
    roster: list[str] = Field(default=[], max_length=limits.MAX_PLAYERS_IN_ROOM)


class HomeworkChange(Body):
    closes: Moment | None = None
    debrief_shared: bool | None = None
    roster: list[str] | None = Field(default=None, max_length=limits.MAX_PLAYERS_IN_ROOM)


class DemandFile(Body):
    name: str = Field(max_length=255)
    content: Base64Bytes = Field(strict=False)
    options: dict[_ReaderOption, str] = {}
    day_first: bool | None = None


class NewRound(Body):
    remedies: list[str] = []


class NewSolo(Body):
    preset: str = "mit"
    role: str = "retailer"
    name: str = "You"
    bots: Literal["typical", "pass_through"] | None = None


class Joining(Body):
    code: str
    name: str


class Order(Body):
    week: int
    order: float
    order_forecasts: tuple[float, ...] = ()
    confirmed: bool = False
    seat: str | None = None
    """The seat that the page was showing, in case its player has just been moved."""
    round: int | None = None
    """The round that it was showing."""


class Control(Body):
    action: Action


class Timer(Body):
    seconds: TurnSeconds


class Sharing(Body):
    shared: bool


class Move(Body):
    team: int
    role: int

"""The bodies of requests."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Base64Bytes, Field

from chainsim.game import limits
from chainsim.game.body import Body as Body
from chainsim.game.records import Action
from chainsim.game.settings import ClassGame
from chainsim.game.settings import Game as Game


def _off_or_long_enough(seconds: int) -> int:
    least, most = limits.TURN_SECONDS
    if seconds and not least <= seconds <= most:
        raise ValueError(f"give {least} to {most:,} seconds, or 0 for no timer")
    return seconds


TurnSeconds = Annotated[int, AfterValidator(_off_or_long_enough)]
Moment = Annotated[float, Field(ge=0, le=1e10)]
"""Seconds since 1970, in UTC."""
Attempt = Annotated[str, Field(min_length=16, max_length=200)]
"""Random text that is sent again with a retry, so that it gets the same seat or room."""
_ReaderOption = Literal[
    "value", "item", "date", "sheet", "bucket", "missing", "decimal", "encoding", "where"
]


class NewRoom(ClassGame):
    team_size: int | None = Field(default=None, ge=1)
    turn_seconds: TurnSeconds = 0
    attempt: Attempt | None = None


class NewHomework(ClassGame):
    closes: Moment
    role: str | None = None
    own_demand: bool = True
    roster: list[str] = Field(default=[], max_length=limits.MAX_PLAYERS_IN_ROOM)
    attempt: Attempt | None = None


class HomeworkChange(Body):
    closes: Moment | None = None
    debrief_shared: bool | None = None
    roster: list[str] | None = Field(default=None, max_length=limits.MAX_PLAYERS_IN_ROOM)


class DemandFile(Body):
    name: str = Field(max_length=255)
    content: Base64Bytes = Field(strict=False)
    options: dict[_ReaderOption, str] = Field(default={})
    day_first: bool | None = None


class NewRound(Body):
    remedies: list[str] = Field(default=[])


class NewSolo(Body):
    preset: str = "mit"
    role: str = "retailer"
    name: str = "You"
    bots: Literal["typical", "pass_through"] | None = None
    attempt: Attempt | None = None


class Joining(Body):
    code: str
    name: str
    attempt: Attempt | None = None
    ask: bool = False
    """Whether to ask the instructor for the seat, if the name has one."""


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


class Answer(Body):
    allowed: bool


class Move(Body):
    team: int
    role: int

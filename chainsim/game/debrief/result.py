"""What a debrief holds."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass
class Outcome:
    """How a team did, or a rule that was given the same demand. Lists go by role."""

    name: str
    about: str
    """A team's players, or what a rule does."""
    orders: list[list[float]]
    net_stock: list[list[float]]
    costs: list[float]
    """Over the weeks that are compared, or all its own if it played fewer."""
    bullwhip: list[float]
    nervousness: list[float]
    rank: int | None = None
    order_scale: tuple[float, float] = (0, 1)
    stock_scale: tuple[float, float] = (0, 1)
    own_scale: bool = False
    """Whether it is so far beyond the others that it has axes of its own."""

    @property
    def weeks(self) -> int:
        return len(self.orders[0])


@dataclass(frozen=True)
class Score:
    """How a team, the median team or the bots did in one round, over the weeks compared."""

    cost: float
    bullwhip: float
    """Of the role that is furthest from the market."""
    nervousness: float
    """The mean of the roles that send order forecasts."""
    orders: list[list[float]]


@dataclass(frozen=True)
class RoundScores:
    number: int
    title: str
    about: str
    """How the bots used the remedies."""
    teams: dict[str, Score]
    median: Score
    bots: Score
    verdict: str
    """What changed since the first round, and how much of that the remedy explains."""


@dataclass(frozen=True)
class Comparison:
    weeks: int
    rounds: list[RoundScores]
    note: str
    """What is compared, and what is left out."""


@dataclass(frozen=True)
class Debrief:
    title: str
    roles: Sequence[str]
    demand: list[float]
    demand_story: str
    weeks_compared: int
    teams: list[Outcome]
    """Best first, and then those that played too little to be ranked."""
    rules: list[Outcome]
    bots: Outcome
    """The same game with a bot in every seat."""
    round: int
    comparison: Comparison | None
    """This round beside the earlier ones."""

"""What a debrief holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal

Finding = Literal["lower", "higher", "perhaps lower", "perhaps higher", "unclear", "too few"]
"""It is "perhaps" where a secondary measure passes its test, and the treatment's cost does not."""


def as_projected(value: float, digits: int = 0) -> float:
    """Round a half up, as a browser does, so that a download agrees with the screen."""
    if not abs(value) < 1e15:
        return value
    return float(Decimal(str(value)).quantize(Decimal(10) ** -digits, ROUND_HALF_UP))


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
    """These two are over all its own weeks."""
    total_costs: list[float]
    """Over all its own weeks."""
    compared: dict[str, list[float]]
    """The bullwhip, nervousness and forecast_miss over the same weeks as `costs`."""
    treatment: str | None = None
    rank: int | None = None
    """Among the teams of its treatment."""
    order_scale: tuple[float, float] = (0, 1)
    stock_scale: tuple[float, float] = (0, 1)
    own_scale: bool = False
    """Whether it is so far beyond the others that it has axes of its own."""

    @property
    def weeks(self) -> int:
        return len(self.orders[0])


@dataclass(frozen=True)
class Group:
    """The yardsticks of all the teams that played one game: a treatment's, or else the room's."""

    treatment: str | None
    rules: list[Outcome]
    bots: Outcome
    medians: dict[str, list[float]]
    """Of the ranked teams' `compared` measures."""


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
    teams_bots: dict[str, Score] = field(default_factory=dict)
    """Where there are treatments, the bots in each team's own."""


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
    """By treatment; best first, and then those that played too little to be ranked."""
    rules: list[Outcome]
    bots: Outcome
    """The same game with a bot in every seat. This and `rules` are the first group's."""
    round: int
    comparison: Comparison | None
    """This round beside the earlier ones."""
    groups: list[Group]

    def outcomes(self, group: Group) -> list[Outcome]:
        """Return a group's teams, and then its yardsticks."""
        teams = [team for team in self.teams if team.treatment == group.treatment]
        return [*teams, group.bots, *group.rules]


@dataclass(frozen=True)
class Sample:
    """One measure in one treatment."""

    treatment: str
    values: dict[str, float]
    """By team."""
    median: float
    bots: float
    """With a bot in every seat of the same games."""
    counted: int
    """How many teams count, with a value or without."""


@dataclass(frozen=True)
class Contrast:
    """A treatment less the first. Its interval and p are corrected for the other treatments."""

    treatment: str
    difference: float
    low: float | None
    high: float | None
    p: float
    bots: float
    finding: Finding
    verdict: str


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    about: str
    primary: bool
    digits: int
    most: float
    """The end of its axis, which a wild team lies beyond."""
    samples: list[Sample]
    contrasts: list[Contrast]


@dataclass(frozen=True)
class Experiment:
    unit: str
    """What counts as one observation: a team, or a student."""
    weeks: int
    treatments: dict[str, list[str]]
    """How each differs from the first."""
    measures: list[Measure]
    """The primary one first."""
    left_out: dict[str, str]
    """Who does not count, and why."""
    verdict: str
    """Of cost alone, so that equal treatments get a false one at most one time in twenty."""
    doubts: list[str]
    notes: list[str]

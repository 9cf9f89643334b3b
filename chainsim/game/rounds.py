"""One round of a room: its setup, and each team's game."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from chainsim.game.setups import Setup
from chainsim.game.team import Decision, Team


class Round:
    """It is replayed only when it is needed, which an earlier round seldom is."""

    def __init__(
        self,
        number: int,
        text: str,
        remedies: Sequence[str] = (),
        decisions: Mapping[int, Sequence[Decision]] | None = None,
    ) -> None:
        self.number = number
        self.text = text
        self.remedies = tuple(remedies)
        self._stored = decisions or {}

    @cached_property
    def setup(self) -> Setup:
        return Setup.read(self.text, f"round {self.number}")

    @cached_property
    def teams(self) -> dict[int, Team]:
        return {number: self.new_team(made) for number, made in sorted(self._stored.items())}

    @property
    def was_played(self) -> bool:
        """Whether any team completed a week."""
        return any(team.engine.period for team in self.teams.values())

    def new_team(self, decisions: Sequence[Decision] = ()) -> Team:
        return Team(self.setup.scenario, decisions, shows_market="market" in self.setup.aids)

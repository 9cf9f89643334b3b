"""The request for a preview or for power. The server reads it without importing what answers it."""

from pydantic import Field

from chainsim.game.settings import Game
from chainsim.game.setups import Setup


class Trial(Game):
    team_size: int | None = Field(default=None, ge=1)
    role: str | None = None
    """In homework, the one that each student plays."""

    def seats(self, setup: Setup) -> list[int]:
        """Return the roles that people take in an experiment."""
        if self.role is not None:
            return [setup.place_of(self.role)]
        return [*range(len(setup.stages))][: self.team_size]

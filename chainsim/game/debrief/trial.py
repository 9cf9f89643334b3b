"""The request for an estimate of power. The server reads it without importing what answers it."""

from pydantic import Field

from chainsim.game.settings import Game


class Trial(Game):
    team_size: int | None = Field(default=None, ge=1)
    role: str | None = None
    """In homework, the one that each student plays."""

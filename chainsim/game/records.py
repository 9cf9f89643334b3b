"""The rows that are stored. Each field is the column of its name."""

import time
from dataclasses import dataclass
from typing import Literal

State = Literal["lobby", "running", "paused", "ended"]
Action = Literal["start", "pause", "resume", "end"]
Seat = tuple[int, int]
"""A team and a role."""


@dataclass
class RoomRecord:
    code: str
    title: str
    scenario: str
    """The first round's setup, as text."""
    instructor_hash: str | None
    """None in a game for one."""
    team_size: int
    state: State = "lobby"
    turn_seconds: int = 0
    debrief_shared: bool = False
    deal_seed: int | None = None
    """None without treatments."""


@dataclass
class Player:
    id: str
    name: str
    token_hash: str
    team: int
    role: int
    newcomer: bool = False
    """Whether they came when a round was over, and wait for the next."""

    @property
    def seat(self) -> Seat:
        return self.team, self.role


@dataclass(frozen=True)
class Homework:
    code: str
    title: str
    scenario: str
    """The setup as text, with its demand not yet drawn."""
    instructor_hash: str
    role: int
    own_demand: bool
    roster: str
    """The names that may play, one a line. If it is empty, anyone may."""
    closes: float
    debrief_shared: bool
    """Whether those who finish get their debrief before it closes."""
    deal_seed: int | None = None

    @property
    def closed(self) -> bool:
        return time.time() >= self.closes


@dataclass(frozen=True)
class Student:
    """A row of the gradebook, kept up to date so that reading it replays no game."""

    room: str
    homework: str
    name: str
    started: float
    bots_cost: float
    """Of the whole chain and game, with bots in every seat."""
    last_order: float | None = None
    weeks: int = 0
    own_cost: float | None = None
    chain_cost: float | None = None
    bullwhip: float | None = None
    treatment: int | None = None
    """Its place among the homework's treatments."""

"""How long each player takes over a decision."""

import time

from chainsim.game.records import Seat


class Stopwatch:
    """It is not stored, so a turn that was open when its room was loaded has no time."""

    def __init__(self) -> None:
        self._started: dict[Seat, float] = {}
        self._paused_at: float | None = None
        self._paused_for = 0.0

    def start(self, seat: Seat) -> None:
        self._started[seat] = self._now()

    def stop(self, seat: Seat) -> float | None:
        started = self._started.pop(seat, None)
        return None if started is None else round(self._now() - started, 3)

    def set_running(self, running: bool) -> None:
        self._paused_for = time.monotonic() - self._now()
        self._paused_at = None if running else time.monotonic()

    def discard(self) -> None:
        self._started.clear()

    def _now(self) -> float:
        return (time.monotonic() if self._paused_at is None else self._paused_at) - self._paused_for

"""Debriefs are made in other processes.

Fitting and drawing take seconds. On a thread of the server they would hold Python's lock, and
every read and write of the rooms that are still playing would wait for its turn.
"""

import asyncio
import multiprocessing
import signal
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from queue import LifoQueue
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from weakref import WeakKeyDictionary

from chainsim.errors import ChainsimError
from chainsim.game.debrief import debrief_of
from chainsim.game.refusal import Refusal
from chainsim.game.room import Room
from chainsim.game.team import Decision, Team
from chainsim.scenario.scenario import from_toml

if TYPE_CHECKING:
    from multiprocessing.process import BaseProcess

    from chainsim.game.debrief.downloads import Downloads

Kind = Literal["json", "html", "csv"]

_PROCESSES = 2
"""So that one lecture hall's download keeps nobody else from their debrief."""


class _Game(NamedTuple):
    title: str
    scenario: str
    decisions: tuple[tuple[int, tuple[Decision, ...]], ...]
    """Each team's number, and what it decided."""


class Debriefers:
    """Makes each kind of download of a room once, however many ask for it."""

    def __init__(self) -> None:
        self._all = [_Debriefer() for _ in range(_PROCESSES)]
        # The last one used comes first: it is running, and may hold the game already.
        self._idle: LifoQueue[_Debriefer] = LifoQueue()
        for debriefer in self._all:
            self._idle.put(debriefer)
        self._threads = ThreadPoolExecutor(_PROCESSES, "debrief")
        self._made: WeakKeyDictionary[Room, dict[Kind, Future[bytes]]] = WeakKeyDictionary()

    async def make(self, room: Room, kind: Kind) -> bytes:
        made = self._made.setdefault(room, {})
        if kind not in made or (made[kind].done() and made[kind].exception()):
            decisions = tuple((number, tuple(team.log)) for number, team in room.teams.items())
            game = _Game(room.record.title, room.record.scenario, decisions)
            made[kind] = self._threads.submit(self._ask, game, kind)
        return await asyncio.shield(asyncio.wrap_future(made[kind]))

    def close(self) -> None:
        """End the processes. Whoever is still waiting is told to try again."""
        for debriefer in self._all:
            debriefer.close()

    def _ask(self, game: _Game, kind: Kind) -> bytes:
        debriefer = self._idle.get()
        try:
            return debriefer.ask(game, kind)
        finally:
            self._idle.put(debriefer)


class _Debriefer:
    """One process, started when it is first needed and again if it has died."""

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._closed = False

    def ask(self, game: _Game, kind: Kind) -> bytes:
        answer: bytes | str | None = None
        with suppress(EOFError, OSError):
            if not self._closed:
                self._start()
            # Closing may have come too early to see the process.
            if not self._closed:
                self._pipe.send((game, kind))
                answer = self._pipe.recv()
        if answer is None:
            self._stop()
            raise Refusal("The debrief was cut short. Try again.", HTTPStatus.SERVICE_UNAVAILABLE)
        if isinstance(answer, str):
            raise Refusal(answer)
        return answer

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _start(self) -> None:
        if self._process is None or not self._process.is_alive():
            context = multiprocessing.get_context("spawn")
            self._pipe, far_end = context.Pipe()
            with far_end:
                process = context.Process(target=_answer, args=(far_end,), daemon=True)
                process.start()
            self._process = process

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.terminate()


def _answer(pipe: Any) -> None:
    """Send each download, or the reason why there is none, until the server has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to act on.
    with suppress(EOFError, ConnectionError):
        while True:
            game, kind = pipe.recv()
            try:
                pipe.send(getattr(_replayed(game), kind))
            except ChainsimError as error:
                pipe.send(str(error))


@lru_cache(maxsize=2)
def _replayed(game: _Game) -> "Downloads":
    from chainsim.game.debrief.downloads import Downloads

    scenario = from_toml(game.scenario, game.title)
    teams = {number: Team(scenario, decisions) for number, decisions in game.decisions}
    return Downloads(debrief_of(game.title, scenario, teams), scenario, teams)

"""Each form of a round's debrief is made once, however many ask for it."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import lru_cache
from importlib import import_module
from typing import Any, Literal
from weakref import WeakKeyDictionary

from chainsim.game.debrief import debrief_of
from chainsim.game.debrief.result import Debrief
from chainsim.game.room import Room
from chainsim.game.rounds import Round
from chainsim.game.workers import Workers
from chainsim.web.refusal import Refusal

Kind = Literal["json", "html", "csv"]


class Debriefs:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._made: WeakKeyDictionary[Round, dict[object, asyncio.Future[Any]]]
        self._made = WeakKeyDictionary()

    async def overview(self, room: Room, number: int | None) -> Debrief:
        """Return all but the players' fits, for the round of this number or else the latest."""
        rounds = up_to(room, number)
        debrief: Debrief = await self._once(
            rounds[-1], "overview", lambda: asyncio.to_thread(debrief_of, room.record.title, rounds)
        )
        return debrief

    async def download(self, room: Room, number: int | None, kind: Kind) -> bytes:
        played = up_to(room, number)[-1]

        async def make() -> bytes:
            work = (played.plain, await self.overview(room, played.number), kind)
            return await asyncio.wrap_future(self._workers.submit(_download, *work))

        content: bytes = await self._once(played, kind, make)
        return content

    async def work(self, function: str, *arguments: Any) -> bytes:
        """Have a worker call a "module.function" of this package, which it alone imports."""
        return await asyncio.wrap_future(self._workers.submit(_call, function, *arguments))

    async def _once(self, played: Round, form: str, make: Callable[[], Awaitable[Any]]) -> Any:
        # Homework that has closed can be opened again, and then its round goes on.
        key = (form, sum(len(team.log) for team in played.teams.values()))
        made = self._made.setdefault(played, {})
        if key not in made or (made[key].done() and made[key].exception()):
            made[key] = asyncio.ensure_future(make())
        return await asyncio.shield(made[key])


def up_to(room: Room, number: int | None) -> list[Round]:
    played = room.rounds_played()
    if not played or (number or 0) > len(played):
        room.require_ended()
        raise Refusal("No team completed a week of that round, so there is nothing to debrief.")
    return played[:number]


def _call(function: str, *arguments: Any) -> bytes:
    module, name = function.split(".")
    content: bytes = getattr(import_module(f"{__package__}.{module}"), name)(*arguments)
    return content


def _download(plain: tuple[Any, ...], debrief: Debrief, kind: Kind) -> bytes:
    content: bytes = getattr(_replayed(plain), kind)(debrief)
    return content


@lru_cache(maxsize=2)
def _replayed(plain: tuple[Any, ...]) -> object:
    from chainsim.game.debrief.downloads import Downloads

    return Downloads(Round(*plain))

"""Telling open pages that something has changed, as server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass, field

from pydantic_core import to_json

from chainsim.game.limits import MAX_STREAMS
from chainsim.web.refusal import Refusal

INSTRUCTOR = "instructor"
HEARTBEAT_SECONDS = 10.0
_BOARD_PAUSE = 0.3
"""A big class changes the board many times a second, and nobody reads that fast."""


@dataclass(eq=False)
class _Stream:
    woken: asyncio.Event = field(default_factory=asyncio.Event)
    closed: bool = False

    def close(self) -> None:
        self.closed = True
        self.woken.set()


class Updates:
    """The open streams of each room, by who reads them: a player's id, or `INSTRUCTOR`."""

    def __init__(self, on_leaving: Callable[[str], None] = lambda _: None) -> None:
        """`on_leaving` is given a room's code when the last page on it has closed."""
        self._on_leaving = on_leaving
        self._rooms: dict[str, dict[str, list[_Stream]]] = {}
        self._closed = False

    def is_watched(self, code: str) -> bool:
        return code in self._rooms

    def is_online(self, code: str, reader: str) -> bool:
        return reader in self._rooms.get(code, ())

    def wake(self, code: str, readers: Iterable[str] | None = None) -> None:
        """Wake these readers and the instructor, or else the whole room."""
        room = self._rooms.get(code, {})
        for reader in room if readers is None else (*readers, INSTRUCTOR):
            for stream in room.get(reader, ()):
                stream.woken.set()

    def close(self) -> None:
        """End every stream, so that the server can stop."""
        self._closed = True
        for code in self._rooms:
            self.wake(code)

    async def follow(
        self, code: str, reader: str, view: Callable[[], object]
    ) -> AsyncIterator[bytes]:
        """Yield the view now and whenever it differs, until the reader loses the right to it."""
        stream, sent = self._open(code, reader), b""
        try:
            while not (stream.closed or self._closed):
                stream.woken.clear()
                try:
                    text = to_json(view())
                except Refusal:
                    return
                if text != sent:
                    sent = text
                    yield b"data: %b\n\n" % text
                if reader == INSTRUCTOR:
                    await asyncio.sleep(_BOARD_PAUSE)
                try:
                    async with asyncio.timeout(HEARTBEAT_SECONDS):
                        await stream.woken.wait()
                except TimeoutError:
                    yield b": still here\n\n"
        finally:
            self._forget(code, reader, stream)

    def _open(self, code: str, reader: str) -> _Stream:
        streams = self._rooms.setdefault(code, {}).setdefault(reader, [])
        streams.append(_Stream())
        for stream in streams[:-MAX_STREAMS]:
            stream.close()
        self.wake(code, ())
        return streams[-1]

    def _forget(self, code: str, reader: str, stream: _Stream) -> None:
        room = self._rooms[code]
        room[reader].remove(stream)
        if not room[reader]:
            del room[reader]
        if not room:
            del self._rooms[code]
            self._on_leaving(code)
        self.wake(code, ())

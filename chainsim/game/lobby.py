"""All the rooms of a server: making them, finding them, and who may enter."""

import hashlib
import logging
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from http import HTTPStatus

from chainsim.errors import ChainsimError, suggestion
from chainsim.game import limits
from chainsim.game.batches import Batches
from chainsim.game.refusal import Refusal, invalid
from chainsim.game.room import Room, tidy
from chainsim.game.store import Player, RoomRecord, Store
from chainsim.game.updates import Updates
from chainsim.scenario.scenario import Scenario, to_toml

_CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ23456789"
"""No vowels, so no words; and no 0, 1 or L to mistake for something else."""
_CODE_LENGTH = 6
_IDLE_SECONDS = 1_800
"""A room that nobody has looked at for so long leaves memory, and is replayed when next needed."""

_log = logging.getLogger("chainsim.game")


class Lobby:
    """Used from one thread, and no change pauses: each is stored before anything can read it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.updates = Updates()
        self.batches = Batches(self._storing_a_batch)
        self._rooms: dict[str, Room] = {}
        self._last_used: dict[str, float] = {}

    def open_room(
        self, scenario: Scenario, title: str, team_size: int | None, turn_seconds: int
    ) -> tuple[str, str]:
        """Return the new room's join code and the instructor's token."""
        title = tidy(title, "the room's title", limits.MAX_TITLE)
        if len(self.store.codes(solo=False)) >= limits.MAX_ROOMS:
            raise Refusal(
                f"This server holds its limit of {limits.MAX_ROOMS} rooms. Delete an old one from "
                "its board, or start the server with another --database."
            )
        token, size = _new_token(), min(team_size or limits.MAX_ROLES, len(scenario.stages))
        record = RoomRecord(self._new_code(), title, to_toml(scenario), _hashed(token), size)
        record.turn_seconds = turn_seconds
        with self.changing(record.code):
            self.store.add_room(record)
        return record.code, token

    def open_solo(self, scenario: Scenario, role: str, name: str) -> tuple[str, str]:
        """Start a game for one, and return its code and the seat's token."""
        name, roles = tidy(name, "your name", limits.MAX_NAME), scenario.stages
        if role not in roles:
            raise invalid(f"There is no role {role!r:.40}. {suggestion(role, roles)}")
        games = self.store.codes(solo=True)
        if len(games) >= limits.MAX_SOLO_GAMES:
            self.delete(min(games, key=lambda code: self._last_used.get(code, -float("inf"))))
        code, token = self._new_code(), _new_token()
        record = RoomRecord(code, scenario.name, to_toml(scenario), None, 1, "running", 0, True)
        with self.changing(code):
            self.store.add_room(record)
            player = Player(secrets.token_hex(6), name, _hashed(token), 1, roles.index(role))
            self.store.save_player(code, player)
        return code, token

    def join(self, code: str, name: str) -> tuple[str, str]:
        """Seat a newcomer, and return the room's code and the seat's token."""
        room = self._find("".join(filter(str.isalnum, code)).upper())
        if room is None or room.record.instructor_hash is None:
            raise Refusal("No room has that code. Check it and try again.", HTTPStatus.NOT_FOUND)
        if self.store.count_players() >= limits.MAX_PLAYERS:
            raise Refusal("This server is full. Ask the instructor to delete old rooms.")
        token, teammates = _new_token(), list[str]()
        with self.changing(room.code, teammates):
            player = room.join(name, _hashed(token))
            teammates.extend(each.id for each in room.people(player.team))
        return room.code, token

    def delete(self, code: str) -> None:
        with self.changing(code):
            self.store.delete_room(code)
            self._unload(code)

    def as_player(self, code: str, token: str) -> tuple[Room, Player]:
        room = self._find(code)
        if room is None or (player := room.by_token.get(_hashed(token))) is None:
            raise _stranger()
        return room, player

    def as_instructor(self, code: str, token: str) -> Room:
        room = self._find(code)
        if not room or not secrets.compare_digest(
            room.record.instructor_hash or "", _hashed(token)
        ):
            raise _stranger()
        return room

    def for_debrief(self, code: str, token: str) -> Room:
        """Return a room that has ended, to its instructor or to those it is shared with."""
        room = self._find(code)
        if room is None or _hashed(token) not in room.by_token:
            room = self.as_instructor(code, token)
        elif not room.record.debrief_shared:
            raise Refusal("The instructor has not shared the debrief.", HTTPStatus.FORBIDDEN)
        room.require_ended()
        return room

    @contextmanager
    def changing(self, code: str, readers: Iterable[str] | None = None) -> Iterator[None]:
        """Store what is done to a room inside, and only then tell `readers`, or else everyone.

        After a failure the room is replayed from the store, so nothing unstored is ever shown.
        """
        room = self._rooms.get(code)
        state = room and room.record.state
        try:
            with self.store.transaction():
                yield
        except Refusal:
            raise
        except BaseException as error:
            self._unload(code)
            if isinstance(error, sqlite3.Error):
                raise _not_stored(error) from error
            raise
        self.updates.wake(code, readers if room and room.record.state == state else None)

    @contextmanager
    def _storing_a_batch(self) -> Iterator[None]:
        try:
            with self.store.transaction():
                yield
        except sqlite3.Error as error:
            self._rooms.clear()
            raise _not_stored(error) from error

    def tick(self) -> None:
        """Order for those whose time has run out, and put idle rooms away."""
        for code, room in list(self._rooms.items()):
            try:
                for team in room.overdue_teams():
                    with self.changing(code, [player.id for player in room.people(team)]):
                        room.time_out(team)
            except ChainsimError as error:
                _log.error("The timer could not order: %s", error)
                continue
            idle = time.monotonic() - self._last_used[code] > _IDLE_SECONDS
            if idle and not self.updates.is_watched(code):
                self._unload(code)

    def _find(self, code: str) -> Room | None:
        if code not in self._rooms:
            record = self.store.room(code) if code.isascii() else None
            if record is None:
                return None
            self._rooms[code] = Room(record, self.store)
        self._last_used[code] = time.monotonic()
        return self._rooms[code]

    def _unload(self, code: str) -> None:
        self._rooms.pop(code, None)
        self._last_used.pop(code, None)

    def _new_code(self) -> str:
        while True:
            code = "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))
            if self.store.room(code) is None:
                return code


def _not_stored(error: sqlite3.Error) -> Refusal:
    _log.error("The database could not be written: %s", error)
    return Refusal("The server could not store that. Try again.", HTTPStatus.SERVICE_UNAVAILABLE)


def _new_token() -> str:
    return secrets.token_urlsafe(24)


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _stranger() -> Refusal:
    """The same for a wrong code and a wrong token, so that it is no way to search for codes."""
    return Refusal("This browser has no such place in that room.", HTTPStatus.UNAUTHORIZED)

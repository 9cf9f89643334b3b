"""All the rooms of a server: making them, finding them, and who may enter."""

import logging
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus

from chainsim.errors import ChainsimError
from chainsim.game import bodies, limits
from chainsim.game.batches import Batches
from chainsim.game.homework import StudentRoom, new_homework
from chainsim.game.identity import (
    clean_name,
    hashed,
    new_token,
    opens,
    random_code,
    token_for,
    unauthorized,
)
from chainsim.game.names import Names
from chainsim.game.preparation import new_seed
from chainsim.game.records import Homework, Player, RoomRecord
from chainsim.game.room import Room
from chainsim.game.rounds import Round
from chainsim.game.settings import ClassGame
from chainsim.game.setups import Setup
from chainsim.game.store import Store
from chainsim.game.treatments import Treatment
from chainsim.game.updates import Updates
from chainsim.web.refusal import Refusal

_log = logging.getLogger("chainsim.game")


class Lobby:
    """Used from one thread, and no change pauses: each is stored before anything can read it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.updates = Updates(self._note_absence)
        self.batches = Batches(self._storing_a_batch)
        self._rooms: dict[str, Room] = {}
        self._last_used: dict[str, float] = {}

    def open_room(
        self, setup: Setup, treatments: Sequence[Treatment], asked: bodies.NewRoom
    ) -> tuple[str, str]:
        """Return the new room's join code and the instructor's token."""
        title = clean_name(asked.title, "the room's title", limits.MAX_TITLE)
        token = _instructor_token(asked)
        if code := self.store.class_of(hashed(token)):
            return code, token
        code = self._new_class()
        size = min(asked.team_size or limits.MAX_ROLES, len(setup.stages))
        record = RoomRecord(code, title, setup.text, hashed(token), size)
        record.turn_seconds, record.deal_seed = asked.turn_seconds, _deal_seed(treatments, asked)
        with self.changing(code):
            self.store.add_room(record)
            self.store.save_treatments(code, treatments)
        return code, token

    def open_homework(
        self, setup: Setup, treatments: Sequence[Treatment], asked: bodies.NewHomework
    ) -> tuple[str, str]:
        """Return the code for its link, and the instructor's token."""
        token = _instructor_token(asked)
        if code := self.store.class_of(hashed(token)):
            return code, token
        code, seed = self._new_class(), _deal_seed(treatments, asked)
        homework = new_homework(code, hashed(token), setup, treatments, asked, seed)
        with self.changing(code):
            self.store.save_homework(homework)
            self.store.save_treatments(code, treatments)
        return code, token

    def save_homework(self, homework: Homework) -> None:
        with self.changing(homework.code):
            self.store.save_homework(homework)
        for code, room in self._rooms.items():
            if isinstance(room, StudentRoom) and room.homework.code == homework.code:
                if room.homework.closed:
                    room.note_absence()
                room.homework = homework
                self.updates.wake(code)

    def homework_games(self, homework: Homework) -> list[tuple[Treatment | None, Round]]:
        """Return each student's treatment and game, in the order in which they began."""
        treatments, games = self.store.treatments(homework.code), []
        for student in self.store.students(homework.code):
            record = self.store.room(student.room)
            assert record
            treatment = None if student.treatment is None else treatments[student.treatment]
            games.append((treatment, self.store.rounds(record)[0]))
        return games

    def make_way_for_solo(self) -> None:
        games = self.store.solo_games()
        if len(games) >= limits.MAX_SOLO_GAMES:
            oldest = min(games, key=lambda code: self._last_used.get(code, -float("inf")))
            self.delete(oldest, purge=False)  # Or each new game would rebuild the file.

    def new_link(self, code: str) -> str:
        """Give a student a new token, in place of one that is lost."""
        room, token = self.find(code), new_token()
        assert room
        with self.changing(code):
            (player,) = room.seating.players.values()
            room.seating.replace_token(player, hashed(token))
        room.note_absence()
        return token

    def remove(self, room: Room, player_id: str, *, forget: bool) -> None:
        """Free a player's seat. With `forget`, their name leaves the weeks that they played too."""
        with self.changing(room.code):
            player = room.remove(player_id)
            if forget:
                # They may have come back before, and spelt it in another way.
                played = Names(name for name, _ in self.store.last_seats(room.code))
                others = {each.name for each in room.seating.players.values()}
                for name in set(played.alike(player.name)) - others:
                    self.store.rename_in_decisions(room.code, name, f"Removed {player.id[:4]}")
                self._unload(room.code)

    def delete(self, code: str, *, purge: bool = True) -> None:
        """Delete a room, or homework with all its games."""
        rooms = [code, *(student.room for student in self.store.students(code))]
        with self.changing(code):
            self.store.delete(code, purge=purge)
        for each in rooms:
            self._unload(each)
            self.updates.wake(each)

    def knows(self, code: str) -> bool:
        """Say whether a room or homework has this code."""
        return code.isascii() and bool(self.store.room(code) or self.homework(code))

    def homework(self, code: str) -> Homework | None:
        return self.store.homework(code) if code.isascii() else None

    def as_player(self, code: str, token: str) -> tuple[Room, Player]:
        room = self.find(code)
        if room is None or (player := room.seating.by_token.get(hashed(token))) is None:
            raise unauthorized()
        return room, player

    def as_instructor(self, code: str, token: str) -> Room:
        room = self.find(code)
        if room is None or not opens(token, room.record.instructor_hash):
            raise unauthorized()
        return room

    def as_setter(self, code: str, token: str) -> Homework:
        """Return homework to the instructor who set it."""
        homework = self.homework(code)
        if homework is None or not opens(token, homework.instructor_hash):
            raise unauthorized()
        return homework

    def for_debrief(self, code: str, token: str) -> Room:
        """Return a room to its instructor, or to players who may have its debrief."""
        room = self.find(code)
        if room is not None and hashed(token) in room.seating.by_token:
            if reason := room.why_no_debrief:
                raise Refusal(reason, HTTPStatus.FORBIDDEN)
        elif isinstance(room, StudentRoom):
            self.as_setter(room.homework.code, token)
        else:
            room = self.as_instructor(code, token)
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
            idle = time.monotonic() - self._last_used[code] > limits.IDLE_SECONDS
            if idle and not self.updates.is_watched(code):
                self._unload(code)

    def new_code(self) -> str:
        return next(code for code in iter(random_code, None) if not self.knows(code))

    def find(self, code: str) -> Room | None:
        if code not in self._rooms:
            record = self.store.room(code) if code.isascii() else None
            if record is None:
                return None
            kind = StudentRoom if self.store.student(code) else Room
            self._rooms[code] = kind(record, self.store)
        self._last_used[code] = time.monotonic()
        return self._rooms[code]

    def _unload(self, code: str) -> None:
        self._rooms.pop(code, None)
        self._last_used.pop(code, None)

    def _note_absence(self, code: str) -> None:
        if room := self._rooms.get(code):
            room.note_absence()

    def _new_class(self) -> str:
        if self.store.count_classes() >= limits.MAX_ROOMS:
            raise Refusal(
                f"This server holds its limit of {limits.MAX_ROOMS} rooms. Delete an old one from "
                "its board, or start the server with another --database."
            )
        return self.new_code()


def _instructor_token(asked: bodies.NewRoom | bodies.NewHomework) -> str:
    """A retry gets the same one, unless a setting has been changed in between."""
    return token_for(asked.attempt, asked.model_dump_json())


def _deal_seed(treatments: Sequence[Treatment], asked: ClassGame) -> int | None:
    if not treatments:
        return None
    return new_seed() if asked.deal_seed is None else asked.deal_seed


def _not_stored(error: sqlite3.Error) -> Refusal:
    _log.error("The database could not be written: %s", error)
    return Refusal("The server could not store that. Try again.", HTTPStatus.SERVICE_UNAVAILABLE)

"""The database: each room's scenario, its players, and every decision. All else is replayed."""

import json
import logging
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from chainsim.errors import ChainsimError
from chainsim.game.limits import MAX_WEEKS
from chainsim.game.records import Homework, Player, RoomRecord, Seat, Student
from chainsim.game.rounds import Round
from chainsim.game.schema import APPLICATION_ID, SCHEMA_VERSION, upgrade_from
from chainsim.game.team import Decision
from chainsim.game.treatments import Treatment

_Record = TypeVar("_Record", RoomRecord, Player, Homework, Student)
_ROOMS_OF = "SELECT :code UNION SELECT room FROM students WHERE homework = :code"
_BY_CODE = ("homework", "treatments")
"""The tables whose rows do not go when a room does."""

_log = logging.getLogger("chainsim.game")


class Store:
    """One server's hold on a database file. Change it only inside a `transaction`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._holds_deleted_names = False
        try:
            self._db = sqlite3.connect(
                path, timeout=0.2, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise _unusable(path, error) from None
        try:
            self._open(path)
        except BaseException as error:
            self._db.close()
            if isinstance(error, sqlite3.Error):
                raise _unusable(path, error) from None
            raise

    def _open(self, path: object) -> None:
        # A second server would hold its own copy of each game, so the lock is never given back.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        self.is_new = not self._count("SELECT count(*) FROM sqlite_master")
        if not self.is_new and self._count("PRAGMA application_id") != APPLICATION_ID:
            raise ChainsimError(
                f"'{path}' is some other program's database, so it is left alone. "
                "Choose another file with --database."
            )
        if (version := self._count("PRAGMA user_version")) > SCHEMA_VERSION:
            raise ChainsimError(
                f"'{path}' has schema version {version}, and this chainsim knows version "
                f"{SCHEMA_VERSION}. Upgrade chainsim, or choose another file with --database."
            )
        for setting in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "foreign_keys = ON",
            "secure_delete = ON",
        ):
            self._db.execute(f"PRAGMA {setting}")
        self._db.executescript(upgrade_from(0 if self.is_new else version))

    def close(self) -> None:
        """Leave one file that holds everything."""
        self._purge()
        self._db.close()

    def _purge(self) -> None:
        """Rebuild the file and empty its log, so that nothing deleted stays in either.

        `secure_delete` alone misses the copies that a row leaves as it moves between pages.
        """
        self._holds_deleted_names = False
        for step in ("VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"):
            try:
                self._db.execute(step)
            except sqlite3.Error as error:
                _log.error("The database was not tidied: %s", error)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Have all that is written inside on the disk by the end, or none of it.

        One transaction inside another is undone alone, and reaches the disk with the outer one.
        """
        outermost = not self._db.in_transaction
        self._db.execute("SAVEPOINT change")
        try:
            yield
            self._db.execute("RELEASE change")
        except BaseException:
            if outermost:
                self._db.rollback()
            elif self._db.in_transaction:  # After some faults SQLite has undone it all by itself.
                self._db.execute("ROLLBACK TO change")
                self._db.execute("RELEASE change")
            raise
        if outermost and self._holds_deleted_names:
            self._purge()

    def copy_to(self, path: Path) -> None:
        """Copy all that is stored, between one change and the next. `finish_backup` comes next."""
        with closing(sqlite3.connect(path)) as copy:
            copy.execute("PRAGMA synchronous = OFF")
            self._db.backup(copy)

    def add_room(self, room: RoomRecord) -> None:
        self._save("INSERT INTO rooms", room, created=time.time())

    def update_room(self, room: RoomRecord) -> None:
        self._db.execute(
            "UPDATE rooms SET state = ?, turn_seconds = ?, debrief_shared = ? WHERE code = ?",
            (room.state, room.turn_seconds, room.debrief_shared, room.code),
        )

    def delete(self, code: str, *, purge: bool = True) -> None:
        """Delete a room, or homework with its students' rooms."""
        self._db.execute(f"DELETE FROM rooms WHERE code IN ({_ROOMS_OF})", {"code": code})
        for table in _BY_CODE:
            self._db.execute(f"DELETE FROM {table} WHERE code = ?", (code,))
        self._holds_deleted_names |= purge

    def save_player(self, code: str, player: Player) -> None:
        self._save("REPLACE INTO players", player, room=code)

    def delete_player(self, code: str, player: Player) -> None:
        self._db.execute("DELETE FROM players WHERE room = ? AND id = ?", (code, player.id))
        self._holds_deleted_names = True

    def rename_in_decisions(self, code: str, name: str, instead: str) -> None:
        query = "UPDATE decisions SET player = ? WHERE room = ? AND player = ?"
        self._db.execute(query, (instead, code, name))
        self._holds_deleted_names = True

    def save_round(self, code: str, opened: Round) -> None:
        """Add a round with no decisions, in place of any with its number."""
        where = (code, opened.number)
        self._db.execute("DELETE FROM decisions WHERE room = ? AND round = ?", where)
        if opened.number > 1:
            self._put("REPLACE INTO later_rounds", *where, opened.text, " ".join(opened.remedies))
        self.save_treatments(code, opened.treatments, opened.number)

    def save_treatments(self, code: str, treatments: Sequence[Treatment], number: int = 1) -> None:
        for place, each in enumerate(treatments):
            row = (code, number, place, each.name, each.text, " ".join(each.remedies))
            self._put("REPLACE INTO treatments", *row)

    def save_deal(self, code: str, dealt: Mapping[int, int]) -> None:
        self._db.execute("DELETE FROM dealt WHERE room = ?", (code,))
        for team, treatment in dealt.items():
            self._put("INSERT INTO dealt", code, team, treatment)

    def add_decision(self, code: str, number: int, team: int, decision: Decision) -> None:
        week, role, schedule, *rest = decision
        row = (code, number, team, week, role, json.dumps(schedule), *rest)
        self._put("INSERT INTO decisions", *row)

    def save_homework(self, homework: Homework) -> None:
        before = self.homework(homework.code)
        self._holds_deleted_names |= before is not None and before.roster != homework.roster
        self._save("REPLACE INTO homework", homework)

    def save_student(self, student: Student) -> None:
        self._save("REPLACE INTO students", student)

    def room(self, code: str) -> RoomRecord | None:
        return next(iter(self._read(RoomRecord, "rooms WHERE code = ?", code)), None)

    def room_of(self, token_hash: str) -> str | None:
        """Return the code of the room in which a token has a seat."""
        rows = self._db.execute("SELECT room FROM players WHERE token_hash = ?", (token_hash,))
        return next((code for (code,) in rows.fetchall()), None)

    def class_of(self, instructor_hash: str) -> str | None:
        """Return the code of the room or homework that a token runs."""
        query = """SELECT code FROM rooms WHERE instructor_hash = :hash
            UNION SELECT code FROM homework WHERE instructor_hash = :hash"""
        rows = self._db.execute(query, {"hash": instructor_hash})
        return next((code for (code,) in rows.fetchall()), None)

    def players(self, code: str) -> list[Player]:
        return self._read(Player, "players WHERE room = ?", code)

    def last_seats(self, code: str) -> list[tuple[str, Seat]]:
        """Return each name that has played, with the seat that it last played in."""
        # SQLite takes the other columns from the row that has the maximum.
        query = f"""SELECT player, team, role, max(round * {MAX_WEEKS} + week) FROM decisions
            WHERE room = ? GROUP BY player"""
        return [(name, (team, role)) for name, team, role, _ in self._db.execute(query, (code,))]

    def rounds(self, room: RoomRecord) -> list[Round]:
        """Return the rounds, with decisions in an order in which they can be replayed."""
        made: dict[int, dict[int, list[Decision]]] = defaultdict(lambda: defaultdict(list))
        code = room.code
        query = "SELECT * FROM decisions WHERE room = ? ORDER BY round, team, week, role"
        for _, number, team, week, role, schedule, *rest in self._db.execute(query, (code,)):
            made[number][team].append(Decision(week, role, tuple(json.loads(schedule)), *rest))
        dealt = dict(self._db.execute("SELECT team, treatment FROM dealt WHERE room = ?", (code,)))
        query = "SELECT number, scenario, remedies FROM later_rounds WHERE room = ? ORDER BY number"
        return [
            Round(n, text, remedies.split(), made[n], self.treatments(code, n), dealt)
            for n, text, remedies in [(1, room.scenario, ""), *self._db.execute(query, (code,))]
        ]

    def treatments(self, code: str, number: int = 1) -> list[Treatment]:
        """Return those of a room's round, or of homework."""
        query = """SELECT name, scenario, remedies FROM treatments WHERE code = ? AND round = ?
            ORDER BY number"""
        rows = self._db.execute(query, (code, number))
        return [Treatment(name, text, tuple(remedies.split())) for name, text, remedies in rows]

    def homework(self, code: str) -> Homework | None:
        return next(iter(self._read(Homework, "homework WHERE code = ?", code)), None)

    def student(self, room: str) -> Student | None:
        return next(iter(self._read(Student, "students WHERE room = ?", room)), None)

    def students(self, homework: str) -> list[Student]:
        return self._read(Student, "students WHERE homework = ? ORDER BY started", homework)

    def solo_games(self) -> list[str]:
        """Return the codes of the games for one that are no homework, oldest first."""
        query = """SELECT code FROM rooms WHERE instructor_hash IS NULL
            AND code NOT IN (SELECT room FROM students) ORDER BY created"""
        return [code for (code,) in self._db.execute(query)]

    def count_classes(self) -> int:
        rooms = self._count("SELECT count(instructor_hash) FROM rooms")
        return rooms + self._count("SELECT count(*) FROM homework")

    def count_players(self) -> int:
        return self._count("SELECT count(*) FROM players")

    def _count(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0])

    def _put(self, into: str, *values: object) -> None:
        self._db.execute(f"{into} VALUES ({', '.join('?' * len(values))})", values)

    def _save(self, into: str, record: _Record, **more: Any) -> None:
        row = vars(record) | more
        self._put(f"{into} ({', '.join(row)})", *row.values())

    def _read(self, kind: type[_Record], source: str, key: str) -> list[_Record]:
        columns = ", ".join(field.name for field in fields(kind))
        return [kind(*row) for row in self._db.execute(f"SELECT {columns} FROM {source}", (key,))]


def finish_backup(copy: Path, code: str | None) -> bytes:
    """Return a copy as one file with nothing deleted in it; with a `code`, only what that holds."""
    with closing(sqlite3.connect(copy, isolation_level=None)) as db:
        for setting in ("journal_mode = DELETE", "synchronous = OFF", "foreign_keys = ON"):
            db.execute(f"PRAGMA {setting}")
        if code is not None:
            db.execute(f"DELETE FROM rooms WHERE code NOT IN ({_ROOMS_OF})", {"code": code})
            for table in _BY_CODE:
                db.execute(f"DELETE FROM {table} WHERE code != ?", (code,))
        db.execute("VACUUM")
    return copy.read_bytes()


def _unusable(path: object, error: sqlite3.Error) -> ChainsimError:
    if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return ChainsimError(
            f"'{path}' is in use, probably by another chainsim serve. Stop that one, or choose "
            "another file with --database."
        )
    return ChainsimError(
        f"'{path}' cannot be used as the game's database ({error}). "
        "Choose another file with --database."
    )

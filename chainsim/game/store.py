"""The database: each room's scenario, its players, and every decision. All else is replayed."""

import json
import logging
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from typing import Literal

from chainsim.errors import ChainsimError
from chainsim.game.team import Decision

SCHEMA_VERSION = 1
APPLICATION_ID = int.from_bytes(b"BEER")

_SCHEMA = f"""
BEGIN;
CREATE TABLE rooms (
    code TEXT PRIMARY KEY,
    title TEXT NOT NULL,
    scenario TEXT NOT NULL,
    instructor_hash TEXT,
    team_size INTEGER NOT NULL,
    state TEXT NOT NULL,
    turn_seconds INTEGER NOT NULL,
    debrief_shared INTEGER NOT NULL,
    created REAL NOT NULL
);
CREATE TABLE players (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    token_hash TEXT NOT NULL,
    team INTEGER NOT NULL,
    role INTEGER NOT NULL,
    PRIMARY KEY (room, id)
);
CREATE TABLE decisions (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    team INTEGER NOT NULL,
    week INTEGER NOT NULL,
    role INTEGER NOT NULL,
    schedule TEXT NOT NULL,
    decided_by TEXT NOT NULL,
    player TEXT NOT NULL,
    PRIMARY KEY (room, team, week, role)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""


@dataclass
class RoomRecord:
    code: str
    title: str
    scenario: str
    """As TOML."""
    instructor_hash: str | None
    """None in a solo game."""
    team_size: int
    state: Literal["lobby", "running", "paused", "ended"] = "lobby"
    turn_seconds: int = 0
    debrief_shared: bool = False


@dataclass
class Player:
    id: str
    name: str
    token_hash: str
    team: int
    role: int


class Store:
    """One server's hold on a database file. Change it only inside a `transaction`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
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
        is_new = not self._count("SELECT count(*) FROM sqlite_master")
        if not is_new and self._count("PRAGMA application_id") != APPLICATION_ID:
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
        self._db.executescript(_SCHEMA if is_new else "BEGIN IMMEDIATE; COMMIT;")

    def close(self) -> None:
        """Leave one file that holds everything, written afresh so that nothing deleted stays."""
        try:
            self._db.execute("VACUUM")
        except sqlite3.Error as error:
            logging.getLogger("chainsim.game").error("The database was not tidied: %s", error)
        self._db.close()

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

    def add_room(self, room: RoomRecord) -> None:
        values = (*astuple(room), time.time())
        self._db.execute("INSERT INTO rooms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)

    def update_room(self, room: RoomRecord) -> None:
        self._db.execute(
            "UPDATE rooms SET state = ?, turn_seconds = ?, debrief_shared = ? WHERE code = ?",
            (room.state, room.turn_seconds, room.debrief_shared, room.code),
        )

    def delete_room(self, code: str) -> None:
        self._db.execute("DELETE FROM rooms WHERE code = ?", (code,))

    def save_player(self, code: str, player: Player) -> None:
        values = (code, *astuple(player))
        self._db.execute("INSERT OR REPLACE INTO players VALUES (?, ?, ?, ?, ?, ?)", values)

    def delete_player(self, code: str, player: Player) -> None:
        self._db.execute("DELETE FROM players WHERE room = ? AND id = ?", (code, player.id))

    def add_decision(self, code: str, team: int, decision: Decision) -> None:
        week, role, schedule, decided_by, player = decision
        values = (code, team, week, role, json.dumps(schedule), decided_by, player)
        self._db.execute("INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?, ?)", values)

    def room(self, code: str) -> RoomRecord | None:
        row = self._db.execute("SELECT * FROM rooms WHERE code = ?", (code,)).fetchone()
        return None if row is None else RoomRecord(*row[:-1])

    def players(self, code: str) -> list[Player]:
        rows = self._db.execute("SELECT * FROM players WHERE room = ?", (code,))
        return [Player(*row[1:]) for row in rows]

    def decisions(self, code: str) -> dict[int, list[Decision]]:
        """Return each team's decisions, in an order in which they can be replayed."""
        teams = defaultdict(list)
        query = "SELECT * FROM decisions WHERE room = ? ORDER BY team, week, role"
        for _, team, week, role, schedule, *who in self._db.execute(query, (code,)):
            teams[team].append(Decision(week, role, tuple(json.loads(schedule)), *who))
        return dict(teams)

    def codes(self, *, solo: bool) -> list[str]:
        """Return the codes of the solo games, or of the classes' rooms, oldest first."""
        query = "SELECT code FROM rooms WHERE (instructor_hash IS NULL) = ? ORDER BY created"
        return [code for (code,) in self._db.execute(query, (solo,))]

    def count_players(self) -> int:
        return self._count("SELECT count(*) FROM players")

    def _count(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0])


def _unusable(path: object, error: sqlite3.Error) -> ChainsimError:
    if "locked" in str(error):
        return ChainsimError(
            f"'{path}' is in use, probably by another chainsim serve. Stop that one, or choose "
            "another file with --database."
        )
    return ChainsimError(
        f"'{path}' cannot be used as the game's database ({error}). "
        "Choose another file with --database."
    )

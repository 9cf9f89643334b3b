"""The database: restarts, failures and versions."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from chainsim import ChainsimError
from chainsim.game import lobby as lobbies
from chainsim.game.lobby import Lobby
from chainsim.game.store import SCHEMA_VERSION, Store
from chainsim.game.views import seat_view
from chainsim.model.policies import Sterman
from tests.game.serving import Instructor


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def test_a_restart_restores_every_seat_even_if_the_bots_have_changed(hosting, monkeypatch):
    with hosting() as client:
        instructor = Instructor(client, preset="steady")
        ana, ben = instructor.start_with("Ana", "Ben")
        for order in (3, 9, 14, 0, 6, 20, 8, 8):
            ana.play(order)
            ben.play(2 * order)
        ana.play(5)
        instructor.act("pause")
        before = ana.view(), ben.view(), instructor.board()
    monkeypatch.setattr(Sterman, "order", lambda self, seen: 0.0)
    with hosting() as client:
        ana.client = ben.client = instructor.client = client
        assert (ana.view(), ben.view(), instructor.board()) == before


def test_an_idle_room_leaves_memory_and_comes_back(client, monkeypatch):
    (ana,) = Instructor(client).start_with("Ana")
    ana.play(7)
    before = ana.view()
    monkeypatch.setattr(lobbies, "_IDLE_SECONDS", -1)
    client.portal.call(client.lobby.tick)
    assert not client.lobby._rooms
    assert ana.view() == before


@pytest.mark.parametrize("fails", ["in a bot's order", "at the commit"])
def test_an_order_that_is_not_stored_is_neither_acknowledged_nor_shown(client, fails):
    (ana,) = Instructor(client).start_with("Ana")
    before, db = ana.view(), client.lobby.store._db
    fault = {
        "in a bot's order": "SELECT RAISE(ABORT, 'the disk is full')",
        "at the commit": "INSERT INTO orphans VALUES ('none')",
    }[fails]
    db.execute("CREATE TABLE orphans (room REFERENCES rooms DEFERRABLE INITIALLY DEFERRED)")
    db.execute(
        f"CREATE TRIGGER fault AFTER INSERT ON decisions WHEN new.role = 2 BEGIN {fault}; END"
    )
    assert ana.order(7).status_code == 503
    assert ana.view() == before
    db.execute("DROP TRIGGER fault")
    ana.play(8)
    assert ana.view()["history"][0]["order"] == 8


def test_a_version_1_database_still_opens(tmp_path):
    path = tmp_path / "old.sqlite"
    run_sql(path, Path(__file__).with_name("version-1.sql").read_text(encoding="utf-8"))
    with closing(Store(path)) as store:
        view = seat_view(*Lobby(store).as_player("BCDFGH", "the-token-of-the-shop"))
    assert (view["week"], view["waiting_for"]) == (3, [1])
    # 12 in stock, 4 arriving each week, and demands of 4, 8 and 8.
    assert [(week["stock"], week["order"]) for week in view["history"]] == [(12, 5), (8, 9), (4, 7)]


def test_a_newer_database_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "game.sqlite"
    Store(path).close()
    run_sql(path, f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(ChainsimError, match=r"schema version 2.*Upgrade"):
        Store(path)
    assert path.read_bytes() == before


def test_other_files_are_refused_and_left_alone(tmp_path):
    other, text = tmp_path / "other.sqlite", tmp_path / "notes.txt"
    run_sql(other, "CREATE TABLE marks (student, mark)")
    text.write_text("Not a database at all. " * 20)
    for path, reason in ((other, "other program"), (text, "cannot be used")):
        before = path.read_bytes()
        with pytest.raises(ChainsimError, match=reason):
            Store(path)
        assert path.read_bytes() == before
    with pytest.raises(ChainsimError, match="cannot be used"):
        Store(tmp_path / "no folder" / "game.sqlite")


def test_a_second_server_cannot_share_the_file(tmp_path):
    for _ in ("new", "reopened"):
        with closing(Store(tmp_path / "game.sqlite")), pytest.raises(ChainsimError, match="in use"):
            Store(tmp_path / "game.sqlite")

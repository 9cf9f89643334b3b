"""The database: restarts, failures and versions."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from chainsim import ChainsimError
from chainsim.game import limits
from chainsim.game.lobby import Lobby
from chainsim.game.schema import SCHEMA_VERSION
from chainsim.game.store import Store
from chainsim.game.views import seat_view
from chainsim.model.policies import Sterman
from tests.game.serving import BACKUP_KEY, Caller, Instructor, Seat, Setter


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


@pytest.mark.slow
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
    monkeypatch.setattr(limits, "IDLE_SECONDS", -1)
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


def within(old, new):
    """Say whether a reply holds all that the released one did."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


@pytest.mark.slow
def test_the_released_database_is_upgraded_and_its_games_carry_on(hosting, tmp_path):
    """Version 0.1.0 wrote the file, and gave the replies beside it. Never change either."""
    released = Path(__file__).with_name("released.sqlite")
    said = json.loads(released.with_suffix(".json").read_text(encoding="utf-8"))
    shutil.copy(released, tmp_path / "game.sqlite")
    with hosting() as client:
        ana, ben, solo = seats = [Seat(client, seat) for seat in said["seats"]]
        assert within([seat["view"] for seat in said["seats"]], [seat.view() for seat in seats])
        over = Caller(client, said["over"])
        assert over.do("GET", "/debrief.csv").text == said["over"]["csv"]
        debrief = over.do("GET", "/debrief.json").json()
        terms = [entry.split(":")[0] for entry in said["over"]["debrief"].pop("glossary")]
        assert set(terms) <= {entry.split(":")[0] for entry in debrief["glossary"]}
        assert within(said["over"]["debrief"], debrief)
        solo.play(4)
        for seat in (ben, ana, ben, ana, ben):
            seat.play(6, order_forecasts=[6, 6, 6])
        Caller(client, said["half_played"]).do("POST", "/rounds", remedies=["frozen"])
    with hosting() as client:
        overview = Caller(client, said["half_played"]).do("GET", "/overview").json()
        assert overview["teams"][0]["orders"][0] == [5, 9, 7, 11, 6, 6]
        assert Seat(client, said["seats"][0]).view()["round"] == 2
    assert b"Zebedee" not in (tmp_path / "game.sqlite").read_bytes()


def test_an_upgrade_that_fails_leaves_the_old_version(tmp_path):
    path = shutil.copy(Path(__file__).with_name("released.sqlite"), tmp_path)
    run_sql(path, "CREATE TABLE students (in_the_way)")
    with pytest.raises(ChainsimError, match="cannot be used"):
        Store(path)
    run_sql(path, "DROP TABLE students")
    with closing(Store(path)) as store:
        assert store.count_players() == 4


def test_a_backup_on_a_full_disk_is_refused_in_a_line(client, monkeypatch):
    def full_disk(path):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(client.lobby.store, "copy_to", full_disk)
    response = Instructor(client).call("GET", "/backup")
    assert (response.status_code, "disk is full" in response.json()["error"]) == (503, True)


@pytest.mark.slow
def test_a_backup_taken_in_play_holds_what_its_reader_may_have(hosting, tmp_path):
    with hosting() as client:
        instructor, setter, gone = Instructor(client), Setter(client), Instructor(client)
        (ana,), ben = instructor.start_with("Anastasia"), setter.admit("Benedict")
        gone.admit("Zebedee")
        gone.do("DELETE", "")
        ana.play(5, 6)
        ben.play(7)
        for headers in ({}, instructor.headers, setter.headers, ana.headers):
            assert client.get("/api/backup", headers=headers).status_code == 401
        whole = client.get("/api/backup", headers={"Authorization": f"Bearer {BACKUP_KEY}"})
        own = [each.do("GET", "/backup") for each in (instructor, setter)]
        views = {seat: seat.view() for seat in (ana, ben)}
        ana.play(8)
    for backup, held in zip((whole, *own), ([ana, ben], [ana], [ben]), strict=True):
        assert b"Zebedee" not in backup.content
        (tmp_path / "game.sqlite").write_bytes(backup.content)
        with hosting() as client:
            for seat, view in views.items():
                seat.client = client
                assert (view["name"].encode() in backup.content) == (seat in held)
                assert (seat.call("GET", "/seat").json() == view) == (seat in held)


def test_a_newer_database_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "game.sqlite"
    Store(path).close()
    run_sql(path, f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(ChainsimError, match=rf"schema version {SCHEMA_VERSION + 1}.*Upgrade"):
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


@pytest.mark.slow
def test_a_second_server_cannot_share_the_file(tmp_path):
    for _ in ("new", "reopened"):
        with closing(Store(tmp_path / "game.sqlite")), pytest.raises(ChainsimError, match="in use"):
            Store(tmp_path / "game.sqlite")

"""Getting a seat, getting it back, and asking twice."""

import secrets
import time
from functools import partial

import pytest

from chainsim.game import seating
from chainsim.game.names import name_key
from tests.game.serving import Instructor, Seat, Setter
from tests.game.test_game_rooms import line_up


def new_attempt():
    return secrets.token_hex(8)


def test_a_key_returns_its_own_seat_whatever_name_is_typed(client):
    instructor, setter = Instructor(client), Setter(client)
    (ana, _), student = instructor.start_with("Ana", "Ben"), setter.admit("Ana")
    setter.do("PATCH", "", closes=0)
    for host, seat in ((instructor, ana), (setter, student)):
        for name in ("Ana", "Ben", "Someone new", ""):
            assert host.knock(name, seat.headers).json() == {"code": seat.code, "token": seat.token}
    assert line_up(instructor) == [["Ana", "Ben", None, None]]
    for foreign in (student, instructor):
        assert instructor.knock("Ana", foreign.headers).status_code == 409


def test_a_retried_join_gets_the_same_seat_even_after_a_restart(hosting):
    attempt = new_attempt()

    def enter_all(client, name):
        bodies = [("join", {"code": code}) for code in codes] + [("solo", {})]
        return [
            client.post(f"/api/{route}", json=body | {"name": name, "attempt": attempt}).json()
            for route, body in bodies
        ]

    with hosting() as client:
        codes = [Instructor(client).code, Setter(client).code]
        first = enter_all(client, "Ana")
        assert enter_all(client, "Ana") == first
    with hosting() as client:
        assert enter_all(client, "Ana B") == first
        assert [Seat(client, each).view()["name"] for each in first] == ["Ana"] * 3
        assert client.lobby.store.count_players() == len({each["token"] for each in first}) == 3
        assert client.post("/api/solo", json={"attempt": "guessable"}).status_code == 400


@pytest.mark.parametrize("host", [Instructor, partial(Setter, closes=9e9)])
def test_a_retry_opens_no_second_room_unless_a_setting_has_changed(client, host):
    attempt = new_attempt()
    first, again, changed = (host(client, attempt=attempt, weeks=weeks) for weeks in (9, 9, 8))
    assert (again.code, again.token) == (first.code, first.token)
    assert changed.token != first.token and client.lobby.store.count_classes() == 2


def test_only_the_instructor_can_hand_a_seat_to_another_phone(client):
    instructor = Instructor(client)
    ana, _ = instructor.start_with("Ana", "Ben")
    ana.play(7)
    assert instructor.knock("ána").json()["can_ask"]
    assert instructor.knock("Ana", ask=True).status_code == 400
    hers, joker, other = ({"ask": True, "attempt": letter * 16} for letter in "abc")
    numbers = {}
    for asking in (hers, joker, other, hers):
        waiting = instructor.knock("ana", **asking)
        assert (waiting.status_code, list(waiting.json())) == (202, ["number"])
        numbers[asking["attempt"]] = instructor.board()["requests"][len(numbers) % 3]
        assert numbers[asking["attempt"]]["number"] == waiting.json()["number"]
    assert [each["name"] for each in instructor.board()["requests"]] == ["Ana"] * 3

    instructor.do("PUT", f"/requests/{numbers[joker['attempt']]['id']}", allowed=False)
    assert instructor.knock("Ana", **joker).status_code == 403
    assert ana.view()["name"] == "Ana"
    instructor.do("PUT", f"/requests/{numbers[hers['attempt']]['id']}", allowed=True)
    assert instructor.admit("ana", **hers).view()["history"][0]["order"] == 7
    assert ana.call("GET", "/seat").status_code == 401
    assert instructor.knock("Ana", **other).status_code == 403
    stale = f"/requests/{numbers[other['attempt']]['id']}"
    assert instructor.call("PUT", stale, allowed=True).status_code == 404
    assert (instructor.board()["requests"], line_up(instructor)) == (
        [],
        [["Ana", "Ben", None, None]],
    )


def test_a_request_ends_when_its_attempt_takes_a_seat_of_its_own(client):
    instructor, attempt = Instructor(client), new_attempt()
    instructor.admit("Ana")
    assert instructor.knock("Ana", ask=True, attempt=attempt).status_code == 202
    instructor.admit("Ana B", attempt=attempt)
    assert not instructor.board()["requests"]


def test_requests_cannot_flood_the_board_and_they_lapse(client, monkeypatch):
    instructor = Instructor(client)
    instructor.admit("Ana")
    for _ in range(6):
        instructor.knock("Ana", ask=True, attempt=new_attempt())
    assert len(instructor.board()["requests"]) == 3
    monkeypatch.setattr(seating, "_REQUEST_SECONDS", -1)
    assert not instructor.board()["requests"]


def test_someone_who_comes_between_rounds_is_seated_for_the_next(hosting):
    with hosting() as client:
        instructor = Instructor(client, weeks=1, team_size=2)
        instructor.start_with("Ana")[0].play(4)
        debrief = instructor.do("GET", "/overview").json()
        late = [instructor.admit(name) for name in ("Ben", "Cy")]
    with hosting() as client:
        for each in (instructor, *late):
            each.client = client
        for seat in late:
            view = seat.view()
            assert (view["state"], view["newcomer"], "history" in view) == ("lobby", True, False)
            assert seat.order(4, week=1).status_code == 409
        assert instructor.do("GET", "/overview").json() == debrief
        instructor.do("POST", "/rounds", remedies=[])
        instructor.act("start")
        assert line_up(instructor) == [["Ana", "Ben", None, None], [None, None, "Cy", None]]
        late[1].play(5)
        assert (late[1].view()["state"], late[1].view()["newcomer"]) == ("finished", False)


def test_an_order_that_is_sent_again_counts_once_whatever_has_happened_since(hosting):
    def again():
        return ana.order(7, week=1, seat="1/0", round=1).status_code

    with hosting() as client:
        instructor = Instructor(client, weeks=2)
        (ana,) = instructor.start_with("Ana")
        assert (again(), again(), ana.view()["week"]) == (200, 200, 2)
    with hosting() as client:
        ana.client = instructor.client = client
        assert (again(), ana.view()["turn"]) == (200, [None])
        instructor.do("PUT", f"/players/{instructor.id_of('Ana')}", team=2, role=0)
        assert (again(), ana.view()["week"]) == (409, 1)
        instructor.do("PUT", f"/players/{instructor.id_of('Ana')}", team=1, role=0)
        ana.play(4)
        assert (again(), ana.view()["state"]) == (200, "ended")
        instructor.do("POST", "/rounds", remedies=[])
        instructor.act("start")
        assert (again(), ana.view()["week"]) == (409, 1)


@pytest.mark.parametrize(
    ("listed", "typed"),
    [
        ("Siobhán O'Neill", "siobhan o\u2019neill"),
        ("D\u02bcArcy", "D\u00b4Arcy"),
        ("Nguyễn Đức", "NGUYEN DUC"),
        ("Zoë", "Zoe\u0308"),
        ("Søren Łukasz", "Soren  Lukasz"),
        ("Anne-Marie de Souza", "Anne Marie DeSouza"),
        ("Işıl Weiß", "ISIL WEISS"),
        ("İpek", "ipek"),
        ("Ken", "\uff2b\uff45\uff4e"),
        ("山田 太郎", "山田太郎"),
    ],
)
def test_spellings_of_one_name_match(listed, typed):
    assert name_key(listed) == name_key(typed)


def test_different_names_do_not():
    names = ["Ana", "Anna", "p1-11", "p11-1", "कमल", "कमला", "かき", "がき", "-", "..."]
    assert len(set(map(name_key, names))) == len(names)


def test_the_class_list_takes_any_spelling_and_asks_where_two_fit(client):
    pair = ["José García", "Jose García"]
    setter = Setter(client, weeks=1, roster=["Siobhán O'Neill", *pair])
    assert setter.admit("siobhan o\u2019neill").view()["name"] == "Siobhán O'Neill"
    assert setter.knock("Jose Garcia").json()["choices"] == pair
    assert setter.admit(pair[1]).view()["name"] == pair[1]
    setter.do("PATCH", "", roster=["Siobhan ONeill", *pair])
    assert setter.knock("Siobhan ONeill").status_code == 409
    students = setter.do("GET", "").json()["students"]
    assert [each["name"] for each in students if each["status"] == "not started"] == pair[:1]


def test_old_keys_open_restored_homework_and_a_401_can_be_explained(hosting, tmp_path):
    def look_up(code):
        return tuple(client.get(f"/api/codes/{code}").json().values())

    with hosting() as client:
        assert look_up("BCDFGH") == (False, True)
        assert "new, empty" in client.post("/api/join", json={"code": "BCDFGH", "name": "Ana"}).text
        setter = Setter(client, weeks=2, closes=time.time() + 600)
        ana = setter.admit("Ana")
        ana.play(4, 9)
        grades, backup = setter.do("GET", "").json(), setter.do("GET", "/backup").content
        setter.do("DELETE", "")
        assert (setter.call("GET", "").status_code, look_up(setter.code)[0]) == (401, False)
    (tmp_path / "game.sqlite").write_bytes(backup)
    with hosting() as client:
        setter.client = ana.client = client
        assert (setter.do("GET", "").json(), ana.view()["state"]) == (grades, "ended")
        assert look_up(setter.code) == look_up(ana.code) == (True, False)

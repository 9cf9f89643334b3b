"""Homework, through the HTTP interface."""

import time
from io import BytesIO

import pandas as pd
import pytest

import chainsim as cs
from chainsim.game import limits
from tests.game.serving import Seat, Setter
from tests.game.test_game_rules import LINE

FORMS = ("/overview", "/debrief.json", "/debrief.html", "/debrief.csv")


def demand_of(student):
    return [week["demand"] for week in student.view()["history"]]


@pytest.mark.slow
def test_students_go_at_their_own_pace_across_a_restart_into_the_gradebook(hosting):
    with hosting() as client:
        roster = ["Ana Lúcia", "=Ben", "", "Cy"]
        setter = Setter(client, weeks=8, own_demand=False, roster=roster, role="wholesaler")
        ana, ben = setter.admit("ana lúcia"), setter.admit("=Ben")
        ana.play(5, 6, 7)
        ben.play(4)
    with hosting() as client:
        ana.client = setter.client = client
        assert ana.view()["week"] == 4
        ana.play(8, 9, 10, 11, 12)
        table = pd.read_csv(BytesIO(setter.do("GET", "/gradebook.csv").content), index_col="name")
    assert table["status"].to_dict() == {
        "'=Ben": "unfinished",
        "Ana Lúcia": "finished",
        "Cy": "not started",
    }
    assert table["weeks"].tolist() == [1, 8, 0]
    assert table["chain_cost"].count() == 1
    board = cs.load("beer-game").replace({"periods": 8, "*.fixed_orders": None})
    bots = cs.simulate(board).history["cost"].sum()
    run = cs.simulate(board.replace({"wholesaler.fixed_orders": [*range(5, 13)]}))
    costs, row = run.history.groupby("stage")["cost"].sum(), table.loc["Ana Lúcia"]
    expected = [
        costs["wholesaler"],
        costs.sum(),
        bots,
        run.summary.bullwhip["wholesaler"],
        costs.sum() / bots,
    ]
    assert row["own_cost":].tolist() == pytest.approx(expected, abs=0.001)
    assert time.time() - 600 < pd.Timestamp(row["last_order"]).timestamp() <= time.time()


@pytest.mark.slow
def test_a_debrief_that_would_show_the_pattern_waits_until_nobody_can_play(client):
    setter = Setter(client, weeks=6)
    ana, ben = setter.admit("Ana"), setter.admit("Ben")
    ana.play(*[4] * 6)
    ben.play(4, 4)
    assert (ana.view()["state"], ana.view()["debrief"]) == ("ended", False)
    assert {each.call("GET", form).status_code for each in (ana, ben) for form in FORMS} == {403}
    as_instructor = client.get(f"/api/rooms/{ana.code}/overview", headers=setter.headers)
    assert as_instructor.json()["demand"] == demand_of(ana)

    setter.do("PATCH", "", closes=0)
    assert ana.view()["debrief"]
    assert [team["about"] for team in ana.do("GET", "/overview").json()["teams"]] == [
        "Ana, Bot, Bot, Bot"
    ]
    assert ben.do("GET", "/overview").json()["demand"] == [4, 4]
    assert "over" in ben.order(4).text
    assert "closed" in setter.knock("Cy").text

    setter.do("PATCH", "", closes=time.time() + 60)
    assert ana.call("GET", "/overview").status_code == 403
    ben.play(4)
    setter.do("PATCH", "", debrief_shared=True)
    assert [each.call("GET", "/overview").status_code for each in (ana, ben)] == [200, 409]
    setter.do("PATCH", "", closes=0)
    assert len(ben.do("GET", "/overview").json()["demand"]) == 3


def test_it_closes_by_the_clock(client, monkeypatch):
    ana = Setter(client, closes=time.time() + 100).admit("Ana")
    ana.play(4)
    later = time.time() + 101
    monkeypatch.setattr(time, "time", lambda: later)
    assert ana.order(4).status_code == 409
    assert ana.view()["debrief"]


def stored_demand(client, student):
    return tuple(client.lobby.as_player(student.code, student.token)[0].round.setup.demand.values)


@pytest.mark.slow
def test_each_student_has_a_demand_of_their_own(client):
    setter = Setter(client)
    steps = {stored_demand(client, setter.admit(str(n))) for n in range(8)}
    assert len(steps) > 1  # There are 28 such steps, so this fails once in billions.
    for demand in steps:
        assert demand == tuple(sorted(demand)) and len(demand) == 36
        assert 4 <= demand.count(4) <= 10 and set(demand) - {4} in ({7}, {8}, {9}, {10})

    # A seed in the file is no way to foresee it either, and so the debrief need not wait.
    setter = Setter(client, scenario="seed = 1" + LINE.format(""), weeks=2, role="plant")
    ana, ben = setter.admit("Ana"), setter.admit("Ben")
    assert stored_demand(client, ana) != stored_demand(client, ben)
    ana.play(20, 20)
    assert tuple(ana.do("GET", "/overview").json()["demand"]) == stored_demand(client, ana)


def test_the_link_and_a_classmate_s_token_open_nothing(client):
    setter, other = Setter(client, weeks=1, title="Set 1"), Setter(client)
    ana, ben = setter.admit("Ana"), setter.admit("Ben")
    ana.play(4)
    assert set(client.get(f"/api/join/{setter.code}").json()) == {"title", "closes", "closed"}
    assert client.post("/api/join", json={"code": ana.code, "name": "Cy"}).status_code == 404
    routes = [route for route in client.app.routes if route.path.startswith("/api/homework/")]
    assert len(routes) == 10
    setter.do("PATCH", "", debrief_shared=True)
    for headers in ({}, ben.headers, other.headers):
        for route in routes:
            url = route.path.format(code=setter.code, room=ana.code, kind="json")
            assert client.request(*route.methods, url, json={}, headers=headers).status_code == 401
        for form in (*FORMS, "/seat", "/backup"):
            assert client.get(f"/api/rooms/{ana.code}{form}", headers=headers).status_code == 401
    assert other.call("DELETE", f"/students/{ana.code}").status_code == 404


def test_a_list_that_has_the_surname_first_takes_the_name_either_way(client):
    setter = Setter(client, roster=["Smith, Anna", "Li Wei", "Ben Ode"])
    assert setter.admit("anna smith").view()["name"] == "Smith, Anna"
    assert setter.admit("Ode, Ben").view()["name"] == "Ben Ode"
    assert "begun" in setter.knock("Smith Anna").text
    assert "not on the class list" in setter.knock("Wei Li").text


def test_a_name_plays_once_and_only_from_the_class_list(client):
    setter = Setter(client, roster=["Ana"])
    ana = setter.admit("Ana")
    assert "begun under that name" in setter.knock("ANA").text
    assert "not on the class list" in setter.knock("Ben").text
    setter.do("PATCH", "", roster=["Ana", "Ben"])
    setter.admit("Ben")

    ana.play(7)
    found = Seat(client, setter.do("POST", f"/students/{ana.code}/link"))
    assert (found.view()["week"], ana.call("GET", "/seat").status_code) == (2, 401)
    setter.do("DELETE", f"/students/{ana.code}")
    assert setter.admit("Ana").view()["week"] == 1


def test_what_cannot_be_set_is_refused(client):
    for settings, reason in (
        ({"closes": time.time() - 1}, "has passed"),
        ({"role": "retaler"}, "Did you mean 'retailer'"),
        ({"roster": ["Ana", "ana"]}, "twice"),
        ({"scenario": LINE.format("safety_stock = 1e200")}, "overflowed"),
    ):
        response = client.post("/api/homework", json={"closes": time.time() + 60, **settings})
        assert (response.status_code, reason in response.text) == (400, True)


def test_homework_outlasts_solo_games_and_is_deleted_whole(client, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SOLO_GAMES", 1)
    setter = Setter(client)
    ana = setter.admit("Ana")
    for _ in range(2):
        client.post("/api/solo", json={})
    assert ana.view()["week"] == 1
    setter.do("DELETE", "")
    assert ana.call("GET", "/seat").status_code == 401
    assert (client.lobby.store.count_players(), client.lobby.store.count_classes()) == (1, 0)

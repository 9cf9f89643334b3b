"""Running a class through the HTTP interface."""

import time

import pytest

from chainsim.game import limits
from tests.game.serving import Instructor, Seat
from tests.game.test_game_rules import LINE


def line_up(instructor):
    teams = instructor.board()["teams"]
    return [[seat and seat["name"] for seat in team["seats"]] for team in teams]


def deciders(seat):
    return [week.get("decided_by") for week in seat.view()["history"]]


def wait_out(client, instructor, seconds):
    """Make the open turns older, and let the timer look at them."""
    began = client.lobby.as_instructor(instructor.code, instructor.token)._turn_began
    began.update(dict.fromkeys(began, time.monotonic() - seconds))
    client.portal.call(client.lobby.tick)


def test_players_fill_teams_in_turn_and_wait_for_the_start(client):
    instructor = Instructor(client)
    assert "Nobody has joined" in instructor.call("POST", "/control", action="start").text
    seats = [instructor.admit(name) for name in "ABCDE"]
    assert line_up(instructor) == [list("ABCD"), ["E", None, None, None]]
    assert "history" not in seats[0].view()
    assert "not started" in seats[0].order(4, week=1).text


def test_small_teams_cover_all_roles(client):
    instructor = Instructor(client, team_size=2)
    instructor.start_with(*"ABCD")
    assert line_up(instructor) == [["A", "B", None, None], [None, None, "C", "D"]]


def test_a_code_is_read_however_it_is_typed(client):
    code = Instructor(client).code
    typed = f" {code[:3].lower()}-{code[3:]} "
    assert client.post("/api/join", json={"code": typed, "name": "Ana"}).json()["code"] == code


@pytest.mark.parametrize("name", ["", " \n", "\u200b", "x" * 25, "ANA", "bot"])
def test_unusable_names_are_refused(client, name):
    instructor = Instructor(client)
    instructor.admit("Ana")
    response = client.post("/api/join", json={"code": instructor.code, "name": name})
    assert response.status_code in (400, 409)
    assert line_up(instructor) == [["Ana", None, None, None]]


def test_the_board_shows_who_holds_a_team_up(client):
    instructor = Instructor(client)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(5)
    (team,) = instructor.board()["teams"]
    assert team["week"] == 1
    assert [seat and seat["deciding"] for seat in team["seats"]] == [False, True, None, None]
    assert ana.view()["waiting_for"] == [1]
    ben.play(6)
    assert instructor.board()["teams"][0]["week"] == ana.view()["week"] == 2


def test_rooms_and_teams_go_at_their_own_pace(client):
    quick, slow = Instructor(client, team_size=1).start_with("Ana", "Ben")
    (elsewhere,) = Instructor(client, preset="short").start_with("Ana")
    quick.play(4, 4, 4)
    elsewhere.play(4)
    assert [seat.view()["week"] for seat in (quick, slow, elsewhere)] == [4, 1, 2]


def test_an_order_sent_twice_counts_once(client):
    (ana,) = Instructor(client).start_with("Ana")
    assert [ana.order(7, week=1).status_code for _ in range(2)] == [200, 200]
    assert "already has its order, of 7" in ana.order(8, week=1).text
    assert [week["order"] for week in ana.view()["history"]] == [7, None]


def test_what_is_no_order_is_refused(client):
    (ana,) = Instructor(client).start_with("Ana")
    for order in (-1, "4", "four", True, None, [4], 2.5, 1e10, 10**400):
        assert ana.order(order, confirmed=True).status_code == 400, order
    for text in ('{"week": 1, "order": NaN}', '{"week": 1, "order": 1e999}', "{", "[" * 5000):
        headers = ana.headers | {"Content-Type": "application/json"}
        response = client.post(f"/api/rooms/{ana.code}/orders", content=text, headers=headers)
        assert response.status_code == 400
        assert response.json()["error"]
    assert ana.order(4, order_forecasts=[4]).status_code == 400
    assert ana.view()["week"] == 1


def test_a_huge_order_needs_confirming(client):
    (ana,) = Instructor(client).start_with("Ana")
    assert ana.order(400).json()["needs_confirmation"]
    assert ana.view()["week"] == 1
    assert ana.order(500_000_000, confirmed=True).status_code == 200


def test_practice_weeks_fix_the_order(client):
    (ana,) = Instructor(client, practice=True).start_with("Ana")
    assert ana.view()["turn"] == [4]
    assert "fixed at 4" in ana.order(9).text
    ana.play(4, 4, 4, 4, 9)
    assert deciders(ana) == ["fixed"] * 4 + ["player", None]


def test_the_pipeline_adds_up_to_what_is_on_order(client):
    (ana,) = Instructor(client).start_with("Ana")
    ana.play(30, 1, 2, 3)
    # Week 1's order is due now, and the wholesaler had 12 in stock and 4 arriving.
    assert ana.view()["history"][-1]["received"] == 16
    assert ana.view()["pipeline"] == {
        "on_order": 20,
        "overdue": 14,
        "orders": [
            {"due": 6, "quantity": 1, "in_mail": False},
            {"due": 7, "quantity": 2, "in_mail": False},
            {"due": 8, "quantity": 3, "in_mail": True},
        ],
    }


def test_a_pause_holds_orders_and_the_timer(client):
    instructor = Instructor(client, turn_seconds=30)
    (ana,) = instructor.start_with("Ana")
    instructor.act("pause")
    wait_out(client, instructor, 100)
    assert "paused" in ana.order(4).text
    instructor.act("resume")
    assert ana.view()["week"] == 1
    assert ana.view()["seconds_left"] > 20


def test_a_bot_orders_when_time_runs_out(client):
    instructor = Instructor(client, bots="pass_through")
    ana, ben = instructor.start_with("Ana", "Ben")
    assert instructor.call("PUT", "/timer", seconds=1).status_code == 400
    instructor.do("PUT", "/timer", seconds=60)
    ana.play(9)
    wait_out(client, instructor, 30)
    assert ben.view()["week"] == 1
    wait_out(client, instructor, 61)
    assert (deciders(ana), deciders(ben)) == (["player", None], ["timer", None])
    assert ben.view()["history"][0]["order"] == 4


def test_a_latecomer_takes_over_a_bot_in_the_open_week(client):
    instructor = Instructor(client)
    (ana,) = instructor.start_with("Ana")
    ana.play(4, 4)
    ben = instructor.admit("Ben")
    ana.play(4)
    assert ana.view()["week"] == 3
    ben.play(11)
    assert deciders(ben) == ["bot", "bot", "player", None]


def test_removing_a_player_frees_the_team_and_voids_the_token(client):
    instructor = Instructor(client)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(4)
    instructor.do("DELETE", f"/players/{instructor.id_of('Ben')}")
    assert ben.call("GET", "/seat").status_code == 401
    assert ana.view()["week"] == 2
    instructor.do("DELETE", f"/players/{instructor.id_of('Ana')}")
    assert instructor.admit("Ana").view()["week"] == 2  # The empty team waited.


def test_moving_swaps_seats_and_stops_an_order_meant_for_the_old_one(client):
    instructor = Instructor(client)
    ana, _ = instructor.start_with("Ana", "Ben")
    path = f"/players/{instructor.id_of('Ana')}"
    instructor.do("PUT", path, team=1, role=1)
    assert line_up(instructor) == [["Ben", "Ana", None, None]]
    assert "not your seat" in ana.order(4, seat="1/0").text
    instructor.do("PUT", path, team=2, role=3)
    assert line_up(instructor) == [["Ben", None, None, None], [None, None, None, "Ana"]]
    assert instructor.call("PUT", path, team=2, role=4).status_code == 400


def test_without_an_order_delay_a_supplier_waits_for_its_customer(client):
    shop, plant = Instructor(client, scenario=LINE.format("")).start_with("Ana", "Ben")
    assert (plant.view()["turn"], plant.view()["waiting_for"]) == (None, [0])
    assert "not your turn" in plant.order(4).text
    shop.play(17.5)
    assert plant.view()["history"][0]["demand"] == 17.5


def test_market_demand_is_shown_upstream_only_where_it_is_shared(client):
    for preset, shown in (("mit", [None] * 6), ("shared", [4, 4, 4, 4, 8, 8])):
        solo = {"preset": preset, "role": "factory", "bots": "typical"}
        seat = Seat(client, client.post("/api/solo", json=solo))
        seat.play(4, 4, 4, 4, 4)
        assert [week.get("market_demand") for week in seat.view()["history"]] == shown


def test_forecasts_reach_the_supplier_and_their_errors_count_as_nervousness(client):
    ana, ben = Instructor(client, preset="call-offs").start_with("Ana", "Ben")
    assert "3 order forecasts" in ana.order(4).text
    assert "negative" in ana.order(4, order_forecasts=[1, -2, 3]).text
    for order in (5, 3, 7, 3, 7):
        ana.play(order, order_forecasts=[5, 6, 7])
        ben.play(4, order_forecasts=[4, 4, 4])
    assert ben.view()["history"][2]["customer_forecasts"] == [5, 6, 7]
    assert ben.view()["nervousness"]["nervousness"] == 0
    # The variances of (3, 7, 3, 7), (7, 3, 7) and (3, 7), weighted ½, ¼ and ¼.
    assert ana.view()["nervousness"]["nervousness"] == pytest.approx(4 / 2 + 32 / 9 / 4 + 4 / 4)


def test_the_room_ends_with_its_last_team(client):
    instructor = Instructor(client, weeks=2, team_size=1)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(4, 4)
    assert (ana.view()["state"], instructor.board()["state"]) == ("finished", "running")
    ben.play(4, 4)
    assert ana.view()["state"] == "ended"


def test_the_invitation_holds_the_class_s_address_and_no_token(hosting):
    with hosting("http://classroom.test:8000/") as client:
        import segno

        instructor = Instructor(client)
        invitation = instructor.do("GET", "/invitation").json()
    assert invitation["url"] == f"http://classroom.test:8000/join/{instructor.code}"
    expected = segno.make_qr(invitation["url"], error="m")
    assert invitation["qr"] == expected.svg_data_uri(light="#fff", border=2, omitsize=True)


def test_rooms_and_players_are_limited(client, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROOMS", 1)
    monkeypatch.setattr(limits, "MAX_PLAYERS_IN_ROOM", 2)
    instructor = Instructor(client)
    instructor.start_with("Ana", "Ben")
    assert "full" in client.post("/api/join", json={"code": instructor.code, "name": "Cy"}).text
    assert "limit of 1 rooms" in client.post("/api/rooms", json={}).text
    instructor.do("DELETE", "")
    assert client.lobby.store.count_players() == 0
    assert client.post("/api/rooms", json={}).status_code == 201


@pytest.mark.slow
def test_the_solo_game_left_longest_makes_way(client, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SOLO_GAMES", 2)
    first, second = (Seat(client, client.post("/api/solo", json={})) for _ in range(2))
    second.view()
    time.sleep(0.02)  # Longer than a tick of the coarsest clock.
    first.play(4)
    client.post("/api/solo", json={})
    assert [seat.call("GET", "/seat").status_code for seat in (first, second)] == [200, 401]

"""Ordinary slips that must do no lasting harm, and what a seat is told after them."""

import re
import time

import pytest

from chainsim.game import bodies
from chainsim.game.homework import student_setup
from chainsim.game.preparation import set_up
from tests.game.serving import Instructor, Setter
from tests.game.test_game_rooms import wait_out

FLAT = {"kind": "normal", "mean": 4, "sd": 0}
FROZEN = {"forecasts": {"weeks": 2, "frozen": 2}, "bots": "pass_through"}


def remove(instructor, name, query=""):
    instructor.do("DELETE", f"/players/{instructor.id_of(name)}{query}")


@pytest.mark.parametrize("orders", [(), (7,)])
def test_removing_the_last_one_playing_does_not_end_the_game(client, orders):
    instructor = Instructor(client, weeks=2, team_size=1)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(4, 4)
    ben.play(*orders)
    remove(instructor, "Ben")
    instructor.act("pause")
    instructor.act("resume")
    assert instructor.board()["state"] == "running"
    instructor.admit("Ben").play(*[4] * (2 - len(orders)))
    assert instructor.board()["state"] == "ended"


def test_a_team_that_has_played_waits_for_its_player_or_for_the_instructor(hosting):
    with hosting() as client:
        instructor = Instructor(client, weeks=2, team_size=1)
        ana, ben, cy = instructor.start_with("Ana", "Ben", "Cy")
        ben.play(5)
        cy.play(6)
        for name in ("Ben", "Cy"):
            remove(instructor, name)
        ana.play(4, 4)
    with hosting() as client:
        instructor.client = client
        assert [team["empty"] for team in instructor.board()["teams"]] == [False, True, True]
        cy = instructor.admit("cy")
        assert cy.view()["history"][0]["order"] == 6
        cy.play(4)
        assert instructor.board()["state"] == "running"
        instructor.act("end")
        assert len(instructor.do("GET", "/overview").json()["teams"]) == 3


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("reopened", [False, True])
def test_a_round_that_was_ended_in_its_first_week_starts_afresh(client, number, reopened):
    instructor = Instructor(client, weeks=1)
    ana, ben = instructor.start_with("Ana", "Ben")
    if number == 2:
        ana.play(4)
        ben.play(4)
        assert instructor.call("POST", "/control", action="start").status_code == 409
        instructor.do("POST", "/rounds", remedies=[])
        instructor.act("start")
    ana.play(9)
    instructor.act("end")
    assert instructor.board()["can_start"]
    if reopened:
        instructor.do("POST", "/rounds", remedies=[])
    instructor.act("start")
    ana.play(3)
    ben.play(5)
    debrief = instructor.do("GET", "/overview").json()
    assert (debrief["round"], debrief["teams"][0]["orders"][:2]) == (number, [[3], [5]])


def test_after_an_early_end_each_phone_has_the_debrief_s_cost(client):
    instructor = Instructor(client, team_size=1)
    seats = instructor.start_with("Ana", "Ben", "Cy")
    for seat, weeks in zip(seats, (10, 8, 3), strict=True):
        seat.play(*[1] * weeks)
    instructor.act("end")
    costs = {t["name"]: t["costs"] for t in instructor.do("GET", "/overview").json()["teams"]}
    views = [seat.view() for seat in seats]
    assert [view["cost"] for view in views] == [costs[f"Team {n + 1}"][n] for n in range(3)]
    assert [(view["cost_weeks"], len(view["history"])) for view in views] == [
        (8, 10),
        (8, 8),
        (3, 3),
    ]


def send(seat, chosen):
    order, *later = (chosen if cell is None else cell for cell in seat.view()["turn"])
    seat.play(order, order_forecasts=later)


def test_a_frozen_order_is_credited_to_whoever_chose_it(client):
    instructor = Instructor(client, practice=True, turn_seconds=60, **FROZEN)
    (ana,) = instructor.start_with("Ana")
    # Four weeks are practice, so the first choice is made in week 3, for week 5.
    assert [each["order"] for each in ana.view()["commitments"]] == [4, 4]
    for week, chosen in ((1, 4), (2, 4), (3, 9)):
        assert ana.view()["decides_for"] == (5 if week == 3 else None)
        send(ana, chosen)
    wait_out(client, instructor, 61)
    view = ana.view()
    timed_out = view["sent"]
    assert (timed_out["by"], timed_out["for_week"]) == ("timer", 6)
    assert [(each["week"], each["order"], each["decided_by"]) for each in view["commitments"]] == [
        (5, 9, "player"),
        (6, timed_out["order"], "timer"),
    ]
    for chosen in (11, 12, 13):
        send(ana, chosen)
    placed = [(week["order"], week["decided_by"]) for week in ana.view()["history"][:-1]]
    chosen = [(9, "player"), (timed_out["order"], "timer"), (11, "player")]
    assert placed == [(4, "fixed")] * 4 + chosen


def test_a_moved_player_is_told_whose_each_order_was(client):
    instructor = Instructor(client)
    ana, ben = instructor.start_with("Ana", "Ben")
    ben.play(17)
    instructor.do("PUT", f"/players/{instructor.id_of('Ana')}", team=1, role=1)
    sent = ana.view()["sent"]
    assert (sent["order"], sent["player"]) == (17, "Ben")


def test_forecasts_that_are_always_off_by_the_same_are_said_to_miss(client):
    (ana,) = Instructor(client, preset="call-offs").start_with("Ana")
    assert ana.view()["nervousness"]["miss"] is None
    ana.play(4, 4, 4, order_forecasts=[0, 1, 0])
    assert ana.view()["nervousness"]["miss"] == pytest.approx((4 + 4 + 3) / 3)


def test_frozen_orders_do_not_count_as_forecasts_that_were_met(client):
    (ana,) = Instructor(client, forecasts={"weeks": 3, "frozen": 2}).start_with("Ana")
    for _ in range(6):
        ana.play(4, order_forecasts=[4, 4, 0])
    assert ana.view()["nervousness"]["miss"] == 4


def test_a_remedy_that_is_dropped_is_said_to_be(client):
    instructor = Instructor(client, weeks=1)
    (ana,) = instructor.start_with("Ana")
    for remedies in (["shared", "short", "forecasts"], ["short", "frozen"]):
        assert not ana.view()["withdrawn"]
        send(ana, 4)
        instructor.do("POST", "/rounds", remedies=remedies)
        instructor.act("start")
    # Frozen periods come with forecasts, so those have stayed.
    assert [each["title"] for each in ana.view()["withdrawn"]] == ["Shared point-of-sale data"]


def test_only_a_time_that_means_now_closes_homework(client):
    setter = Setter(client)
    ana = setter.admit("Ana")
    for ago in (365 * 86_400, 3_600):
        refused = setter.call("PATCH", "", closes=time.time() - ago, debrief_shared=True)
        assert (refused.status_code, ana.view()["state"]) == (400, "running")
    assert ana.call("GET", "/overview").status_code == 403
    for now in (0, time.time() - 60):
        setter.do("PATCH", "", closes=time.time() + 60)
        setter.do("PATCH", "", closes=now)
        assert ana.view()["homework"]["closed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "shape"),
    [
        (FLAT | {"shocks": [{"first": 32, "last": 34, "add": 8}]}, r"_+\^{3}_+"),
        (FLAT | {"shocks": [{"first": 34, "last": 99, "add": 8}]}, r"_+\^{2,}"),
        ({"kind": "step", "before": 4, "after": 12, "at": 34}, r"_+\^{2,}"),
        ({"kind": "series", "values": [4] * 31 + [12] * 3 + [4] * 2}, r"_+\^{3}_+"),
    ],
)
def test_no_student_s_demand_loses_a_late_event(demand, shape):
    text = set_up(bodies.Game(demand=demand)).text
    for _ in range(12):
        values = student_setup(text, own_demand=True).demand.values
        assert re.fullmatch(shape, "".join("^" if value > 4 else "_" for value in values))


@pytest.mark.slow
def test_deleted_names_leave_the_files_while_the_server_runs(server, remote):
    def stored():
        files = server.database.parent.glob("game.sqlite*")
        return set(re.findall(rb"Zz[A-Z]", b"".join(file.read_bytes() for file in files)))

    room, gone = Instructor(remote, team_size=1), Instructor(remote, title="ZzA")
    setter = Setter(remote, roster=["ZzB", "ZzC", "ZzD"])
    for seat in (*gone.start_with("ZzE"), *room.start_with("ZzF", "ZzG"), setter.admit("ZzB")):
        seat.play(*range(20))
    student = setter.admit("ZzC")
    room.admit("ZzH")
    remove(room, "ZzF")
    room.admit("ZzF.").play(4)
    for deletion, names in (
        (lambda: gone.do("DELETE", ""), "AE"),
        (lambda: remove(room, "ZzH"), "H"),
        (lambda: remove(room, "ZzF.", "?forget=true"), "F"),
        (lambda: remove(room, "ZzG"), ""),
        (lambda: setter.do("PATCH", "", roster=[]), "D"),
        (lambda: setter.do("DELETE", f"/students/{student.code}"), "C"),
        (lambda: setter.do("DELETE", ""), "B"),
    ):
        before = stored()
        deletion()
        assert before - stored() == {f"Zz{name}".encode() for name in names}
    room.act("end")
    assert set(re.findall("Zz.", room.do("GET", "/overview").text)) == {"ZzG"}


@pytest.mark.slow
def test_the_server_says_when_its_database_is_new(server, remote):
    Instructor(remote)
    assert f"{server.database} is a new database" in " ".join(server.log.read_text().split())
    server.kill()
    server.log.unlink()
    server.start()
    assert not remote.get("/api/codes/BCDFGH").json()["new_database"]
    assert "in it: 1." in " ".join(server.log.read_text().split())

"""Treatments on the server: who is dealt to which, what they are sent, and how long they take."""

import asyncio
import hashlib
import pickle
import time
from collections import Counter
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare

import chainsim as cs
from chainsim.game import stopwatch
from chainsim.game.dealing import evened, next_treatment
from chainsim.game.debrief.rank_test import shift
from chainsim.game.rounds import Round
from tests.game.serving import Instructor, Setter

TWO = [{"name": "Control"}, {"name": "Quick", "remedies": ["short"]}]


def deal(seed, treatments, teams):
    dealt = []
    for _ in range(teams):
        dealt.append(next_treatment(seed, treatments, dealt))
    return dealt


def dealt_on(instructor):
    return {team["team"]: team["treatment"] for team in instructor.board()["teams"]}


def room_of(instructor):
    return instructor.client.lobby.as_instructor(instructor.code, instructor.token)


def test_each_block_is_the_permutation_that_the_reference_describes():
    def block(number):
        return sorted(range(4), key=lambda n: hashlib.sha256(f"7 {number} {n}".encode()).digest())

    assert deal(7, 4, 12) == block(0) + block(1) + block(2)


def test_all_deals_of_two_blocks_are_equally_likely():
    counts = Counter(tuple(deal(seed, 3, 6)) for seed in range(1800))
    assert len(counts) == 36
    assert chisquare(list(counts.values())).pvalue > 0.01


def test_evening_out_changes_as_few_teams_as_it_can():
    assert evened(1, 2, {1: 0, 2: 1, 5: 0}) == {1: 0, 2: 1, 5: 0}
    assert evened(1, 2, {1: 0, 3: 0, 4: 1, 5: 0, 7: 0}) == {1: 0, 3: 0, 4: 1, 5: 0, 7: 1}
    assert sorted(evened(1, 4, dict.fromkeys(range(4), 2)).values()) == [0, 1, 2, 3]


def test_the_seed_on_the_board_repeats_the_deal(client):
    instructor = Instructor(client, treatments=TWO, team_size=1, weeks=2)
    instructor.start_with(*"ABCDE")
    instructor.admit("Late")
    board = instructor.board()
    assert board["treatments"] == ["Control", "Quick"]
    assert list(dealt_on(instructor).values()) == deal(board["deal_seed"], 2, 6)
    assert Instructor(client, treatments=TWO, deal_seed=0).board()["deal_seed"] == 0
    assert Instructor(client).board()["deal_seed"] is None


@pytest.mark.slow
def test_equal_treatments_seldom_differ_though_a_small_team_s_seats_decide_its_cost(client):
    instructor = Instructor(client, treatments=TWO, team_size=1)
    roles = np.array([seat.view()["role"] for seat in instructor.start_with(*"ABCDEFGHIJKL")])
    chance, alarms = np.random.default_rng(0), []
    for seed in range(2_000):
        costs, dealt = chance.normal(10 * (roles % 2)), np.array(deal(seed, 2, len(roles)))
        alarms.append(shift(costs[dealt == 1], costs[dealt == 0]).p <= 0.05)
    # For six against six, the exact test rejects 38 of the 924 arrangements.
    assert np.mean(alarms) == pytest.approx(38 / 924, abs=0.015)


def test_the_first_start_evens_out_what_moves_left_and_then_nobody_crosses(client):
    instructor = Instructor(client, treatments=TWO, team_size=1, weeks=2, deal_seed=3)
    seats = {name: instructor.admit(name) for name in "ABCD"}
    before = dealt_on(instructor)
    controls, quick = ([team for team in before if before[team] == n] for n in (0, 1))
    for team, into in zip(quick, controls, strict=True):
        instructor.do(
            "PUT", f"/players/{instructor.id_of('ABCD'[team - 1])}", team=into, role=into % 4
        )
    assert set(dealt_on(instructor).values()) == {0}
    assert all(seat.view()["rules"] is None for seat in seats.values())
    instructor.act("start")
    assert dealt_on(instructor) == dict(zip(controls, (0, 1), strict=True))
    name = "ABCD"[controls[1] - 1]
    assert seats[name].view()["rules"]["delay"] == 2
    crossing = instructor.call(
        "PUT", f"/players/{instructor.id_of(name)}", team=controls[0], role=0
    )
    assert crossing.status_code == 409


@pytest.mark.parametrize("name", "AB")
def test_whoever_comes_back_or_is_moved_to_a_new_team_keeps_their_treatment(client, name):
    instructor = Instructor(client, treatments=TWO, team_size=1, deal_seed=3)
    seats = dict(zip("AB", instructor.start_with(*"AB"), strict=True))
    rules = seats[name].view()["rules"]
    instructor.do("DELETE", f"/players/{instructor.id_of(name)}")
    instructor.admit("Late")
    back = instructor.admit(name)
    assert (back.view()["team"], back.view()["rules"]["delay"]) == (3, rules["delay"])
    instructor.do("PUT", f"/players/{instructor.id_of(name)}", team=4, role=0)
    assert back.view()["rules"]["delay"] == rules["delay"]


@pytest.mark.slow
def test_a_team_is_told_only_of_remedies_that_change_its_own_game(client):
    treatments = [{"name": "Control"}, {"name": "Informed", "remedies": ["shared"]}]
    instructor = Instructor(client, treatments=treatments, team_size=1, weeks=1, deal_seed=3)
    seats = dict(zip(deal(3, 2, 2), instructor.start_with(*"AB"), strict=True))
    for remedies, key in ((["shared"], "remedies"), ([], "withdrawn")):
        for seat in seats.values():
            seat.play(4)
        instructor.do("POST", "/rounds", remedies=remedies)
        instructor.act("start")
        assert [len(seats[treatment].view()[key]) for treatment in (0, 1)] == [1, 0]


@pytest.mark.slow
def test_teams_keep_their_treatments_through_rounds_and_restarts_and_never_hear_of_them(hosting):
    treatments = [*TWO, {"name": "Watchful", "sees": {"wholesaler": ["market"]}}]
    with hosting() as client:
        instructor = Instructor(client, treatments=treatments, weeks=1, deal_seed=5)
        seats = instructor.start_with(*"ABCDEFGHIJ")
        wholesalers = dict(zip(deal(5, 3, 3), seats[1::4], strict=True))

        def shown():
            views = [wholesalers[treatment].view() for treatment in range(3)]
            return [(v["rules"]["delay"], "market_demand" in v["history"][0]) for v in views]

        assert shown() == [(4, False), (2, False), (4, True)]
        assert not any("market_demand" in seat.view()["history"][0] for seat in seats[2::4])
        for seat in seats:
            seat.play(4)
        instructor.do("POST", "/rounds", remedies=["shared"])
    with hosting() as client:
        for each in (instructor, *seats):
            each.client = client
        instructor.act("start")
        assert shown() == [(4, True), (2, True), (4, True)]
        sent = "".join(seat.do("GET", "/seat").text for seat in seats)
        assert not any(word in sent for word in ("Control", "Quick", "Watchful", "Shorter"))
        first = room_of(instructor).rounds[0]
        copy = Round(*pickle.loads(pickle.dumps(first.plain)))
        assert [copy.treatment_of(team).name for team in (1, 2, 3)] == [
            treatments[place]["name"] for place in deal(5, 3, 3)
        ]
        assert all(copy.teams[n].history(1) == first.teams[n].history(1) for n in (1, 2, 3))
        assert hash(copy.plain) == hash(first.plain)


@pytest.mark.slow
def test_students_are_dealt_too_and_are_set_against_the_bots_of_their_treatment(hosting, tmp_path):
    costly = {"name": "Costly", "roles": [{"holding": 3.0}] * 4}
    with hosting() as client:
        other = Setter(client, treatments=[{"name": "Elsewhere"}, TWO[1]])
        setter = Setter(client, treatments=[TWO[0], costly], weeks=2, own_demand=False, deal_seed=9)
        setter.admit("A").play(4, 4)
        backup = setter.do("GET", "/backup").content
        assert b"Elsewhere" not in backup
        other.do("DELETE", "")
        assert not client.lobby.store.treatments(other.code)
    (tmp_path / "game.sqlite").write_bytes(backup)
    with hosting() as client:
        setter.client = client
        for name in "BCD":
            setter.admit(name).play(4, 4)
        table = pd.read_csv(BytesIO(setter.do("GET", "/gradebook.csv").content))
        games = client.lobby.homework_games(client.lobby.homework(setter.code))
    names = [("Control", "Costly")[place] for place in deal(9, 2, 4)]
    assert table["treatment"].tolist() == [treatment.name for treatment, _ in games] == names
    assert [played.teams[1].log[0].player for _, played in games] == list("ABCD")
    board = cs.load("beer-game").replace({"periods": 2, "*.fixed_orders": None})
    for name, changes in (("Control", {}), ("Costly", {"*.costs.holding": 3})):
        bots = cs.simulate(board.replace(changes)).history["cost"].sum()
        assert set(table.loc[table["treatment"] == name, "bots_cost"]) == {bots}


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(stopwatch, "time", clock := Clock())
    return clock


def seconds_of(room, role=0):
    return [made.seconds for made in room.teams[1].decisions[role]]


def test_seconds_run_from_each_turn_s_opening_without_pauses_or_restarts(hosting, clock):
    with hosting() as client:
        instructor = Instructor(client)
        ana, ben = instructor.admit("Ana"), instructor.admit("Ben")
        clock.now += 100
        instructor.act("start")
        clock.now += 3
        ana.play(4)
        instructor.act("pause")
        clock.now += 500
        instructor.act("resume")
        clock.now += 4
        cy = instructor.admit("Cy")
        ben.play(4)
        clock.now += 1
        cy.play(4)
        clock.now += 2
        ana.play(4)
    with hosting() as client:
        ana.client = ben.client = cy.client = instructor.client = client
        ben.play(4)
        cy.play(4)
        clock.now += 6
        ben.play(4)
        seconds = [seconds_of(room_of(instructor), role) for role in range(4)]
    assert seconds == [[3, 2], [7, None, 6], [1, None], [None, None]]


def test_a_student_who_left_and_came_back_gets_no_time_for_that_turn(client, clock):
    async def visit():
        page = client.lobby.updates.follow(ana.code, "ana", dict)
        await asyncio.wait_for(anext(page), 60)
        await page.aclose()

    def close_and_reopen():
        setter.do("PATCH", "", closes=0)
        setter.do("PATCH", "", closes=time.time() + 60)

    setter = Setter(client)
    ana = setter.admit("Ana")
    for seconds, meanwhile in (
        (5, list),
        (6, lambda: client.portal.call(visit)),
        (7, close_and_reopen),
        (9000, list),
        (8, list),
    ):
        clock.now += seconds
        meanwhile()
        ana.play(4)
    assert seconds_of(client.lobby.find(ana.code)) == [5, None, None, None, 8]

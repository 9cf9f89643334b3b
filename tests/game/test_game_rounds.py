"""Playing again with a remedy, and setting the rounds side by side."""

from itertools import combinations

import numpy as np
import pytest

import chainsim as cs
from chainsim.game import bodies, limits, preparation
from chainsim.game.debrief.comparison import compare
from chainsim.game.debrief.figures import rounds_figure
from chainsim.game.presets import opening_stocks
from chainsim.game.remedies import REMEDIES, remedied
from chainsim.game.rounds import Round
from chainsim.game.setups import Setup
from chainsim.game.team import Decision, played_by_bots
from tests.game.serving import Instructor
from tests.game.test_game_rules import LINE, played
from tests.report.figure_checks import assert_readable

MIT = preparation.prepare(bodies.Game())


def cost_of(changes, weeks=36):
    return cs.simulate(
        cs.load("beer-game").replace({"periods": weeks, **changes})
    ).history.cost.sum()


def again(instructor, *remedies):
    instructor.do("POST", "/rounds", remedies=list(remedies))
    instructor.act("start")


@pytest.mark.slow
def test_the_same_seats_play_again_across_a_restart_and_each_round_keeps_its_debrief(hosting):
    with hosting() as client:
        instructor = Instructor(client, weeks=6, team_size=1)
        ana, ben = instructor.start_with("Ana", "Ben")
        assert instructor.call("POST", "/rounds", remedies=["shared"]).status_code == 409
        ana.play(*[9] * 6)
        ben.play(*[2] * 6)
        instructor.do("PUT", "/sharing", shared=True)
        first = instructor.do("GET", "/overview").json()
        instructor.do("POST", "/rounds", remedies=["short"])
        instructor.do("POST", "/rounds", remedies=["shared"])  # Second thoughts.
    with hosting() as client:
        ana.client = ben.client = instructor.client = client
        view = ben.view()
        assert (view["round"], view["state"], view["seat"]) == (2, "lobby", "2/1")
        assert [remedy["title"] for remedy in view["remedies"]] == [REMEDIES["shared"].title]
        instructor.act("start")
        assert ben.call("GET", "/overview").status_code == 403
        assert instructor.do("GET", "/overview").json() == first
        assert "another round" in ana.order(9, round=1).text
        ana.play(*[4] * 6, round=2)
        ben.play(*[4] * 6)
        assert [week["market_demand"] for week in ben.view()["history"]] == [4, 4, 4, 4, 8, 8]

        one, two = instructor.do("GET", "/overview").json()["comparison"]["rounds"]
        unpractised = {"*.fixed_orders": None}
        assert one["bots"]["cost"] == cost_of(unpractised, 6)
        assert two["bots"]["cost"] == cost_of(unpractised | {"*.forecast.source": "market"}, 6)
        costs = {team["name"]: sum(team["costs"]) for team in first["teams"]}
        assert {name: score["cost"] for name, score in one["teams"].items()} == costs
        assert one["median"]["cost"] == sum(costs.values()) / 2
        assert two["teams"]["Team 1"]["orders"][0] == [4] * 6
        assert instructor.do("GET", "/overview?round=1").json()["teams"] == first["teams"]
        assert (
            ",Ana,player,4.0,4.0,4.0,4.0,0.0,12.0,9.0,"
            in instructor.do("GET", "/debrief.csv?round=1").text
        )
        assert instructor.call("GET", "/overview?round=3").status_code == 409


def test_each_remedy_is_the_change_that_it_says():
    schedule = {f"{role}.forecast": "customer_schedule" for role in MIT.scenario.stages[1:]}
    forecasts = {"*.guidance": {"kind": "projected", "horizon": 3}, **schedule}

    def aiming(usual, factory):
        """S′ moves by β·μ for each week more on order, and so keeps the resting stock."""
        return {"*.policy.desired_stock": 17 + usual, "factory.policy.desired_stock": 17 + factory}

    week = 0.34 * 4
    expected = {
        "shared": {"*.forecast.source": "market"},
        "short": {"*.order_delay": 1, "*.lead_time": 0, **aiming(-2 * week, -week)},
        "visible": {"*.policy.beta": 1, **aiming(3 * (4 - week), 2 * (4 - week))},
        "forecasts": forecasts,
        "frozen": {**forecasts, "*.frozen": 2, **aiming(2 * week, 2 * week)},
        "suggestion": {"*.policy": {"kind": "pout", "ti": 2}, "*.forecast.alpha": 0.1},
    }
    expected["suggestion"]["*.safety_stock"] = 12
    for name in REMEDIES:
        cost = cs.simulate(remedied(MIT, [name]).scenario).history.cost.sum()
        assert cost == cost_of(expected[name]) != 2694, name


@pytest.mark.slow
@pytest.mark.parametrize(
    "game",
    [
        {},
        {"preset": "call-offs"},
        {"preset": "shared", "bots": "pass_through"},
        {
            "scenario": LINE.format(
                'policy = { kind = "base_stock", level = 50 }\ninitial.pipeline = [1, 2]'
            )
        },
        {"scenario": LINE.format('policy = "mrp"\nforecast = "mmse"').replace("shop", "a.b")},
    ],
)
def test_remedies_combine_and_keep_the_demand_and_the_opening_stock(game):
    first = preparation.prepare(bodies.Game(weeks=6, **game))
    for names in (*combinations(REMEDIES, 2), tuple(REMEDIES)):
        setup = Setup.read(remedied(first, names).text, "stored")
        assert played_by_bots(setup.scenario).market_demands[0].tolist() == first.demand.values
        assert opening_stocks(setup.scenario) == pytest.approx(opening_stocks(first.scenario))
        assert all(REMEDIES[name].apply(setup) == setup for name in set(names) - {"short"})


def test_a_remedy_that_is_in_place_or_unknown_is_refused_and_rounds_are_limited(
    client, monkeypatch
):
    monkeypatch.setattr(limits, "MAX_ROUNDS", 2)
    instructor = Instructor(client, preset="short", weeks=1)
    (ana,) = instructor.start_with("Ana")
    ana.play(4)
    offered = {each["id"] for each in instructor.do("GET", "/remedies").json() if each["offered"]}
    assert offered == set(REMEDIES) - {"short"}
    assert "change nothing" in instructor.call("POST", "/rounds", remedies=["short"]).text
    assert "'frozen'" in instructor.call("POST", "/rounds", remedies=["frozn"]).text
    again(instructor)
    ana.play(4)
    assert "holds 2 rounds" in instructor.call("POST", "/rounds", remedies=[]).text


def test_visible_pipelines_show_what_is_really_on_its_way_and_the_rule_suggests(client):
    instructor = Instructor(client, weeks=8)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(4)
    ben.play(4)
    assert (ana.view()["chain"], ana.view()["suggestion"]) == (None, None)
    instructor.act("end")
    again(instructor, "visible", "suggestion")
    for order in (30, 1, 2):
        before = ben.view()["chain"]
        ana.play(order)
        assert ben.view()["chain"] == before  # Or the order would be seen before it arrives.
        ben.play(4)
    # The wholesaler sent its 16 in week 3 and the 4 that came in week 4, and owes 11.
    assert ana.view()["chain"][:2] == [
        {"stock": 12, "backlog": 0, "coming": 20},
        {"stock": 0, "backlog": 11, "coming": 8},
    ]
    # The forecast is 4, and 33 are on order where 12 would do: 4 − 21/2 is below zero.
    assert ana.view()["suggestion"] == [0]
    # The forecast is 6.04 after demands of 4, 4, 30 and 1: 6.04 + (12 + 11 + 3·6.04 − 12)/2.
    assert ben.view()["suggestion"] == [21]


def steady(number, remedies, *teams):
    """Return a round in which each team, given as (order, weeks), always orders the same."""
    made = {
        team: [
            Decision(week + 1, role, (order,), "player", "") for week, role in np.ndindex(weeks, 4)
        ]
        for team, (order, weeks) in enumerate(teams, start=1)
    }
    return Round(number, remedied(MIT, remedies).text, remedies, made)


def test_rounds_are_compared_over_the_weeks_and_teams_that_they_share():
    rounds = [
        steady(1, [], (4.0, 20), (6.0, 20), (90.0, 20)),
        steady(2, ["short"], (5.0, 2)),
        steady(3, [], (6.0, 12), (6.0, 13), (6.0, 3)),
    ]
    comparison = compare(rounds)
    first, third = comparison.rounds
    assert (comparison.weeks, third.number) == (12, 3)
    assert "2 teams" in comparison.note and "Round 2 was too short" in comparison.note
    assert first.median.cost == (first.teams["Team 1"].cost + first.teams["Team 2"].cost) / 2
    assert first.teams["Team 2"].cost == third.teams["Team 2"].cost
    assert first.bots.cost == third.bots.cost == cost_of({}, 12)
    assert "that is practice" in third.verdict
    assert_readable(rounds_figure(comparison))


def by_bots(number, remedies):
    setup = remedied(MIT, remedies)
    return Round(number, setup.text, remedies, {1: played(setup.scenario).log})


def test_freezing_shows_as_less_nervousness_at_more_cost():
    free, frozen = compare([by_bots(1, ["forecasts"]), by_bots(2, ["frozen"])]).rounds
    simulated = cs.simulate(remedied(MIT, ["forecasts"]).scenario).summary["nervousness"].mean()
    assert free.median.nervousness == free.bots.nervousness == pytest.approx(simulated)
    assert frozen.bots.nervousness < free.bots.nervousness
    assert frozen.bots.cost > free.bots.cost


def test_a_class_that_plays_as_the_bots_do_is_credited_with_no_learning():
    def verdict(second):
        return compare([by_bots(1, []), second]).rounds[1].verdict

    assert "remedy alone could explain" in verdict(by_bots(2, ["shared"]))
    assert "may be learning" in verdict(steady(2, ["shared"], (8.0, 36)))
    assert "less out of the remedy" in verdict(steady(2, ["shared"], (50.0, 36)))

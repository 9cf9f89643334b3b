import json
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from chainsim.cli import main
from chainsim.game.debrief.downloads import Downloads
from chainsim.game.debrief.figures import demand_figure, play_figure
from chainsim.game.debrief.report import debrief_report
from chainsim.game.team import Decision, Team
from tests.game.serving import Instructor
from tests.game.test_game_rules import debriefed, played, prepare, round_of
from tests.report.figure_checks import assert_readable


def steady_team(scenario, order, weeks):
    cells = [(week, role) for week in range(1, weeks + 1) for role in range(len(scenario.stages))]
    return Team(scenario, [Decision(*cell, (float(order),), "player", "Ana") for cell in cells])


@pytest.fixture(scope="module")
def debrief():
    scenario = prepare(weeks=12)
    teams = {
        1: steady_team(scenario, 500_000_000, 12),
        2: played(scenario),
        3: steady_team(scenario, 7, 10),
        4: steady_team(scenario, 4, 2),
        5: Team(scenario),
    }
    return debriefed(scenario, teams)


def test_teams_are_ranked_over_the_weeks_that_they_share(debrief):
    assert debrief.weeks_compared == 10
    ranks = {team.name: team.rank for team in debrief.teams}
    assert ranks == {"Team 3": 1, "Team 2": 2, "Team 1": 3, "Team 4": None}
    history = cs.simulate(cs.load("beer-game").replace({"periods": 10})).history
    assert sum(debrief.teams[1].costs) == history["cost"].sum()


def test_the_true_demand_and_the_bullwhip(debrief):
    assert debrief.demand == [4] * 4 + [8] * 8
    assert "then 8 from week 5" in debrief.demand_story
    bots = debrief.teams[1]
    assert bots.bullwhip == pytest.approx(np.var(bots.orders, axis=1) / np.var(debrief.demand))


def test_pout_replays_the_same_demand(debrief):
    rule = {
        "*.policy": {"kind": "pout", "ti": 2},
        "*.forecast.alpha": 0.1,
        "*.safety_stock": 12,
        "periods": 12,
    }
    history = cs.simulate(cs.load("beer-game").replace(rule)).history
    assert np.transpose(debrief.rules[1].orders).ravel().tolist() == history["order"].tolist()


def test_one_wild_team_does_not_flatten_the_others(debrief):
    (wild,) = (team for team in debrief.teams if team.own_scale)
    others = [each for each in (*debrief.teams, *debrief.rules) if each is not wild]
    assert wild.order_scale[1] == 500_000_000
    assert len({(each.order_scale, each.stock_scale) for each in others}) == 1
    assert others[0].order_scale[1] == max(np.max(each.orders) for each in others) < 50


def test_nor_do_wild_teams_that_are_the_majority():
    scenario = prepare(weeks=6)
    teams = {n: steady_team(scenario, order, 6) for n, order in enumerate((5, 1e6, 1e6), start=1)}
    ranked = debriefed(scenario, teams).teams
    assert [(team.own_scale, team.rank) for team in ranked] == [(False, 1), (True, 2), (True, 2)]


@pytest.mark.slow
def test_the_figures_are_readable(debrief):
    scenario = prepare(weeks=1)
    players = Downloads(round_of(scenario, {1: played(scenario)})).players
    assert len(debrief_report(debrief, players).charts()) == 5
    assert_readable(demand_figure(debrief))
    assert_readable(play_figure(debrief, debrief.teams))


@pytest.mark.parametrize("roles", [1, 8])
def test_the_figures_are_readable_with_few_or_many_roles(roles):
    stages = "".join(f"[[stage]]\nname = '$a rather long role {n}$'\n" for n in range(roles))
    scenario = prepare(upload=f"periods = 1\ndemand = {{ kind = 'poisson', mean = 5 }}\n{stages}")
    debrief = debriefed(scenario, {1: played(scenario)})
    assert_readable(play_figure(debrief, debrief.teams))


@pytest.mark.slow
def test_the_export_fits_as_the_debrief_does_and_names_stay_text(client, tmp_path, capsys):
    instructor = Instructor(client, weeks=20, preset="call-offs", title="<i>Ops</i>")
    (first,) = instructor.start_with("<script>x</script>")
    orders = [4, 5, 9, 3, 12, 14, 9, 2, 0, 7]
    first.play(*orders, order_forecasts=[1, 2, 3])
    instructor.do("DELETE", f"/players/{instructor.id_of('<script>x</script>')}")
    instructor.admit("=1+1").play(*orders, order_forecasts=[1, 2, 3])

    page = instructor.do("GET", "/debrief.html").text
    assert "&lt;script&gt;x" in page
    assert "<script" not in page and "<i>" not in page
    assert "<h2>Nervousness</h2>" in page

    export = instructor.do("GET", "/debrief.csv").content
    table = pd.read_csv(BytesIO(export))
    assert set(table["player"]) == {"<script>x</script>", "'=1+1", "Bot"}
    assert table.loc[0, "order_forecast_1":].tolist() == [1, 2, 3]
    (tmp_path / "export.csv").write_bytes(export)
    assert main(["fit", str(tmp_path / "export.csv"), "--json"]) == 0
    refitted = pd.DataFrame(json.loads(capsys.readouterr().out)["players"])
    shown = pd.DataFrame(instructor.debrief()["players"])
    assert shown["weeks"].tolist() == [10, 10, 20, 20, 20]
    pd.testing.assert_frame_equal(
        refitted.drop(columns="player"), shown.drop(columns=["player", "pinned"])
    )


def test_a_game_ended_early_reveals_only_the_weeks_played(client):
    instructor = Instructor(client)
    ana, ben = instructor.start_with("Ana", "Ben")
    ana.play(4)
    ben.play(4)
    ana.play(5)
    instructor.act("end")
    debrief = instructor.debrief()
    assert debrief["demand"] == [4]
    assert debrief["teams"][0]["bullwhip"] == [None] * 4
    assert debrief["players"][0]["meaning"] == "Chose 1 order, and a fit takes 8."


def test_a_game_that_never_began_has_no_debrief(client):
    instructor = Instructor(client)
    instructor.act("end")
    assert "nothing to debrief" in instructor.call("GET", "/debrief.json").text

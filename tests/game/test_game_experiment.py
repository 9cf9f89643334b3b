"""The debrief of teams that played different treatments, and the export of all their play."""

import json
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from chainsim.cli import main
from chainsim.game import bodies, preparation
from chainsim.game.debrief import debrief_of
from chainsim.game.debrief.downloads import Downloads
from chainsim.game.debrief.experiment import compare_treatments
from chainsim.game.debrief.experiment_report import experiment_answer
from chainsim.game.debrief.figures import treatments_figure
from chainsim.game.debrief.play import games_of
from chainsim.game.debrief.result import as_projected
from chainsim.game.rounds import Round
from chainsim.game.team import Decision, Team
from chainsim.game.treatments import treatments_of
from chainsim.readers.games import read_play
from tests.game.serving import Instructor, Setter
from tests.game.test_game_rules import debriefed, played, prepare
from tests.report.figure_checks import assert_readable

SHORT = [{"name": "Control"}, {"name": "Short", "remedies": ["short"]}]


def log_of(scenario, weeks, choose, by=lambda role, week: "player"):
    """Return the decisions of a team in which `choose(turn)` gives every free cell."""
    team = Team(scenario)
    while team.turns and team.week <= weeks:
        role, turn = next(iter(team.turns.items()))
        cells = [float(choose(turn)) if cell is None else cell for cell in team.fixed_cells(role)]
        who = by(role, team.week)
        team.decide(Decision(team.week, role, tuple(cells), who, "Bot" if who == "bot" else "Ana"))
    return team.log


def experiment(ways, treatments=SHORT, weeks=24):
    """Return a round whose teams, dealt in turn, each play by the keywords of `log_of`."""
    game, chance = bodies.Game(weeks=weeks, treatments=treatments), np.random.default_rng(3)
    setup = preparation.prepare(game)
    made = treatments_of(setup, game)
    dealt = {n + 1: n % len(made) for n in range(len(ways)) if made}
    scenarios = [each.setup.scenario for each in made] or [setup.scenario]

    def noisy(turn):
        return max(turn.proposal[len(turn.commitments)] + chance.integers(-2, 3), 0)

    logs = {
        n: log_of(scenarios[dealt.get(n, 0)], **{"weeks": weeks, "choose": noisy, **way})
        for n, way in enumerate(ways, start=1)
    }
    return Round(1, setup.text, (), logs, made, dealt)


@pytest.fixture(scope="module")
def mixed():
    odd = [
        {"choose": lambda _: 5e8},
        {"weeks": 5},
        {"by": lambda role, week: "timer" if week % 3 else "player"},
        {"by": lambda role, week: "bot" if role else "player"},
        {"weeks": 20},
    ]
    return experiment([{}] * 10 + odd)


@pytest.mark.slow
def test_treatments_are_compared_over_the_same_weeks_by_the_teams_that_people_played(mixed):
    debrief = debrief_of("A class", [mixed])
    found = json.loads(Downloads(mixed).json(debrief))["experiment"]
    assert (found["weeks"], list(found["left_out"])) == (20, ["Team 12", "Team 13", "Team 14"])
    assert found["verdict"] == "“Short” cost clearly less than “Control”."
    assert "1 of 8 in “Control” and 2 of 7 in “Short”" in found["doubts"][0]
    cost, *others = found["measures"]
    assert [each["name"] for each in others] == ["bullwhip", "beta"]
    control, short = ([*each["values"].values()] for each in cost["samples"])
    costs = {team.name: sum(team.costs) for team in debrief.teams}
    assert cost["samples"][0]["values"] == {
        f"Team {n}": costs[f"Team {n}"] for n in (1, 3, 5, 7, 9, 11, 15)
    }
    (contrast,) = cost["contrasts"]
    assert contrast["p"] == pytest.approx(stats.mannwhitneyu(short, control, method="exact")[1])
    assert contrast["difference"] == np.median(np.subtract.outer(short, control))
    by_bots = [sum(group.bots.costs) for group in debrief.groups]
    assert (contrast["finding"], contrast["bots"]) == ("lower", by_bots[1] - by_bots[0])
    assert cost["most"] < 5_000 < max(control)
    # With short lead times the supply line hardly moves, so nobody's play shows its weight.
    betas = [each["median"] for each in others[1]["samples"]]
    assert betas == [pytest.approx(0.34, abs=0.15), None]


@pytest.mark.slow
def test_each_treatment_has_its_own_ranks_and_yardsticks(mixed):
    debrief = debrief_of("A class", [mixed])
    for group, treatment in zip(debrief.groups, mixed.treatments, strict=True):
        ranks = [each.rank for each in debrief.outcomes(group) if each.rank]
        assert ranks == [*range(1, len(ranks) + 1)]
        alone = debriefed(treatment.setup.scenario, {1: played(treatment.setup.scenario)})
        for ours, its in zip([group.bots, *group.rules], [alone.bots, *alone.rules], strict=True):
            assert ours.orders == its.orders
    assert b"The treatments compared" in Downloads(mixed).html(debrief)
    found = compare_treatments(mixed.treatments, games_of(mixed), 20)
    assert_readable(treatments_figure(found.measures[0]))


@pytest.mark.slow
def test_people_who_never_look_at_their_supply_line_are_not_found_to_count_it():
    chance = np.random.default_rng(1)
    blind = {"choose": lambda turn: max(turn.seen.demand + chance.integers(-1, 2), 0)}
    played = experiment([{}, blind] * 6)
    beta = compare_treatments(played.treatments, games_of(played), 24).measures[-1]
    assert (beta.name, len(beta.samples[0].values)) == ("beta", 6)
    assert beta.contrasts[0].finding == "too few"


def test_neither_one_quick_team_nor_a_slow_treatment_leaves_the_others_out():
    for lengths in ([20] + [10] * 5, [20, 10] * 3):
        played = experiment([{"weeks": weeks} for weeks in [*lengths, 2]], weeks=20)
        debrief = debrief_of("A class", [played])
        assert (debrief.weeks_compared, sum(bool(team.rank) for team in debrief.teams)) == (10, 6)


def test_small_teams_hold_the_same_seats_in_an_experiment_only(client):
    for treatments, roles in ((SHORT, [0, 1, 0, 1]), (None, [0, 1, 2, 3])):
        instructor = Instructor(client, team_size=2, treatments=treatments)
        assert [int(seat.view()["seat"][-1]) for seat in instructor.start_with(*"ABCD")] == roles


def test_teams_whose_people_sat_elsewhere_are_doubted():
    def doubts(*seats):
        ways = [
            {"by": lambda role, _, own=own: "player" if role == own else "bot"} for own in seats
        ]
        played = experiment(ways, weeks=6)
        return compare_treatments(played.treatments, games_of(played), 6).doubts

    assert (len(doubts(0, 0)), len(doubts(0, 3))) == (0, 1)


@pytest.mark.parametrize(
    ("other", "people", "doubted"),
    [
        ({}, 4, True),
        ({"sees": {"factory": ["pipeline", "chain"]}}, 3, True),
        ({"sees": {"factory": ["pipeline", "chain"]}}, 4, False),
    ],
)
def test_a_treatment_that_no_person_met_is_doubted(other, people, doubted):
    way = {"by": lambda role, _: "player" if role < people else "bot"}
    played = experiment([way] * 2, [{"name": "Control"}, {"name": "Other", **other}], weeks=6)
    doubts = compare_treatments(played.treatments, games_of(played), 6).doubts
    assert ["“Other”" in each for each in doubts] == [True] * doubted


def test_a_download_rounds_a_half_up_as_the_browser_does():
    played = experiment([{}] * 2, weeks=6)
    found = compare_treatments(played.treatments, games_of(played), 6)
    samples = found.measures[0].samples
    samples[:] = [replace(samples[0], median=612.5), replace(samples[1], median=1251.5)]
    assert [each.value for each in experiment_answer(found).numbers] == ["613", "1,252"]
    assert [as_projected(each, 1) for each in (0.25, 0.24, np.inf, 1e30)] == [
        0.3,
        0.2,
        np.inf,
        1e30,
    ]
    assert np.isnan(as_projected(np.nan))


def test_a_round_that_the_timer_played_is_not_passed_off_as_the_class_s():
    first, idle = (
        experiment([{"by": lambda *_, by=by: by}], None, 8) for by in ("player", "timer")
    )
    for second, is_said in ((idle, True), (first, False)):
        compared = debrief_of("A class", [first, Round(2, *second.plain[1:])]).comparison
        assert ("timer chose most" in compared.rounds[1].verdict) == is_said


def test_teams_of_one_count_although_bots_hold_most_seats():
    alone = experiment([{"by": lambda role, _: "bot" if role else "player"}] * 2, weeks=6)
    assert compare_treatments(alone.treatments, games_of(alone), 6).left_out == {}


def test_between_rounds_the_bots_play_each_team_s_own_treatment():
    first = experiment([{}] * 3, weeks=12)
    debrief = debrief_of("A class", [first, Round(2, *first.plain[1:])])
    control, short = (sum(group.bots.costs) for group in debrief.groups)
    scores = debrief.comparison.rounds[1]
    assert [each.cost for each in scores.teams_bots.values()] == [control, short, control]
    assert scores.bots.cost == control != short


def test_the_headline_is_of_the_ranked_teams_and_a_steady_miss_is_shown():
    scenario = prepare()
    logs = {1: played(scenario), 2: Team(scenario, log_of(scenario, 6, lambda _: 4))}
    assert debriefed(scenario, logs).groups[0].medians["bullwhip"][3] == pytest.approx(
        82.6, abs=0.05
    )

    scenario = prepare("call-offs", weeks=8, practice=False)
    made = [Decision(w + 1, r, (4.0, 0.0, 0.0, 0.0), "player", "Ana") for w, r in np.ndindex(8, 4)]
    medians = debriefed(scenario, {1: Team(scenario, made)}).groups[0].medians
    assert (medians["nervousness"], medians["forecast_miss"]) == ([0] * 4, [4] * 4)

    scenario = prepare(weeks=12, practice=False, forecasts={"weeks": 3, "frozen": 2})
    team = Team(scenario)
    for week, role in np.ndindex(12, 4):
        cells = [4.0 if cell is None else cell for cell in team.fixed_cells(role)[:-1]]
        team.decide(Decision(week + 1, role, (*cells, 0.0), "player", "Ana"))
    assert debriefed(scenario, {1: team}).groups[0].medians["forecast_miss"] == [4] * 4


def test_who_passes_orders_through_frozen_periods_is_said_to():
    treatments = [{"name": "Free"}, {"name": "Frozen", "remedies": ["frozen"]}]
    passing = experiment([{"choose": lambda turn: turn.seen.demand}] * 2, treatments)
    players = Downloads(passing).players
    assert set(players["weeks"]) == {20} and set(players["passed_on"]) == {1}
    assert players["meaning"].str.contains("passed orders through").all()


def play_out(seat, chance):
    while turn := seat.view().get("turn"):
        order, *later = [int(chance.integers(12)) if cell is None else cell for cell in turn]
        seat.play(order, order_forecasts=later)


@pytest.mark.slow
def test_the_export_holds_every_round_and_fits_as_their_debriefs_do(client, tmp_path, capsys):
    treatments = [{"name": "=Control"}, {"name": "Frozen", "remedies": ["frozen"]}]
    instructor = Instructor(client, weeks=12, team_size=1, treatments=treatments)
    seats, chance = instructor.start_with("@Ana", "Ben"), np.random.default_rng(0)
    for number in (1, 2):
        for seat in seats:
            play_out(seat, chance)
        if number == 1:
            instructor.do("POST", "/rounds", remedies=["short"])
            instructor.act("start")
    instructor.do("PUT", "/sharing", shared=True)
    assert seats[0].call("GET", "/export.csv").status_code == 401
    assert "-round-2.csv" in instructor.do("GET", "/debrief.csv").headers["content-disposition"]
    assert seats[0].do("GET", "/playback?team=2&bots=true&round=1").json()["last"] == 12
    assert instructor.call("GET", "/playback?team=3").status_code == 409

    export = instructor.do("GET", "/export.csv").content
    table = pd.read_csv(BytesIO(export))
    assert len(table.drop_duplicates(["round", "team", "week", "role"])) == len(table) == 192
    assert set(table["treatment"]) == {"'=Control", "Frozen"}
    assert set(table["player"]) == {"'@Ana", "Ben", "Bot"}
    assert set(table["remedies"].dropna()) == {"frozen", "short", "frozen short"}
    assert table["seconds"].notna().equals(table["decided_by"] == "player")
    assert (
        (table["week"] - table["decided_in"]).dropna()
        == table["frozen"][table["decided_in"].notna()]
    ).all()

    unnamed = instructor.do("GET", "/export.csv?names=false").content
    assert unnamed == instructor.do("GET", "/export.csv?names=false").content
    assert b"Ana" not in unnamed and b"Ben" not in unnamed
    hidden = pd.read_csv(BytesIO(unnamed))
    assert hidden.drop(columns="player").equals(table.drop(columns="player"))
    assert hidden["player"].factorize()[0].tolist() == table["player"].factorize()[0].tolist()

    def refitted(content):
        (tmp_path / "play.csv").write_bytes(content)
        assert main(["fit", str(tmp_path / "play.csv"), "--json", "--strict"]) == 0
        return pd.DataFrame(json.loads(capsys.readouterr().out)["players"])

    whole = refitted(export)
    assert read_play(tmp_path / "play.csv")[1] == []
    for number in (1, 2):
        shown = pd.DataFrame(
            instructor.do("GET", f"/debrief.json?round={number}").json()["players"]
        )
        shown = shown.drop(columns=["player", "treatment", "pinned"])
        alone = refitted(instructor.do("GET", f"/debrief.csv?round={number}").content)
        for fits in (alone, whole[whole["round"] == str(number)].reset_index()):
            pd.testing.assert_frame_equal(fits[shown.columns], shown, check_dtype=False)


@pytest.mark.slow
def test_homework_compares_students_and_shows_them_no_other_treatment(client):
    setter = Setter(client, weeks=10, preset="steady", role="wholesaler", treatments=SHORT)
    assert setter.do("GET", "/comparison.json").json()["experiment"]["left_out"] == {}
    assert "nothing to export" in setter.call("GET", "/export.csv").text
    seats, chance = [setter.admit(f"Student {n}") for n in range(6)], np.random.default_rng(0)
    for seat in seats[:4]:
        play_out(seat, chance)
    seats[4].play(4)

    found = setter.do("GET", "/comparison.json").json()["experiment"]
    assert (found["unit"], list(found["left_out"])) == ("student", ["Student 4", "Student 5"])
    assert "different demands" in found["doubts"][1]
    grades = {each["name"]: each for each in setter.do("GET", "").json()["students"]}
    for measure, key in zip(found["measures"], ("chain_cost", "bullwhip"), strict=False):
        for sample in measure["samples"]:
            assert {grades[name]["treatment"] for name in sample["values"]} == {sample["treatment"]}
            assert sample["values"] == {name: grades[name][key] for name in sample["values"]}
    assert "Too few students" in setter.do("GET", "/comparison.html").text

    unnamed = setter.do("GET", "/export.csv?names=false").text
    assert "Student" not in unnamed and not any(seat.code in unnamed for seat in seats)
    assert pd.read_csv(BytesIO(unnamed.encode()))["team"].nunique() == 5
    for path in ("/overview", "/debrief.json", "/debrief.html", "/debrief.csv", "/playback?team=1"):
        assert not any(name in seats[0].do("GET", path).text for name in ("Control", "Short"))
    for path in ("comparison.json", "export.csv"):
        reply = client.get(f"/api/homework/{setter.code}/{path}", headers=seats[0].headers)
        assert reply.status_code == 401

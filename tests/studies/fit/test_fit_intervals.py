"""What a fit does not know, and whose choice each order was."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

import chainsim as cs
from chainsim.notes import of_kind
from chainsim.readers.games import read_play
from chainsim.studies.fit import fit
from chainsim.studies.fit.intervals import profile_limits
from chainsim.studies.fit.rule import Observations, fit_orders, rule_orders
from chainsim.studies.inspect.previews import PREVIEWERS
from tests.studies.fit.test_sterman_fit import BOARD, NAMES, TYPICAL, bots, recorded

FROZEN = {"*.frozen": 2, "*.guidance": {"kind": "projected", "horizon": 3}}


def noisy(teams, sd=2.0):
    """Return the play of typical bots whose orders are off by normal errors."""
    chance = np.random.default_rng(0)

    def order(seen):
        gap = 17 - seen.net_stock - 0.34 * seen.on_order
        return seen.forecast[1] + 0.26 * gap + chance.normal(0, sd)

    def seated(simulation):
        for role in BOARD.stages:
            simulation.seat(role, order)

    runs = (cs.simulate(BOARD, setup=seated) for _ in range(teams))
    play = pd.concat([each.history.assign(team=n) for n, each in enumerate(runs)])
    play = play.rename(columns={"period": "week", "stage": "role"}).reset_index()
    return play[["team", "role", "week", "demand", "net_stock", "on_order", "order"]]


def test_a_straight_line_s_limits_are_the_textbook_s():
    x = np.arange(20.0)
    y = 3 + 0.5 * x + np.random.default_rng(1).normal(0, 0.4, 20)
    line, t = stats.linregress(x, y), stats.t.ppf(0.975, 18)
    best = np.array([line.intercept, line.slope])

    def errors(points):
        return points[..., :1] + points[..., 1:] * x - y

    allowed = (errors(best) ** 2).sum() * (1 + t**2 / 18)
    limits = profile_limits(errors, best, best[None], np.array([10.0, 10.0]), lambda _: allowed)
    margins = t * np.array([line.intercept_stderr, line.stderr])
    assert limits == pytest.approx(np.column_stack([best - margins, best + margins]), rel=1e-3)


def test_where_the_play_is_telling_the_errors_are_those_of_curve_fit():
    chance = np.random.default_rng(2)
    seen = Observations(*chance.uniform([20, -10, 0], [60, 20, 30], (200, 3)).T)
    orders = rule_orders(seen, *TYPICAL) + chance.normal(0, 0.5, 200)
    found = fit_orders([seen], orders, np.full(200, True))
    _, covariance = curve_fit(lambda _, *point: rule_orders(seen, *point), None, orders, TYPICAL)
    errors = [found[f"{name}_se"] for name in NAMES]
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.06)


@pytest.mark.slow
def test_intervals_hold_the_truth_and_no_sentence_claims_an_unknown_theta():
    players = fit(noisy(15), BOARD, warmup=4).players
    assert np.ptp(players["theta"].dropna()) > 0.8
    for name, true in zip(NAMES, TYPICAL, strict=True):
        assert ((players[f"{name}_low"] <= true) & (true <= players[f"{name}_high"])).mean() > 0.88
    assert 0.7 < players["theta_se"].median() / players["theta"].std() < 1.6
    assert players["meaning"].str.contains("hardly at all|quickly").mean() < 0.05
    wide = players["theta_high"] - players["theta_low"] > 0.6
    assert wide.sum() > 20 and players["meaning"][wide].str.contains("not show how fast").all()


def test_no_sure_story_is_told_of_a_multiple_of_demand_or_of_a_few_orders():
    play = recorded(bots(*TYPICAL)).query("role == 'wholesaler'")
    doubling = fit(play.assign(order=2 * play["demand"]), BOARD).players
    assert doubling["meaning"][0].startswith("Always ordered 2 times what was asked")
    said = [fit(play.head(weeks), BOARD, warmup=4).players["meaning"][0] for weeks in (16, 36)]
    assert ["loosely" in each for each in said] == [True, False]


def test_an_order_is_fitted_in_the_week_that_settled_it():
    play = recorded(bots(*TYPICAL) | FROZEN | {"*.fixed_orders": None})
    for result in (fit(play.assign(frozen=2), BOARD), fit(play, BOARD.replace(FROZEN))):
        assert result.players[NAMES].to_numpy() == pytest.approx(np.tile(TYPICAL, (4, 1)), rel=1e-3)
        assert set(result.players["weeks"]) == {34}


def test_a_record_that_looks_frozen_and_does_not_say_so_is_doubted(tmp_path):
    for changes, doubts in ((FROZEN, 1), (FROZEN | {"*.frozen": 0}, 0)):
        run = cs.simulate(BOARD.replace(changes))
        promised = run.schedules.query("due == issued + 1").sort_values(["issued"], kind="stable")
        play = run.history[["period", "stage", "order"]]
        play.assign(order_forecast_1=promised["quantity"].to_numpy()).to_csv(
            tmp_path / "play.csv", index=False
        )
        notes = read_play(tmp_path / "play.csv")[1]
        assert sum("scenario" in note.options for note in of_kind(notes, "doubt")) == doubts


def test_a_stand_in_s_weeks_are_not_the_player_s_and_bots_are_not_in_the_median():
    play = recorded(bots(*TYPICAL)).query("role == 'retailer'")
    others = recorded(bots(0.9, 0.5, 0.9, 30)).query("role != 'retailer'")
    by = np.where(play["week"] % 5, "player", "bot")
    result = fit(
        pd.concat([play.assign(decided_by=by), others.assign(decided_by="bot")]), BOARD, warmup=4
    )
    assert result.players["weeks"].tolist() == [25, 32, 32, 32]
    assert result.players["bot"].tolist() == [False, True, True, True]
    assert result.medians[NAMES].tolist() == pytest.approx(TYPICAL, rel=1e-3)


def test_rounds_are_kept_apart_and_unknown_rules_are_owned_up_to(tmp_path):
    rounds = [
        recorded(bots(0.36, 0.26, beta, 17)).assign(round=n) for n, beta in ((1, 0.3), (2, 0.6))
    ]
    pd.concat(rounds).to_csv(tmp_path / "play.csv", index=False)
    play, _ = read_play(tmp_path / "play.csv")
    result = fit(play, BOARD, warmup=4)
    medians = result.players.groupby("round")["beta"].median()
    assert medians.to_dict() == pytest.approx({"1": 0.3, "2": 0.6}, rel=1e-3)
    assert not result.notes
    assert len(result.short_report().answer.doubts) == 2  # Pooled, and counted once a round.
    shown = PREVIEWERS["game"].read(str(tmp_path / "play.csv"))
    assert shown.totals["weeks"].tolist() == [36] * 8
    assert (shown.overall["rounds"], shown.overall["players"]) == (2, 4)
    replayed = fit(play.drop(columns=["demand", "net_stock", "on_order"]), BOARD, warmup=4)
    assert [note.place for note in of_kind(replayed.notes, "caution")] == ["round"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [("1,4,2\n2,4,1", "frozen weeks change"), ("1,4,-1\n2,4,-1", "whole number from 0")],
)
def test_frozen_weeks_are_one_whole_number(tmp_path, text, fault):
    (tmp_path / "play.csv").write_text(f"week,order,frozen\n{text}\n")
    with pytest.raises(cs.ChainsimError, match=fault):
        read_play(tmp_path / "play.csv")


def test_a_condition_or_a_round_that_changes_while_the_weeks_run_on_cuts_no_game(tmp_path):
    play = recorded(bots(*TYPICAL))
    play["Condition"] = np.where(play["net_stock"] < 0, "stockout", "fine")
    play.assign(Round=play["week"] // 12).to_csv(tmp_path / "play.csv", index=False)
    read, _ = read_play(tmp_path / "play.csv")
    assert fit(read, BOARD, warmup=4).players["weeks"].tolist() == [32] * 4
    assert {dict(read.attrs["columns"])[name] for name in ("Condition", "Round")} == {""}


def test_a_lone_round_column_holds_the_weeks(tmp_path):
    (tmp_path / "play.csv").write_text("Round,Order\n1,4\n2,5\n")
    play, _ = read_play(tmp_path / "play.csv")
    assert play["week"].tolist() == [1, 2] and "round" not in play

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsim as cs
from chainsim.cli import main
from chainsim.readers.games import read_play
from chainsim.studies.fit import fit
from chainsim.studies.fit.figures import fit_figure
from tests.report.figure_checks import assert_readable

BOARD = cs.load("beer-game")
NAMES = ["theta", "alpha", "beta", "desired_stock"]
TYPICAL = [0.36, 0.26, 0.34, 17]


def recorded(changes=None):
    """Return the bots' play, in the form of `read_play`."""
    history = cs.simulate(BOARD.replace(changes or {})).history
    play = history.rename(columns={"period": "week", "stage": "role"}).assign(team="")
    play = play.sort_values("role", key=lambda roles: roles.map(BOARD.stages.index), kind="stable")
    return play[["team", "role", "week", "demand", "net_stock", "on_order", "order"]]


def bots(theta, alpha, beta, stock):
    policy = {"kind": "sterman", "alpha": alpha, "beta": beta, "desired_stock": stock}
    return {"*.policy": policy, "*.forecast.alpha": theta, "*.whole_units": False}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*are unstable")
@settings(max_examples=12)
@given(st.floats(0.05, 0.95), st.floats(0.1, 0.9), st.floats(0.05, 0.95), st.floats(14, 40))
def test_known_parameters_are_recovered(theta, alpha, beta, stock):
    demand = {"demand": {"kind": "uniform", "low": 2, "high": 14}, "demand.start": 8}
    play = recorded(bots(theta, alpha, beta, stock) | demand | {"*.initial.pipeline": 8})
    player = fit(play[play["role"] == "wholesaler"], BOARD, warmup=4).players.iloc[0]
    assert player[NAMES].tolist() == pytest.approx([theta, alpha, beta, stock], rel=0.01, abs=0.002)
    assert player["r_squared"] > 0.9999


def test_typical_bots_are_recovered_through_their_rounding():
    players = fit(recorded(), BOARD, warmup=4).players
    assert (np.abs(players[NAMES] - TYPICAL) < [0.07, 0.03, 0.03, 1.5]).all(axis=None)
    assert (players["rmse"] < 12**-0.5).all()  # What rounding to whole cases leaves.


@pytest.mark.parametrize(
    "missing", [["on_order"], ["demand", "on_order"], ["demand", "net_stock", "on_order"]]
)
def test_what_a_record_lacks_is_worked_out(missing):
    result = fit(recorded(bots(*TYPICAL)).drop(columns=missing), BOARD, warmup=4)
    assert result.players[NAMES].to_numpy() == pytest.approx(np.tile(TYPICAL, (4, 1)), rel=1e-3)
    assert len(result.notes) == 1


def test_a_supply_line_recorded_before_the_order_is_told_apart():
    play = recorded(bots(*TYPICAL))
    result = fit(play.assign(on_order=play["on_order"] - play["order"]), BOARD, warmup=4)
    assert result.medians[NAMES].tolist() == pytest.approx(TYPICAL, rel=1e-3)
    assert "before the week's own order" in result.notes[0]


def test_a_player_may_have_forecast_from_shared_demand():
    play = recorded(bots(*TYPICAL) | {"*.forecast.source": "market"})
    result = fit(play.assign(shared_demand=np.where(play["week"] < 5, 4, 8)), BOARD, warmup=4)
    assert result.medians[NAMES].tolist() == pytest.approx(TYPICAL, rel=1e-3)


def test_a_record_from_another_board_is_not_replayed_on_this_one():
    other = {"*.order_delay": 1}
    play = recorded(other).drop(columns=["demand", "on_order"])
    with pytest.raises(cs.ChainsimError, match=r"has a net stock of .*--scenario"):
        fit(play, BOARD)
    assert fit(play, BOARD.replace(other), warmup=4).medians["r_squared"] > 0.99
    with pytest.raises(cs.ChainsimError, match="has the roles 'retailer', from week 1"):
        fit(play[play["role"] == "retailer"], BOARD)


def test_only_a_player_s_own_choices_count():
    play = recorded(bots(*TYPICAL)).query("role == 'retailer'")
    weeks = play["week"]
    play = play.assign(
        player=np.where(weeks > 30, "Ben", "Ana"),
        decided_by=np.select([weeks < 5, weeks == 9], ["fixed", "timer"], "player"),
    )
    players = fit(play, BOARD).players
    assert players[["player", "weeks"]].to_numpy().tolist() == [["Ana", 25], ["Ben", 6]]
    assert players.loc[0, NAMES].tolist() == pytest.approx(TYPICAL, rel=1e-3)
    assert players.loc[1, NAMES].isna().all()


def test_what_the_play_cannot_show_is_undefined():
    passing = fit(recorded({"*.policy": "pass_through"}), BOARD).players.iloc[0]
    assert passing[["theta", "alpha"]].tolist() == pytest.approx([1, 0], abs=0.005)
    assert passing[["beta", "desired_stock"]].isna().all()
    assert "passed orders through" in passing["meaning"]
    # A base stock, with θ = 0 and α = β = 1, would have ordered the very same.
    assert passing[["theta_low", "alpha_high"]].tolist() == pytest.approx([0, 1], abs=0.01)
    for order in (0, 4):
        idle = fit(recorded({"*.fixed_orders": [order] * 36}), BOARD).players
        assert idle[[*NAMES, "r_squared"]].isna().all(axis=None)
        assert set(idle["meaning"]) == {"Ordered the same every week, whatever happened."}


def test_the_fit_is_the_same_in_any_unit():
    play = recorded().query("role == 'factory'")
    amounts = ["demand", "net_stock", "on_order", "order"]
    cases, millions = (
        fit(play.assign(**(play[amounts] * unit)), BOARD).medians[NAMES] for unit in (1, 1e6)
    )
    assert (millions / [1, 1, 1, 1e6]).tolist() == pytest.approx(cases.tolist(), rel=1e-3)


@pytest.mark.slow
def test_the_recorded_classes_overlook_their_supply_lines(public_data):
    play, _ = read_play(public_data / "games" / "mit-beer-games.csv")
    result = fit(play, BOARD)
    assert result.players["rmse"].count() == 37 * 4
    # An independent least-squares fit of the same games.
    assert (np.abs(result.medians[NAMES] - [0.34, 0.27, 0.10, 23]) < [0.04, 0.03, 0.03, 3]).all()


@pytest.mark.slow
@pytest.mark.parametrize("roles", [1, 4, 30])
def test_the_figure_is_readable(roles):
    players = pd.DataFrame(np.random.default_rng(0).random((3 * roles, 4)), columns=NAMES)
    players["role"] = [f"$the role numbered {n}$" for n in range(roles)] * 3
    for name in NAMES:
        players[f"{name}_low"], players[f"{name}_high"] = 0.7 * players[name], 1.2 * players[name]
    players.loc[0, NAMES] = [np.nan, 0, np.nan, 5e8]
    assert_readable(fit_figure(players))


@pytest.mark.slow
def test_the_command_fits_the_sample(tmp_path, capsys):
    assert main(["fit", "sample:beer-game.csv", "--json", "--out", str(tmp_path / "fit")]) == 0
    players = pd.DataFrame(json.loads(capsys.readouterr().out)["players"])
    assert players.groupby("team")["beta"].median().tolist() == pytest.approx([0.34, 0.8], abs=0.06)
    assert len(pd.read_csv(tmp_path / "fit" / "players.csv")) == 8
    assert "already on order" in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    assert main(["fit", "sample:beer-game.csv", "--column", "ordre=x"]) == 2
    assert "Did you mean 'order'" in capsys.readouterr().err


def test_a_fit_shows_itself():
    result = fit(recorded().query("role == 'retailer'"), BOARD, warmup=4)
    assert "retailer" in repr(result)
    assert "<table>" in result._repr_html_()
    assert len(result.plot().axes) == 4

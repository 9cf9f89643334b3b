"""The rank test, how often it errs, and the estimate of its power."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import chainsim as cs
from chainsim.game.debrief import noisy_bots
from chainsim.game.debrief.experiment import Observed, compared, measures_compared
from chainsim.game.debrief.power import SIZES, power, treatment_costs
from chainsim.game.debrief.rank_test import fewest_to_tell, most_against, shift
from chainsim.game.debrief.trial import Trial
from chainsim.model.policies import Policy
from chainsim.model.rule import kinds_of

SHORT = [{"name": "Control"}, {"name": "Short", "remedies": ["short"]}]


def findings(*samples):
    """Return what the debrief finds of each sample of costs but the first."""
    observed = [
        Observed(f"Team {at}.{n}", str(at), {"cost": cost}, {"cost": 1.0})
        for at, costs in enumerate(samples)
        for n, cost in enumerate(costs)
    ]
    measure = compared("cost", "", observed, [*map(str, range(len(samples)))], "team")
    return [each.finding for each in measure.contrasts]


def test_the_critical_values_are_those_of_the_printed_tables():
    sizes = [(3, 3), (4, 4), (3, 5), (5, 5), (8, 8), (10, 10), (7, 12), (20, 20)]
    assert [most_against(*size, 1) for size in sizes] == [-1, 0, 0, 2, 13, 23, 18, 127]
    assert [fewest_to_tell(comparisons) for comparisons in (1, 2, 3)] == [4, 5, 5]


@pytest.mark.parametrize("sizes", [(1, 2), (5, 9), (12, 12), (70, 60)])
def test_without_ties_p_is_scipy_s(sizes):
    one, other = (np.random.default_rng(n).normal(0.05 * n, 1, n) for n in (sizes[0], sizes[1] + 1))
    method = "exact" if max(sizes) < 50 else "asymptotic"
    assert shift(one, other).p == pytest.approx(stats.mannwhitneyu(one, other, method=method)[1])


_FEW_VALUES = st.lists(st.integers(0, 6), min_size=1, max_size=9)


@settings(max_examples=60)
@given(_FEW_VALUES, _FEW_VALUES, st.integers(-4, 4), st.integers(1, 3))
def test_the_interval_leaves_out_zero_exactly_when_the_test_rejects(one, other, step, comparisons):
    found = shift(np.add(one, step), other, comparisons)
    assert (found.low is not None and not found.low <= 0 <= found.high) == (found.p <= 0.05)


def test_however_many_tie_no_more_than_one_deal_in_twenty_passes():
    values = np.array([0, 0, 0, 0, 0, 1, 1, 1, 1, 2])
    deals = [[*chosen] for chosen in combinations(range(10), 5)]
    passed = [shift(values[deal], np.delete(values, deal)).p <= 0.05 for deal in deals]
    assert 0 < np.mean(passed) <= 0.05


def test_three_against_three_tell_nothing_and_a_wild_team_counts_as_one():
    assert findings([900, 950, 990], [1, 2, 3]) == ["too few"]
    assert findings([900, 950], []) == ["too few"]
    usual, lower = np.arange(2000, 3000, 100), np.arange(1000, 1900, 100)
    assert findings(usual, [*lower, 5e8]) == ["lower"]
    found = shift([*lower, 5e8], usual)
    assert -1500 < found.low < found.difference < found.high < -500


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 4])
def test_equal_treatments_differ_about_one_time_in_twenty(count):
    trial = Trial(treatments=[{"name": "A"}, {"name": "B"}])
    costs = treatment_costs(trial, teams=1_000 * count * 8)["A"].reshape(1_000, count, 8)
    assert 0.025 < np.mean([set(findings(*each)) != {"unclear"} for each in costs]) < 0.07


def test_no_other_measure_is_found_to_differ_unless_cost_is():
    def found(shifts):
        observed = [
            Observed(f"{name}{n}", name, {"cost": n + by, "bullwhip": n - 99 * bool(at)}, bots)
            for at, (name, by) in enumerate(shifts.items())
            for n in range(6)
        ]
        measures = measures_compared(dict.fromkeys(bots, ""), observed, [*shifts], "team")
        return [[each.finding for each in measure.contrasts] for measure in measures]

    bots = {"cost": 1.0, "bullwhip": 1.0}
    assert found({"A": 0, "B": 1, "C": 99}) == [["unclear", "higher"], ["perhaps lower", "lower"]]


@pytest.mark.slow
def test_the_estimate_is_the_power_of_the_debrief_s_own_comparison():
    estimate = power(Trial(treatments=SHORT))
    (row,), chance = estimate["treatments"], np.random.default_rng(0)
    control, short = treatment_costs(Trial(treatments=SHORT), teams=8_000, seed=7).values()

    def found(costs, size):
        pairs = ([chance.choice(each, size) for each in (control, costs)] for _ in range(400))
        return np.mean([findings(*pair) == ["lower"] for pair in pairs])

    assert found(short, 12) == pytest.approx(row["power"][SIZES.index(12)], abs=0.07)
    assert found(short, row["needed"]) == pytest.approx(0.83, abs=0.08)
    fall = estimate["detectable"][SIZES.index(12)]
    assert found(control * (1 - fall), 12) == pytest.approx(0.8, abs=0.07)
    assert "noisy" not in kinds_of(Policy)


@pytest.mark.slow
def test_the_estimate_says_when_bots_cannot_use_a_treatment(client):
    treatments = [*SHORT, {"name": "Sight", "sees": ["chain"]}]
    reply = client.post("/api/power", json={"treatments": treatments, "role": "factory"}).json()
    assert [(each["bots_use_it"], each["power"] is None) for each in reply["treatments"]] == [
        (True, False),
        (False, True),
    ]
    assert reply["unit"] == "student"
    # Four against four cannot pass a test that is corrected for two comparisons.
    assert reply["detectable"][0] is None and reply["treatments"][0]["power"][0] == 0
    assert reply["detectable"][1:] == sorted(reply["detectable"][1:], reverse=True)
    assert "none to compare" in client.post("/api/power", json={}).json()["error"]
    assert (
        "costs the same" in client.post("/api/power", json={"treatments": SHORT, "weeks": 1}).text
    )


def test_bots_that_neither_differ_nor_err_cost_what_the_events_engine_says(monkeypatch):
    for name in ("_SHARE_SPREAD", "_STOCK_SPREAD", "_NOISE"):
        monkeypatch.setattr(noisy_bots, name, 0.0)
    assert noisy_bots.noisy_costs(cs.load("beer-game"), range(4), 2, 0) == pytest.approx(2694)


@pytest.mark.slow
def test_noisy_bots_spread_as_the_recorded_classes_do(public_data):
    play = pd.read_csv(public_data / "games" / "mit-beer-games.csv").query("week == 30")
    recorded = play.groupby("team")["cumulative_cost"].sum()
    board, shares = cs.load("beer-game").replace({"periods": 30}), [0.25, 0.5, 0.75]
    costs = noisy_bots.noisy_costs(board, range(4), 4_000, 1)
    assert np.quantile(costs, shares) == pytest.approx(np.quantile(recorded, shares), rel=0.2)
    assert stats.ks_2samp(costs, recorded).pvalue > 0.5

"""`subject_to` and `each.…`, against theory on each engine."""

import json
from math import sqrt

import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import chainsim as cs
from chainsim.cli import main
from tests.builders import one_stage
from tests.report.figure_checks import assert_readable

NOISE = {"kind": "normal", "mean": 100, "sd": 10}
STOCK = {"shop.safety_stock": (0, 60)}
SPREAD = 10 * sqrt(2)


def shop(**settings):
    return one_stage(NOISE, **{"lead_time": 1, "periods": 200, "costs": {"holding": 1}, **settings})


def shops(*names, **settings):
    """Unconnected stages, whose demands have deviations of 1, 2, 3, …"""
    depot = {"name": "depot", "initial": {"net_stock": 1e4}}
    stages = [
        {"name": name, "supplier": "depot", "demand": {**NOISE, "sd": sd}, "costs": {"holding": 1}}
        for sd, name in enumerate(names, 1)
    ]
    return cs.Scenario.from_dict({"periods": 200, "stage": [*stages, depot], **settings})


def test_an_exact_constraint_is_met_to_the_digit():
    best = cs.tune(shop(linear=True), STOCK, "cost", ["shop.availability >= 95%"])
    assert best.settings["shop.safety_stock"] == pytest.approx(SPREAD * norm.ppf(0.95), rel=1e-5)
    (row,) = best.constraints.itertuples()
    assert (row.constraint, row.holds, row.verdict) == ("shop.availability >= 0.95", True, "holds")


@pytest.mark.slow
def test_an_upper_limit_and_a_lower_one_bind_together():
    """Bullwhip is 1/(2Ti − 1), and the stock's variance 2 + (Ti − 1)²/(2Ti − 1) times demand's."""
    scenario = shop(linear=True, policy={"kind": "pout", "ti": 1})
    bounds = {**STOCK, "shop.policy.ti": (1, 9)}
    best = cs.tune(scenario, bounds, "cost", ["bullwhip <= 0.2", "*.availability >= 0.9"])
    assert list(best.settings.values()) == pytest.approx([norm.ppf(0.9) * sqrt(280), 3], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "replications", "near"), [("batch", 200, 0.5), ("events", 4, 3)]
)
def test_a_simulated_fill_rate_is_checked_on_fresh_numbers(engine, replications, near):
    options = {"engine": engine, "replications": replications, "workers": 1}
    best = cs.tune(shop(), STOCK, "cost", "shop.fill_rate >= 0.99", **options)
    z = brentq(lambda z: SPREAD * (norm.pdf(z) - z * norm.sf(z)) - 1, 0, 5)
    assert best.settings["shop.safety_stock"] == pytest.approx(z * SPREAD, abs=near)
    (row,) = best.constraints.itertuples()
    assert 0.99 <= row.tuned == pytest.approx(best.summary.at["shop", "fill_rate"])
    fresh = cs.sweep(best.scenario, {"seed": [1]}, max(2 * replications, 10)).summary
    fresh = fresh.set_index("measure").loc["fill_rate"]
    assert [row.mean, row.low, row.high] == pytest.approx(fresh[["mean", "low", "high"]].tolist())
    assert row.holds == (row.mean >= 0.99)
    assert "fresh replications, with seed 1" in repr(best) and "Verdict" in repr(best)
    assert_readable(best.plot())


@pytest.mark.slow
def test_a_limit_met_only_by_luck_is_found_out():
    verdicts = set()
    for seed in range(0, 16, 2):
        scenario = shop(periods=30, seed=seed)
        best = cs.tune(scenario, STOCK, "cost", "availability >= 0.9", replications=1)
        (row,) = best.constraints.itertuples()
        expected = "fails" if row.high < 0.9 else "holds" if row.holds else "too close to call"
        assert row.verdict == expected
        verdicts.add(row.verdict)
    assert {"holds", "fails"} <= verdicts


def test_a_limit_that_can_only_just_be_met_is():
    scenario = shop(safety_stock=20)
    reached = cs.sweep(scenario, None, 5).results["availability"].mean()
    limit = f"availability >= {reached - 1e-9}"
    best = cs.tune(scenario, {"shop.safety_stock": (0, 20)}, "cost", limit, replications=5)
    assert best.summary.at["shop", "availability"] == pytest.approx(reached)


def test_a_history_has_nothing_fresh_to_check():
    scenario = one_stage([4, 9, 2, 7, 5], costs={"holding": 1})
    best = cs.tune(scenario, STOCK, "cost", "availability >= 1")
    assert best.settings["shop.safety_stock"] == pytest.approx(9 - 4, abs=0.03)
    assert "no fresh runs" in best.notes[0]


def test_a_stage_named_each_is_just_that_stage():
    best = cs.tune(shops("each", "other", linear=True), {"each.lead_time": (0, 1)}, "each.nsamp")
    assert best.settings == {"each.lead_time": 0}


@pytest.mark.parametrize(
    ("subject_to", "message"),
    [
        (
            "availability >= 0.9",
            r"availability >= 0\.9\. The nearest value reached is 0\.76025, at",
        ),
        (["availability >= 0.7", "net_stock_mean <= 1"], "together with the other constraints"),
        ("shop.fill_rate >= 95", r"Write 95% as 0\.95"),
        ("shop.fill_rate = 0.9", ">= or <="),
        ("shop.fill_rate >= 1e", ">= or <="),
        ({"shop.fill_rate": 0.9}, ">= or <="),
        (0.9, ">= or <="),
        ("shop.fillrate >= 0.9", "Did you mean 'fill_rate'"),
        ("nervousness <= 1", "no stage sends order forecasts"),
    ],
)
def test_refusals(subject_to, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.tune(shop(linear=True), {"shop.safety_stock": (0, 10)}, "cost", subject_to)


@pytest.mark.slow
def test_the_command_prints_and_saves_the_verdicts(tmp_path, capsys):
    shop().save(tmp_path / "shop.toml")
    options = "--vary each.safety_stock=0:60 --minimize cost --replications 5 --json --subject-to"
    limit, out = "*.availability>=0.9", str(tmp_path / "out")
    assert main(["tune", str(tmp_path / "shop.toml"), *options.split(), limit, "--out", out]) == 0
    printed = pd.DataFrame(json.loads(capsys.readouterr().out)["constraints"])
    pd.testing.assert_frame_equal(printed, pd.read_csv(tmp_path / "out" / "constraints.csv"))


@pytest.mark.slow
def test_each_stage_gets_its_own_value_and_its_own_constraint():
    names = ["a.1", 'b"+', "c=>", "seed", "e", "f", "g"]
    scenario = shops(*names)
    bounds = {"each.safety_stock": (0, 30), "depot.safety_stock": (9_000, 9_000)}
    terms = '"a.1".cost + *.cost'
    best = cs.tune(scenario, bounds, terms, "*.availability >= 0.9", replications=40)
    assert list(best.settings)[:2] == ['"a.1".safety_stock', r'"b\"+".safety_stock']
    stocks = [norm.ppf(0.9) * sd for sd in range(1, 8)]
    assert list(best.settings.values()) == pytest.approx([*stocks, 9_000], rel=0.08)
    assert len(best.constraints) == 8 and (best.summary["availability"] >= 0.9).all()

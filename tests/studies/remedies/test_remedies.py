"""Remedies: against theory, on chains that have one. The course checks the literature."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import chainsim as cs
from chainsim.cli import main

pytestmark = pytest.mark.slow

SD, LEAD_TIME = 10, 1


@pytest.fixture(scope="module")
def linear():
    """One stage with no schedule and no costs, and a name that needs quotes in a path."""
    stage = {"name": "BK-1.2", "lead_time": LEAD_TIME, "safety_stock": 8}
    demand = {"kind": "normal", "mean": 100, "sd": SD}
    keys = {"periods": 620, "warmup": 20, "linear": True, "demand": demand, "stage": [stage]}
    return cs.remedies(cs.Scenario.from_dict(keys), replications=8, workers=1)


def shortfall(stock, sd):
    return sd * (stats.norm.pdf(stock / sd) - stock / sd * stats.norm.sf(stock / sd))


@pytest.mark.parametrize(
    ("remedy", "periods_of_risk"),
    [("freeze 3", LEAD_TIME + 4), ("freeze 6", LEAD_TIME + 7), ("PFG 4, end items", 1 + 16 / 7)],
)
def test_service_is_held_by_the_safety_stock_that_theory_gives(linear, remedy, periods_of_risk):
    today = shortfall(8, SD * np.sqrt(LEAD_TIME + 1))
    sd = SD * np.sqrt(periods_of_risk)
    needed = optimize.brentq(lambda stock: shortfall(stock, sd) - today, 0, 100)
    (stage,) = linear.comparison.cases[remedy].to_dict()["stage"]
    assert stage["safety_stock"] == approx(needed, rel=0.1)
    assert linear.summary["held"].all()


def test_nervousness_is_what_theory_gives(linear):
    # Order-up-to passes on each demand's surprise, and freezing 3 leaves 1/8 of the weight.
    errors = linear.summary["schedule_error"]
    assert errors["no remedy"] == approx(SD / 100, rel=0.04)
    assert errors["freeze 3"] == approx(SD / 100 * np.sqrt(1 / 8), rel=0.04)


def test_no_efficient_choice_is_beaten_and_every_other_is(linear):
    table = linear.summary
    for row in table.itertuples():
        beaten = (table["cost"] < row.cost) & (table["schedule_error"] <= row.schedule_error + 1e-6)
        assert row.efficient != beaten.any()


def test_what_was_assumed_is_said(linear):
    assert "projected" in linear.notes[0] and "no costs" in linear.notes[1]


def test_the_saved_choices_give_the_reported_costs(linear, tmp_path):
    folder = linear.save(tmp_path / "remedies")
    name, scenario = list(linear.scenarios.items())[-1]
    assert cs.load(folder / f"{name.replace(' ', '-')}.toml") == scenario
    cost = cs.sweep(scenario, replications=8).results["cost"].mean()
    assert cost == approx(linear.summary.loc[name, "cost"])


def test_the_command_holds_a_given_fill_rate_under_a_rule_with_a_level(tmp_path, capsys):
    stage = {"name": "shop", "policy": {"kind": "base_stock", "level": 9}, "shortage": "lost"}
    stage["guidance"] = {"kind": "projected", "horizon": 2}
    keys = {"periods": 400, "demand": {"kind": "poisson", "mean": 5}, "stage": [stage]}
    cs.Scenario.from_dict(keys).save(file := tmp_path / "shop.toml")
    assert main(["remedies", str(file), "--fill-rate", "0.9", "--workers", "1", "--json"]) == 0
    rates = [row["fill_rate"] for row in json.loads(capsys.readouterr().out)["summary"].values()]
    assert len(rates) > 3 and rates == approx([0.9] * len(rates), abs=0.01)


def test_a_percentage_is_explained():
    with pytest.raises(cs.ChainsimError, match=r"such as 0\.95"):
        cs.remedies(cs.load("factory"), fill_rate=95)


def test_service_is_held_where_one_run_s_fill_rate_moves_in_steps():
    summary = cs.remedies(cs.load("beer-game"), progress=False).summary
    calm = summary.loc[["safety stock", "PFG 4, all stages"]]
    assert (calm["fill_rate"] >= summary.loc["no remedy", "fill_rate"]).all()


def test_a_second_source_is_not_taken_away():
    short = cs.load("dual-sourcing").replace({"periods": 300})
    summary = cs.remedies(short, 2, progress=False).summary
    assert not summary["family"].str.contains("PFG").any()
    assert summary.loc["no remedy", "fill_rate"] > 0.997  # It is never short today.

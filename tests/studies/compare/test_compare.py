"""Cases side by side: against separate sweeps, scipy's paired test and Li & Disney's finding."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import chainsim as cs
from chainsim.cli import main

COLUMNS = ["case", "stage", "measure", "mean", "low", "high"]


def shop(name="shop", **changes):
    stage = {
        "name": name,
        "lead_time": 1,
        "safety_stock": 10,
        "costs": {"holding": 1, "backlog": 9},
    }
    demand = {"kind": "normal", "mean": 100, "sd": 10}
    return cs.Scenario.from_dict({"periods": 100, "demand": demand, "stage": [stage | changes]})


def row(table, case, stage, measure):
    return table.set_index(COLUMNS[:3]).loc[case, stage, measure]


def test_intervals_are_students_on_pairs_of_replications():
    cases = {"lean": shop(), "full": shop(safety_stock=18)}
    side = cs.compare(cases, replications=12)
    lean, full = (cs.sweep(case, replications=12).results["cost"] for case in cases.values())
    assert list(side.summary.columns) == list(side.differences.columns) == COLUMNS
    assert set(side.differences["case"]) == {"full"}
    paired = [(full - lean).mean(), *stats.ttest_rel(full, lean).confidence_interval()]
    assert list(row(side.differences, "full", "shop", "cost")) == approx(paired)
    assert list(side.costs.loc["full"]) == approx([full.mean(), *paired])
    alone = [lean.mean(), *stats.ttest_1samp(lean, 0).confidence_interval()]
    assert list(row(side.summary, "lean", "shop", "cost")) == approx(alone)


def test_a_seed_of_its_own_does_not_part_a_case_from_the_first():
    side = cs.compare({"a": shop(), "b": shop().replace({"seed": 7})}, replications=5)
    assert np.nanmax(side.differences[["mean", "low", "high"]].abs()) == 0
    assert "costs the same" in side.verdict
    assert "baseline's seed" in side.notes[0]


def test_chance_is_not_called_a_difference():
    # With another name, the same market draws other numbers.
    cases = {"a": shop(), "b": shop("store")}
    side = cs.compare(cases, replications=10)
    assert "no clear difference" in side.verdict
    assert side.differences.empty and "does not face the same demand" in side.notes[0]
    assert "cannot rule out chance" in cs.compare(cases, replications=1).verdict
    assert "store" in repr(side)


@pytest.mark.slow
def test_the_demo_tells_li_and_disneys_finding(tmp_path):
    cases = {name: cs.load(name) for name in ("nervousness-out", "nervousness-pout", "nervousness")}
    side = cs.compare(cases, engine="exact")
    nervousness = [row(side.summary, case, "retailer", "nervousness")["mean"] for case in cases]
    assert nervousness == approx([2.44, 0.72, 0.61], abs=0.005)
    best = "'nervousness' is lowest in nervousness at retailer and inventory cost at manufacturer"
    assert best in side.verdict
    folder = side.save(tmp_path / "demo")
    assert sum(file.stat().st_size for file in folder.iterdir()) < 3e6
    assert cs.load(folder / "case-3.toml") == cases["nervousness"]
    with pytest.raises(cs.ChainsimError, match="Did you mean 'gains'"):
        side.plot("gain")


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([shop(), shop()], "Give a dict"),
        ({"a": shop()}, "two or more"),
        ({"a": shop(), "b": "depot"}, "case 'b'.*Give a Scenario"),
    ],
)
def test_bad_cases_are_explained(cases, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.compare(cases)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (["beer-game-benchmark"], ["beer-game", "beer-game-benchmark"]),
        (["--case", "a;b: *.policy.beta=1; name='x;y'"], ["beer-game", "a;b"]),
        (["--case", "wise: *.policy.beta=1", "--case", "same:"], ["wise", "same"]),
    ],
)
def test_the_command_names_its_cases(arguments, names, capsys):
    assert main(["compare", "beer-game", *arguments, "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["costs"]) == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "only one case"),
        (["beer-game"], "two cases are named"),
        (["--case", "periods=5"], "Write a name and its settings"),
        (["--case", "x: period=5"], "case 'x': period"),
    ],
)
def test_the_command_explains_slips(arguments, message, capsys):
    assert main(["compare", "beer-game", *arguments]) == 2
    assert message in capsys.readouterr().err

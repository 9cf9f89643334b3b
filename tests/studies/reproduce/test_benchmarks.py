"""The standard problems, against their published costs."""

import json
from dataclasses import replace

import numpy as np
import pytest

import chainsim as cs
from chainsim.cli import main
from chainsim.studies.reproduce.benchmarks import solve
from chainsim.studies.reproduce.problems import FAMILIES

pytestmark = pytest.mark.slow


def problem(family, name):
    return next(row for row in FAMILIES[family].rows(family) if row[0].name == name)


def cost(scenario):
    return cs.sweep(scenario, None, 300, progress=False).results["cost"].sum() / 300


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("lost-sales", 5.20),
        ("serial", 12.688),
        ("min-max", 35.022),
        ("dual-sourcing", 16.77),
        ("perishables", 1474 / 97.448),
    ],
)
def test_a_bundled_problem_costs_what_was_published(name, published):
    assert cost(cs.load(name)) == pytest.approx(published, rel=0.008)


@pytest.mark.parametrize(
    ("family", "name", "published_gap"),
    [
        ("lost-sales", "geometric p=19 L=2", 21.06 / 20.89 - 1),  # Xin's capped base stock
        ("min-max", "mean=63", 0),  # Ordering every other period is a near, false optimum.
        ("dual-sourcing", "L=3 c=10 b=495 0-4", 0.0006 * 220.34 / 20.34),  # Gijsbrechts et al.
    ],
)
def test_tuning_from_cold_reaches_the_published_gap(family, name, published_gap):
    row = solve(FAMILIES[family], *problem(family, name))
    assert row["verdict"] != "mismatch"
    assert row["tuned_gap"] == pytest.approx(published_gap, abs=0.007)
    assert row["baseline_gap"] > row["tuned_gap"]


def test_the_published_levels_for_two_sources_cost_what_a_plain_loop_finds():
    generator, stock, coming, total = np.random.default_rng(0), np.zeros(1_000), [0, 0, 0], 0
    for period in range(400):
        stock = stock + coming.pop(0)
        fast = np.maximum(4 - stock, 0)
        coming.append(np.clip(11 - stock - sum(coming) - fast, 0, 2))
        stock = stock + fast - generator.integers(0, 5, len(stock))
        total += (period >= 100) * (20 * fast + np.maximum(5 * stock, -95 * stock)).mean() / 300
    found, scenario, _ = problem("dual-sourcing", "L=3 c=20 b=95 0-4")
    assert cost(scenario.replace(found.published)) == pytest.approx(total, rel=0.006)


def test_settings_that_are_one_unit_off_are_a_mismatch():
    right, scenario, printed = problem("perishables", "life=2 L=1 LIFO w=7")
    wrong = replace(right, published={"shop.policy.level": 4})
    assert solve(FAMILIES["perishables"], wrong, scenario, printed)["verdict"] == "mismatch"


def test_the_command(tmp_path, capsys):
    assert main(["reproduce", "--family", "serial", "--json", "--out", str(tmp_path)]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["verdict"] for row in rows] == ["agrees"] * 3
    assert all(abs(row["tuned_gap"]) < 0.01 for row in rows)
    assert (tmp_path / "gaps.png").exists()
    assert main(["reproduce", "--benchmarks", "--family", "seriel"]) == 2
    assert "Did you mean 'serial'?" in capsys.readouterr().err

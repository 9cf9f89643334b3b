"""`chainsim backtest`, as a user types it."""

import json

import pytest

import chainsim as cs
from chainsim.cli import main

pytestmark = pytest.mark.slow

SALES = "sample:sales.csv"


def test_it_says_what_it_read_what_to_use_and_what_it_flagged(capsys):
    assert main(["backtest", SALES]) == 0
    printed = capsys.readouterr()
    assert "6 items" in printed.err
    assert printed.out.strip() == repr(cs.backtest(SALES))
    assert "Too short (SENSOR-90)" in printed.out and "Intermittent (GASKET-007)" in printed.out


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        ("--holdout 25% --availability 0.8", {"holdout": 0.25, "availability": 0.8}),
        ("--holdout 12 --lead-time 3 --warmup 6", {"holdout": 12, "lead_time": 3, "warmup": 6}),
        ("--holding 1 --backlog 4", {"costs": {"holding": 1, "backlog": 4}}),
        ("--objective order_sd --horizon 2", {"objective": "order_sd", "horizon": 2}),
        ("--no-negative-orders", {"negative_orders": False}),
    ],
)
def test_json_holds_what_the_function_gives(capsys, typed, options):
    assert main(["backtest", SALES, "--json", *typed.split()]) == 0
    data = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    trial = cs.backtest(SALES, **options)
    for column in ("test_objective", "safety_stock", "nervousness"):
        assert [row[column] for row in data["results"]] == list(trial.results[column])
    assert data["summary"]["SENSOR-90"]["recommended"] is None
    assert options.keys() <= data["options"].keys()


def test_a_saved_scenario_runs(capsys, tmp_path):
    assert main(["backtest", SALES, "--item", "FAN-35", "--out", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["summary"]["FAN-35"]
    assert main(["run", str(tmp_path / "scenarios" / found["scenario_file"]), "--json"]) == 0
    again = json.loads(capsys.readouterr().out)["summary"]["stock"]
    assert again["bullwhip"] == pytest.approx(found["bullwhip"])


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("--holdout third", "--holdout: found 'third'"),
        ("--holdout 1/0", "--holdout: found '1/0'"),
        ("--availability 95", "availability: found 95"),
        ("--objective cost", "--holding 1 --backlog 9"),
        ("--item SENSOR-90 --warmup 3", "too short"),
    ],
)
def test_a_fault_gives_status_2(capsys, typed, message):
    assert main(["backtest", SALES, *typed.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out

"""`chainsim tune`, as a user types it."""

import json

import pytest

from chainsim.cli import main

TUNE = ["tune", "nervousness", "--vary", "retailer.policy.ti=0.6:20"]


def test_terms_add_up_with_their_weights(capsys):
    terms = ["retailer.inventory_cost=2", "retailer.capacity_cost + retailer.capacity_cost"]
    assert main([*TUNE, "--minimize", terms[0], "--minimize", terms[1], "--json"]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert round(found["settings"]["retailer.policy.ti"], 2) == 2.5
    assert found["objective"] == pytest.approx(2 * found["summary"]["retailer"]["cost"])


@pytest.mark.slow
def test_a_bound_is_named_and_the_results_are_written(capsys, tmp_path):
    assert main([*TUNE, "--minimize", "*.bullwhip", "--out", str(tmp_path / "best")]) == 0
    assert "on the upper bound" in capsys.readouterr().out
    assert "upper bound" in (tmp_path / "best" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_demand_file_is_simulated(capsys, tmp_path):
    (tmp_path / "sales.csv").write_text("demand\n" + "4\n9\n2\n7\n5\n" * 6)
    options = ["--minimize", "cost", "--demand", str(tmp_path / "sales.csv"), "--json"]
    assert main([*TUNE, *options]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["engine"], found["replications"]) == ("batch", 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "retailer.lead_time=1,2", "--minimize", "cost"], "PATH=LOW:HIGH"),
        (["--vary", "retailer.lead_time=1:5:9", "--minimize", "cost"], "PATH=LOW:HIGH"),
        (["--vary", "1:5", "--minimize", "cost"], "PATH=LOW:HIGH"),
        (["--vary", "retailer.policy.ti=1:2", "--minimize", "cost"], "given twice"),
        (["--minimize", "cost=much"], "TERM=WEIGHT"),
        (["--minimize", "retailer.price"], "not a measure"),
        ([], "--minimize"),
    ],
)
def test_slips_exit_with_2(capsys, options, message):
    assert main([*TUNE, *options]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out

import json

import pandas as pd
import pytest

import chainsim as cs
from chainsim.cli import main
from tests.builders import one_stage

SCENARIO = one_stage(
    {"kind": "normal", "mean": 20, "sd": 4}, periods=40, policy={"kind": "pout", "ti": 2}
)


@pytest.fixture
def sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SCENARIO.save("shop.toml")

    def run(*arguments):
        status = main(["sweep", "shop.toml", "--replications", "3", *arguments])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("shop.policy.ti=1,2.5, 4", [1, 2.5, 4]),
        ("shop.policy.ti=1:5:9", [1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]),
        ("shop.safety_stock=-0.3:0.3:7,9", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 9]),
        ("*.lead_time=0:4:3", [0, 2, 4]),
        ("shop.whole_units=true,false", [True, False]),
        ('shop.policy=out,{kind="pout", ti=3}', ["out", '{kind = "pout", ti = 3}']),
        ("demand.season=[1,2],[1]", ["[1, 2]", "[1]"]),
    ],
)
def test_values_are_lists_or_ranges(sweep, text, values):
    status, printed, _ = sweep("--vary", text, "--json")
    rows = [row for row in json.loads(printed)["summary"] if row["measure"] == "cost"]
    assert (status, [row[text.partition("=")[0]] for row in rows]) == (0, values)


def test_json_has_the_functions_summary_and_the_points_left_out(sweep):
    status, printed, warned = sweep("--vary", "shop.policy.ti=0.1,2", "--set", "seed=4", "--json")
    data = json.loads(printed)
    expected = cs.sweep(SCENARIO.replace({"seed": 4}), {"shop.policy.ti": [2.0]}, 3).summary
    pd.testing.assert_frame_equal(pd.DataFrame(data["summary"]), expected)
    assert (status, data["engine"]) == (0, "batch")
    assert data["problems"][0]["reason"] in warned


@pytest.mark.slow
def test_a_result_folder_can_be_repeated_from_its_points(sweep, tmp_path):
    grid = ["--vary", '*.policy=out,{kind="pout", ti=3}', "--vary", "shop.whole_units=true,false"]
    status, printed, _ = sweep(*grid, "--measure", "order_sd", "--out", "out")
    assert status == 0 and "Order std. dev." in printed and "±" in printed
    assert (tmp_path / "out" / "order_sd.png").exists()
    assert sweep("--points", "out/points.csv", "--json")[1] == sweep(*grid, "--json")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary shop.policy.ti", "PATH=VALUE"),
        ("--vary shop.policy.ti=", "missing"),
        ("--vary shop.policy.ti=1,,2", "missing"),
        ("--vary shop.policy.ti=1:5", "from:to:count"),
        ("--vary shop.policy.ti=1:5:1", "from:to:count"),
        ("--vary shop.policy.ti=1:inf:3", "from:to:count"),
        ("--vary shop.policy.ti=1:5:99999999999", "limit"),
        ("--vary seed=1 --vary seed=2", "twice"),
        ("--vary seed=1 --points shop.toml", "only one"),
        ("--points nowhere.csv", "nowhere.csv"),
        ("--measure bulwhip", "Did you mean 'bullwhip'"),
        ("--tradeoff cost", "two terms"),
        ("--tradeoff cost,shp.nsamp", "Did you mean 'shop'"),
        ("--checkpoint shop.toml", "cannot keep a checkpoint"),
    ],
)
def test_bad_input_is_explained_with_status_2(sweep, arguments, message):
    status, printed, warned = sweep(*arguments.split())
    assert (status, printed) == (2, "") and message in warned

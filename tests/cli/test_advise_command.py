"""`chainsim advise`, as a user types it."""

import json

import pandas as pd
import pytest

import chainsim as cs
from chainsim.cli import main

pytestmark = pytest.mark.slow

SALES, ITEMS = "sample:sales.csv", "sample:items.csv"


def test_it_says_what_it_read_and_writes_the_orders_and_the_report(capsys, tmp_path):
    assert (
        main(["advise", SALES, "--item", "FAN-35", "--items", ITEMS, "--out", str(tmp_path)]) == 0
    )
    printed = capsys.readouterr()
    assert "'Lead time (days)' as lead time" in printed.err and "current rule" in printed.out
    first = pd.read_csv(tmp_path / "order_forecasts.csv").iloc[0]
    assert first["quantity"] == pd.read_csv(tmp_path / "orders.csv")["order"].iloc[0]
    assert {"service.png", "calm.png", "item_1.png"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        (
            "--fill-rate 99% --lead-time 3 --holdout 0",
            {"fill_rate": 0.99, "lead_time": 3, "holdout": 0},
        ),
        ("--holding 1 --lost 4 --calm 2", {"costs": {"holding": 1, "lost": 4}, "calm": 2}),
        (f"--items {ITEMS} --review-period 2", {"items": ITEMS, "review_period": 2}),
    ],
)
def test_options_mean_what_they_do_in_python(capsys, typed, options):
    assert main(["advise", SALES, "--json", *typed.split()]) == 0
    orders = json.loads(capsys.readouterr().out)["orders"]
    expected = cs.advise(SALES, **options).orders["order"].to_dict()
    assert {item: own["order"] for item, own in orders.items()} == expected

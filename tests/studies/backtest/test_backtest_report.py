"""What a backtest shows and saves."""

import json

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from tests.report.figure_checks import assert_readable

pytestmark = pytest.mark.slow

ODD = ["../up", "a/b", "A:B", "CON", "=1+1", "<b>$x^$</b>", "long " * 40, "\x1b[2J", "\ud800"]


def made_up(names):
    generator = np.random.default_rng(0)
    return {name: generator.normal(100 + place, 20, 48).round() for place, name in enumerate(names)}


@pytest.mark.parametrize("count", [1, 4, 30, 31])
def test_text_and_figures_are_readable(count):
    trial = cs.backtest(made_up([*ODD, *range(30)][:count]), costs={"regular": 1, "overtime": 2})
    text = repr(trial)
    assert max(map(len, text.splitlines())) <= 80 and len(text.splitlines()) < 130
    assert "\x1b" not in text and "nan" not in text.lower()
    assert ("with most demand" in text) == (count > 10)
    assert "<b>" not in trial._repr_html_()
    assert_readable(trial.plot())
    assert_readable(trial.plot(trial.summary.index[min(count - 1, 5)]))


def test_items_with_no_variation_can_be_shown():
    trial = cs.backtest({"zero": [0] * 30, "flat": [4] * 30})
    assert "undefined" in repr(trial)
    assert_readable(trial.plot())
    assert_readable(trial.plot("zero"))


def test_the_printed_settings_are_the_ones_that_were_scored():
    trial = cs.backtest("sample:sales.csv")
    table = repr(trial).split("Settings to use")[1].splitlines()
    for name, row in trial.summary.dropna(subset="recommended").iterrows():
        _, rule, *parameters, _, stock = next(line for line in table if name in line).split()
        assert rule == row["recommended"] and float(stock) == row["safety_stock"]
        assert list(map(float, parameters)) == list(row[["alpha", "ti", "beta", "phi"]].dropna())


def test_an_items_figure_shows_its_runs():
    trial = cs.backtest(made_up("ab"))
    orders, stock = trial.plot("b").axes
    history = cs.simulate(trial.scenario("b")).history
    assert list(orders.lines[-1].get_ydata()) == list(history["order"])
    assert list(stock.lines[-2].get_ydata()) == list(history["net_stock"])


def test_the_saved_scenarios_repeat_the_results(tmp_path):
    trial = cs.backtest({**made_up(ODD), "new": [1, 2]}, lead_time=2)
    folder = trial.save(tmp_path / "results")
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    saved = pd.read_csv(folder / "summary.csv").dropna(subset="scenario_file")
    assert len(saved) == len(list(folder.glob("scenarios/*.toml"))) == len(ODD)
    for _, row in saved.iterrows():
        found = cs.simulate(cs.load(folder / "scenarios" / row["scenario_file"])).summary.iloc[0]
        assert found["order_sd"] + found["net_stock_sd"] == pytest.approx(row["test_objective"])
    assert "'=1+1" in list(saved["item"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and "Too short (new)" in page
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["backtest"]["lead_time"] == 2

    edited = folder / "scenarios" / "up.toml"
    original, smaller = edited.read_bytes(), cs.backtest(made_up("z"))
    edited.write_bytes(original + b"# mine\n")
    with pytest.raises(cs.ChainsimError, match="has been changed"):
        smaller.save(folder)
    assert (folder / "report.html").read_text(encoding="utf-8") == page
    edited.write_bytes(original)
    smaller.save(folder)
    assert [path.name for path in folder.glob("scenarios/*.toml")] == ["z.toml"]


def test_the_headline_owns_up_to_running_short():
    rising = [*np.random.default_rng(0).normal(100, 5, 40), *range(120, 520, 20)]
    trial = cs.backtest({"rising": rising})
    assert "ran short" in trial.summary.loc["rising", "flags"]
    assert "But 1 item ran short of stock" in " ".join(repr(trial).split())


def test_wins_come_with_availability_and_any_item_five_points_short_is_named():
    trial = cs.backtest(made_up(range(8)), holdout=20)
    kept = trial.summary["availability"]
    assert {0.9, 0.85} <= set(kept.round(2))
    assert list(trial.summary["below_target"]) == list(kept.round(2) < 0.9)
    answer = trial.short_report().answer
    assert f"{kept.mean():.1%}" in [number.value for number in answer.numbers]
    assert f"{kept.idxmin()} ({kept.min():.0%})" in answer.verdict
    said = " ".join([answer.verdict, *answer.doubts])
    assert all(f"{item} ({share:.0%})" in said for item, share in kept[kept.round(2) < 0.9].items())
    assert "chainsim advise" in repr(trial)

"""`tune` against theory, on each engine."""

import json
import pickle
from math import inf, sqrt
from typing import Literal

import pandas as pd
import pytest
from scipy.stats import norm

import chainsim as cs
from tests.builders import one_stage
from tests.report.figure_checks import assert_readable

NOISE = {"kind": "normal", "mean": 100, "sd": 10}
GOLDEN = (1 + sqrt(5)) / 2
TI = "shop.policy.ti"
BOTH = ["shop.bullwhip", "shop.nsamp"]


def pout(**settings):
    return one_stage(NOISE, **{"linear": True, "policy": {"kind": "pout", "ti": 2}, **settings})


def newsvendor(**settings):
    rules = {"policy": {"kind": "base_stock", "level": 0}, "costs": {"holding": 1, "backlog": 9}}
    return one_stage(NOISE, lead_time=1, **rules, **settings)


def said(best, words):
    return any(words in note for note in best.notes)


@pytest.mark.parametrize(
    "minimize",
    [
        BOTH,
        "shop.bullwhip + shop.nsamp",
        {"*.bullwhip": 2, "nsamp": 2},
        lambda summary: summary["bullwhip"] + summary["nsamp"],
    ],
)
def test_the_golden_ratio_balances_orders_and_stock(minimize):
    """1/(2Ti − 1) + (Ti − 1)²/(2Ti − 1) is least there. Whole bounds leave Ti continuous."""
    best = cs.tune(pout(), {TI: (1, 20)}, minimize)
    assert best.settings == {TI: pytest.approx(GOLDEN, abs=1e-5)}
    assert (best.engine, best.replications, best.on_bound) == ("exact", None, {})
    assert best.scenario == pout().replace(best.settings)
    pd.testing.assert_frame_equal(best.summary, cs.analyze(best.scenario).summary)


@pytest.mark.parametrize("weight", [0.3, 5, 400])
def test_weights_move_the_optimum(weight):
    best = cs.tune(pout(), {TI: (0.1, 1_000)}, {"shop.bullwhip": weight, "shop.nsamp": 1})
    ti = (1 + sqrt(1 + 4 * weight)) / 2
    assert best.settings[TI] == pytest.approx(ti, rel=1e-5)
    assert best.objective == pytest.approx(1 + (weight + (ti - 1) ** 2) / (2 * ti - 1))
    assert said(best, "Give a number above 0.5")


@pytest.mark.slow
def test_the_lower_of_two_minima_is_found_from_the_other():
    scenario = cs.load("nervousness").replace({"retailer.policy.ti": 1})
    terms = ["retailer.inventory_cost", "manufacturer.capacity_cost"]
    path = "retailer.policy.ti"
    assert cs.tune(scenario, {path: (0.6, 1.2)}, terms).settings[path] < 1.1
    assert round(cs.tune(scenario, {path: (0.6, 20)}, terms).settings[path], 2) == 3.36


@pytest.mark.parametrize(
    ("term", "value", "side"), [("shop.bullwhip", 8, "upper"), ("shop.nsamp", 1.5, "lower")]
)
def test_it_says_when_a_bound_holds_it_back(term, value, side):
    best = cs.tune(pout(), {TI: (1.5, 8)}, term)
    assert best.settings[TI] == value
    assert best.on_bound == {TI: "high" if side == "upper" else "low"}
    assert said(best, f"{side} bound")
    assert f"{side} bound" in repr(best)


@pytest.mark.slow
def test_a_setting_with_no_effect_keeps_its_value():
    best = cs.tune(pout(safety_stock=7), {TI: (0.6, 9), "shop.safety_stock": (7, 30)}, BOTH)
    assert best.settings == {TI: pytest.approx(GOLDEN, abs=1e-4), "shop.safety_stock": 7}
    assert not best.on_bound
    assert said(best, "shop.safety_stock does not affect")


def test_whole_numbers_are_known_from_the_schema():
    scenario = pout(lead_time=2, policy="out", forecast={"kind": "moving_average", "window": 2})

    def objective(window):  # Chen et al.'s bullwhip, with a risk period of 3.
        return abs(1 + 6 / window + 18 / window**2 - 1.5)

    bounds = {"shop.forecast.window": (0.5, 40.5)}
    best = cs.tune(scenario, bounds, lambda summary: abs(summary.at["shop", "bullwhip"] - 1.5))
    window = best.settings["shop.forecast.window"]
    assert type(window) is int
    assert window == min(range(1, 41), key=objective)


@pytest.mark.slow
def test_whole_and_continuous_settings_together():
    best = cs.tune(pout(lead_time=3), {TI: (0.6, 9), "*.lead_time": (1, 6)}, BOTH)
    assert best.settings == {TI: pytest.approx(GOLDEN, abs=1e-4), "*.lead_time": 1}


@pytest.mark.slow
def test_unstable_settings_are_stepped_around():
    scenario = pout(lead_time=3, policy={"kind": "apiobpcs", "tn": 0.3, "tw": 9})
    best = cs.tune(scenario, {"shop.policy.tn": (0.2, 9), "shop.policy.tw": (0.2, 9)}, "nsamp")
    assert list(best.settings.values()) == pytest.approx([1, 1], abs=1e-4)  # Order-up-to.
    assert best.objective == pytest.approx(4)
    assert said(best, "unstable")
    assert (best.trials["objective"].isna() == (best.trials["problem"] != "")).all()
    assert_readable(best.plot())


@pytest.mark.slow
def test_instability_counts_even_where_the_objective_cannot_see_it():
    scenario = pout(lead_time=3, policy={"kind": "apiobpcs", "tn": 4, "tw": 4})
    best = cs.tune(scenario, {"shop.policy.tn": (0.2, 9)}, "shop.demand_var")
    assert best.trials["problem"].str.contains("unstable").any()


def test_optimal_settings_are_worked_out_at_each_point():
    scenario = pout(safety_stock="optimal", costs={"holding": 1, "backlog": 9})
    best = cs.tune(scenario, {TI: (3, 9)}, "cost")
    assert best.summary.at["shop", "safety_stock"] == pytest.approx(norm.ppf(0.9) * 10 * sqrt(1.8))
    assert best.scenario.to_dict()["stage"][0]["safety_stock"] == "optimal"


@pytest.mark.slow
def test_a_service_level_as_a_constraint():
    def stock_if_served(summary):
        shop = summary.loc["shop"]
        return shop["net_stock_mean"] if shop["availability"] >= 0.95 else inf

    best = cs.tune(pout(policy="out"), {"shop.safety_stock": (0, 50)}, stock_if_served)
    assert best.objective == pytest.approx(10 * norm.ppf(0.95), rel=1e-5)
    assert said(best, "on the edge")


@pytest.mark.slow
def test_a_simulated_newsvendor_level():
    scenario, bounds = newsvendor(periods=200), {"shop.policy.level": (150, 300)}
    best = cs.tune(scenario, bounds, "cost", replications=100)
    assert (best.engine, best.replications) == ("batch", 100)
    level = 200 + norm.ppf(0.9) * 10 * sqrt(2)
    assert best.settings["shop.policy.level"] == pytest.approx(level, abs=1)
    assert said(best, "standard error")
    assert cs.tune(scenario, bounds, "cost", replications=100).trials.equals(best.trials)


def test_every_point_and_engine_meets_the_same_random_numbers():
    scenario, bounds = newsvendor(periods=40), {"shop.policy.level": (150, 300)}
    found = [
        cs.tune(scenario, bounds, "cost", engine=e, replications=2) for e in ("batch", "events")
    ]
    assert found[0].objective == pytest.approx(found[1].objective)
    runs = [cs.simulate(found[0].scenario, replication).summary for replication in (0, 1)]
    pd.testing.assert_frame_equal(found[0].summary, (runs[0] + runs[1]) / 2)


@pytest.mark.slow
def test_the_best_min_max_policy_is_the_published_one():
    """Poisson demand of 6, h = 1, p = 4 and K = 5 have (4, 10), at 8.034. stockpyl agrees."""
    policy = {"kind": "min_max", "reorder_point": 1, "level": 20}
    costs = {"holding": 1, "backlog": 4, "order": 5}
    scenario = one_stage({"kind": "poisson", "mean": 6}, policy=policy, costs=costs, periods=200)
    bounds = {"shop.policy.reorder_point": (0, 20), "shop.policy.level": (0, 40)}
    best = cs.tune(scenario, bounds, "cost")
    assert best.settings["shop.policy.level"] == pytest.approx(10, abs=0.02)
    assert 4 <= best.settings["shop.policy.reorder_point"] < 5.02
    assert best.objective == pytest.approx(8.034, rel=0.02)


def test_a_series_is_run_once():
    scenario = one_stage([4, 9, 2, 7, 5], costs={"holding": 1, "backlog": 99})
    best = cs.tune(scenario, {"shop.safety_stock": (0, 20)}, "cost", replications=30)
    assert best.replications == 1
    assert best.settings["shop.safety_stock"] == pytest.approx(9 - 4, abs=0.01)


def test_one_point_with_no_exact_answer_has_them_all_simulated():
    scenario, bounds = pout(periods=100), {"shop.review_period": (1, 3)}
    best = cs.tune(scenario, bounds, "nsamp", replications=5)
    assert (best.engine, best.settings) == ("batch", {"shop.review_period": 1})
    assert said(best, "review_period: found 2")
    with pytest.raises(cs.ChainsimError, match="every period to be alike"):
        cs.tune(scenario, bounds, "nsamp", engine="exact")


def test_reschedules_are_simulated():
    scenario = pout(periods=30, guidance={"kind": "proportional", "horizon": 2})
    assert cs.tune(scenario, {"shop.frozen": (0, 2)}, "reschedules").engine == "batch"


@pytest.mark.slow
def test_a_rule_that_branches_is_tuned_on_the_events_engine():
    class Lots(cs.Policy):
        kind: Literal["tuned_lots"] = "tuned_lots"
        size: int

        def order(self, seen):
            return self.size if seen.position < 0.5 else 0

    policy, costs = {"kind": "tuned_lots", "size": 1}, {"holding": 1, "order": 18}
    scenario = one_stage([1] * 130, warmup=10, policy=policy, costs=costs)
    best = cs.tune(scenario, {"shop.policy.size": (1, 12)}, "cost", workers=1)
    assert (best.engine, best.settings) == ("events", {"shop.policy.size": sqrt(2 * 18)})


def test_cautions_about_the_best_point_are_passed_on():
    scenario = one_stage({"kind": "normal", "mean": 1, "sd": 5}, periods=50)
    with pytest.warns(cs.ChainsimWarning, match="cut off"):
        cs.tune(scenario, {"shop.lead_time": (0, 1)}, "nsamp", replications=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": {}}, "Give each path its bounds"),
        ({"bounds": {TI: 3}}, "two finite numbers"),
        ({"bounds": {TI: [1, 2, 4]}}, "use sweep"),
        ({"bounds": {TI: (1, inf)}}, "two finite numbers"),
        ({"bounds": {TI: (1, float("nan"))}}, "two finite numbers"),
        ({"bounds": {TI: (5, 1)}}, "lower first"),
        ({"bounds": {TI: (0.1, 0.4)}}, "no usable point.*above 0.5"),
        ({"bounds": {"shop.policy.tii": (1, 2)}}, "Did you mean 'ti'"),
        ({"bounds": {"shoq.policy.ti": (1, 2)}}, "Did you mean 'shop'"),
        ({"bounds": {"shop.policy": (1, 2)}}, "not a number"),
        ({"bounds": {"shop.whole_units": (0, 1)}}, "not a number"),
        ({"bounds": {"shop.lead_time": (1.2, 1.8)}}, "whole numbers"),
        ({"bounds": {"seed": (1, 9)}}, "describes the run"),
        ({"bounds": {TI: (1, 2), "*.policy.ti": (1, 2)}}, "sets this too"),
        ({"minimize": "shop.cots"}, "Did you mean 'cost'"),
        ({"minimize": "shoq.cost"}, "Did you mean 'shop'"),
        ({"minimize": "2.5 * shop.nsamp"}, "as in {'shop.nsamp': 2.5}"),
        ({"minimize": "shop"}, "STAGE.MEASURE"),
        ({"minimize": []}, "nothing to minimize"),
        ({"minimize": None}, "list of terms"),
        ({"minimize": {"cost": "2"}}, "finite number"),
        ({"minimize": "*.nervousness"}, "no stage sends order forecasts"),
        ({"minimize": "regular_capacity"}, "shop.regular_capacity is undefined"),
        ({"minimize": lambda summary: summary}, "return one number"),
        ({"engine": "exakt"}, "Did you mean 'exact'"),
        ({"replications": 0}, "whole number"),
        ({"scenario": "nervousness"}, "Scenario is needed"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.tune(**{"scenario": pout(), "bounds": {TI: (1, 4)}, "minimize": "nsamp", **arguments})


def test_odd_names_stay_text():
    name = "<b>$a+b$ " + "long " * 20 + "x"
    scenario = cs.Scenario.from_dict(
        {"linear": True, "demand": NOISE, "stage": [{"name": name, "policy": "out"}]}
    )
    best = cs.tune(scenario, {f"{name}.lead_time": (0, 3)}, f"{name}.nsamp + {name}.bullwhip")
    assert best.objective == pytest.approx(2)
    assert "<b>$" not in best._repr_html_()
    assert_readable(best.plot())


@pytest.mark.slow
def test_a_figure_of_many_settings_is_readable():
    stages = [{"name": f"distribution centre {n}"} for n in range(5)]
    scenario = cs.Scenario.from_dict({"linear": True, "demand": NOISE, "stage": stages})
    best = cs.tune(scenario, {f"{name}.lead_time": (0, 1) for name in scenario.stages}, "*.nsamp")
    assert best.objective == pytest.approx(5)
    assert_readable(best.plot())


@pytest.mark.slow
def test_a_result_can_be_saved_and_pickled(tmp_path):
    best = cs.tune(pout(), {TI: (0.6, 9)}, lambda summary: summary["bullwhip"] + summary["nsamp"])
    folder = pickle.loads(pickle.dumps(best)).save(tmp_path / "best")
    assert cs.load(folder / "scenario.toml") == best.scenario
    assert pd.read_csv(folder / "settings.csv")["best"].item() == pytest.approx(GOLDEN, abs=1e-5)
    assert len(pd.read_csv(folder / "trials.csv")) == len(best.trials)
    assert "0.6" in json.dumps(json.loads((folder / "manifest.json").read_text()))
    assert (folder / "objective.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("term", ["cost", "nervousness", "fill_rate"])
def test_measuring_only_the_objective_changes_no_result(term):
    shop = pout(linear=False, periods=40, guidance="proportional", costs={"holding": 1})
    lean = cs.tune(shop, {TI: (1, 4)}, term, replications=3)
    full = cs.tune(shop, {TI: (1, 4)}, lambda summary: summary[term].sum(), replications=3)
    pd.testing.assert_frame_equal(lean.trials, full.trials)
    pd.testing.assert_frame_equal(lean.summary, full.summary)
    assert lean.summary[["bullwhip", "instability"]].notna().all(axis=None)


def test_a_parameter_that_a_class_gains_when_defined_again_can_be_tuned():
    class First(cs.Policy):
        kind: Literal["growing"] = "growing"

        def order(self, seen):
            return seen.demand

    scenario = one_stage({"kind": "normal", "mean": 9, "sd": 1}, policy="growing", linear=True)

    class Second(First):
        ti: float = 1

        def order(self, seen):
            return seen.forecast[1] + seen.gap / self.ti

    best = cs.tune(scenario, {"shop.policy.ti": (0.6, 9)}, ["bullwhip", "nsamp"])
    assert best.settings["shop.policy.ti"] == pytest.approx((1 + 5**0.5) / 2, rel=1e-4)

"""A stage with customers and a market of its own."""

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from tests.builders import on_both

NORMAL = {"kind": "normal", "mean": 10, "sd": 2}


def series(*values, **others):
    return {"kind": "series", "values": values, **others}


def bikes(demand, spares, *, top=None, **wheel):
    bike = {"name": "bike", "supplier": {"wheel": 2}, "demand": demand, "guidance": "projected"}
    stages = [bike, {"name": "wheel", "demand": spares, **wheel}]
    return cs.Scenario.from_dict({"stage": stages, **(top or {})})


def history(scenario, stage):
    on_both(scenario)
    return cs.simulate(scenario).history.query("stage == @stage").reset_index()


@pytest.mark.parametrize(
    ("settings", "reach_the_bike", "lost", "backlog"),
    [
        ({}, 0, 0, 15),
        ({"allocation": "proportional"}, 2.5, 0, 15),
        ({"shortage": "lost"}, 0, 5, 10),
    ],
)
def test_the_market_is_the_first_customer(settings, reach_the_bike, lost, backlog):
    scenario = bikes(series(5, 5), series(20, 5, start=5), **settings)
    wheel = history(scenario, "wheel")
    assert wheel.loc[0, ["demand", "shipped", "lost", "backlog"]].tolist() == [
        30,
        15,
        lost,
        backlog,
    ]
    assert history(scenario, "bike").received[1] == reach_the_bike


def test_a_return_comes_in_whole_before_stock_is_shared():
    scenario = bikes(series(20, 5, start=5), series(-4, 0, start=0), allocation="proportional")
    assert history(scenario, "bike").received[1] == (10 + 4) / 2
    assert history(scenario, "wheel").backlog[0] == 40 - 14


def test_an_opening_backlog_is_owed_to_the_market():
    scenario = bikes(series(5, 5), series(3, 3), initial={"net_stock": -4})
    bike = history(scenario, "bike")
    assert (bike.on_order[0], bike.received[1]) == (5, (13 - 4 - 3) / 2)


@pytest.mark.parametrize(("spares", "mean"), [(NORMAL | {"start": 4}, 10), (series(7, 1), 7)])
def test_the_market_adds_its_mean_to_the_customers_schedules(spares, mean):
    scenario = bikes(series(5, 5), spares, forecast="customer_schedule")
    assert history(scenario, "wheel").forecast.tolist() == [2 * 5 + mean] * 2


def test_it_is_the_same_as_a_shop_of_its_own_that_passes_demand_on():
    values = np.random.default_rng(0).poisson(10, (2, 40))
    settings = {"lead_time": 2, "forecast": {"kind": "naive", "source": "market"}}
    both = bikes(series(*values[0]), series(*values[1]), **settings)
    shop = {"name": "shop", "supplier": "wheel", "policy": "pass_through"}
    bike, wheel = both.to_dict()["stage"]
    apart = cs.Scenario.from_dict({"stage": [shop | {"demand": wheel.pop("demand")}, bike, wheel]})
    expected = cs.simulate(apart).summary.drop("shop")
    pd.testing.assert_frame_equal(cs.simulate(both).summary, expected)


def test_exact_analysis_adds_the_variances_of_both_markets():
    wheel = cs.analyze(bikes(NORMAL, NORMAL, top={"linear": True})).summary.loc["wheel"]
    assert wheel[["demand_mean", "demand_var", "bullwhip"]].tolist() == pytest.approx([30, 20, 1])


def test_an_echelon_counts_its_own_market_s_backlog():
    policy = {"kind": "echelon_base_stock", "level": 30}
    scenario = bikes(series(5, 9, 2, 5), series(3, 40, 1, 3))
    line = scenario.replace({"bike.supplier": "wheel", "wheel.policy": policy})
    orders = history(line, "wheel").order
    assert orders.tolist() == [8, 49, 3, 8]

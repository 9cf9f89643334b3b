"""Small inputs on which other inventory simulators have gone wrong."""

import numpy as np
import pytest

import chainsim as cs
from tests.builders import column, one_stage

EMPTY = {"net_stock": 0, "pipeline": 0}


def base_stock(level):
    return {"kind": "base_stock", "level": level}


def test_open_orders_count_towards_the_position():
    shop = one_stage(
        [10] * 6,
        policy={"kind": "min_max", "reorder_point": 20, "level": 50},
        lead_time=3,
        initial=EMPTY | {"net_stock": 30},
    )
    assert column(shop, "order") == [30, 0, 0, 30, 0, 0]


def test_zero_lead_time_delivers_next_period():
    shop = one_stage([4, 7, 2], policy=base_stock(10), initial=EMPTY | {"net_stock": 10})
    assert column(shop, "received") == [0, 4, 7]


def test_lead_time_is_not_off_by_one():
    shop = one_stage(
        [5, 0, 0, 0, 0], policy=base_stock(10), lead_time=2, initial=EMPTY | {"net_stock": 10}
    )
    assert column(shop, "net_stock") == [5, 5, 5, 10, 10]


def test_opening_backlog_is_made_up():
    shop = one_stage([0, 0], policy=base_stock(10), initial=EMPTY | {"net_stock": -10})
    assert column(shop, "order") == [20, 0]


def test_start_up_sends_no_false_surge():
    steady = {"demand": {"kind": "series", "values": [4] * 36}, "*.policy": "pass_through"}
    history = cs.simulate(cs.load("beer-game").replace(steady)).history
    assert set(history.shipped) == {4}
    assert set(history.on_hand) == {12}


@pytest.mark.parametrize(("warmup", "fill_rate"), [(0, 0.7), (3, 1.0)])
def test_warm_up_stays_out_of_the_measures(warmup, fill_rate):
    shop = one_stage([10] * 10, policy=base_stock(30), lead_time=2, initial=EMPTY, warmup=warmup)
    assert cs.simulate(shop).summary.fill_rate["shop"] == pytest.approx(fill_rate)


def test_a_receipt_meets_the_same_period_s_demand():
    shop = one_stage([5], shortage="lost", initial=EMPTY | {"pipeline": 5})
    assert column(shop, "lost") == [0]


def test_fill_rate_is_not_availability():
    shop = one_stage(
        [10, 10, 10, 20], shortage="lost", policy=base_stock(10), initial=EMPTY | {"pipeline": 10}
    )
    measures = cs.simulate(shop).summary.loc["shop"]
    assert (measures.fill_rate, measures.availability) == pytest.approx((0.8, 0.75))


@pytest.mark.parametrize(("linear", "orders"), [(False, [100, 0]), (True, [100, -200])])
def test_negative_orders_need_linear(linear, orders):
    shop = one_stage([100, 0], forecast="naive", lead_time=1, linear=linear)
    assert column(shop, "order") == orders


def test_several_lots_are_ordered_when_one_is_too_small():
    policy = {"kind": "reorder_quantity", "reorder_point": 0, "quantity": 4}
    assert column(one_stage([10], policy=policy, initial=EMPTY), "order") == [12]


def test_pout_keeps_its_forecast_term():
    shop = one_stage([100] * 30, policy={"kind": "pout", "ti": 4}, safety_stock=28)
    assert set(column(shop, "net_stock")) == {28}


@pytest.mark.parametrize("policy", ["out", "pass_through", "mrp", base_stock(40)])
def test_zero_capacity_is_a_limit(policy):
    assert column(one_stage([5, 9, 7], policy=policy, capacity=0), "order") == [0, 0, 0]


def test_an_empty_ar_list_is_independent_demand():
    noise = {"mean": 50, "sd": 3}
    arima = column(one_stage({"kind": "arima", "ar": [], **noise}), "demand")
    assert arima == column(one_stage({"kind": "normal", **noise}), "demand")


def test_checking_a_series_uses_none_of_it_up():
    assert column(one_stage([3, 0, 9]), "demand") == [3, 0, 9]


@pytest.mark.parametrize(
    "forecast",
    [
        "mean",
        "naive",
        {"kind": "moving_average", "window": 3},
        {"kind": "holt", "alpha": 0.3, "beta": 0.2},
        {"kind": "mmse", "mean": 10, "ar": [0.5]},
    ],
)
def test_forecasts_do_not_see_the_future(forecast):
    calm, surprised = (
        column(one_stage([9, 12, 8, 11, last], forecast=forecast, lead_time=1), "order")
        for last in (10, 99)
    )
    assert calm[:-1] == surprised[:-1]
    assert calm[-1] != surprised[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [7, 0.1, 1e9 + 0.1])
def test_bullwhip_of_constant_demand_is_undefined(level):
    summary = cs.simulate(one_stage([level] * 50, lead_time=2)).summary
    assert summary[["bullwhip", "bullwhip_local", "nsamp"]].isna().all(axis=None)


@pytest.mark.parametrize("demand", [[0] * 5, [0, 0, 4, 0, 0], [7, 7, 7, 6, 6]])
def test_croston_stays_finite(demand):
    shop = one_stage(demand, forecast={"kind": "croston", "alpha": 0.2})
    assert np.isfinite(column(shop, "forecast")).all()


@pytest.mark.slow
def test_replications_do_not_repeat():
    shop = one_stage({"kind": "normal", "mean": 100, "sd": 10}, periods=10)
    means = {cs.simulate(shop, number).summary.demand_mean["shop"] for number in range(1_000)}
    assert len(means) == 1_000

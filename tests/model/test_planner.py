"""Guidance, frozen periods and the constraints on a call-off."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from tests.builders import column, one_stage
from tests.strategies import DUAL_INDEX, LINEAR_FORECASTS, POLICIES, numbers

FRICTIONS = [
    {},
    {"order_multiple": 6, "capacity": 40},
    {"shelf_life": 2},
    {"shelf_life": 3, "issue": "lifo", "shortage": "lost"},
]
NOISY = {"kind": "arima", "mean": 20, "sd": 3, "ar": [0.5]}


@pytest.mark.slow
@given(LINEAR_FORECASTS, numbers(0.6, 8), st.integers(0, 3), st.integers(0, 2))
def test_projected_equals_proportional_for_a_linear_pout(forecast, ti, lead_time, frozen):
    shop = one_stage(
        NOISY,
        periods=30,
        linear=True,
        forecast=forecast,
        policy={"kind": "pout", "ti": ti},
        lead_time=lead_time,
        frozen=frozen,
        guidance={"kind": "proportional", "horizon": 6},
    )
    projected = shop.replace({"shop.guidance.kind": "projected"})
    pd.testing.assert_frame_equal(
        cs.simulate(shop).schedules, cs.simulate(projected).schedules, atol=1e-9
    )


@pytest.mark.slow
@given(POLICIES | DUAL_INDEX, st.integers(0, 3), st.sampled_from(FRICTIONS))
def test_a_projection_comes_true_when_the_forecast_does(policy, lead_time, frictions):
    if policy["kind"] == "dual_index":
        frictions = frictions | {"order_delay": 1, "expedite": {"lead_time": lead_time // 2}}
    shop = one_stage(
        [12, 30, 5, 0, 44, 18, 9, 27, 3, 16, 21, 8, 35, 2],
        forecast="perfect",
        policy="out" if policy["kind"] == "mrp" else policy,
        lead_time=lead_time,
        guidance={"kind": "projected", "horizon": 4},
        **frictions,
    )
    assert cs.simulate(shop).reschedules.empty


@pytest.mark.slow
@given(LINEAR_FORECASTS, numbers(0.6, 8), st.integers(0, 2), st.integers(1, 4))
def test_freezing_is_a_longer_lead_time_with_no_early_errors(forecast, ti, lead_time, frozen):
    longer = one_stage(
        NOISY,
        periods=60,
        linear=True,
        forecast=forecast,
        policy={"kind": "pout", "ti": ti},
        lead_time=lead_time + frozen,
        guidance={"kind": "proportional", "horizon": 6},
    )
    run = cs.simulate(longer.replace({"shop.lead_time": lead_time, "shop.frozen": frozen}))
    expected = cs.simulate(longer).history
    np.testing.assert_allclose(run.history.net_stock, expected.net_stock, atol=1e-9)
    np.testing.assert_allclose(run.history.order[frozen:], expected.order[:-frozen], atol=1e-9)
    errors = run.by_lag.set_index("lag").variance
    assert (errors.loc[:frozen] == 0).all()
    assert errors[frozen + 1] > 0
    assert run.schedules.firm.equals(run.schedules.eval("due - issued") <= frozen)


@pytest.mark.parametrize(
    ("limits", "orders"),
    [
        ({"whole_units": True}, [0, 0, 3, 7, 23]),
        ({"min_order": 5}, [0, 5, 5, 7, 23.2]),
        ({"whole_units": True, "min_order": 5}, [0, 0, 5, 7, 23]),
        ({"order_multiple": 3.5}, [0, 3.5, 3.5, 7, 24.5]),
        ({"order_multiple": 4, "capacity": 15}, [0, 4, 4, 8, 12]),
        ({"fixed_orders": [9, 1.5], "capacity": 2}, [9, 1.5, 2, 2, 2]),
    ],
)
def test_constraints_apply_in_order(limits, orders):
    shop = one_stage([-1, 0.4, 2.5, 7, 23.2], policy="pass_through", **limits)
    assert column(shop, "order") == pytest.approx(orders)


def test_a_review_period_covers_the_demand_until_the_next_review():
    history = cs.simulate(one_stage([10] * 9, review_period=3, lead_time=1)).history
    assert history.order.tolist() == [30, 0, 0] * 3
    assert history.net_stock.min() == 0


def test_a_frozen_stage_that_reviews_now_and_then_starts_at_rest():
    longer = one_stage([10] * 12, review_period=3, lead_time=3, guidance="projected")
    frozen = longer.replace({"shop.lead_time": 1, "shop.frozen": 2})
    assert column(frozen, "order") == [10, 10, *column(longer, "order")[:-2]]
    assert column(frozen, "net_stock") == column(longer, "net_stock")
    assert min(column(frozen, "net_stock")) == 0

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model import lot_sizing
from tests.builders import one_stage
from tests.strategies import FORECASTS

NOISY = {"kind": "arima", "mean": 60, "sd": 4, "ar": [0.5]}
REQUIREMENTS = st.lists(st.sampled_from([0, 0, 5, 10, 20, 35, 80]), min_size=1, max_size=8)


def plan_cost(releases, requirements, setups, holding):
    stock = np.cumsum(np.subtract(releases, requirements))
    assert stock.min() > -1e-9, "the plan runs short"
    return holding * stock.sum() + np.dot(setups, np.greater(releases, 0))


def every_plan(requirements):
    for starts in product([False, True], repeat=len(requirements) - 1):
        releases, lot = [0] * len(requirements), 0
        for period, (start, quantity) in enumerate(zip((True, *starts), requirements, strict=True)):
            lot = period if start else lot
            releases[lot] += quantity
        yield releases


@given(REQUIREMENTS, st.data(), st.sampled_from([0.2, 1, 3]))
def test_wagner_whitin_equals_brute_force(requirements, data, holding):
    setups = [data.draw(st.sampled_from([20, 54, 150])) for _ in requirements]
    joins = lot_sizing.wagner_whitin(requirements, setups, holding)
    found = lot_sizing.releases(requirements, joins)
    least = min(plan_cost(plan, requirements, setups, holding) for plan in every_plan(requirements))
    assert plan_cost(found, requirements, setups, holding) == pytest.approx(least)


@pytest.mark.parametrize(
    ("rule", "requirements", "order", "expected"),
    [
        # Two periods cost 10 a period, as one does; three cost more.
        ("silver_meal", [10, 10, 10, 10], 10, [20, 0, 20, 0]),
        ("silver_meal", [0, 10, 0, 30, 0], 10, [0, 10, 0, 30, 0]),
        # Holding costs of 10 and 30 are equally near to 20.
        ("part_period", [10, 10, 10, 10], 20, [20, 0, 20, 0]),
        ("part_period", [0, 10, 0, 10, 10], 20, [0, 20, 0, 0, 10]),
        ("wagner_whitin", [10, 10, 10], [10, 10, 10], [10, 10, 10]),
        ("wagner_whitin", [0, 10], [10, 50], [10, 0]),
    ],
)
def test_ties_and_empty_periods(rule, requirements, order, expected):
    joins = getattr(lot_sizing, rule)(requirements, order, 1)
    assert lot_sizing.releases(requirements, joins) == expected


@pytest.mark.parametrize("rule", ["period_order", "silver_meal", "part_period", "wagner_whitin"])
def test_skipping_work_changes_no_plan(rule):
    """Arrays skip nothing, as a tape does. Round numbers make ties, and tiny ones test the dust."""
    generator = np.random.default_rng(0)
    requirements = generator.choice([0, 0, 1e-9, 1e-8, 10, 10, 20, 35], (9, 400))
    order, holding = generator.choice([0.0, 10, 30, 60], 400), generator.choice([0, 0.01, 1], 400)
    setups = order + generator.choice([0, 0, 20], requirements.shape)

    def plan(requirements, order, setups, holding):
        settings = {"period_order": [3], "wagner_whitin": [setups, holding]}
        joins = getattr(lot_sizing, rule)(requirements, *settings.get(rule, [order, holding]))
        return lot_sizing.releases(requirements, joins)

    cases = zip(*(each.T.tolist() for each in (requirements, order, setups, holding)), strict=True)
    together = np.transpose(plan(requirements, order, setups, holding))
    np.testing.assert_array_equal(together, [plan(*case) for case in cases])


@pytest.mark.slow
@given(FORECASTS, st.integers(0, 3), st.sampled_from([0, 1.5]))
def test_lot_for_lot_equals_order_up_to(forecast, lead_time, safety_periods):
    out = one_stage(
        NOISY,
        periods=40,
        forecast=forecast,
        lead_time=lead_time,
        safety_stock=5,
        safety_periods=safety_periods,
        guidance="projected",
    )
    first, second = cs.simulate(out), cs.simulate(out.replace({"shop.policy": "mrp"}))
    pd.testing.assert_frame_equal(first.history, second.history, atol=1e-9)
    pd.testing.assert_frame_equal(first.schedules, second.schedules, atol=1e-9)


def mrp_shop(demand=NOISY, **policy):
    return one_stage(
        demand,
        periods=None if isinstance(demand, list) else 400,
        lead_time=2,
        forecast={"kind": "exponential_smoothing", "alpha": 0.3},
        policy={"kind": "mrp", **policy},
        guidance={"kind": "projected", "horizon": 8},
        costs={"order": 250, "holding": 1},
    )


def test_safety_lead_time_holds_that_many_periods_of_demand():
    history = cs.simulate(mrp_shop([10] * 20, safety_lead_time=3)).history
    assert set(history.net_stock) == {30}


def test_period_order_orders_once_a_cover():
    history = cs.simulate(mrp_shop([10] * 9, lot_sizing="period_order", cover=3)).history
    assert history.order.tolist() == [30, 0, 0] * 3


def test_dampening_lets_only_large_changes_through():
    messages = cs.simulate(mrp_shop(dampening=0.1)).reschedules
    assert len(messages)
    assert ((messages.new - messages.old).abs() > 0.1 * messages.old).all()


def test_a_high_change_cost_stops_new_set_ups_far_out():
    def new_set_ups(change_cost):
        run = cs.simulate(mrp_shop(lot_sizing="wagner_whitin", change_cost=change_cost))
        return run.reschedules.kind.isin(["new", "expedite", "defer"]).sum()

    assert new_set_ups(1e4) < new_set_ups(0) / 2


@pytest.mark.parametrize("policy", [{}, {"lot_sizing": "silver_meal"}, {"safety_lead_time": 1}])
def test_the_mrp_record_agrees_with_the_run(policy):
    run = cs.simulate(mrp_shop(**policy))
    record, today = run.mrp_record("shop", 30), run.history.set_index("period").loc[30]
    sent = run.schedules.query("issued == 30").set_index("due").quantity
    np.testing.assert_allclose(record.planned_releases[sent.index], sent)
    np.testing.assert_allclose(record.planned_receipts[sent.index + 3], sent)
    assert record.projected_stock[30] == pytest.approx(today.net_stock)
    assert record.gross_requirements[31] == pytest.approx(today.forecast)
    assert record.scheduled_receipts.loc[31:].sum() == pytest.approx(today.on_order - today.order)
    assert record.projected_stock.loc[33:].min() > -1e-9
    assert record.net_requirements.sum() == pytest.approx(record.planned_releases.sum())


@pytest.mark.parametrize(
    ("stage", "period", "message"), [("shp", 1, "Did you mean 'shop'"), ("shop", 99, "1 to 3")]
)
def test_a_record_that_does_not_exist_is_refused(stage, period, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.simulate(mrp_shop([1, 2, 3])).mrp_record(stage, period)

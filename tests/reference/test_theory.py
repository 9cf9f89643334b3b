"""Long runs against published figures and textbook results."""

import numpy as np
import pytest

import chainsim as cs
from tests.builders import one_stage

pytestmark = pytest.mark.slow


def assert_mean_is(values, expected, batches=20):
    """Allow four standard errors, estimated from the means of batches."""
    means = np.mean(np.array_split(np.asarray(values), batches), axis=1)
    error = means.std(ddof=1) / batches**0.5
    assert error < 0.02 * abs(expected), "the run is too short to tell"
    assert means.mean() == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize(
    ("values", "probabilities"), [([0, 4], [0.5, 0.5]), ([1, 2, 5], [0.2, 0.5, 0.3])]
)
def test_net_stock_variance_when_orders_cross(values, probabilities):
    mean, sd = 10, 3
    shop = one_stage(
        {"kind": "normal", "mean": mean, "sd": sd},
        policy={"kind": "base_stock", "level": 50},
        lead_time={"values": values, "probabilities": probabilities},
        linear=True,
        periods=30_020,
    )
    still_open = np.array([np.dot(probabilities, np.greater(values, k)) for k in range(5)])
    variance = sd**2 * (1 + still_open.sum()) + mean**2 * (still_open * (1 - still_open)).sum()
    net_stock = cs.simulate(shop).history.net_stock[20:]
    assert_mean_is((net_stock - net_stock.mean()) ** 2, variance)


def test_without_crossover_shipments_arrive_in_the_order_sent():
    lead_time = {"values": [0, 5], "probabilities": [0.6, 0.4], "crossover": False}
    shop = one_stage(
        {"kind": "normal", "mean": 10, "sd": 1}, policy="pass_through", lead_time=lead_time
    )
    history = cs.simulate(shop).history
    sent = np.cumsum([10] * 3 + history.order.tolist())
    received = history.received.cumsum().to_numpy()
    assert np.abs(received[:, None] - sent).min(axis=1).max() < 1e-6
    assert (history.received == 0).any()


def test_clark_and_scarf_s_serial_example():
    """Snyder & Shen, Fundamentals of Supply Chain Theory, example 6.1."""
    stages = [
        {
            "name": name,
            "lead_time": lead_time,
            "policy": {"kind": "echelon_base_stock", "level": level},
            "costs": {"holding": rate, "transit": rate, "backlog": backlog},
        }
        for name, lead_time, level, rate, backlog in [
            ("shop", 0, 6.495, 7, 37.12),
            ("depot", 0, 12.017, 4, 0),
            ("plant", 1, 22.709, 2, 0),
        ]
    ]
    demand = {"kind": "normal", "mean": 5, "sd": 1}
    chain = cs.Scenario.from_dict({"periods": 30_020, "demand": demand, "stage": stages})
    assert_mean_is(cs.simulate(chain).history.groupby("period").cost.sum()[20:], 47.66)


def test_chen_s_bullwhip_for_a_moving_average():
    """Chen, Drezner, Ryan & Simchi-Levi (2000): 1 + 2L/p + 2L²/p²."""
    window, risk_period = 5, 3
    shop = one_stage(
        {"kind": "normal", "mean": 0, "sd": 1},
        forecast={"kind": "moving_average", "window": window},
        lead_time=risk_period - 1,
        linear=True,
        periods=30_000,
    )
    ratio = risk_period / window
    assert_mean_is(cs.simulate(shop).history.order ** 2, 1 + 2 * ratio + 2 * ratio**2)

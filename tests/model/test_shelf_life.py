"""Perishable goods."""

from collections import deque
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import chainsim as cs
from tests.builders import on_both, one_stage


@given(
    st.lists(st.integers(-3, 12), min_size=8, max_size=20),
    st.integers(1, 4),
    st.sampled_from(["fifo", "lifo"]),
    st.sampled_from(["backlog", "lost", "borrow"]),
)
def test_waste_is_what_a_shelf_of_single_units_gives(demand, life, issue, shortage):
    settings = {"shelf_life": life, "issue": issue, "shortage": shortage, "lead_time": 1}
    policy = {"kind": "base_stock", "level": 20}
    shop = one_stage([4, *demand], policy=policy, **settings)
    found = on_both(shop).log.record(0, shop.periods)
    shelf, borrowed = deque([1] * 12), 0
    for row, shipped in enumerate(found.shipped.astype(int)):
        period = row + 1
        shelf.extend([period] * (int(found.received[row]) + max(-shipped, 0)))
        borrowed += max(shipped, 0)
        while borrowed and shelf:
            shelf.pop() if issue == "lifo" else shelf.popleft()
            borrowed -= 1
        expired = shelf.count(period - life + 1)
        shelf = deque(list(shelf)[expired:])
        assert (found.waste[row], found.on_hand[row]) == (expired, len(shelf))


def test_goods_are_scrapped_before_the_order_and_before_holding_is_charged():
    costs = {"holding": 1, "waste": 7, "unit": 3}
    run = cs.simulate(one_stage([2, 2], shelf_life=2, safety_stock=10, costs=costs))
    # Period 1 leaves 10, of which period 2 sells 2; its own 2 stay.
    assert run.history.order.tolist() == [2, 10]
    assert run.history.cost.tolist() == [10 + 3 * 2, 2 + 7 * 8 + 3 * 10]
    assert run.history.waste.tolist() == [0, 8]
    assert run.summary.waste_mean.item() == 4


def test_a_policy_sees_what_is_about_to_expire():
    class Replacing(cs.Policy):
        kind: Literal["replacing"] = "replacing"

        def order(self, seen):
            return seen.expiring[1] + 100 * seen.expiring[3]

    shop = one_stage([2] * 3, shelf_life=3, safety_stock=10, policy="replacing")
    assert on_both(shop).log.columns["order"].ravel().tolist() == [0, 8, 0]


@pytest.mark.slow
@pytest.mark.parametrize(("issue", "level", "published"), [("lifo", 5, 1565), ("fifo", 7, 1474)])
def test_published_costs_of_perishables(issue, level, published):
    """Farrington et al. (2025), table 3: sums over 365 periods, discounted by 0.99."""
    chances = np.diff(stats.gamma(4).cdf(np.arange(41) - 0.5))
    shop = one_stage(
        {"kind": "discrete", "values": range(40), "probabilities": chances},
        **{"periods": 4_100, "warmup": 100, "lead_time": 1, "shortage": "lost", "capacity": 10},
        **{"shelf_life": 2, "issue": issue, "policy": {"kind": "base_stock", "level": level}},
        costs={"unit": 3, "lost": 5, "waste": 7, "holding": 1},
    )
    study = cs.sweep(shop, replications=100, engine="batch", workers=1)
    assert study.results.cost.mean() * (1 - 0.99**365) / 0.01 == pytest.approx(published, abs=3)


def test_exact_analysis_prices_units_and_refuses_a_shelf_life():
    demand = {"kind": "normal", "mean": 10, "sd": 1}
    linear = cs.analyze(one_stage(demand, linear=True, costs={"unit": 3})).summary
    assert linear.loc["shop", ["order_cost", "waste_mean"]].tolist() == pytest.approx([30, 0])
    with pytest.raises(cs.ChainsimError, match=r"remove shop\.shelf_life"):
        cs.analyze(one_stage(demand, shelf_life=2))

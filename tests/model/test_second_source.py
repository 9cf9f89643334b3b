"""Expediting and the dual index rule."""

from typing import Literal

import numpy as np
import pytest

import chainsim as cs
from tests.builders import on_both, one_stage

DEMAND = np.random.default_rng(3).integers(0, 9, 60).tolist()


def recorded(scenario):
    return on_both(scenario).log.record(0, scenario.periods)


def dual(demand, fast_level=8, level=22, fast=0, **settings):
    policy = {"kind": "dual_index", "fast_level": fast_level, "level": level}
    expedite = {"lead_time": fast, "premium": 5}
    return one_stage(demand, **{"lead_time": 3, "policy": policy, "expedite": expedite} | settings)


@pytest.mark.parametrize(("fast", "delay", "cap"), [(0, 0, 99), (1, 0, 3), (2, 2, 4)])
def test_dual_index_follows_a_plain_calendar_of_arrivals(fast, delay, cap):
    costs = {"order": 7, "unit": 2}
    timing = {"order_delay": delay, "lead_time": 3 - delay}
    shop = dual(DEMAND, 8 + 3 * fast, fast=fast, capacity=cap, costs=costs, **timing)
    usable, stock, rows = np.zeros(70), max(22 - 4 * DEMAND[0], 0), []
    usable[:4] = DEMAND[0]
    for t, demand in enumerate(DEMAND):
        stock += usable[t] - demand
        expedited = max(8 + 3 * fast - stock - usable[t + 1 : t + fast + 2].sum(), 0)
        usable[t + fast + 1] += expedited
        order = np.clip(22 - stock - usable[t + 1 :].sum(), 0, cap)
        usable[t + 4] += order
        rows.append((stock, expedited, order, usable[t + 1 :].sum()))
    found, (_, expedited, order, _) = recorded(shop), np.transpose(rows)
    assert expedited.any()
    assert (
        list(zip(found.net_stock, found.expedited, found.order, found.on_order, strict=True))
        == rows
    )
    cost = (5 * expedited + 2 * order + 7 * (order > 0)).mean()
    assert cs.simulate(shop).summary.order_cost.item() == pytest.approx(cost)


def test_it_rests_with_nothing_expedited():
    found = recorded(dual([4] * 9))
    assert {*found.expedited} == {0} and {*found.order} == {4} and {*found.net_stock} == {6}


def test_it_covers_for_a_supplier_that_has_stopped_shipping():
    shop = dual([4] * 20, fast_level=4, level=16).to_dict()
    shop["stage"].append({"name": "plant", "outages": [[3, 10]]})
    found = recorded(cs.Scenario.from_dict(shop))
    assert found.expedited.sum() == 8 * 4 and found.backlog.max() == 0


class PositionBeforeExpediting(cs.Policy):
    """The capped dual index rule as Böttcher, Asikis & Fragkos (2023) computed it."""

    kind: Literal["archive"] = "archive"

    def update_state(self, state, seen):
        return (seen.position,)

    def start_state(self, level):
        return (0,)

    def expedited_order(self, seen):
        return 4 - seen.net_stock - seen.arriving[1]

    def order(self, seen):
        return 8 - seen.state[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "cap", "published"),
    [("archive", 1, 16.85), ({"kind": "dual_index", "fast_level": 4, "level": 7}, 2, 16.77)],
)
def test_published_costs_of_dual_sourcing(policy, cap, published):
    """Their first case, and its optimum, which the best capped dual index rule reaches."""
    demand = {"kind": "uniform", "low": 0, "high": 4}
    settings = {"periods": 4_100, "warmup": 100, "costs": {"holding": 5, "backlog": 495}}
    shop = dual(demand, lead_time=2, capacity=cap, policy=policy, **settings)
    study = cs.sweep(shop, replications=200, engine="batch", workers=1)
    assert study.results.cost.mean() == pytest.approx(published, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shop.expedite": None}, r"shop\.expedite: 'dual_index' needs a second source"),
        ({"shop.expedite.lead_time": 3}, "no faster than the usual source"),
        ({"linear": True}, "`expedite` is refused with linear = true"),
        ({"shop.safety_stock": 1}, "level of its own"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(cs.ChainsimError, match=message):
        dual(DEMAND).replace(changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"costs": {"unit": 100}}, "whole price"), ({"policy": "out"}, "expedite has no effect")],
)
def test_a_likely_slip_gives_a_warning(settings, message):
    with pytest.warns(cs.ChainsimWarning, match=message):
        cs.simulate(dual(DEMAND, **settings))

"""The replay: it never looks ahead, and it keeps the books as the model does."""

import numpy as np
import pandas as pd
import pytest

import chainsim as cs

pytestmark = pytest.mark.slow

TERMS = [
    {},
    {"lead_time": 0, "calm": 2},
    {"lead_time": 3, "shortage": "lost", "fill_rate": 0.97},
    {"lead_time": 2, "review_period": 3, "min_order": 90, "order_multiple": 20},
]


def monthly(seed=1, periods=60):
    """Two families of seasonal items, from slow to fast, with a gap and a late start."""
    random, months = np.random.default_rng(seed), np.arange(periods)[:, None]
    season = 1 + 0.6 * np.sin(np.pi * months / 6 + 2 * (np.arange(8) % 2))
    sales = random.poisson(np.geomspace(0.4, 300, 8) * season).astype(float)
    sales[44:47, 3] = sales[:20, 4] = np.nan
    return pd.DataFrame(sales, pd.period_range("2020-01", periods=periods, freq="M"), [*"abcdefgh"])


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("cut", [41, 50])
def test_no_order_rests_on_later_demand_of_any_item(terms, cut):
    sales = monthly()
    other = sales.copy()
    other.iloc[cut:] = 3.5 * monthly(seed=2).to_numpy()[cut:, ::-1]
    first, second = (cs.advise(each, **terms).history for each in (sales, other))
    before = first["period"] < sales.index[cut]
    assert before.any() and not first[~before].equals(second[~before])
    pd.testing.assert_frame_equal(first[before], second[before])


@pytest.mark.parametrize("shortage", ["backlog", "lost"])
def test_a_replayed_order_is_what_a_planner_would_have_been_told_then(shortage):
    sales, terms = monthly(), {"lead_time": 2, "shortage": shortage}
    history = cs.advise(sales, **terms).history.pivot(index="period", columns="item")
    for then in sales.index[[50, 51, 59]]:
        open_orders = history["order"].loc[then - 2 : then - 1]
        items = pd.DataFrame({"on_hand": history["net_stock"].loc[then]})
        items["on_order"] = open_orders.T.to_numpy().tolist()
        told = cs.advise(sales.loc[:then], items, holdout=0, **terms).orders["order"]
        assert told.tolist() == history["order"].loc[then].tolist()


def simulated(history, lead_time, **stage):
    """Run the model from the state in which the replay's first period ends."""
    opening = {
        "net_stock": history["net_stock"].iloc[0],
        "pipeline": history["received"].iloc[1 : lead_time + 2].tolist(),
    }
    demand = {"kind": "series", "values": history["demand"].iloc[1:].tolist()}
    stage = {"name": "shop", "lead_time": lead_time, "initial": opening, **stage}
    return cs.simulate(cs.Scenario.from_dict({"demand": demand, "stage": [stage]}))


@pytest.mark.parametrize("terms", TERMS)
def test_the_model_gives_the_same_stock_and_measures_for_the_same_orders(terms):
    advice = cs.advise(monthly()["g"], availability=0.8, **terms)
    history, shortage = advice.history, terms.get("shortage", "backlog")
    rate = advice.summary["target"].iloc[0] / (1 - advice.summary["target"].iloc[0])
    stage = {"shortage": shortage, "costs": {"holding": 1, shortage: rate}}
    orders = history["order"].iloc[1:].tolist()
    run = simulated(history, terms.get("lead_time", 1), fixed_orders=orders, **stage)
    for column in ("order", "received", "net_stock"):
        assert run.history[column].tolist() == pytest.approx(history[column].iloc[1:].tolist())

    # The first period is added by hand, as the model starts after it.
    first, count = history.iloc[0], len(history)
    assert first["net_stock"] > 0
    ours, theirs = advice.summary.iloc[0], run.summary.iloc[0]
    assert count * ours["availability"] == pytest.approx(1 + (count - 1) * theirs["availability"])
    assert count * ours["cost"] == pytest.approx(first["net_stock"] + (count - 1) * theirs["cost"])
    assert (1 - ours["fill_rate"]) * history["demand"].sum() == pytest.approx(
        (1 - theirs["fill_rate"]) * history["demand"].iloc[1:].sum(), abs=1e-9
    )
    assert ours["on_hand"] == pytest.approx(history["net_stock"].clip(0).mean())
    assert ours["bullwhip"] == pytest.approx(history["order"].var() / history["demand"].var())


@pytest.mark.parametrize(
    ("rule", "policy"),
    [
        ({"level": 260}, {"kind": "base_stock", "level": 260}),
        (
            {"reorder_point": 220, "level": 500},
            {"kind": "min_max", "reorder_point": 220, "level": 500},
        ),
        (
            {"reorder_point": 220, "order_quantity": 300},
            {"kind": "reorder_quantity", "reorder_point": 220, "quantity": 300},
        ),
    ],
)
def test_the_current_rule_orders_as_the_models_policy_does(rule, policy):
    advice = cs.advise(monthly()[["g"]], pd.DataFrame([{"item": "g", **rule}]))
    evidence = advice._evidence
    history = evidence.held_out.history(evidence.replays["current_"])
    run = simulated(history, 1, policy=policy)
    assert run.history["order"].tolist() == history["order"].iloc[1:].tolist()
    assert advice.summary["current_availability"].iloc[0] == (history["net_stock"] >= 0).mean()


def test_todays_order_and_schedule_end_the_replay():
    advice = cs.advise(monthly(), calm=1, holdout=14, horizon=4)
    assert (
        advice.history.groupby("item")["order"].last().tolist() == advice.orders["order"].tolist()
    )
    firm = advice.schedules.query("firm")
    assert firm["quantity"].tolist() == advice.history["order"].tolist()
    assert len(advice.schedules) == 5 * len(firm)
    assert sorted(cs.audit(advice.schedules).summary.index) == [*"abcdefgh"]


def test_calm_forecasts_are_proportional_future_guidance():
    # Li and Disney (2017): of a gap of 120, each order takes 1/Ti of what is left.
    items = pd.DataFrame({"item": ["a"], "on_hand": [0], "on_order": [[40, 40]]})
    advice = cs.advise({"a": [100] * 60}, items, 2, holdout=0, calm=2, whole_units=False, horizon=3)
    expected = [100 + 40 * (2 / 3) ** ahead for ahead in range(4)]
    assert advice.schedules["quantity"].tolist() == pytest.approx(expected, abs=1e-3)

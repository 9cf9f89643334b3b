"""Kinds of demand, against scipy's distributions; and a user's own."""

from typing import Literal

import numpy as np
import pytest
from scipy import stats

import chainsim as cs
from chainsim.model.demand import Demand
from chainsim.scenario.scenario import chain_of
from tests.builders import column, one_stage

TABLE = {"kind": "discrete", "values": [0, 2, 9], "probabilities": [0.5, 0.2, 0.3]}
KNOWN = [
    ({"kind": "gamma", "mean": 4, "sd": 2}, stats.gamma(4)),
    ({"kind": "gamma", "mean": 3, "sd": 6}, stats.gamma(0.25, scale=12)),
    ({"kind": "negative_binomial", "mean": 3, "sd": 3}, stats.nbinom(1.5, 1 / 3)),
    ({"kind": "negative_binomial", "mean": 5, "sd": 30**0.5}, stats.geom(1 / 6, loc=-1)),
    ({"kind": "negative_binomial", "mean": 5, "sd": 5**0.5}, stats.poisson(5)),
    (TABLE, stats.rv_discrete(values=(TABLE["values"], TABLE["probabilities"]))),
]


class Bursts(Demand):
    """Draws twice for each array, of a length that varies, and has a `shape` of its own."""

    kind: Literal["bursts"] = "bursts"
    mean: float
    shape: float = 2.0

    def generate(self, random):
        while True:
            yield 0
            count = random.integers(1, 9)
            yield random.normal(self.mean, self.shape, count) * (random.random(count) < 0.9)


def stream(demand):
    return chain_of(one_stage(demand)).demand_stream(0, 0)


@pytest.mark.parametrize(("demand", "known"), KNOWN)
def test_draws_follow_the_distribution(demand, known):
    drawn, points = stream(demand).take(40_000), known.ppf(np.linspace(0.02, 0.98, 25))
    # Kolmogorov's bound at 0.1%.
    assert np.abs((drawn[:, None] <= points).mean(axis=0) - known.cdf(points)).max() < 1.95 / 200
    process = chain_of(one_stage(demand)).markets[0].process()
    assert (process.mean, process.sd) == pytest.approx((known.mean(), known.std()))


@pytest.mark.parametrize("demand", [*(pair[0] for pair in KNOWN), {"kind": "bursts", "mean": 2}])
def test_chunks_of_any_size_give_the_same_demand(demand):
    demand = demand | {"trend": 0.1, "season": [1, 2, 3]}
    chunked = stream(demand)
    parts = [chunked.take(count) for count in (1, 0, 7, 2, 90)]
    np.testing.assert_array_equal(np.concatenate(parts), stream(demand).take(100))


@pytest.mark.parametrize(("kind", "mean"), [("gamma", 7), ("gamma", 0), ("negative_binomial", 0)])
def test_demand_with_no_spread_is_its_mean(kind, mean):
    assert stream({"kind": kind, "mean": mean, "sd": 0}).take(3).tolist() == [mean] * 3


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"kind": "gamma", "mean": 0, "sd": 1}, "Raise `mean`"),
        ({"kind": "negative_binomial", "mean": 9, "sd": 2}, "at least its square root, 3"),
        (TABLE | {"values": [1, 2]}, "2 values and 3 probabilities"),
        (TABLE | {"probabilities": [0.5, 0.2, 0.2]}, r"add up to 0\.9"),
    ],
)
def test_a_distribution_that_cannot_be_is_refused(demand, message):
    with pytest.raises(cs.ChainsimError, match=f"demand: .*{message}"):
        one_stage(demand)


def test_a_user_s_demand_is_the_same_on_both_engines():
    shop = one_stage({"kind": "bursts", "mean": 20}, periods=50)
    study = cs.sweep(shop, replications=2, engine="batch", workers=1)
    simulated = [cs.simulate(shop, number).summary.demand_var.item() for number in (0, 1)]
    assert study.results.demand_var.tolist() == pytest.approx(simulated)
    assert simulated[0] != simulated[1]
    assert column(shop, "forecast")[0] == 20


def test_mmse_is_not_fitted_to_a_user_s_random_demand():
    with pytest.raises(cs.ChainsimError, match="mmse needs a model"):
        one_stage({"kind": "bursts", "mean": 20}, forecast="mmse")


class Faulty(Demand):
    kind: Literal["faulty"] = "faulty"
    last: str

    def generate(self, random):
        yield from (1, [2, 3])
        if self.last != "end":
            yield {"none": None}[self.last]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"last": "end", "start": 1}, "period 4: the rule 'faulty' ran out"),
        ({"last": "none", "start": 1}, "period 4: .* yielded None"),
        ({"last": "other", "start": 1}, "period 4: .* KeyError"),
        ({"last": "end"}, "no number `mean`"),
    ],
)
def test_a_fault_in_a_user_s_demand_is_named(changes, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.simulate(one_stage({"kind": "faulty", **changes}))


def test_a_demand_without_its_method_is_refused_with_the_scenario():
    class Silent(Demand):
        kind: Literal["silent"] = "silent"

    with pytest.raises(cs.ChainsimError, match=r"generate\(self, random\)"):
        one_stage({"kind": "silent"})

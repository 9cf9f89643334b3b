"""Time a peer's many replications, warm. Runs in the peers' environment, without chainsim.

Usage: batch_peers.py deepbullwhip|dynaplex REPLICATIONS PERIODS
"""

import sys
import time

import numpy as np


def deepbullwhip(replications: int, periods: int) -> float:
    """Its vectorised engine, on the four-stage workload."""
    from deepbullwhip.chain.config import EchelonConfig
    from deepbullwhip.chain.vectorized import VectorizedSupplyChain

    # Its lead time counts the period of review.
    chain = VectorizedSupplyChain([EchelonConfig(f"s{n}", 2, 1.0, 9.0) for n in range(4)])
    for shape in ((replications, 10), (replications, periods)):
        means, deviations = np.full(shape, 100.0), np.full(shape, 10.0)
        start = time.perf_counter()
        chain.simulate(np.random.default_rng(0).normal(100, 10, shape), means, deviations)
    return time.perf_counter() - start


def dynaplex(replications: int, periods: int) -> float:
    """Its own model of Zipkin's problem, on one worker, compiled and with its checks off."""
    from dynaplex import PolicyComparer
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    problem = LostSalesMDP(p=9.0, h=1.0, leadtime=4, demand_dist=DiscreteDist.poisson(5.0))
    policy = BaseStockPolicy(problem, 28)
    comparer = PolicyComparer(
        problem,
        number_of_trajectories=replications,
        warmup_time=100,
        horizon=periods - 100,
        workers=1,
        jit=True,
        checks=False,
    )
    comparer.assess(policy)
    start = time.perf_counter()
    comparer.assess(policy)
    return time.perf_counter() - start


if __name__ == "__main__":
    peer = {"deepbullwhip": deepbullwhip, "dynaplex": dynaplex}[sys.argv[1]]
    print(peer(int(sys.argv[2]), int(sys.argv[3])))

"""Time a peer on the four-stage workload. Runs in the peers' environment, without chainsim.

Usage: events_peers.py deepbullwhip|stockpyl PERIODS
"""

import sys
import time

import numpy as np


def deepbullwhip(periods: int) -> float:
    from deepbullwhip.chain.config import EchelonConfig
    from deepbullwhip.chain.serial import SerialSupplyChain

    # Its lead time counts the period of review, as stockpyl's does.
    chain = SerialSupplyChain.from_config([EchelonConfig(f"s{n}", 2, 1.0, 9.0) for n in range(4)])
    start = time.perf_counter()
    demand = np.random.default_rng(0).normal(100, 10, periods)
    chain.simulate(demand, np.full(periods, 100.0), np.full(periods, 10.0))
    return time.perf_counter() - start


def stockpyl(periods: int) -> float:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import serial_system

    network = serial_system(
        4,
        local_holding_cost=1,
        stockout_cost=9,
        shipment_lead_time=2,
        demand_type="N",
        mean=100,
        standard_deviation=10,
        policy_type="BS",
        base_stock_level=225,
    )
    start = time.perf_counter()
    simulation(network, periods, rand_seed=0, progress_bar=False, consistency_checks="N")
    return time.perf_counter() - start


if __name__ == "__main__":
    peer = deepbullwhip if sys.argv[1] == "deepbullwhip" else stockpyl
    peer(10)  # Whatever it loads on first use is not timed.
    print(peer(int(sys.argv[2])))

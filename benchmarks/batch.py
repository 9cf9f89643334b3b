"""The batch engine, through `sweep`: speed beside the peers and beside drawing the noise.

The sides take turns. Each figure is the median of the rounds, with their range.
"""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import Rounds, alternate, four_stages, peer_time, peers_interpreter, timed, tree

import chainsim as cs

REPLICATIONS, PERIODS = 1_000, 10_000

FIRST_CALL = f"""
import sys
if sys.argv[1] == "without":
    sys.modules["llvmlite"] = None
import chainsim as cs, scipy.special
from common import four_stages, timed
sweep, scenario = cs.sweep, four_stages({PERIODS})
print(timed(lambda: sweep(scenario, None, {REPLICATIONS}, workers=1).summary)())
"""


def sweeping(
    scenario: cs.Scenario, replications: int, grid: Any = None, workers: int | None = None
) -> Callable[[], float]:
    """Return what times a whole sweep, with all its measures and intervals, after a first one."""
    seconds = timed(
        lambda: cs.sweep(scenario, grid, replications, workers=workers, progress=False).summary
    )
    seconds()
    return seconds


def first_call(compiler: str) -> float:
    """Time the workload in a new process, with or without the compiler, which keeps no cache."""
    command = [sys.executable, "-c", FIRST_CALL, compiler]
    done = subprocess.run(command, cwd=Path(__file__).parent, check=True, capture_output=True)
    return float(done.stdout)


def peak_megabytes(periods: int) -> float:
    tracemalloc.start()
    cs.sweep(four_stages(periods), None, REPLICATIONS, workers=1, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def thesis_grid() -> tuple[cs.Scenario, list[dict[str, float]]]:
    """Return the search of Li (2014), section 6.2, on a made-up series of the same length.

    For each φ, the ranges (φ − 1)/φ < α < 0 and −1/φ < β < (φ − 1)/φ are cut into 50.
    """
    demand = np.random.default_rng(0).normal(100, 10, 128)
    forecast = {"kind": "damped_trend", "alpha": 0.5, "beta": 0.5, "phi": 0.5}
    stage = {"name": "shop", "lead_time": 1, "forecast": forecast}
    table = {"linear": True, "demand": {"kind": "series", "values": demand}, "stage": [stage]}
    shares = (np.arange(50) + 0.5) / 50
    points = [
        {"shop.forecast.phi": phi, "shop.forecast.alpha": alpha, "shop.forecast.beta": beta}
        for phi in (np.arange(1, 10) / 10).tolist()
        for alpha in (shares * (phi - 1) / phi).tolist()
        for beta in (shares - 1 / phi).tolist()
    ]
    return cs.Scenario.from_dict(table), points


def zipkin() -> cs.Scenario:
    """Return Zipkin's lost sales with p = 9 and L = 4. DynaPlex's base stock orders at most 8."""
    stage = {
        "name": "shop",
        "lead_time": 4,
        "shortage": "lost",
        "policy": {"kind": "base_stock", "level": 28},
        "capacity": 8,
        "costs": {"holding": 1, "lost": 9},
    }
    demand = {"kind": "poisson", "mean": 5}
    return cs.Scenario.from_dict(
        {"periods": PERIODS, "warmup": 100, "demand": demand, "stage": [stage]}
    )


def report(name: str, scenario: cs.Scenario, runs: int, seconds: Rounds) -> None:
    speed = len(scenario.stages) * scenario.periods * runs / seconds.median
    print(f"{name}: {seconds} s, {speed / 1e6:,.1f} million stage-periods a second")


def peer(peers: str | None, name: str) -> list[Callable[[], float]]:
    return (
        [partial(peer_time, peers, "batch_peers.py", name, REPLICATIONS, PERIODS)] if peers else []
    )


def beside_deepbullwhip(peers: str | None) -> None:
    workload = four_stages(PERIODS)
    noise, alone, ours, *others = alternate(
        timed(lambda: np.random.default_rng(0).standard_normal(REPLICATIONS * PERIODS)),
        sweeping(workload, REPLICATIONS, workers=1),
        sweeping(workload, REPLICATIONS),
        *peer(peers, "deepbullwhip"),
    )
    report(f"{REPLICATIONS:,} × {PERIODS:,} periods, all cores", workload, REPLICATIONS, ours)
    report("on one worker", workload, REPLICATIONS, alone)
    print(f"one worker takes {alone / noise} times as long as the noise alone (target: 2)")
    for theirs in others:
        report("deepbullwhip", workload, REPLICATIONS, theirs)
        print(f"chainsim is {theirs / ours} times as fast (target: 40)")
        print(f"on one worker, {theirs / alone} times")
    cold, plain = alternate(partial(first_call, "with"), partial(first_call, "without"), rounds=3)
    report("first call, cold compiler, one worker", workload, REPLICATIONS, cold)
    report("without the compiler, one worker", workload, REPLICATIONS, plain)


def beside_dynaplex(peers: str | None) -> None:
    problem = zipkin()
    ours, *others = alternate(sweeping(problem, REPLICATIONS, workers=1), *peer(peers, "dynaplex"))
    report("Zipkin's problem, one worker", problem, REPLICATIONS, ours)
    for theirs in others:
        report("DynaPlex, one worker", problem, REPLICATIONS, theirs)
        print(f"chainsim is {theirs / ours} times as fast (target: 1.5)")


def main() -> None:
    peers = peers_interpreter(__doc__)
    beside_deepbullwhip(peers)
    beside_dynaplex(peers)
    for name, scenario, runs in (
        ("one run of ten million periods", four_stages(10_000_000), 1),
        ("nervousness, 1,000 replications", cs.load("nervousness"), 1_000),
        ("1,000 stages, 100 × 1,000 periods", tree(1_000, 1_000), 100),
    ):
        report(name, scenario, runs, *alternate(sweeping(scenario, runs), rounds=3))
    scenario, points = thesis_grid()
    name = f"the thesis's {len(points):,} settings"
    report(name, scenario, len(points), *alternate(sweeping(scenario, 1, points), rounds=3))
    print(
        f"peak memory: {peak_megabytes(PERIODS):.1f} MB, and {peak_megabytes(10 * PERIODS):.1f} MB "
        "at ten times the length"
    )


if __name__ == "__main__":
    main()

"""The events engine: speed beside the peers, and growth with the run's length and the network."""

import tracemalloc
from collections.abc import Callable
from functools import partial

from common import STAGES, alternate, four_stages, peer_time, peers_interpreter, timed, tree

import chainsim as cs

PERIODS = 5_000
PEERS = (("deepbullwhip", PERIODS, 2.5), ("stockpyl", PERIODS // 10, 20))
"""Each with the periods that it runs, and how many times as fast chainsim should be."""


def simulating(scenario: cs.Scenario) -> Callable[[], float]:
    return timed(lambda: cs.simulate(scenario).history)


def peak_bytes(scenario: cs.Scenario) -> float:
    """Return the most memory held at once, per stage-period, while building the history."""
    tracemalloc.start()
    rows = len(cs.simulate(scenario).history)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / rows


def beside_peers(interpreter: str) -> None:
    for peer, periods, target in PEERS:
        ours, theirs = alternate(
            simulating(four_stages(PERIODS)),
            partial(peer_time, interpreter, "events_peers.py", peer, periods),
        )
        ratio = (theirs / periods) / (ours / PERIODS)
        print(f"chainsim is {ratio} times as fast as {peer} (target: {target})")


def growth() -> None:
    short, long = alternate(*(simulating(four_stages(n * PERIODS)) for n in (1, 10)), rounds=3)
    print(f"{STAGES * PERIODS / short.median:,.0f} stage-periods a second, with history")
    print(f"ten times the length takes {long / short} times as long")
    print(f"peak memory: {peak_bytes(four_stages(PERIODS)):.0f} bytes a stage-period (target: 200)")
    small, large = alternate(simulating(tree(10, 50_000)), simulating(tree(1_000, 500)), rounds=3)
    print(f"a stage-period of 1,000 stages costs {large / small} times one of 10 (target: 1.5)")


def main() -> None:
    peers = peers_interpreter(__doc__)
    simulating(four_stages(10))()  # Imports are not timed, on either side.
    if peers:
        beside_peers(peers)
    growth()


if __name__ == "__main__":
    main()

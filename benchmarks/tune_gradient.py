"""What the slopes by every setting cost, beside one plain evaluation, in time and in memory."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from common import alternate, tree

from chainsim.engines.batch.backends import BackendName
from chainsim.engines.batch.engine import Batch
from chainsim.engines.batch.gradients import Gradients
from chainsim.model.measures import MEASURES

REPLICATIONS = 64
CASES: list[tuple[BackendName, int, int]] = [
    ("compiled", 4, 1_000),
    ("compiled", 16, 1_000),
    ("compiled", 16, 100_000),
    ("compiled", 128, 1_000),
    ("bytecode", 128, 1_000),
    ("bytecode", 1_024, 1_000),
    ("interpreted", 16, 200),
    ("grouped", 1_024, 100),
]


def sides(backend: BackendName, stages: int, periods: int) -> list[Callable[[], object]]:
    """Return a plain evaluation of a tree's cost, and one with its slope by each stage's level."""
    scenario = tree(stages, periods)
    levels = {
        f"{s['name']}.policy.level": s["policy"]["level"] for s in scenario.to_dict()["stage"]
    }
    plain, runs = Batch(scenario, levels, ["cost"]), np.arange(REPLICATIONS)
    costs = [(stage, "cost") for stage in range(stages)]
    sloped = Gradients(scenario, list(levels), costs, REPLICATIONS, backend=backend)
    weights = np.tile(np.array(MEASURES) == "cost", (stages, 1)).astype(float)
    return [
        lambda: plain.run(levels, replication=runs, workers=1, backend=backend),
        lambda: sloped.at(levels).slopes(weights),
    ]


def on_the_cpu(work: Callable[[], object]) -> Callable[[], float]:
    work()  # Compiling is not timed.

    def seconds() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return seconds


def main() -> None:
    print("back end, settings, periods: plain evaluation in ms; gradient over plain")
    for case in CASES:
        plain, sloped = alternate(*map(on_the_cpu, sides(*case)), rounds=3)
        print(f"{case}: {plain / 1e-3}; {sloped / plain}", flush=True)
    print("16 settings: the most memory that a gradient takes")
    for periods in (1_000, 10_000, 100_000, 400_000):
        tracemalloc.start()
        sides("compiled", 16, periods)[1]()
        print(f"{periods:,} periods: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB", flush=True)
        tracemalloc.stop()


if __name__ == "__main__":
    main()

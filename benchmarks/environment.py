"""The Gymnasium environment: steps a second, singly and in the vector form."""

from collections.abc import Callable

import numpy as np
from common import alternate, four_stages, timed

import chainsim as cs

PERIODS = 500
REWARDS = {"cost": "*.cost", "cost and nervousness": "*.cost + s0.nervousness"}


def episode(reward: str, lanes: int | None) -> Callable[[], float]:
    """Return a function that plays an episode, and gives the seconds for each step of a lane."""
    scenario = four_stages(PERIODS).replace({"s0.guidance": {"kind": "projected", "horizon": 4}})
    env = cs.environment(scenario, "s0", reward=reward, num_envs=lanes)
    action = np.full(env.action_space.shape, 100.0)

    def play() -> None:
        env.reset(seed=0)
        for _ in range(PERIODS):
            env.step(action)

    return lambda: timed(play)() / (PERIODS * (lanes or 1))


def main() -> None:
    for name, reward in REWARDS.items():
        counts = (16, 256, 4_096)
        single, *vectors = alternate(*(episode(reward, n) for n in (None, *counts)), rounds=5)
        print(f"reward of {name}: the single form takes {1 / single.median:,.0f} steps a second")
        for lanes, vector in zip(counts, vectors, strict=True):
            print(f"  {lanes:,} lanes: {1 / vector.median:,.0f}, {single / vector} times as many")


if __name__ == "__main__":
    main()

"""How "optimal" safety stocks and a result folder grow with the stages of a line."""

import tempfile
from functools import partial
from typing import Any

from common import alternate, timed

import chainsim as cs
from chainsim.studies.optimal import settle

LENGTHS = (20, 40, 80)


def line(stages: int, **settings: Any) -> cs.Scenario:
    own = {"lead_time": 1, "costs": {"holding": 1, "backlog": 9}, **settings}
    listed = [{"name": f"s{number}", **own} for number in range(stages)]
    demand = {"kind": "normal", "mean": 100, "sd": 10}
    return cs.Scenario.from_dict({"periods": 1_000, "demand": demand, "stage": listed})


def run_and_save(scenario: cs.Scenario) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cs.simulate(scenario).save(folder)


def main() -> None:
    sides = [timed(partial(settle, line(stages, safety_stock="optimal"))) for stages in LENGTHS]
    times = alternate(*sides)
    for stages, seconds in zip(LENGTHS, times, strict=True):
        print(f'"optimal", {stages} stages: {seconds} s, {seconds / times[0]} times the first')
    cases = {
        "no": line(20, safety_stock=20),
        "with": line(20, safety_stock=20, guidance="projected"),
    }
    times = alternate(*(timed(partial(run_and_save, each)) for each in cases.values()), rounds=3)
    for name, seconds in zip(cases, times, strict=True):
        print(f"Run and save 20 stages, {name} order forecasts: {seconds} s")


if __name__ == "__main__":
    main()

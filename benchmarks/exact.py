"""Exact analysis beside a simulation of 100,000 periods. `table2.py` times a table of optima."""

from common import alternate, timed

import chainsim as cs


def long_chain() -> cs.Scenario:
    rules = {
        "lead_time": 100,
        "forecast": {"kind": "moving_average", "window": 52},
        "policy": {"kind": "pout", "ti": 3},
    }
    stages = [{"name": f"stage {number}", **rules} for number in range(12)]
    demand = {"kind": "arima", "mean": 100, "sd": 5, "ar": [0.5]}
    return cs.Scenario.from_dict({"linear": True, "demand": demand, "stage": stages})


def main() -> None:
    scenario = cs.load("nervousness")
    long = scenario.replace({"periods": 100_000})
    simulated, analysed = alternate(
        timed(lambda: cs.simulate(long).summary), timed(lambda: cs.analyze(scenario).summary)
    )
    print(f"simulating 100,000 periods takes {simulated} s, and analyze {analysed / 1e-3} ms")
    print(f"analyze is {simulated / analysed} times as fast (target: 100)")
    shown = timed(lambda: repr(cs.analyze(long_chain())))()
    print(f"showing 12 stages, with lead times of 100 and windows of 52, takes {shown:.1f} s")


if __name__ == "__main__":
    main()

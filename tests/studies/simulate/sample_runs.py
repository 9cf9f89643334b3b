"""Short runs of chains of any size, with names that are hard on a page, a figure or a sheet."""

from functools import cache

import chainsim as cs

ODD_NAMES = (
    "<b>bold</b> & <script>alert(1)</script>",
    "costs $5 or $\\frac{",
    "=SUM(1,2)",
    "_hidden [red]北京[/red] :smile:",
)


def long_name(number):
    return f"Regional distribution centre of WWW Wholesale, number {number}"


@cache
def line(count, periods=40):
    """Return a run of stages in a line: the odd names first, and then long ones."""
    names = [*ODD_NAMES, *map(long_name, range(count))][:count]
    return _run([{"name": name} for name in names], periods)


@cache
def tree(count, periods=40):
    """Return a run of stages that each supply three others, with two parts in some units."""
    stages = [{"name": long_name(0)}] + [
        {"name": long_name(number), "supplier": {long_name((number - 1) // 3): 1 + number % 2}}
        for number in range(1, count)
    ]
    return _run(stages, periods)


def _run(stages, periods):
    rules = {
        "lead_time": 1,
        "forecast": {"kind": "exponential_smoothing", "alpha": 0.2},
        "guidance": {"kind": "demand_forecast", "horizon": 4},
        "safety_stock": 10,
        "costs": {"holding": 1, "backlog": 9, "order": 2},
    }
    scenario = {
        "name": ODD_NAMES[0],
        "periods": periods,
        "warmup": 5,
        "demand": {"kind": "normal", "mean": 100, "sd": 10},
        "stage": [rules | stage for stage in stages],
    }
    return cs.simulate(cs.Scenario.from_dict(scenario))

"""Made-up chains that are awkward to draw."""

import chainsim as cs
from chainsim.scenario.bundled_files import bundled_names

SMOOTHED = {
    "policy": {"kind": "pout", "ti": 2},
    "forecast": {"kind": "exponential_smoothing", "alpha": 0.2},
    "safety_periods": 1,
    "costs": {"holding": 1, "backlog": 4},
}
PLANT = "Bicycle assembly, line 2 (<b>night</b> shift)"


def scenario(stages, sd=4, **settings):
    demand = {"kind": "arima", "mean": 20, "sd": sd}
    stages = [SMOOTHED | stage for stage in stages]
    return cs.Scenario.from_dict({"periods": 30, "demand": demand, "stage": stages, **settings})


def line(stages, **settings):
    return scenario([{"name": f"stage {n + 1}", "lead_time": 1} for n in range(stages)], **settings)


def network():
    """Twenty stages, with lost sales, spare parts, random lead times and outages."""
    shops = ["Leeds", "東京 新宿店", "Zürich", "القاهرة", "Porto", "Αθήνα"]
    suppliers = {shop: {"North" if n < 3 else "South": 1} for n, shop in enumerate(shops)}
    suppliers |= {
        "North": {PLANT: 1},
        "South": {PLANT: 1},
        PLANT: {"frame": 1, "wheel": 2, "drive": 1, "saddle": 1},
        "frame": {"tube": 3, "paint": 0.2},
        "wheel": {"rim": 1, "spoke": 32, "tyre": 1},
        "drive": {"chain": 1, "steel": 2},
        "tube": {"steel": 1},
        **{part: {} for part in ("saddle", "paint", "rim", "spoke", "tyre", "chain", "steel")},
    }
    schedule = {"guidance": {"kind": "demand_forecast", "horizon": 6}}
    special = {
        "Leeds": {"shortage": "lost", "safety_periods": 0},
        "Porto": {"lead_time": {"values": [0, 1, 4], "probabilities": [0.3, 0.4, 0.3]}},
        "North": schedule | {"order_delay": 2},
        PLANT: schedule | {"outages": [[8, 10]], "frozen": 2},
        "wheel": {"demand": {"kind": "arima", "mean": 5, "sd": 1}},
        "rim": {"initial": {"arriving": [0, 0, 0, 0, 500]}},
        "steel": {"vendor": "mill", "order_delay": 1},
    }
    stages = [
        {"name": name, "supplier": parts, "lead_time": n % 3, **special.get(name, {})}
        for n, (name, parts) in enumerate(suppliers.items())
    ]
    vendors = [{"name": "mill", "outages": [[9, 12]]}]
    return scenario(stages, vendor=vendors, calendar={"start": "2027-01-04"})


def returns():
    """A linear chain whose call-offs are often below zero."""
    return line(3, sd=30, linear=True)


def star():
    shops = [{"name": f"Customer warehouse {n}", "supplier": {"hub": 1}} for n in range(19)]
    return scenario([stage | {"lead_time": 2} for stage in (*shops, {"name": "hub"})])


MADE_UP = {"network": network, "star": star, "long line": lambda: line(20), "returns": returns}
NAMES = [*bundled_names(), "pump", *MADE_UP]


def named(name, pump_file):
    if name in MADE_UP:
        return MADE_UP[name]()
    return cs.load(pump_file if name == "pump" else name)


def simulated(scenario, periods):
    """Return what `simulate` gives as far as a period, and the engine behind it."""
    simulation = cs.Simulation(scenario)
    simulation.step(min(periods, scenario.periods))
    return simulation.result(), simulation._engine

"""From a plant's items to a scenario's stages, with a stated default for what no file gives."""

import math
from collections import defaultdict
from statistics import NormalDist, fmean, median
from typing import Any

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.guidance import DEFAULT_HORIZON
from chainsim.model.lead_time import RandomLeadTime
from chainsim.model.limits import MAX_HORIZON
from chainsim.model.quantity import Array
from chainsim.notes import doubt
from chainsim.readers.items import DAYS, loosely
from chainsim.readers.networks.plant import Item, Plant
from chainsim.report.text import one_line
from chainsim.studies.network.allocation import Table, machine_notes, machines, share_parts
from chainsim.studies.network.releases import FEWEST_ERRORS, plan_errors
from chainsim.studies.network.today import Today, rounded
from chainsim.wording import counted, listed, quoted

AVAILABILITY = 0.95
PARTS_AVAILABILITY = 0.99
"""An assembly waits for the last of its parts. At 95% each, products lose up to five points."""
HOLDING_A_YEAR = 0.25
LEAD_TIME = 1
LOT_COVER = 3
ALPHA = 0.1
TOLERANCE = 0.05
MADE_UP_MEAN, MADE_UP_SPREAD = 100.0, 0.2
_PERIODS = {"day": 365, "week": 104}
_OTHER_PERIODS = 60
_NO_ORDERS = " Open orders start at the mean demand, unless they are given."
_LEAST_SKEW = 1e-3
_MOST_UNITS = 1e30
"""Of a part in one product. Far beyond this, the moments of its demand overflow."""


class Stages:
    """Works out a plant's scenario, and keeps account of the defaults that it takes."""

    def __init__(self, plant: Plant, ahead: int | None = None) -> None:
        self.plant, self.period = plant, plant.period or "week"
        self.defaulted: dict[str, list[str]] = defaultdict(list)
        """For each path such as "costs.holding", the stages where it is a default."""
        self.levels, self._bottom_up = plant.levels(), plant.bottom_up()
        histories = [item.history for item in plant.items.values() if item.history]
        self._periods = (
            len(histories[0]) if histories else _PERIODS.get(self.period, _OTHER_PERIODS)
        )
        means = list(map(fmean, histories))
        self.today = None
        if ahead or plant.has_orders:
            lead_times = {name: _planned(item) for name, item in plant.items.items()}
            self.today = Today(plant, ahead, lead_times)
            self._periods = self.today.periods
            means = [market.moments[0] for market in self.today.markets.values()]
        self._default_mean = rounded(median(means)) if means else 0
        self._default_mean = self._default_mean if self._default_mean > 0 else MADE_UP_MEAN
        self._markets = {name: self._moments(name) for name in {*plant.end_items(), *plant.sold()}}
        # Where each market's distribution is known, its mean is the best forecast.
        self._alpha = 0.0 if all(plant.items[name].demand for name in self._markets) else ALPHA
        self._values: dict[str, float] = {}
        self._priced: set[str] = set()
        """The items whose value the files give, or that of all their components."""
        self._horizons: dict[str, int] = {}
        self._roll_up()
        self._gross_needs: dict[str, dict[str, float]] = {name: {} for name in plant.items}
        self._time_to_market = dict.fromkeys(plant.items, 0.0)
        self._explode()
        self._loads: dict[str, float] = defaultdict(float)
        """The share of its capacity that mean demand takes, of each machine and limited item."""
        self._setups: dict[str, float] = defaultdict(float)
        """The share that a set-up for every lot takes, of each machine."""
        self._vendors: dict[str, str] = {}
        """Each vendor's name, in the spelling that is met first."""
        stages = [self._stage(name) for name in sorted(plant.items, key=self.levels.__getitem__)]
        self.table: Table = {"periods": self._periods, "reschedule_tolerance": TOLERANCE}
        if self.today:
            self.table["calendar"] = self.today.calendar.model_dump()
        elif plant.released:
            self.table["calendar"] = plant.released.model_dump()
        elif plant.period:
            self.table["time_unit"] = plant.period
        self.table["stage"] = stages
        if self._vendors:
            self.table["vendor"] = [{"name": name} for name in self._vendors.values()]
        if resources := machines(stages, plant.capacities):
            self.table["resource"] = resources
        self._shares_parts = share_parts(stages)

    def notes(self) -> list[str]:
        """Return the defaults that were taken, in sentences."""
        mean, count = self._default_mean, len(self.plant.items)
        forecast = f"exponential smoothing (alpha {ALPHA})" if self._alpha else "their mean"
        if any("season" in stage.get("demand", ()) for stage in self.table["stage"]):
            forecast += " around the shape of the forecast"
        if any(item.releases for item in self.plant.items.values()):
            others = any(not self.plant.items[name].releases for name in self._markets)
            forecast = "their releases" + (f" or else by {forecast}" if others else "")
        wording = {
            "demand": f"demand is made up: normal, with a mean of {mean:g} and a standard "
            f"deviation of {MADE_UP_SPREAD * mean:g}",
            "lead_time": f"the lead time is {counted(LEAD_TIME, self.period)}",
            "policy.lot_sizing": "MRP orders lot for lot",
            "policy.cover": f"a lot covers {LOT_COVER} periods",
            "safety_stock": "safety stock covers the forecast's error over the lead time, "
            f"{AVAILABILITY:.0%} of the time for end items and {PARTS_AVAILABILITY:.0%} for parts, "
            "or at the service level given",
            "value": "a unit is worth its components, or 1 if it is bought",
            "costs.holding": f"holding costs {HOLDING_A_YEAR:.0%} of a unit's value a year",
            "costs.backlog": "backlog costs what makes that service level the cheapest",
            "costs.order": f"an order costs what makes lots of {LOT_COVER} periods the cheapest",
            "initial.net_stock": "stock starts at the safety stock",
        }
        notes = [
            f"{'A' if self.plant.period else 'Default: a'} period is a {self.period}, and a run "
            f"lasts {counted(self._periods, 'period')}.",
            f"Default: end items forecast by {forecast}, and components by their parents' planned "
            "orders." + ("" if self.plant.has_orders else _NO_ORDERS),
            f"Default: a change of up to {TOLERANCE:.0%} is no rescheduling message.",
        ]
        notes += machine_notes(self.table.get("resource", []))
        if self._shares_parts:
            notes.append("Default: a short part is shared in proportion.")
        for path, words in wording.items():
            if names := self.defaulted.get(path):
                who = "every item" if len(names) == count else listed(names, 3)
                notes.append(f"Default for {who}: {words}.")
        if names := self.defaulted.get("uses"):
            notes.append(
                doubt(
                    f"no capacity or no time per unit is given for "
                    f"{listed(dict.fromkeys(names))}, so work there is not limited."
                )
            )
        if full := {name: load for name, load in self._loads.items() if load > 1}:
            notes.append(
                doubt(
                    f"mean demand is more than {listed(full)} can make, by up to "
                    f"{max(full.values()):.3g} times, so backlog will grow without end. Name "
                    'the unit in each heading, as in "Capacity (hours per day)".'
                )
            )
        totals = {name: self._loads[name] + share for name, share in self._setups.items()}
        if over := {name: load for name, load in totals.items() if load > 1 and name not in full}:
            notes.append(
                doubt(
                    f"with a set-up for every lot, mean demand is more than {listed(over)} can "
                    f"make, at up to {max(over.values()):.0%} of the capacity. Check the unit, as "
                    'in "Setup time (min)", or give the items larger lots.'
                )
            )
        return notes

    def _moments(self, name: str) -> tuple[float, float, float]:
        """Return a market's mean, variance and third central moment."""
        item = self.plant.items[name]
        if self.today and name in self.today.markets:
            return self.today.markets[name].moments
        if item.history:
            mean = fmean(item.history)
            second, third = (fmean((each - mean) ** n for each in item.history) for n in (2, 3))
            return mean, second, third
        if item.demand:  # A gamma.
            mean, sd = item.demand
            return mean, sd**2, 2 * sd**4 / mean if mean else 0.0
        return self._default_mean, (MADE_UP_SPREAD * self._default_mean) ** 2, 0.0

    def _roll_up(self) -> None:
        """Roll values up, and let each plan reach as far as its components' plans need."""
        items = self.plant.items
        for name in self._bottom_up:
            item = items[name]
            value = sum(units * self._values[part] for part, units in item.components.items())
            if item.value is None and item.added_value is None:
                value = value or 1.0
                if "costs.holding" not in item.settings:
                    self.defaulted["value"].append(name)
            self._values[name] = item.value or value + (item.added_value or 0.0)
            has_priced_parts = item.components and self._priced.issuperset(item.components)
            if item.value or item.added_value or has_priced_parts:
                self._priced.add(name)
            # Past a parent's horizon its last order forecast stands, which suits level plans only.
            reach = (
                self._horizons[p] + math.ceil(_lead_time_moments(items[p])[0]) + 1
                for p in item.components
            )
            horizon = max(reach, default=DEFAULT_HORIZON) if self._alpha else DEFAULT_HORIZON
            self._horizons[name] = min(horizon, MAX_HORIZON)

    def _explode(self) -> None:
        """Find the units that each market takes of each item, and the longest way to a market."""
        for name in reversed(self._bottom_up):
            item, needs = self.plant.items[name], self._gross_needs[name]
            if name in self._markets:
                needs[name] = 1.0
            for part, units in item.components.items():
                of_part = self._gross_needs[part]
                for market, count in needs.items():
                    of_part[market] = of_part.get(market, 0.0) + units * count
                    if of_part[market] > _MOST_UNITS:
                        raise ChainsimError(
                            f"{self.plant.source}: one {quoted(market)} would need "
                            f"{of_part[market]:.3g} of {quoted(part)}, as quantities multiply from "
                            "level to level. Check that each is for one unit of its parent."
                        )
                way = self._time_to_market[name] + _lead_time_moments(item)[0] + 1
                self._time_to_market[part] = max(self._time_to_market[part], way)

    def _stage(self, name: str) -> Table:
        item = self.plant.items[name]
        settings = dict(item.settings)

        def default(path: str, value: Any) -> Any:
            if path not in settings:
                settings[path] = value
                self.defaulted[path].append(name)
            return settings[path]

        if item.lead_times:
            periods, chances = list(item.lead_times), list(item.lead_times.values())
            table = {"values": periods, "probabilities": chances}
            settings["lead_time"] = table if periods[1:] else periods[0]
        default("lead_time", LEAD_TIME)
        flows = [
            (units, self._markets[market]) for market, units in self._gross_needs[name].items()
        ]
        mean, variance, third = (
            sum(units ** (n + 1) * moments[n] for units, moments in flows) for n in range(3)
        )
        share = item.availability or AVAILABILITY
        covered = item.availability or (PARTS_AVAILABILITY if self.levels[name] else AVAILABILITY)
        lead_time = _lead_time_moments(item)[0]
        planned = _planned(item)
        if isinstance(table := settings["lead_time"], dict) and "safety_stock" not in settings:
            # The safety stock makes up for the rounding, and for the wait for the last part.
            drawn = RandomLeadTime.model_validate(table)
            lead_time = drawn.realized_mean(parts=len(item.components) or 1)
            settings["lead_time"] = table | {"plan_with": planned}
        short = _quantile(covered, *self._error_moments(name, mean, variance, third))
        default("safety_stock", rounded(max(short + mean * (lead_time - planned), 0.0)))
        a_period = HOLDING_A_YEAR * DAYS[self.period] / DAYS["year"]
        holding = default("costs.holding", rounded(self._values[name] * a_period, 8))
        if name in self._priced:
            settings["unit_value"] = rounded(self._values[name], 8)
        if name in self._markets:
            if self.today and name in self.today.markets:
                settings["demand"] = self.today.markets[name].demand
            elif demand := _demand(item):
                settings["demand"] = demand
            made_up = self._default_mean
            default("demand", {"kind": "normal", "mean": made_up, "sd": MADE_UP_SPREAD * made_up})
            default("costs.backlog", rounded(holding * share / (1 - share), 8))
        rule = default("policy.lot_sizing", "lot_for_lot")
        if rule == "period_order":
            default("policy.cover", LOT_COVER)
        elif rule != "lot_for_lot":
            default("costs.order", rounded(holding * mean * LOT_COVER**2 / 2))  # As the EOQ.
        if "initial.net_stock" not in settings:
            self.defaulted["initial.net_stock"].append(name)
        if self.today and self.plant.has_orders:
            settings.pop("initial.pipeline", None)
            settings["initial.arriving"] = self.today.arriving[name]
        elif "initial.pipeline" in settings:  # What is on order arrives evenly.
            settings["initial.pipeline"] /= planned + 1
        uses = settings.pop("uses", {})
        if limited := {
            machine: {"per_unit": 0.0} | use
            for machine, use in uses.items()
            if use and machine in self.plant.capacities
        }:
            settings["uses"] = limited
        interval = self._periods_between_lots(name, settings, mean)
        for machine, use in limited.items():
            capacity = self.plant.capacities[machine] or 1
            self._loads[machine] += mean * use["per_unit"] / capacity
            self._setups[machine] += use.get("setup", 0.0) / capacity / interval
        self._loads[name] += mean / settings.get("capacity", math.inf)
        self.defaulted["uses"] += [machine for machine in uses if machine not in limited]
        own = {"kind": "exponential_smoothing", "alpha": ALPHA} if self._alpha else "mean"
        if "season" in settings.get("demand", ()):
            own = {"kind": "seasonal_smoothing", "alpha": ALPHA}
        stage: Table = {
            "name": name,
            **({"description": one_line(item.description)} if item.description else {}),
            "supplier": {part: rounded(units, 12) for part, units in item.components.items()},
            "lead_time": settings.pop("lead_time"),
            "forecast": "customer_schedule" if self.levels[name] or item.releases else own,
            "policy": {"kind": "mrp"},
            "guidance": {"kind": "projected", "horizon": self._horizons[name]},
        }
        if not item.components and (vendor := one_line(item.vendor).strip("* ")):
            stage["vendor"] = self._vendors.setdefault(loosely(vendor), vendor)
        for path, value in settings.items():
            holder, _, key = path.rpartition(".")
            (stage.setdefault(holder, {}) if holder else stage)[key] = value
        return stage

    def _periods_between_lots(self, name: str, settings: Table, mean: float) -> float:
        """Return about how many there are at mean demand."""
        if mean <= 0:
            return math.inf
        histories = [self.plant.items[market].history for market in self._gross_needs[name]]
        selling = np.any(histories, axis=0).mean() if all(histories) else 1.0  # type: ignore[arg-type]
        lot = max(settings.get(key, 0.0) for key in ("min_order", "order_multiple"))
        is_grouped = settings["policy.lot_sizing"] != "lot_for_lot"
        cover = settings.get("policy.cover", LOT_COVER) if is_grouped else 1
        return float(max(cover, lot / mean, 1 / (selling or 1)))

    def _error_moments(
        self, name: str, mean: float, variance: float, third: float
    ) -> tuple[float, float]:
        """Return the variance and third moment of what an item is short of its plan on arrival.

        A surprise in demand also moves the forecast, for every period between here and the market.
        """
        lead_time, time_variance = _lead_time_moments(self.plant.items[name])
        if len(errors := self._release_errors(name)) >= FEWEST_ERRORS:
            return float(errors.var(ddof=1)) + mean**2 * time_variance, 0.0
        gain = 1 + self._alpha * (self._time_to_market[name] + lead_time / 2)
        return (
            (lead_time + 1) * gain**2 * variance + mean**2 * time_variance,
            (lead_time + 1) * gain**3 * third + 3 * mean * variance * time_variance,
        )

    def _release_errors(self, name: str) -> Array:
        """Return what an item has been short of its plan, if all its markets have releases."""
        items, needs = self.plant.items, self._gross_needs[name]
        waits, before = _planned(items[name]) + 1, round(self._time_to_market[name])
        if not all(items[market].releases for market in needs):
            return np.empty(0)
        errors = [n * plan_errors(items[m].releases or [], waits, before) for m, n in needs.items()]
        return np.asarray(np.sum(errors, axis=0))


def _quantile(share: float, variance: float, third: float) -> float:
    """Fit a shifted gamma, as lumpy demand has a long upper tail, or else a normal."""
    if third <= _LEAST_SKEW * variance**1.5 or not variance:
        return NormalDist().inv_cdf(share) * math.sqrt(variance)
    from scipy.special import gammaincinv

    scale = third / (2 * variance)
    shape = variance / scale**2
    return scale * (float(gammaincinv(shape, share)) - shape)


def _planned(item: Item) -> int:
    """MRP plans with a whole number of periods."""
    return math.floor(_lead_time_moments(item)[0] + 0.5)


def _lead_time_moments(item: Item) -> tuple[float, float]:
    """Return the mean and the variance of an item's lead time."""
    chances = (item.lead_times or {LEAD_TIME: 1.0}).items()
    mean = sum(periods * chance for periods, chance in chances)
    return mean, sum((periods - mean) ** 2 * chance for periods, chance in chances)


def _demand(item: Item) -> Table | None:
    if item.history and item.releases:
        return {"kind": "releases", "start": rounded(fmean(item.history)), "values": item.releases}
    if item.history:
        return {"kind": "series", "start": rounded(fmean(item.history)), "values": item.history}
    if item.demand:
        mean, sd = item.demand
        return {"kind": "gamma" if mean and sd else "normal", "mean": mean, "sd": sd if mean else 0}
    return None

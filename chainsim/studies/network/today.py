"""The periods that follow a plant's history: their dates, their demand, and what is on its way.

Mean demand is the forecast of `advise`, as `mean` times the factors in `season`. One that is nearly
flat, or of fewer than 3 pieces a period, is written as its mean. Pieces are negative binomial or
Poisson, so that a slow item sells nothing in most periods; other amounts are gamma. End items
expect the forecast's shape, and adjust its level as they sell. Default safety stocks are for the
level of the next four weeks.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.calendar import Calendar
from chainsim.model.limits import MAX_MEMORY
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.notes import caution, doubt
from chainsim.readers.items import DAYS
from chainsim.readers.networks.plant import Plant, Sales
from chainsim.studies.network.releases import around_latest
from chainsim.tables.headings import names_week_end
from chainsim.tables.periods import parse_periods
from chainsim.wording import counted, listed, option, quoted

AHEAD = 13
_LEVEL_DAYS = 28
"""Today's level is the mean forecast over so many days."""
_DISCOUNT = 0.96
"""How much a forecast error counts, beside the one after it."""
_FEWEST_ERRORS, _ASSUMED_SPREAD = 4, 0.3
_FLAT = 0.1
"""A forecast that stays within this many deviations of its mean is written as that mean."""
_SLOW = 3
"""So is one of fewer pieces a period, which seasonal factors would cut into fractions."""
_FARTHEST_DAYS = 730
_FRIDAY = 4


@dataclass(frozen=True)
class Market:
    demand: dict[str, Any]
    """As a scenario has it."""
    moments: tuple[float, float, float]
    """The mean, variance and third central moment of a period's demand, at today's level."""


class Today:
    def __init__(self, plant: Plant, ahead: int | None, lead_times: dict[str, int]) -> None:
        self.plant, self.periods, self._lead_times = plant, ahead or AHEAD, lead_times
        self.notes: list[str] = []
        self.calendar = self._calendar()
        if plant.has_as_of and self.calendar.period_of(str(plant.as_of)) not in (0, 1):
            text = (
                f"period 1 starts on {self.calendar.start}, where the demand ends, and not on the "
                f"{plant.as_of} of {option('as_of')}. If the stock and the orders are of that day, "
                "give the demand up to it."
            )
            self.notes.append(doubt(text, "as_of"))
        self.markets = self._markets(plant.sales) if plant.sales else {}
        self.markets |= self._released_markets()
        self.arriving = self._arriving() if plant.has_orders else {}
        """For each item, what its open orders bring in periods 1, 2, …."""
        if lacking := [n for n, i in plant.items.items() if "initial.net_stock" not in i.settings]:
            text = (
                f"no list gives the stock of {listed(lacking)}, so shortages of those in the first "
                'periods say little. Add a column "On hand" to the item list.'
            )
            self.notes.append(doubt(text, "items"))

    def _calendar(self) -> Calendar:
        plant, period = self.plant, self.plant.period or "week"
        if plant.released:
            return self._after_releases(plant.released)
        if plant.sales is None or plant.sales.last is None:
            start = plant.as_of.replace(day=1) if DAYS[period] > 7 else plant.as_of
            text = (
                f"no dated history says where to go on from, so period 1 starts on {start}. "
                f"For another day, give {option('as_of')}."
            )
            self.notes.append(doubt(text, "as_of"))
            return Calendar.model_validate({"start": str(start), "period": period})
        label, heading = plant.sales.last, plant.sales.heading
        if plant.sales.period is None:
            raise ChainsimError(
                f"The demand's dates, up to {label}, do not go by day, week, month or quarter, so "
                f"the next periods have none. Add it up with {option('period', 'week')}."
            ).answered_by("period")
        last = parse_periods([label], str)
        if period not in ("day", "week"):
            last = last.to(period)  # type: ignore[arg-type]
        first: datetime.date = last.starts()[0].item()
        if period == "week" and last.unit == "day" and names_week_end(heading):
            first -= datetime.timedelta(6)
        elif period == "week" and first.weekday() >= _FRIDAY and plant.has_orders:
            text = (
                f"the history's dates are {first:%A}s, and each is taken for its week's first day. "
                'If it is the last, orders come a week too late: head the column "Week ending".'
            )
            self.notes.append(doubt(text, "demand"))
        start_date = Calendar.model_validate({"start": str(first), "period": period}).label(2)
        calendar = Calendar.model_validate({"start": start_date, "period": period})
        self.notes.append(
            f"The history ends with {label}. The run goes on from {calendar.start} to "
            f"{calendar.dates(self.periods + 1) - 1}, and stock is taken as of that first day."
        )
        return calendar

    def _after_releases(self, released: Calendar) -> Calendar:
        last = max(len(item.releases or ()) for item in self.plant.items.values())
        self.notes.append(
            f"The latest release calls off the {released.period} of {released.label(last)}. "
            f"The run goes on from {released.label(last + 1)}, and stock is taken as of that day."
        )
        return Calendar(start=released.label(last + 1), period=released.period)

    def _released_markets(self) -> dict[str, Market]:
        markets, count = {}, self.periods + self._longest_way()
        for name, item in self.plant.items.items():
            if item.releases:
                demand = around_latest(name, item.releases, count, self.calendar.period, self.notes)
                markets[name] = Market(demand, (demand["start"], demand["sd"][0] ** 2, 0.0))
        return markets

    def _markets(self, sales: Sales) -> dict[str, Market]:
        from chainsim.studies.advise import demand_outlook

        # What is ordered in the run's last periods is for demand after them.
        count = min(self.periods + self._longest_way(), MAX_MEMORY)
        outlook = demand_outlook(sales.table, count)
        soon = math.ceil(_LEVEL_DAYS / DAYS[self.calendar.period])
        places: dict[str | None, list[int]] = {}
        for at, code in enumerate(outlook.names):
            places.setdefault(sales.items.get(code), []).append(at)
        markets, too_short, ended = {}, [], []
        for name, own in places.items():
            if name in self.plant.items and (history := self.plant.items[name].history):
                coming, sold, expected = (
                    each[:, own].sum(axis=1)
                    for each in (outlook.coming, outlook.sold, outlook.expected)
                )
                if outlook.ends_early[own].any():
                    ended.append(name)
                if np.isfinite(sold).sum() < _FEWEST_ERRORS:
                    too_short.append(name)
                    dispersion = _ASSUMED_SPREAD**2 * float(coming.mean())
                else:
                    dispersion = _dispersion(sold, expected)
                is_whole = all(each % 1 == 0 for each in history)
                markets[name] = _market(coming, self.periods, soon, dispersion, is_whole)
        levels = [f"{each.moments[0]:,.4g} of {quoted(name)}" for name, each in markets.items()]
        self.notes.append(
            "Demand is random around the forecast that `advise` uses, as widely as its recent "
            f"errors. It starts at {', '.join(levels[:6])} a {self.calendar.period}"
            f"{', and so on' if levels[6:] else ''}."
        )
        if too_short:
            text = (
                f"the history of {listed(too_short)} is too short to tell how demand varies. Its "
                f"deviation is taken as {_ASSUMED_SPREAD:.0%} of the forecast."
            )
            self.notes.append(doubt(text, "demand"))
        if ended:
            text = (
                f"the history of {listed(ended)} ends before the others, and is taken to go on. "
                "If nothing has been sold since, enter zeros."
            )
            self.notes.append(doubt(text, "demand"))
        return markets

    def _longest_way(self) -> int:
        """Return the most periods from the order of a part to its sale in a product."""
        ways: dict[str, int] = {}
        for name in self.plant.bottom_up():
            before = max((ways[part] for part in self.plant.items[name].components), default=0)
            ways[name] = before + self._lead_times[name] + 1
        return max(ways.values())

    def _arriving(self) -> dict[str, list[float]]:
        calendar, items = self.calendar, self.plant.items
        farthest = self.periods + math.ceil(_FARTHEST_DAYS / DAYS[calendar.period])
        arriving: dict[str, list[float]] = {name: [] for name in items}
        overdue, undated, far, distant = (list[str]() for _ in range(4))
        a_year = math.ceil(DAYS["year"] / DAYS[calendar.period])
        for name, item in items.items():
            for day, quantity in item.orders:
                if np.isnat(day):
                    period = self._lead_times[name] + 1
                    undated.append(name)
                elif (period := int(calendar.period_of(day))) < 1:
                    period = 1
                    overdue.append(name)
                elif period > farthest:
                    distant.append(name)
                    continue
                elif period > max(a_year, self.periods, self._lead_times[name] + 1):
                    far.append(name)
                own = arriving[name]
                own += [0.0] * (period - len(own))
                own[period - 1] = float(f"{own[period - 1] + quantity:.12g}")
        for names, what in (
            (overdue, f"Overdue on {calendar.start}, and taken to come in period 1"),
            (undated, "With no due date, and taken to come after the item's lead time"),
            (far, "Due in over a year, and after the run"),
            (distant, "Due over two years after the run, and left out"),
        ):
            if names:
                orders = counted(len(names), "open order")
                text = f"{what}: {orders}, for {listed(dict.fromkeys(names))}."
                self.notes.append(caution(text, "orders"))
        self._check_orders(arriving)
        return arriving

    def _check_orders(self, arriving: dict[str, list[float]]) -> None:
        """Doubt orders that look incomplete, or of another time than the history's end."""
        items, has_some = self.plant.items, [name for name in arriving if arriving[name]]
        differing = [
            name
            for name, item in items.items()
            if (listed_total := item.settings.get("initial.pipeline")) is not None
            if not math.isclose(listed_total, sum(q for _, q in item.orders), abs_tol=TOLERANCE)
        ]
        if differing:
            text = f"the item list has other totals on order for {listed(differing)}."
            self.notes.append(doubt(text, "orders"))
        for is_made, kind in ((True, "work"), (False, "purchase")):
            names = [name for name, item in items.items() if bool(item.components) == is_made]
            slow = [name for name in names if self._lead_times[name]]
            if slow and not any(arriving[name] for name in names):
                text = (
                    f"there is no {kind} order, so nothing of {listed(slow)} is on its way, and "
                    f"they may run short early on. If some is, add it to {option('orders')}."
                )
                self.notes.append(doubt(text, "orders"))
        if has_some and not any(
            any(arriving[name][: self._lead_times[name] + 2]) for name in has_some
        ):
            text = (
                f"no open order is due within its item's lead time from {self.calendar.start}. If "
                "the orders and the stock are of a later day, bring the history up to that day."
            )
            self.notes.append(doubt(text, "demand"))


def _dispersion(sold: Array, expected: Array) -> float:
    """Return the variance of recent forecast errors, for each unit of demand.

    A ratio carries over to another level, and gives an item that seldom sells lumps of its size.
    """
    weights = _DISCOUNT ** np.arange(len(sold))[::-1]
    size = np.nansum(weights * (sold + expected) / 2)
    return float(np.nansum(weights * (sold - expected) ** 2) / size) if size else 0.0


def _market(coming: Array, periods: int, soon: int, dispersion: float, is_whole: bool) -> Market:
    """Take the forecasts from period 1 on, of which `periods` are run and `soon` set the level."""
    mean = rounded(float(coming[:periods].mean() or coming.mean()))
    sd = rounded(math.sqrt(dispersion * mean))
    if mean < TOLERANCE:
        return Market({"kind": "gamma", "mean": 0.0, "sd": 0.0}, (0.0, 0.0, 0.0))
    demand: dict[str, Any]
    if is_whole and sd**2 > mean:
        demand = {"kind": "negative_binomial", "mean": mean, "sd": sd}
        third = sd**2 * (2 * sd**2 / mean - 1)
    elif is_whole and (mean < 1 or sd**2 > mean / 2):
        demand, sd, third = {"kind": "poisson", "mean": mean}, math.sqrt(mean), mean
    else:
        demand, third = {"kind": "gamma", "mean": mean, "sd": sd}, 2 * sd**4 / mean
    is_slow = is_whole and 0 < coming[:periods].mean() < _SLOW
    if is_slow or np.abs(coming - mean).max() <= max(_FLAT * sd, 0.005 * mean):
        return Market(demand, (mean, sd**2, third))
    level = float(coming[:soon].mean())
    demand |= {"start": rounded(level), "season": (coming / mean).round(3).tolist()}
    scale = level / mean
    return Market(demand, (level, (scale * sd) ** 2, scale**3 * third))


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")

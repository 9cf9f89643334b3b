"""How often a history has a period: daily, on working days, weekly, monthly and so on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chainsim.tables.cells import Indices
from chainsim.tables.periods import Periods

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Cadence:
    """Periods that recur in a cycle. Their slots are whole numbers, with neighbours one apart."""

    periods: Periods
    """Those of the records, in the unit that suits them."""
    noun: str
    cycle: int = 1
    places: tuple[int, ...] = (0,)
    """Which numbers of each cycle are periods."""

    def slots(self) -> Indices:
        if self.cycle == 1:
            return self.periods.numbers
        turns, places = np.divmod(self.periods.numbers, self.cycle)
        slots: Indices = turns * len(self.places) + np.searchsorted(self.places, places)
        return slots

    def at(self, slots: Indices) -> Periods:
        if self.cycle == 1:
            return replace(self.periods, numbers=slots)
        turns, places = np.divmod(slots, len(self.places))
        return replace(self.periods, numbers=turns * self.cycle + np.array(self.places)[places])

    @property
    def period_noun(self) -> str:
        """What a report calls a period. One with no word of its own is a "period"."""
        unit = self.periods.unit
        if self.cycle == 1:
            return "period" if unit == "number" else unit
        if self.is_daily:
            return "working day"
        return "week" if (unit, self.cycle) == ("day", 7) else "period"

    @property
    def is_daily(self) -> bool:
        return self.periods.unit == "day" and len(self.places) * 2 > self.cycle


def find_cadence(periods: Periods) -> Cadence | None:
    """Return the rhythm of the periods, or None for dates that have none."""
    numbers = periods.numbers
    steps = np.diff(numbers)
    if not (steps > 0).all():
        numbers = np.sort(pd.unique(numbers))
        steps = np.diff(numbers)
    if periods.unit == "day":
        return _of_days(periods, numbers, steps)
    noun = "period" if periods.unit == "number" else periods.unit
    step = int(np.gcd.reduce(steps)) if len(steps) > 1 and steps.min() > 1 else 1
    if periods.unit == "month" and periods.dated:
        if step == 12:
            return Cadence(periods.to("year"), "year")
        if step == 3 and numbers[0] % 3 != 1:
            return Cadence(periods.to("quarter"), "quarter")
    if step > 1 and len(steps) > 2 and np.median(steps) == step:
        return Cadence(periods, f"{step}-{noun} step", step, (int(numbers[0] % step),))
    return Cadence(periods, noun)


def _of_days(periods: Periods, days: Indices, steps: Indices) -> Cadence | None:
    if not len(steps):
        return Cadence(periods, "day")
    months = Periods("day", days).to("month")
    into_month = days - months.to("day").numbers
    to_month_end = Periods("month", months.numbers + 1).to("day").numbers - days
    weekly = not (steps % 7).any()
    same_place = np.ptp(into_month) == 0 or np.ptp(to_month_end) == 0
    near_place = not weekly and len(steps) > 2 and min(np.ptp(into_month), np.ptp(to_month_end)) < 5
    if periods.dated and np.diff(months.numbers).all() and (same_place or near_place):
        return find_cadence(periods.to("month"))
    if weekly:
        step = int(steps[0]) if len(steps) > 2 and np.ptp(steps) == 0 else 7
        weekday = _WEEKDAYS[(days[0] + 3) % 7]
        noun = "week" if step == 7 else f"{step // 7}-week step"
        return Cadence(periods, f"{noun} (dated {weekday})", step, (int(days[0] % step),))
    weeks = Periods("day", days).to("week").numbers
    if periods.dated and np.diff(weeks).all() and (steps == 7).mean() > 0.6:
        return Cadence(periods.to("week"), "week")  # A holiday moved some of the dates.
    if (steps == 1).mean() < 0.5:
        return None
    used = set((days % 7).tolist())
    closed = {_WEEKDAYS[(place + 3) % 7] for place in set(range(7)) - used}
    weekend = closed == {"Saturday", "Sunday"} and days[-1] - days[0] >= 7
    if periods.dated and (weekend or (0 < len(closed) <= 2 and days[-1] - days[0] >= 20)):
        off = " or ".join(day for day in _WEEKDAYS if day in closed)
        return Cadence(periods, f"working day (no {off})", 7, tuple(sorted(used)))
    return Cadence(periods, "day")


def retyped_months(periods: Periods) -> str | None:
    """Say so if the days look like Jan-21, Jan-22, which a spreadsheet makes days of this year."""
    days = pd.DatetimeIndex(pd.unique(periods.numbers).astype("datetime64[D]"))
    low, high = days.day.min(), days.day.max()
    is_block = 9 < low < high < low + 12 and len(days) >= max(18, 12 * (high - low))
    if not is_block or days.year.nunique() > 1 or days.month.nunique() < 12:
        return None
    first = days.min()
    return (
        f"every date is in {first.year}, on days {low} to {high} of its month. If a spreadsheet "
        f"took the month {first:%b-%d} for a day, write the months in full, as 20{first:%d-%m}."
    )

"""What the labels of a history's periods say: their length, the season, and the next labels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.limits import MAX_LEAD_TIME
from chainsim.readers.items import DAYS
from chainsim.tables.cadence import Cadence, find_cadence
from chainsim.tables.headings import names_week_end
from chainsim.tables.periods import parse_periods

_FRIDAY, _QUARTER = 4, 13


@dataclass(frozen=True)
class Timeline:
    periods: pd.Index
    cadence: Cadence | None
    dated_by_end: bool = False
    """Whether a week's date is that of its last day."""

    @property
    def days(self) -> float | None:
        """The length of a period, if the labels tell."""
        cadence = self.cadence
        if cadence is None or cadence.periods.unit == "number":
            return None
        return DAYS[cadence.periods.unit] * cadence.cycle / len(cadence.places)

    @property
    def noun(self) -> str:
        return self.cadence.period_noun if self.cadence else "period"

    def when(self, label: str) -> str:
        """Return "in 2027-03", "in the week of 2027-03-01" or "in period 7"."""
        if self.noun == "period":
            return f"in period {label}"
        if self._is_weekly_by_day:
            return f"in the week of {label}"
        return f"{'on' if self.noun.endswith('day') else 'in'} {label}"

    @property
    def season(self) -> float:
        """The periods in a week, of daily figures, or else in a year; 1 if that is not known."""
        if self.days is None:
            return 1.0
        length = (DAYS["week"] if self.days < 3 else DAYS["year"]) / self.days
        return round(length, 2) if length >= 2 else 1.0

    @property
    def quarter(self) -> int:
        """The periods in a quarter of a year, or 13 if that is not known."""
        return math.ceil(DAYS["quarter"] / self.days - 0.1) if self.days else _QUARTER

    def labels(self, slots: Any) -> Any:
        """Name periods by their places from 0, also past the end, as the history names its own."""
        known, cadence = self.periods, self.cadence
        more = np.arange(1, max(int(np.max(slots, initial=0)) + 2 - len(known), 2))
        later: Any = [f"{known[-1]}+{step}" for step in more]
        if isinstance(known, pd.PeriodIndex):
            later = known[-1:].repeat(len(more)) + more
        elif known.dtype.kind in "iuf" and not self._is_dated:
            later = known[-1] + more * (known[-1] - known[-2] if len(known) > 1 else 1)
        elif known.dtype.kind == "M" and (step := pd.DatetimeIndex(known, freq="infer").freq):
            later = pd.date_range(known[-1], periods=len(more) + 1, freq=step)[1:]
        elif cadence and self._is_dated:
            coming = cadence.at(cadence.slots()[-1] + more)
            dates = known.dtype.kind == "M"
            later = pd.DatetimeIndex(coming.starts(), tz=known.tz) if dates else coming.labels()
        return known.append(pd.Index(later)).take(slots)

    def periods_ahead(self, days: Any) -> Any:
        """Return the periods in which days fall, with 1 for the next, or None without dates."""
        cadence = self.cadence
        if cadence is None or not self._is_dated or self.days is None:
            return None
        starts = cadence.at(cadence.slots()[-1] + np.arange(1, MAX_LEAD_TIME + 2)).starts()
        if self.dated_by_end and self._is_weekly_by_day:
            starts = starts - (round(self.days) - 1)
        return np.searchsorted(starts, days, side="right")

    @property
    def unclear_weekday(self) -> str:
        """The day that dates the weeks, if it may as well be their last as their first."""
        if self.cadence is None or self.dated_by_end or not self._is_weekly_by_day:
            return ""
        day = self.cadence.periods.starts()[-1].item()
        return f"{day:%A}" if day.weekday() >= _FRIDAY else ""

    @property
    def _is_weekly_by_day(self) -> bool:
        cadence = self.cadence
        return cadence is not None and cadence.periods.unit == "day" and not cadence.is_daily

    def schedule_times(self, slots: Any) -> Any:
        """Return labels that `audit` can place in time: dates, or else period numbers."""
        if not self._is_dated:
            return self.labels(slots) if self.periods.dtype.kind in "iu" else slots + 1
        labels = self.labels(np.arange(slots.max(initial=0) + 1))
        return (labels if labels.dtype.kind == "M" else labels.astype(str)).take(slots)

    @property
    def _is_dated(self) -> bool:
        return self.cadence is not None and self.cadence.periods.dated


def timeline_of(periods: pd.Index | None, count: int, heading: str = "") -> Timeline:
    if periods is None:
        return Timeline(pd.RangeIndex(1, count + 1), None)
    if isinstance(periods, pd.CategoricalIndex):
        periods = pd.Index(list(periods))
    if periods.dtype.kind in "iuf":
        return Timeline(periods, None)
    try:
        cadence = find_cadence(parse_periods(as_written(periods), str))
    except ChainsimError:  # Any labels will do, though they then say nothing of time.
        cadence = None
    ordered = cadence is not None and bool((np.diff(cadence.slots()) > 0).all())
    return Timeline(periods, cadence if ordered else None, names_week_end(heading))


def as_written(periods: pd.Index) -> list[str]:
    """Return labels as text, so that a date is alike whether it came as a date or as text."""
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    if periods.dtype.kind == "M":
        periods = periods.tz_localize(None)
    return [str(label).removesuffix(" 00:00:00") for label in periods]

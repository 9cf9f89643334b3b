"""The dates of a run's periods."""

import datetime
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import field_validator

from chainsim.model.rule import AnyCase, Settings

_STEPS = {"day": 1, "week": 7, "month": 1, "quarter": 3, "year": 12}
"""In days, or from a month up in months."""
_DAY, _MONTH = "datetime64[D]", "datetime64[M]"

TimeUnit = Annotated[Literal["day", "week", "month", "quarter", "year"], AnyCase]


class Calendar(Settings):
    """When period 1 begins, and how long a period is. It changes no number."""

    start: str
    """The first day of period 1, as in "2027-01-04"."""
    period: TimeUnit = "week"
    """The length of a period."""

    @field_validator("start")
    @classmethod
    def _check_start(cls, start: str) -> str:
        try:
            return datetime.date.fromisoformat(start).isoformat()
        except ValueError:
            raise ValueError(f'found {start!r:.40}. Write a date as "2027-01-04".') from None

    def dates(self, periods: ArrayLike) -> NDArray[np.datetime64]:
        """Return the first day of each period. Where a month is too short, that is its last."""
        start = np.array(self.start, dtype=_DAY)
        steps = (np.asarray(periods, dtype=np.int64) - 1) * _STEPS[self.period]
        if self.period in ("day", "week"):
            return np.asarray(start + steps)
        months, into = start.astype(_MONTH) + steps, start - start.astype(_MONTH)
        return np.asarray(np.minimum(months + into, (months + 1).astype(_DAY) - 1))

    def label(self, period: float) -> str:
        return str(self.dates(round(period)))

    def period_of(self, dates: ArrayLike) -> NDArray[np.int64]:
        """Return the period in which each day lies; 0 or less before the start."""
        days, unit = (
            np.asarray(dates, dtype=_DAY),
            _DAY if self.period in ("day", "week") else _MONTH,
        )
        since = (days.astype(unit) - self.dates(1).astype(unit)).astype(np.int64)
        periods = since // _STEPS[self.period] + 1
        return np.asarray(periods - (days < self.dates(periods)))

"""What the reader of each form is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.tables.cells import Indices

BESIDE_ORDERS = "forecasts beside orders"
"""The `form` of a table that has no dates of issue."""


class NotASchedule(ChainsimError):
    """A file or sheet holds something else. Among others that do hold schedules, it is skipped."""


@dataclass(frozen=True)
class Options:
    item: str | None = None
    issued: str | None = None
    due: str | None = None
    value: str | None = None
    sheet: str | int | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass
class Part:
    """The lines of one file or sheet. `doubts` deserve a warning; `notes` are routine."""

    source: str
    lines: pd.DataFrame
    """The columns of `read_schedules`, with times as whole numbers and "" for an unnamed item.

    `release` only orders the releases of one day: it is the time, or a count of repeats.
    """
    dated: bool = True
    """Whether times are days since 1970, or else numbered periods."""
    item_heading: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def repeats(lines: pd.DataFrame, release: list[str], line: list[str]) -> Indices:
    """Count, for each row, how often its release has been written out before it.

    A release is written again when its lines start over and at least half of them come back.
    Any other rows that agree in `line` are separate deliveries.
    """
    none = np.zeros(len(lines), dtype=np.int64)
    if not lines.duplicated(release + line).any():
        return none
    turn = lines.groupby(release + line, sort=False, dropna=False).cumcount()
    group = lines.groupby(release, sort=False, dropna=False).ngroup()
    # A line that is new in the later writing belongs to it all the same.
    writing = turn.groupby(group).cummax()
    size = turn.groupby([group, writing]).transform("size")
    returning = (turn == writing).groupby([group, writing]).transform("sum")
    whole = (returning >= 2) & (2 * returning > size.groupby(group).transform("max"))
    counts: Indices = np.where(whole.groupby(group).transform("all"), writing, none)
    return counts

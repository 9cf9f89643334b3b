"""What `audit` returns."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.nervousness import SCHEDULE_MEASURES
from chainsim.report.display import Displayed
from chainsim.report.document import Report
from chainsim.report.schedule_tables import lag_table, stacked
from chainsim.studies.audit.buckets import Buckets
from chainsim.studies.audit.measures import (
    firm_change_table,
    measure_item,
    reschedule_table,
    schedule_table,
)
from chainsim.studies.audit.notes import rules
from chainsim.studies.audit.releases import Bucketed
from chainsim.studies.audit.report import Contents, audit_report
from chainsim.wording import counted, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("summary", "by_lag", "reschedules", "firm_changes", "coverage", "schedules")


class Audit(Displayed):
    """The nervousness of a set of releases. In every table, the most nervous item comes first."""

    def __init__(
        self, items: dict[str, Bucketed], buckets: Buckets, weight: float, reading: list[str]
    ) -> None:
        measured = {item: measure_item(each, weight) for item, each in items.items()}
        summary = pd.DataFrame(
            [measures for measures, _ in measured.values()],
            index=pd.Index(list(items), name="item"),
            columns=list(SCHEDULE_MEASURES),
        )
        self.summary = summary.sort_values(["nervousness", "instability"], ascending=False)
        """The four measures of each item's schedule."""
        self._items = {item: items[item] for item in self.summary.index}
        self.by_lag = stacked({item: lag_table(measured[item][1]) for item in self._items}, "item")
        """The bias and variance of order forecast − call-off, by how early it was made."""
        self.notes = rules(self._items, buckets)
        """The rules by which lines became schedules, in sentences."""
        self._buckets, self._weight, self._reading = buckets, weight, reading

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """The schedules as they were measured. A bucket is named by its first day."""
        return self._stacked({item: schedule_table(each) for item, each in self._items.items()})

    @cached_property
    def reschedules(self) -> pd.DataFrame:
        """Every rescheduling message. An expedite or defer moves from `due` to `moved_to`."""
        return self._stacked({item: reschedule_table(each) for item, each in self._items.items()})

    @cached_property
    def firm_changes(self) -> pd.DataFrame:
        """Every change to a quantity that the release before had marked firm."""
        return self._stacked({item: firm_change_table(each) for item, each in self._items.items()})

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """For each item: its releases, those missing and repeated, and its past-due lines."""
        columns = ["releases", "missing", "repeated", "past_due"]
        counts = [each.counts for each in self._items.values()]
        return pd.DataFrame(counts, index=self.summary.index, columns=columns)

    def plot(self, item: str | None = None) -> Figure:
        """Draw the waterfall of an item's last releases: by default, the most nervous item's."""
        from chainsim.report.schedule_figures import waterfall

        name = next(iter(self._items)) if item is None else str(item)
        if name not in self._items:
            raise ChainsimError(f"There is no item {quoted(name)}. {suggestion(name, self._items)}")
        return waterfall(self._stacked({name: schedule_table(self._items[name])}), name)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables as CSV, the figures and report.html."""
        from chainsim.report.folder import save_results

        return save_results(
            folder,
            self._report(),
            self._tables(),
            nervousness_weight=self._weight,
            bucket=self._buckets.noun,
        )

    def _brief(self) -> Report:
        return self._report(brief=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def _report(self, *, brief: bool = False) -> Report:
        subtitle = (
            f"{counted(len(self.summary), 'item')} by {self._buckets.noun}, with a nervousness "
            f"weight of {self._weight:g}"
        )
        contents = Contents(
            subtitle,
            self._buckets.noun,
            self._tables(),
            self.notes,
            self._reading,
            any(item.firm_quantity[:, 1:].any() for item in self._items.values()),
            self.plot,
        )
        return audit_report(contents, brief=brief)

    def _stacked(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """Stack the items' tables, and name their buckets."""
        table = stacked(tables, "item")
        if self._buckets.unit != "number":
            for name in table.columns.intersection(["issued", "due", "moved_to"]):
                numbers = table[name].to_numpy(dtype=np.int64, na_value=0)
                table[name] = pd.Series(self._buckets.labels(numbers)).where(table[name].notna())
        return table

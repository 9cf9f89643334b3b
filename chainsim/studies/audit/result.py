"""What `audit` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.nervousness import SCHEDULE_MEASURES, LagErrors
from chainsim.notes import Note, caution
from chainsim.options.audit import AuditOptions
from chainsim.readers.releases.buckets import Buckets
from chainsim.readers.releases.releases import Bucketed
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.report.progress import Progress
from chainsim.report.result import Result
from chainsim.report.schedule_tables import lag_table, stacked
from chainsim.studies.audit.commitments import Broken, breaches, firm_changes
from chainsim.studies.audit.errors import Errors, has_bias
from chainsim.studies.audit.fitting import Fit, fit_errors
from chainsim.studies.audit.measures import (
    bias_sums,
    bias_table,
    findings,
    measure_item,
    reschedule_table,
    schedule_table,
)
from chainsim.studies.audit.misfits import list_misfits
from chainsim.studies.audit.notes import rules
from chainsim.studies.audit.report import Contents, audit_report
from chainsim.studies.audit.verdict import Words
from chainsim.wording import counted, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ["summary", "by_lag", "reschedules", "firm_changes", "coverage", "schedules", "bias"]
_TABLES += ["errors", "total_errors", "commitments", "breaches", "fit"]


@dataclass(frozen=True)
class Settings:
    buckets: Buckets
    options: AuditOptions
    beside_orders: bool
    """Whether the lines are forecasts beside orders, with no dates of issue of their own."""
    unit: str


@dataclass(frozen=True)
class AuditedItem:
    releases: Bucketed
    measures: dict[str, float]
    by_lag: LagErrors
    firm: Broken
    fences: Broken

    @classmethod
    def of(cls, item: Bucketed, options: AuditOptions) -> AuditedItem:
        measured = measure_item(item, options.nervousness_weight, options.reschedule_tolerance)
        return cls(item, *measured, firm_changes(item), breaches(item, options.flexibility or []))

    @cached_property
    def errors(self) -> Errors:
        return Errors.of(self.releases.quantity, self.releases.issues + self.releases.lead)

    @cached_property
    def error_table(self) -> pd.DataFrame:
        return self.errors.table()

    @cached_property
    def fit(self) -> Fit:
        return fit_errors(self.releases.quantity, self.errors, has_bias(self.error_table))


class Audit(Result):
    """The errors and nervousness of a set of releases. In tables, the most nervous item is first.

    Attributes:
        summary: For each item, `nervousness`, `nervousness_sum`, `instability` and `reschedules`.
            Nervousness is in squared units, so big items tend to rank first. Instability is a
            share, and compares items of any size.
        by_lag: `item`, `lag`, `count`, and the `bias` (mean) and `variance` of forecast − call-off.
        notes: The rules by which lines became schedules, and how often each was applied.
    """

    def __init__(
        self, items: dict[str, AuditedItem], settings: Settings, reading: list[str]
    ) -> None:
        summary = pd.DataFrame(
            [each.measures for each in items.values()],
            index=pd.Index(list(items), name="item"),
            columns=list(SCHEDULE_MEASURES),
        )
        self.summary = summary.sort_values(["nervousness", "instability"], ascending=False)
        self._audited = items = {item: items[item] for item in self.summary.index}
        self._items = {item: each.releases for item, each in items.items()}
        self._settings, self._reading = settings, reading
        self.by_lag = self._by_item(lambda each: lag_table(each.by_lag))
        self._sums = pd.DataFrame(map(bias_sums, self._items.values()), index=self.summary.index)
        self.notes = rules(self._items, settings.buckets, settings.beside_orders)
        self._words = Words(settings.buckets.noun, settings.unit, settings.beside_orders)

    @cached_property
    def verdict(self) -> list[str]:
        """The bias, the errors and the broken commitments, in sentences for the customer."""
        words, fences = self._words, self._settings.options.flexibility
        broken = words.commitments(self.commitments, fences)
        return [*self._bias_by_lag, *words.misses(self.total_errors), *broken, *self._late]

    @property
    def _late(self) -> list[str]:
        return self._words.no_call_offs({name: each.lead for name, each in self._items.items()})

    @cached_property
    def findings(self) -> list[str]:
        """The bias of all the items together, in sentences."""
        words = self._words
        return findings(
            self._sums, words.made_ahead, [] if words.beside_orders else self._bias_by_lag
        )

    @cached_property
    def _bias_by_lag(self) -> list[str]:
        together, items = self._words.bias(self.total_errors), self._words.biased_items(self.errors)
        if turn := self._words.turn(self._total.turn()):  # A mean over both sides would mislead.
            return turn + items
        return together + items if self.total_errors["biased"].any() else items + together

    @cached_property
    def errors(self) -> pd.DataFrame:
        """For each `item` and `lag`, over `count` buckets, how far forecasts were from call-offs.

        `call_off`, `miss` (|forecast − call-off|) and `bias` (forecast − call-off) are means. The
        bias has a 95% `margin`, and `biased` says if it is beyond chance. `miss_share` and
        `bias_share` are shares of the call-off, as is `naive_share`, the miss of the last call-off
        or of the mean of the last 13, whichever is less. `regular_cut` is the mean fall of a
        forecast on leaving that lag, or 0 if that is within chance.
        """
        return self._by_item(lambda each: each.error_table)

    @cached_property
    def total_errors(self) -> pd.DataFrame:
        """The `errors` by `lag`, for all the items together. Their misses do not cancel."""
        return self._total.table()

    @cached_property
    def _total(self) -> Errors:
        return Errors.total([each.errors for each in self._audited.values()])

    @cached_property
    def models(self) -> dict[str, dict[str, Any]]:
        """For each item, the `evolving` market that fits its releases, as a scenario's `demand`.

        `noise` and `bias` are there only if they are beyond chance. Read `misfits` before use.
        """
        return {item: each.fit.model() for item, each in self._audited.items()}

    @cached_property
    def fit(self) -> pd.DataFrame:
        """The `models` beside the releases, by `item` and `lag`, in the items' own units.

        `bias` is a mean, and the rest are standard deviations: the `news` and `noise`; the `error`
        of the forecasts, and the model's `fitted_error`; the `change` on reaching that lag (at the
        last, from the mean), and the model's `fitted_change`.
        """
        return self._by_item(lambda each: each.fit.table())

    @cached_property
    def misfits(self) -> list[Note]:
        """Where the `models` are unlike the releases, or rest on too few. `place` is the item."""
        return [
            caution(f"{item}: {text}", place=item)
            for item, each in self._audited.items()
            for text in list_misfits(each.fit, self._settings.buckets.noun).values()
        ]

    @cached_property
    def commitments(self) -> pd.DataFrame:
        """For each item, the quantities that were `firm` or `fenced` when the next release came.

        `firm_changes` and `breaches` count those that were not kept. `changed_by` and `excess` add
        up by how much.
        """
        rows = [(*each.firm.totals(), *each.fences.totals()) for each in self._audited.values()]
        columns = ["firm", "firm_changes", "changed_by", "fenced", "breaches", "excess"]
        return pd.DataFrame(rows, index=self.summary.index, columns=columns)

    @cached_property
    def breaches(self) -> pd.DataFrame:
        """Every change beyond the fences of `flexibility`.

        The columns are `item`, `issued`, `due`, `old`, `new`, `lag`, its `fence`, and the `excess`
        beyond the fence, which is negative for a fall.
        """
        return self._by_item(lambda each: pd.DataFrame(each.fences.columns))

    @cached_property
    def bias(self) -> pd.DataFrame:
        """For each item, its forecasts of one bucket ahead against the orders that followed.

        `forecast` and `ordered` are sums over `count` buckets, and `ratio` is the one over the
        other. `error` is the sum of |forecast − order| as a share of the orders. `naive_error` is
        that of repeating the last order, over the same buckets.
        """
        return bias_table(self._sums)

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """The schedules as they were measured: `item`, `issued`, `due`, `quantity` and `firm`.

        A bucket is named by its first day.
        """
        return self._by_item(lambda each: schedule_table(each.releases))

    @cached_property
    def reschedules(self) -> pd.DataFrame:
        """Every rescheduling message: `item`, `issued`, `due`, `kind`, `old`, `new`, `moved_to`.

        An expedite or a defer moves a quantity from `due` to `moved_to`.
        """
        tolerance = self._settings.options.reschedule_tolerance
        return self._by_item(lambda each: reschedule_table(each.releases, tolerance))

    @cached_property
    def firm_changes(self) -> pd.DataFrame:
        """Every change to a bucket that the release before had marked firm.

        The columns are `item`, `issued`, `due`, `old` and `new`. A bucket that was partly firm
        counts when it falls below its firm part.
        """
        return self._by_item(lambda each: pd.DataFrame(each.firm.columns))

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """For each item: its `releases`, those `missing` and `repeated`, and `past_due` lines."""
        columns = ["releases", "missing", "repeated", "past_due"]
        counts = [each.counts for each in self._items.values()]
        return pd.DataFrame(counts, index=self.summary.index, columns=columns)

    def plot(self, item: str | None = None) -> Figure:
        """Draw the waterfall of an item's last releases, or its forecasts beside its orders.

        Args:
            item: By default, the most nervous one.
        """
        from chainsim.report.schedule_figures import waterfall
        from chainsim.studies.audit.figures import forecasts_and_orders

        name = next(iter(self._items)) if item is None else str(item)
        if name not in self._items:
            raise ChainsimError(f"There is no item {quoted(name)}. {suggestion(name, self._items)}")
        draw = forecasts_and_orders if self._settings.beside_orders else waterfall
        return draw(self._stacked({name: schedule_table(self._items[name])}), name)

    def _work_out(self, report: Progress) -> None:
        """Fit the items now, for a caller that will show everything and has a bar for it."""
        for done, each in enumerate(self._audited.values(), 1):
            each.fit  # noqa: B018
            report(done, len(self._audited))

    def result_folder(self) -> Folder:
        options = self._settings.options
        details = {
            "nervousness_weight": options.nervousness_weight,
            "reschedule_tolerance": options.reschedule_tolerance,
            "bucket": self._settings.buckets.noun,
            "flexibility": options.flexibility,
        }
        files = {"models.toml": tomli_w.dumps(self.models).encode(errors="replace")}
        return Folder(self._report(brief=False), self._tables(), more_files=files, details=details)

    def short_report(self) -> Report:
        return self._report(brief=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def _report(self, *, brief: bool) -> Report:
        settings = self._settings
        contents = Contents(
            subtitle=f"{counted(len(self.summary), 'item')} by {settings.buckets.noun}",
            words=self._words,
            options=settings.options,
            bias=self._bias_by_lag,
            has_turned=self._total.turn() is not None,
            late=self._late,
            findings=self.findings,
            fits={item: each.fit for item, each in self._audited.items()},
            tables=self._tables(),
            notes=self.notes,
            reading=self._reading,
            plot=self.plot,
        )
        return audit_report(contents, brief=brief).headed_by(self._reading)

    def _by_item(self, table: Callable[[AuditedItem], pd.DataFrame]) -> pd.DataFrame:
        return self._stacked({item: table(each) for item, each in self._audited.items()})

    def _stacked(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """Stack the items' tables, and name their buckets."""
        table, buckets = stacked(tables, "item"), self._settings.buckets
        if buckets.unit != "number":
            for name in table.columns.intersection(["issued", "due", "moved_to"]):
                numbers = table[name].to_numpy(dtype=np.int64, na_value=0)
                table[name] = pd.Series(buckets.labels(numbers)).where(table[name].notna())
        return table

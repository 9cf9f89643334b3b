"""An audit as a report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.report.document import Block, Bullets, Chart, Report, Section, measures_table
from chainsim.report.text import glossary, listed
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WATERFALLS = 3
_ITEMS_DRAWN = 6


@dataclass(frozen=True)
class Contents:
    subtitle: str
    noun: str
    """What a bucket is called."""
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    reading: list[str]
    firm_ahead: bool
    """Whether any quantity was marked firm before its call-off."""
    plot: Callable[[str], Figure]


def audit_report(audit: Contents, *, brief: bool) -> Report:
    """Describe an audit. A brief report suits a terminal or a notebook, and has no figures."""
    summary, by_lag, noun = audit.tables["summary"], audit.tables["by_lag"], audit.noun
    rows = 15 if brief else 200
    ranking: list[Block] = [
        measures_table(summary, most_rows=2 * rows),
        Bullets(glossary(summary.columns)),
    ]
    if summary["nervousness"].isna().any():
        ranking.append("Nervousness is undefined until two call-offs have a forecast at one lag.")
    by_lag = by_lag[by_lag["count"] > 0]
    errors: list[Block] = [
        measures_table(by_lag, f"Forecast − call-off, by {noun}s ahead.", most_rows=rows, keys=2)
        if len(by_lag)
        else "No forecast has met its call-off yet."
    ]
    rules: list[Block] = [Bullets(audit.notes)]
    if not brief:
        waterfalls, by_lag_chart = _charts(audit)
        ranking += waterfalls
        errors = by_lag_chart + errors
        rules.append(measures_table(audit.tables["coverage"]))
        if audit.reading:
            rules.append(Bullets(audit.reading, "What was read:"))
    sections = [
        Section("Items, the most nervous first", ranking),
        Section("Bias and variance by lag", errors),
        Section("Changes to firm quantities", _firm_changes(audit, rows)),
        Section("Rescheduling messages", _messages(audit, rows)),
        Section("How the releases were counted", rules),
    ]
    return Report("Schedule audit", sections, audit.subtitle)


def _charts(audit: Contents) -> tuple[list[Block], list[Block]]:
    from chainsim.report import schedule_figures as figures

    items = audit.tables["summary"].index
    waterfalls: list[Block] = [
        Chart(
            f"waterfall-{at + 1}" if at else "waterfall",
            partial(audit.plot, item),
            "" if at else figures.WATERFALL_CAPTION,
        )
        for at, item in enumerate(items[:_WATERFALLS])
    ]
    by_lag = audit.tables["by_lag"]
    drawn = by_lag[by_lag["item"].isin(items[:_ITEMS_DRAWN]) & (by_lag["count"] > 0)]
    if drawn.empty:
        return waterfalls, []
    draw = partial(figures.error_by_lag, drawn)
    return waterfalls, [Chart("error-by-lag", draw, figures.ERROR_BY_LAG_CAPTION)]


def _firm_changes(audit: Contents, rows: int) -> list[Block]:
    if len(audit.tables["firm_changes"]):
        return [measures_table(audit.tables["firm_changes"], most_rows=rows, keys=3)]
    if audit.firm_ahead:
        return ["No quantity was changed after it had been marked firm."]
    return ["No quantity was marked firm ahead of its call-off."]


def _messages(audit: Contents, rows: int) -> list[Block]:
    log = audit.tables["reschedules"]
    if log.empty:
        return ["No scheduled quantity changed."]
    kinds = listed(f"{count:,} {kind}" for kind, count in log["kind"].value_counts().items())
    if log["moved_to"].isna().all():
        log = log.drop(columns="moved_to")
    return [
        f"{counted(len(log), 'message')}: {kinds}.",
        measures_table(log, most_rows=rows, keys=3),
    ]

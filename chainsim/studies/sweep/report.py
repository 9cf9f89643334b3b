"""A sweep in words, tables and figures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from chainsim.model.measures import BUILT_IN, SHARES
from chainsim.model.nervousness import SCHEDULE_MEASURES
from chainsim.model.quantity import Array
from chainsim.notes import of_kind
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.summary import own_in
from chainsim.report.text import glossary, label
from chainsim.studies.sweep.answer import answer, leading_term
from chainsim.studies.sweep.estimates import (
    MANY_STAGES,
    Means,
    Term,
    describe,
    setting_text,
    term_label,
    with_interval,
)
from chainsim.wording import counted

_USUAL = ("bullwhip", "nsamp", "fill_rate", "cost", "nervousness")
_MOST_ROWS = 60
_SHORT_TABLE_ROWS = 12
"""A longer table goes below the figures."""
_MOST_DOUBTS = 2
_MOST_PROBLEMS = 10


def sweep_report(
    name: str,
    view: Means,
    measures: Sequence[str],
    *,
    replications: int,
    notes: Sequence[str],
    cost: Term,
    values_of: Callable[[str | None, str], Array],
    is_random: bool,
    problems: pd.DataFrame,
    differences: Means | None,
    tradeoff: tuple[Term, Term, Any] | None,
) -> Report:
    """`replications` is 0 for exact results. Without a `tradeoff` there are no figures at all."""
    shown = list(dict.fromkeys(measures)) or _default_measures(view)
    has_intervals = bool(np.any(view.high > view.low))
    caption = "Means ± the half-width of their 95% confidence intervals." if has_intervals else ""
    stages, whole = list(range(len(view.stages))), []
    if len(stages) > MANY_STAGES:
        by = "cost" if cost.mean.any() else shown[0]
        stages = view.to_show(by) or [0]
        whole = [_whole_chain(view, cost)] if by == "cost" else []
        caption = (
            f"The {len(stages)} of {len(view.stages):,} stages that are worst in "
            f"{label(by).lower()}. {caption}"
        )
    doubts: list[str] = [*of_kind(notes, "doubt", "caution")]
    notes = [note for note in notes if note not in doubts]
    doubts[:0] = _problems(problems).items[:_MOST_DOUBTS]
    if more := len(problems[_MOST_DOUBTS:]):
        doubts.insert(_MOST_DOUBTS, f"See also {counted(more, 'more point')} with a problem.")
    term = leading_term(view, shown, cost, were_asked=bool(measures))
    values = values_of(term.stage, term.measure)
    first = answer(view, term, values, shown, doubts, is_random=is_random)
    means = Section("", [*whole, *_tables(view, stages, shown, caption), Bullets(notes)])
    charts = Section("", _charts(view, shown, tradeoff, has_intervals) if tradeoff else [])
    is_long = len(view.settings) * len(view.stages) > _SHORT_TABLE_ROWS
    sections = [charts, means] if is_long else [means, charts]
    if len(problems):
        sections.append(Section("Points with a problem", [_problems(problems)]))
    if differences is not None:
        caption = f"Each point less the first ({describe(view.factors, 0) or 'the same settings'})."
        if has_intervals:
            caption += " Replications are paired; a difference is clear where it exceeds its ±."
        sections.append(Section("Differences", _tables(differences, stages, shown, caption)))
    if tradeoff is not None:
        sections.append(Section("", [Bullets(glossary(shown), "What the measures mean:")]))
    runs = f"{counted(replications, 'replication')} each" if replications else "exact"
    subtitle = f"{counted(len(view.settings), 'point')}, {runs}"
    return Report(
        f"Sweep: {name}" if name else "Sweep", [s for s in sections if s.blocks], subtitle, first
    )


def _default_measures(view: Means) -> list[str]:
    """Return the usual measures, less those that are zero or undefined throughout, and yours."""
    usual = [
        name for name in _USUAL if np.nan_to_num(view.mean[..., view.measures.index(name)]).any()
    ]
    return [*usual, *own_in(view.measures)] or ["order_mean"]


def _whole_chain(view: Means, cost: Term) -> Table:
    table = view.settings.head(_MOST_ROWS).astype(object).map(setting_text)
    cells = map(with_interval, cost.mean[:_MOST_ROWS], cost.high - cost.mean)
    return Table(table.assign(Cost=list(cells)), "All stages together.", numeric=["Cost"])


def _tables(view: Means, stages: list[int], measures: Sequence[str], caption: str) -> list[Block]:
    rows = len(view.settings) * len(stages)
    point, place = np.divmod(np.arange(min(rows, _MOST_ROWS)), len(stages))
    stage = np.array(stages)[place]
    table = view.settings.iloc[point].astype(object).map(setting_text).reset_index(drop=True)
    table["Stage"] = [view.stages[number] for number in stage]
    keys = len(table.columns)
    for name in measures:
        at = (point, stage, view.measures.index(name))
        with np.errstate(invalid="ignore"):
            pairs = zip(view.mean[at], view.high[at] - view.mean[at], strict=True)
        cells = [with_interval(*pair, is_share=name in SHARES) for pair in pairs]
        sends_no_forecasts = np.isnan(view.mean[at]) & (name in SCHEDULE_MEASURES)
        heading = name if label(name) in table else label(name)
        table[heading] = np.where(sends_no_forecasts, "", cells)
    blocks: list[Block] = [Table(table, caption, keys=keys, numeric=table.columns[keys:].tolist())]
    if rows > _MOST_ROWS:
        blocks.append(f"The first {_MOST_ROWS} of {rows:,} rows; the full tables have every one.")
    return blocks


def _problems(problems: pd.DataFrame) -> Bullets:
    items = []
    for row in problems.head(_MOST_PROBLEMS).to_dict("records"):
        verdict, reason = "Left out" if row.pop("left_out") else "Run", row.pop("reason")
        where = ", ".join(f"{path} = {setting_text(value)}" for path, value in row.items())
        items.append(f"{verdict} at {where}: {reason}" if where else reason)
    if len(problems) > _MOST_PROBLEMS:
        items.append(f"And {len(problems) - _MOST_PROBLEMS:,} more, in the table of problems.")
    return Bullets(items)


def _charts(
    view: Means, measures: Sequence[str], tradeoff: tuple[Term, Term, Any], has_intervals: bool
) -> list[Block]:
    meaning = " Bands and bars, where drawn, are 95% confidence intervals." if has_intervals else ""
    if len(view.stages) > MANY_STAGES:
        meaning += " The stages in which it is worst."
    charts: list[Block] = [
        Chart(_stem(view, name), partial(_draw_measure, view, name), f"{label(name)}.{meaning}")
        for name in measures
        if view.stages_with(name)
    ]
    x, y, front = tradeoff
    if len(view.settings) > 1 and front.any():
        caption = (
            f"Across: {term_label(x)}. Up: {term_label(y)}. The line joins the points that no "
            "other beats on both."
        )
        charts.append(Chart("tradeoff", partial(_draw_tradeoff, view, *tradeoff), caption))
    return charts


def _stem(view: Means, measure: str) -> str:
    """Name a figure's files. A user's words might not suit the file system."""
    return measure if measure in BUILT_IN else f"own_{own_in(view.measures).index(measure) + 1}"


def _draw_measure(view: Means, measure: str) -> Any:
    from chainsim.studies.sweep.figures import measure_figure

    return measure_figure(view, measure)


def _draw_tradeoff(view: Means, x: Term, y: Term, front: Any) -> Any:
    from chainsim.studies.sweep.figures import tradeoff_figure

    return tradeoff_figure(view, x, y, front)

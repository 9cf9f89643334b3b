"""Figures of how much each stage's orders and net stock vary, against market demand."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chainsim.report import style
from chainsim.report.text import label, number
from chainsim.studies.simulate.large import is_large, levels_of
from chainsim.studies.simulate.tables import RunTables

_LOG_SCALE_ABOVE = 1_000
_LEVEL: dict[str, Any] = {"color": style.FAINT, "linewidth": 0.8, "linestyle": "dashed"}


def bullwhip(run: RunTables) -> Figure:
    rows = levels_of(run).nunique() if is_large(run) else len(run.summary)
    figure, panels = style.new_figure(1, 2, height=1.2 + 0.24 * max(rows, 2), sharey=True)
    for axes, measure in zip(panels, ("bullwhip", "nsamp"), strict=True):
        draw_ratios(axes, run, measure)
    panels[1].set_ylabel("")
    return figure


def draw_ratios(axes: Axes, run: RunTables, measure: str) -> None:
    """Draw a bar for each stage, or where there are too many, for the median of each level."""
    ratios: pd.Series = run.summary[measure]
    colours = [style.stage_colour(position) for position in range(len(ratios))]
    if is_large(run):
        ratios, colours = ratios.groupby(levels_of(run), observed=True).median(), colours[:1]
    values = ratios.to_numpy(dtype=float)
    positions = np.arange(len(values))
    lengths = np.where(np.isfinite(values), values, 0)
    largest = max(lengths.max(), 1.0)
    meaning = f"{'Order' if measure == 'bullwhip' else 'Net stock'} variance / market demand's"
    style.set_title(axes, label(measure) + ", median" * is_large(run))
    start = min(lengths[lengths > 0].min(), 1.0) / 2 if largest > _LOG_SCALE_ABOVE else 0
    bars = axes.barh(positions, np.maximum(lengths - start, 0), 0.7, start, color=colours)
    ground = {"facecolor": "white", "linewidth": 0, "pad": 0.6}
    axes.bar_label(bars, list(map(number, values)), padding=3, fontsize=style.SMALL, bbox=ground)
    if measure == "bullwhip":
        axes.axvline(1, **_LEVEL)
    axes.set_yticks(positions, style.plain_names(ratios.index, 20))
    axes.set(xlabel=meaning, ylabel=label(str(ratios.index.name)), ylim=(len(values) - 0.4, -0.6))
    if start:
        axes.set(xscale="log", xlim=(start, largest * (largest / start) ** 0.45))
    else:
        axes.set_xlim(0, 1.25 * largest)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.tick_params(axis="y", length=0)
    axes.grid(False)

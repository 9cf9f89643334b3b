"""The remedies' figures. In each table the first row is the one with no remedy."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from chainsim.report import style
from chainsim.studies.remedies.verdict import Findings

_MARKERS = "*osD^vPX"
_MOST_ITEMS = 6
_ERROR = "Schedule error, as a share of mean demand"


def _tradeoff(found: Findings) -> Figure:
    summary = found.summary
    figure, (axes,) = style.new_figure(height=4.8)
    front = summary[summary["efficient"]].sort_values("schedule_error")
    axes.plot(front["schedule_error"], front["cost"], color=style.FAINT, linewidth=1, zorder=1)
    families = list(dict.fromkeys(summary["family"]))
    looks: dict[str, dict[str, Any]] = {
        family: {
            "marker": _MARKERS[position % len(_MARKERS)],
            "color": style.stage_colour(position - 1) if position else style.INK,
            "markersize": 6 if position else 12,
            "linestyle": "none",
        }
        for position, family in enumerate(families)
    }
    for row in summary.itertuples():
        fill = "full" if row.held else "none"
        axes.plot(row.schedule_error, row.cost, fillstyle=fill, **looks[row.family])
    advised = summary.loc[list(found.choices)[:1]]
    axes.plot(
        advised["schedule_error"], advised["cost"], "o", ms=15, fillstyle="none", color=style.INK
    )
    (low, high), right = axes.get_ylim(), axes.get_xlim()[1]
    left = min(front["schedule_error"].min() - 0.08 * right, 0.0) if len(front) else 0.0
    axes.set(xlim=(left, right), ylim=(low - 0.45 * (high - low), high))  # Room for the names.
    for row in front[front.index != summary.index[0]].itertuples():
        # Nothing lies below the front, and slanted names clear each other.
        axes.annotate(
            style.plain(row.Index, 30),
            (row.schedule_error, row.cost),
            xytext=(-4, -8),
            textcoords="offset points",
            rotation=60,
            rotation_mode="anchor",
            ha="right",
            va="center",
            fontsize=style.SMALL - 1,
            color=style.INK,
        )
    axes.set(xlabel=f"Nervousness: {_ERROR.lower()}", ylabel="The chain's cost a period")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.add_legend(figure, [Line2D([], [], **look) for look in looks.values()], families, 30)
    return figure


def _levels(found: Findings) -> Figure:
    summary, by_level = found.summary, found.by_level
    figure, (axes,) = style.new_figure()
    front = summary[1:][summary["efficient"][1:]].sort_values("cost").index
    names = [summary.index[0], *front[style.spread(len(front), 5)]]
    lines = [
        axes.plot(
            by_level.loc[name],
            marker="o",
            color=style.stage_colour(position - 1) if position else style.INK,
        )[0]
        for position, name in enumerate(names)
    ]
    axes.set(xlabel="Level of the bill of materials (0: end items)", ylabel="Schedule error")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.add_legend(figure, lines, names, 30)
    return figure


def _capacity(found: Findings) -> Figure:
    assert found.service.shortage
    today, more = found.baseline.fill_rates, found.service.shortage.runs.fill_rates
    shown = np.argsort(today - more, kind="stable")[: min(_MOST_ITEMS, (~np.isnan(today)).sum())]
    figure, (axes,) = style.new_figure(height=1.3 + 0.3 * len(shown))
    rows = np.arange(len(shown))
    axes.hlines(rows, today[shown], more[shown], color=style.FAINT, zorder=1)
    marks = [
        axes.plot(rates[shown], rows, marker, color=colour, clip_on=False)[0]
        for rates, marker, colour in ((today, "o", style.INK), (more, "D", style.stage_colour(0)))
    ]
    axes.set_yticks(rows, style.plain_names(found.service.markets[market] for market in shown))
    axes.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5), xlabel="Fill rate")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.add_legend(figure, marks, ["Today's capacity", "With what is needed"], 30)
    return figure


FIGURES = {"tradeoff": _tradeoff, "levels": _levels, "capacity": _capacity}

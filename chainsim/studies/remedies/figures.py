"""The remedies' figures. In each table the first row is the one with no remedy."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from chainsim.report import style

_MARKERS = "*osD^vPX"
_ERROR = "Schedule error, as a share of mean demand"


def tradeoff_figure(summary: pd.DataFrame) -> Figure:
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
    low, high = axes.get_ylim()
    axes.set(xlim=(0, None), ylim=(low - 0.4 * (high - low), high))  # Room for the names.
    for row in front[front.index != summary.index[0]].itertuples():
        # Nothing lies below the front, and slanted names clear each other.
        axes.annotate(
            style.plain(row.Index, 30),
            (row.schedule_error, row.cost),
            xytext=(-2, -6),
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


def levels_figure(summary: pd.DataFrame, by_level: pd.DataFrame) -> Figure:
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

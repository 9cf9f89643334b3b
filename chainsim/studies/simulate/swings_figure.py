"""The picture that opens a run's report: market demand, and the orders that it sets off."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chainsim.report import style
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.tables import RunTables
from chainsim.studies.simulate.timeline import Timeline

_MOST_LINES = 4


def swings(run: RunTables) -> Figure:
    """Draw a few stages, among them the one with most bullwhip, around its largest swing."""
    shown = Timeline(run)
    widest = int(np.argmax(run.summary["bullwhip"].fillna(0).to_numpy()))
    stages = style.spread(len(shown.names), _MOST_LINES)
    if widest not in stages:
        stages = sorted([*stages[:-2], stages[-1], widest])
    window = _around_the_peak(shown, widest)
    figure = style.blank_figure(2.9, style.ANSWER_WIDTH)
    axes = style.style_axes(figure.add_subplot())
    lines = [
        style.trace(axes, window, shown.series(at, "order", window), **style.line_style(at))
        for at in stages
    ]
    names = list(map(shown.label, stages))
    demand = shown.market_demand(window) / len(shown.markets)
    lines.insert(
        0, style.trace(axes, window, demand, color=style.INK, linewidth=1.6, dashes=(3, 1))
    )
    names.insert(0, "Market demand" if len(shown.markets) == 1 else "A market's mean demand")
    part = "" if window == shown.whole else f", around the largest swing in {shown.periods:,}"
    axes.set(xlabel=f"Period{part}", ylabel="Orders (units)")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    style.date_ticks(axes, chain_of(run.scenario).settings.calendar, 5)
    style.add_legend(figure, lines, names)
    return figure


def _around_the_peak(shown: Timeline, position: int) -> range:
    usual = shown.window(2)
    if usual == shown.whole:
        return usual
    orders = shown.series(position, "order", range(usual.start, shown.periods + 1))
    peak = usual.start + int(np.argmax(np.abs(orders - np.median(orders))))
    first = min(max(peak - len(usual) // 2, usual.start), shown.periods - len(usual) + 1)
    return range(first, first + len(usual))

"""The picture that opens a run's report: market demand, and the orders that it sets off."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chainsim.report import style
from chainsim.report.summary import most_bullwhip
from chainsim.report.text import listed, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.tables import RunTables, noun_of
from chainsim.studies.simulate.timeline import Timeline

_MOST_LINES = 4


def swings(run: RunTables) -> Figure:
    """Draw a few stages, among them those that the verdict names, around the largest swing."""
    shown, summary, chain = Timeline(run), run.summary, chain_of(run.scenario)
    widest = shown.names.index(next(iter(most_bullwhip(summary["bullwhip"])), shown.names[0]))
    worst_served = min(chain.markets, key=summary["fill_rate"].fillna(1).to_numpy().__getitem__)
    others = style.spread(len(shown.names), _MOST_LINES)
    wanted = dict.fromkeys([widest, worst_served, others[-1], *others])
    window = _around_the_peak(shown, widest)
    # Equal lines would hide each other, so they are one, under all their names.
    alike: dict[int, list[str]] = {}
    orders = {at: shown.series(at, "order", window) for at in sorted(list(wanted)[:_MOST_LINES])}
    for at, own in orders.items():
        first = next((other for other in alike if np.allclose(orders[other], own, atol=0)), at)
        alike.setdefault(first, []).append(shown.label(at))
    figure = style.blank_figure(2.9, style.ANSWER_WIDTH)
    axes = style.style_axes(figure.add_subplot())
    lines = [style.trace(axes, window, orders[at], **style.line_style(at)) for at in alike]
    names = [listed(shorten(name, 24) for name in each) for each in alike.values()]
    demand = shown.market_demand(window)
    lines.insert(
        0, style.trace(axes, window, demand, color=style.INK, linewidth=1.6, dashes=(3, 1))
    )
    names.insert(0, "Market demand" if len(shown.markets) == 1 else "All markets' demand")
    part = f" ({window[0]:,} to {window[-1]:,} of {shown.periods:,}, around the largest swing)"
    xlabel = noun_of(run).capitalize() + part * (window != shown.whole)
    axes.set(xlabel=xlabel, ylabel="Orders (units)")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    style.date_ticks(axes, chain.settings.calendar, 5)
    style.add_legend(figure, lines, names, 60)
    return figure


def _around_the_peak(shown: Timeline, position: int) -> range:
    usual = shown.window(2)
    if usual == shown.whole:
        return usual
    orders = shown.series(position, "order", range(usual.start, shown.periods + 1))
    peak = usual.start + int(np.argmax(np.abs(orders - np.median(orders))))
    first = min(max(peak - len(usual) // 2, usual.start), shown.periods - len(usual) + 1)
    return range(first, first + len(usual))

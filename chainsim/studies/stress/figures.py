"""The figures of a stress test. `shortage` has a row a period and a column a place."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from chainsim.model.settings import ChainSettings
from chainsim.report import style
from chainsim.report.text import number
from chainsim.studies.stress.verdict import KINDS

_SHORT = style.stage_colour(3)
_DASHES = ((1, 0), (8, 3), (4, 4), (2, 3), (1, 2))


def timeline_figure(
    places: pd.DataFrame, shortage: pd.DataFrame, outage: range, settings: ChainSettings
) -> Figure:
    figure, (when, size) = style.new_figure(
        1, 2, 1.0 + 0.26 * max(len(places), 3), sharey=True, width_ratios=[2.4, 1]
    )
    for row, name in enumerate(places.index):
        when.broken_barh(style.spans(shortage[name].to_numpy() > 0), (row - 0.3, 0.6), color=_SHORT)
        if shortage[name].iloc[-1] > 0:
            when.plot(len(shortage) + 0.5, row, marker=9, color=_SHORT, ms=11, clip_on=False)
    down = _time_axis(when, shortage[places.index], outage, settings)
    names = style.plain_names(places.index, 22)
    labels = [f"{name} ({KINDS[kind]})" for name, kind in zip(names, places["kind"], strict=True)]
    when.set_yticks(range(len(places)), labels)
    when.set_ylim(len(places) - 0.4, -0.6)
    style.set_title(when, "When customers go short")

    unmet = places["unmet"].to_numpy()
    most = np.fmax(unmet, places["unmet_if_held"].to_numpy())
    bars = size.barh(range(len(places)), most, 0.6, fill=False, edgecolor=style.INK, linewidth=0.8)
    size.barh(range(len(places)), unmet, 0.6, color=style.INK)
    texts = [number(value, ",.0f" if abs(value) >= 10 else ".2g") for value in most]
    size.bar_label(bars, texts, padding=3, fontsize=style.SMALL)
    size.set(xlim=(min(1.4 * unmet.min(), 0), 1.4 * max(most.max(), 1)), xticks=[])
    size.spines["bottom"].set_visible(False)
    style.set_title(size, "Added unmet units")
    for axes in (when, size):
        axes.tick_params(axis="y", length=0)
        axes.grid(False)
    keys = {"The stop": down, "Added shortage, at mean demand": Patch(color=_SHORT)}
    if (most > unmet).any():
        keys["If open orders are held up"] = Patch(fill=False, edgecolor=style.INK)
    style.add_legend(figure, list(keys.values()), list(keys), 40)
    return figure


def shortage_figure(shortage: pd.DataFrame, outage: range, settings: ChainSettings) -> Figure:
    figure, (axes,) = style.new_figure()
    shown = shortage.loc[_window(shortage, outage)]
    # Places in a line often do the same harm, so each line's gaps show those under it.
    lines = [
        style.trace(
            axes, shown.index, shown[name], color=style.stage_colour(n), dashes=dashes, linewidth=2
        )
        for n, (name, dashes) in enumerate(zip(shown, _DASHES, strict=False))
    ]
    down = _time_axis(axes, shortage, outage, settings)
    axes.set_ylabel("Added backlog and lost sales")
    style.add_legend(figure, [down, *lines], ["The stop", *shortage])
    return figure


def _window(shortage: pd.DataFrame, outage: range) -> range:
    """Return the periods from just before the outage to just after the last recovery."""
    last = max([outage[-1], *shortage.index[(shortage > 0).any(axis="columns")][-1:]])
    return range(max(outage.start - 1, 1), min(last + 2, len(shortage)) + 1)


def _time_axis(axes: Axes, shortage: pd.DataFrame, outage: range, settings: ChainSettings) -> Patch:
    window = _window(shortage, outage)
    axes.set(xlim=(window[0] - 0.5, window[-1] + 0.5), xlabel=settings.period_noun.capitalize())
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    style.date_ticks(axes, settings.calendar, 4)
    return style.shade_outages(axes, np.isin(shortage.index, outage))

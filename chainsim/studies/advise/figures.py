"""The advice's figures: stock against service, the price of calm, and one item's replay."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from chainsim.report.style import (
    FAINT,
    INK,
    SMALL,
    add_legend,
    new_figure,
    plain,
    set_title,
    stage_colour,
    trace,
)
from chainsim.report.text import label
from chainsim.studies.advise.evidence import RULES

_COLOURS = {rule: stage_colour(place) for place, rule in enumerate(RULES.values())}
_UNITS = "{x:,.10g}"
_MARKERS = dict(zip(RULES.values(), "osD", strict=True))


def service_curve(curve: pd.DataFrame, service: str) -> Figure:
    """Draw each rule's mean stock against the service that it reached, a point a target."""
    figure, (axes,) = new_figure(height=3.6)
    lines = {}
    for name, own in curve.groupby("rule", sort=False):
        rule = str(name)
        look: dict[str, Any] = {"color": _COLOURS[rule], "marker": _MARKERS[rule], "markersize": 5}
        (lines[rule],) = axes.plot(own[service], own["on_hand"], linewidth=1.4, **look)
        named = own.dropna(subset="target").drop_duplicates(service)
        for target, x, y in named[["target", service, "on_hand"]].to_numpy():
            _name_point(axes, f"{target:.0%}", x, y, _COLOURS[rule], above=rule != RULES[""])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=f"{label(service)} reached", ylabel="Mean stock")
    axes.yaxis.set_major_formatter(_UNITS)
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    add_legend(figure, list(lines.values()), list(lines))
    return figure


def calm_curve(curve: pd.DataFrame) -> Figure:
    """Draw bullwhip and nervousness against mean stock, a point for each step of calm."""
    figure, panels = new_figure(1, 2, height=3.0)
    for axes, measure in zip(panels, ("bullwhip", "nervousness"), strict=True):
        axes.plot(curve["on_hand"], curve[measure], "o-", color=stage_colour(0), markersize=5)
        for calm, x, y in zip(curve.index, curve["on_hand"], curve[measure], strict=True):
            _name_point(axes, f"{calm:g}", x, y, INK, above=True)
        axes.set(xlabel="Mean stock", ylabel=f"{label(measure)}, median item")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(_UNITS)
    return figure


def _name_point(axes: Axes, text: str, x: float, y: float, colour: str, *, above: bool) -> None:
    axes.annotate(
        text,
        (x, y),
        xytext=(0, 6) if above else (4, -12),
        textcoords="offset points",
        ha="center",
        fontsize=SMALL,
        color=colour,
    )


def item_replay(name: object, histories: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw an item's orders and net stock in the held-out periods, from each rule's history."""
    figure, (orders, stock) = new_figure(2, height=4.4, sharex=True)
    first = next(iter(histories.values()))
    places, periods = np.arange(len(first)), first["period"].astype(str).tolist()
    lines: list[Line2D] = [trace(orders, places, first["demand"], color=INK, linewidth=0.9)]
    for rule, history in histories.items():
        ours = rule == RULES[""]
        look = {"color": _COLOURS[rule], "linewidth": 1.6 if ours else 1.0, "zorder": 2 + ours}
        lines.append(trace(orders, places, history["order"], **look))
        trace(stock, places, history["net_stock"], **look)
    for axes in (orders, stock):
        axes.yaxis.set_major_formatter(_UNITS)
    stock.axhline(0, color=FAINT, linewidth=0.8)
    set_title(orders, plain(name, 50))
    orders.set_ylabel("Demand and orders")
    stock.set(xlabel="Period", ylabel="Net stock")
    ticks = places[:: -(-len(places) // 6)]
    stock.set_xticks(ticks, [plain(periods[place], 14) for place in ticks])
    add_legend(figure, lines, ["demand", *histories])
    return figure

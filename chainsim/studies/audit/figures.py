"""The figure that only an audit draws. Those that a run shares are in `report.schedule_figures`."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from chainsim.report import style


def forecasts_and_orders(schedules: pd.DataFrame, name: str) -> Figure:
    """Draw what was forecast for each bucket, and what was ordered, summed over the items."""
    is_order = schedules["issued"] == schedules["due"]
    totals = schedules.groupby(["due", is_order])["quantity"].sum().unstack()
    figure, (axes,) = style.new_figure(height=2.9)
    lines = [
        style.trace(axes, totals.index, series, **style.line_style(int(not ordered)))
        for ordered, series in totals.reindex(columns=[False, True]).items()
    ]
    dated = not pd.api.types.is_numeric_dtype(totals.index)
    if dated:
        ticks = AutoDateLocator(minticks=2, maxticks=8)
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if totals.max().max() >= 1e5:
        axes.yaxis.set_major_formatter(EngFormatter())
    axes.set(xlabel="Date due" if dated else "Period due", ylabel="Units")
    axes.set_ylim(bottom=min(totals.min().min(), 0))
    style.set_title(axes, f"Forecasts and orders of {style.plain(name, 40)}")
    style.add_legend(figure, lines, ["Forecast", "Ordered"])
    return figure

"""Contour maps and families of curves, for redrawing the papers' figures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from chainsim.report import style

_ACROSS = 3


class Surface(NamedTuple):
    """One quantity, on maps that share a colour scale."""

    name: str
    levels: Sequence[float]
    grids: Mapping[str, pd.DataFrame]
    """By title. The columns run across and the index up."""


class Curves(NamedTuple):
    title: str
    up: str
    table: pd.DataFrame
    """A column for each curve. Columns of one name share a colour in all panels."""


def contour_maps(surfaces: Sequence[Surface], across: str, up: str) -> Figure:
    rows = sum(len(surface.grids) for surface in surfaces) // _ACROSS
    figure, panels = style.new_figure(rows, _ACROSS, height=0.5 + 2.2 * rows)
    colours = colormaps["viridis"]
    for name, levels, grids in surfaces:
        own, panels = panels[: len(grids)], panels[len(grids) :]
        scale = BoundaryNorm(levels, colours.N, extend="both")
        for axes, (title, grid) in zip(own, grids.items(), strict=True):
            place = (grid.columns, grid.index, grid)
            filled = axes.contourf(*place, levels, cmap=colours, norm=scale, extend="both")
            axes.contour(*place, levels, colors="white", linewidths=0.4)
            axes.grid(visible=False)
            axes.locator_params(nbins=4)
            style.set_title(axes, title)
        aspect = 4 * len(grids) + 4
        style.add_colour_bar(figure, filled, name, ax=own, ticks=levels, format="%g", aspect=aspect)
    figure.supxlabel(across, fontsize=9.5)
    figure.supylabel(up, fontsize=9.5)
    return figure


def curves(panels: Sequence[Curves], across: str) -> Figure:
    columns = min(len(panels), 2)
    rows = len(panels) // columns
    figure, all_axes = style.new_figure(rows, columns, height=0.6 + 2.4 * rows)
    names = list(dict.fromkeys(name for panel in panels for name in panel.table))
    looks = {name: style.line_style(position) for position, name in enumerate(names)}
    for axes, (title, up, table) in zip(all_axes, panels, strict=True):
        by_period = pd.api.types.is_integer_dtype(table.index)
        for place, (name, values) in enumerate(table.items()):
            # Curves may coincide, so each has smaller marks than the one behind it.
            marks = {"marker": "o", "markersize": 1 + 2 * (table.shape[1] - place)}
            axes.plot(values.index, values, **looks[name], **(marks if by_period else {}))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=by_period))
        if table.min(axis=None) > 0:
            axes.set_ylim(bottom=0)
        axes.set(xlabel=across, ylabel=up)
        style.set_title(axes, title)
    style.add_legend(figure, [Line2D([], [], **look) for look in looks.values()], names)
    return figure

"""The objective around the best settings that a search found."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from chainsim.report import style
from chainsim.studies.tune.search import MOST_SLICES
from chainsim.studies.tune.space import Axis

_TRIED: dict[str, Any] = {**style.line_style(0), "marker": "o", "markersize": 2.5}
_BEST: dict[str, Any] = {"color": style.stage_colour(3), "marker": "*", "markersize": 12, "ls": ""}
_UNUSABLE: dict[str, Any] = {"color": style.FAINT, "marker": "x", "markersize": 4, "ls": ""}


def objective_figure(
    trials: pd.DataFrame,
    settings: Sequence[Axis],
    best: Mapping[str, float],
    least: float,
    *,
    one_row: bool = False,
) -> Figure:
    """Draw a slice through the best point along each setting; for two, also a map of all points.

    `trials` has a column for each path, and an `objective` that is NaN where there is none.
    """
    differs = trials[list(best)] != pd.Series(best)
    alone = differs[differs.sum(axis="columns") == 1].any()
    shown = [setting for setting in settings if alone[setting.path]] or settings
    shown = shown[: 3 if one_row else MOST_SLICES]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    has_map = len(shown) == 2 and not one_row
    figure = style.blank_figure(0.6 + 2.4 * rows + (3.2 if has_map else 0))
    heights = [1.0] * rows + ([1.4] if has_map else [])
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for place, setting in enumerate(shown):
        axes = style.style_axes(figure.add_subplot(grid[divmod(place, columns)]))
        line = trials[~differs.drop(columns=setting.path).any(axis="columns")]
        _slice(axes, line, setting.path, best[setting.path], least)
        _scale(axes, axes.xaxis, setting, 72 // columns)
    if has_map:
        _map(figure, style.style_axes(figure.add_subplot(grid[1, :])), trials, shown, best, least)
    looks = {"Tried": _TRIED, "Best": _BEST}
    if trials["objective"].isna().any():
        looks["Ruled out"] = _UNUSABLE
    style.add_legend(figure, [Line2D([], [], **look) for look in looks.values()], list(looks))
    return figure


def _slice(axes: Axes, line: pd.DataFrame, path: str, best: float, least: float) -> None:
    line = line.sort_values(path)
    x, y = line[path], line["objective"]
    axes.plot(x, y, **_TRIED)
    axes.plot([best], [least], **_BEST, clip_on=False, zorder=3)
    unusable = x[y.isna()]
    axes.plot(unusable, [0.97] * len(unusable), **_UNUSABLE, transform=axes.get_xaxis_transform())
    # Near unstable settings the objective soars, which would flatten all the rest.
    rise = _usual_rise(y, least)
    if y.max() > least + 2 * rise > least:
        axes.set_ylim(least - 0.1 * rise, least + 2 * rise)
    elif y.max() - least <= 1e-9 * abs(least):
        axes.set_ylim(least - 0.05 * (abs(least) or 1), least + 0.05 * (abs(least) or 1))
    axes.set_ylabel("Objective")
    axes.locator_params(axis="y", nbins=5)


def _map(
    figure: Figure,
    axes: Axes,
    trials: pd.DataFrame,
    pair: Sequence[Axis],
    best: Mapping[str, float],
    least: float,
) -> None:
    across, up = pair
    usable = trials.dropna(subset="objective").sort_values("objective", ascending=False)
    unusable = trials[trials["objective"].isna()]
    scale = Normalize(least, least + (_usual_rise(usable["objective"], least) or 1))
    axes.plot(unusable[across.path], unusable[up.path], **_UNUSABLE)
    dots = axes.scatter(usable[across.path], usable[up.path], 18, usable["objective"], norm=scale)
    axes.plot([best[across.path]], [best[up.path]], **_BEST, markeredgecolor="white", clip_on=False)
    axes.grid(visible=False)
    _scale(axes, axes.xaxis, across, 60)
    _scale(axes, axes.yaxis, up, 30)
    bar = style.add_colour_bar(figure, dots, "Objective", ax=axes, extend="max", pad=0.02)
    bar.ticklabel_format(useOffset=False)


def _usual_rise(values: pd.Series, least: float) -> float:
    """Return how far above the best most points are, leaving out those right beside it."""
    rises = values.dropna() - least
    apart = rises[rises > 1e-4 * abs(least)]
    return float(apart.quantile(0.8) if len(apart) else rises.max())


def _scale(axes: Axes, axis: Any, setting: Axis, width: int) -> None:
    axis.set_label_text(style.plain(setting.path, width))
    if not setting.is_logarithmic:
        axis.set_major_locator(MaxNLocator(4, integer=setting.integer))
        return
    (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
    low, high = axis.get_data_interval()
    style.name_powers(axis, 5, (1, 3) if high < 300 * low else (1,))

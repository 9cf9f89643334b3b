"""A measure against the settings of a sweep: lines, or heat maps."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from chainsim.errors import ChainsimError
from chainsim.report.style import (
    WIDTH,
    add_colour_bar,
    add_legend,
    line_style,
    name_powers,
    new_figure,
    plain,
    plain_names,
    set_title,
    spread,
    stage_colour,
)
from chainsim.report.text import label
from chainsim.studies.sweep.ticks import level_ticks, setting_ticks
from chainsim.studies.sweep.view import Factor, Indices, SweepView, Term, describe, is_wide, slices

_MOST_PANELS = 9
_MOST_LINES = 10
_MOST_MARKERS = 25
_FEW_LEVELS = 4


def measure_figure(
    view: SweepView, measure: str, stages: Sequence[int] | None = None, kind: str | None = None
) -> Figure:
    if kind not in (None, "line", "heatmap"):
        raise ChainsimError(f'kind: found {kind!r:.40}. Choose "line" or "heatmap".')
    defined = view.stages_with(measure)
    stages = [stage for stage in stages or defined if stage in defined]
    if not stages:
        raise ChainsimError(f"{measure} is undefined at every point here. Plot another measure.")
    # The path with the most values runs across, and a number goes before a kind.
    factors = sorted(view.factors, key=lambda factor: (factor.is_numeric, len(factor.levels)))
    if kind == "heatmap" and len(factors) < 2:
        raise ChainsimError('a heat map needs two paths that vary. Use kind="line".')
    if not factors:
        return _by_stage(view, measure, stages)
    if kind is None and len(factors) > 1:
        if _is_scattered(factors, len(view.settings)):
            places = np.arange(len(view.settings))
            factors = [Factor("Point, in the order listed", places.tolist(), places, False)]
        elif len(factors[-2].levels) > _FEW_LEVELS and factors[-2].is_numeric:
            kind = "heatmap"
    if kind == "heatmap":
        return _heat_maps(view, measure, stages, factors)
    return _lines(view, measure, stages, factors)


def _is_scattered(factors: Sequence[Factor], count: int) -> bool:
    """Whether the points are too far from a grid for lines or cells to join them."""
    *others, up, across = factors
    cells = sum(
        len(np.unique(up.codes[points])) * len(np.unique(across.codes[points]))
        for points in slices(others, count)
    )
    return cells > 4 * count or len(slices(factors[:-1], count)) == count


def _by_stage(view: SweepView, measure: str, stages: Sequence[int]) -> Figure:
    stages = [stages[place] for place in spread(len(stages))]
    figure, (axes,) = new_figure(height=1.1 + 0.25 * len(stages))
    for row, stage in enumerate(stages):
        term = view.term(stage, measure)
        mean, half = term.mean[0], term.high[0] - term.mean[0]
        axes.errorbar(mean, row, xerr=half, fmt="o", capsize=3, color=stage_colour(stage))
    axes.set_yticks(range(len(stages)), plain_names(view.stages[stage] for stage in stages))
    axes.set(xlabel=label(measure), ylabel="Stage", ylim=(len(stages) - 0.5, -0.5))
    return figure


def _lines(view: SweepView, measure: str, stages: Sequence[int], factors: list[Factor]) -> Figure:
    """One path gives a line a stage. More give a panel a stage, and a line for each of the rest."""
    *others, across = factors
    groups = slices(others, len(view.settings))
    if others:
        groups = [groups[place] for place in spread(len(groups), _MOST_LINES)]
        shown = [stages[place] for place in spread(len(stages), _MOST_PANELS)]
        panels = [[(s, style, points) for style, points in enumerate(groups)] for s in shown]
        names = [describe(others, points[0]) for points in groups]
    else:
        shown = [stages[place] for place in spread(len(stages))]
        panels = [[(stage, stage, groups[0]) for stage in shown]]
        names = [view.stages[stage] for stage in shown]
    drawn = [view.term(s, measure).mean[points] for lines in panels for s, _, points in lines]
    is_logarithmic = is_wide(np.concatenate(drawn))
    figure, all_axes, columns = _panels(len(panels), sharex=True, sharey=is_logarithmic)
    for axes, lines in zip(all_axes, panels, strict=True):
        handles = []
        for place, (stage, style, points) in enumerate(lines):
            term = view.term(stage, measure)
            dodge = 0.5 * ((place + 0.5) / len(lines) - 0.5)
            handles.append(_line(axes, across, term, points, style, dodge))
        if is_logarithmic:
            axes.set_yscale("log")
            name_powers(axes.yaxis)
        if others:
            set_title(axes, plain(view.stages[lines[0][0]], 60 // columns))
        setting_ticks(axes.xaxis, across, (WIDTH - 0.3) / columns - 0.7)
    # The legend would lie on a label under the whole figure.
    for axes in all_axes[-columns:]:
        axes.set_xlabel(plain(across.path, 72 // columns), visible=True)
        axes.tick_params(labelbottom=True)
    figure.supylabel(label(measure), fontsize=9.5)
    add_legend(figure, handles, names, 60)
    return figure


def _line(axes: Axes, across: Factor, term: Term, points: Indices, style: int, dodge: float) -> Any:
    points = points[np.argsort(across.codes[points], kind="stable")]
    codes = across.codes[points]
    mean, low, high = (np.where(np.isfinite(v[points]), v[points], np.nan) for v in term[2:])
    look = {**line_style(style), "markersize": 4}
    if not across.is_numeric:
        look |= {"linestyle": "none", "marker": "o"}
        axes.vlines(codes + dodge, low, high, color=look["color"], linewidth=1.2)
        return axes.plot(codes + dodge, mean, **look)[0]
    x = np.array(across.levels, dtype=float)[codes]
    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, mean, marker="o" if len(x) <= _MOST_MARKERS else "", **look)[0]


def _heat_maps(
    view: SweepView, measure: str, stages: Sequence[int], factors: list[Factor]
) -> Figure:
    """A panel for each stage and each value of any further paths, on one colour scale."""
    *others, up, across = factors
    groups = slices(others, len(view.settings))
    groups = [groups[place] for place in spread(len(groups), _MOST_PANELS)]
    most_stages = _MOST_PANELS // len(groups)
    stages = [stages[p] for p in (spread(len(stages), most_stages) if most_stages > 1 else [0])]
    panels = [(view.term(stage, measure), points) for stage in stages for points in groups]
    values = np.concatenate([term.mean[points] for term, points in panels])
    values = values[np.isfinite(values)]
    limits = (values.min(), values.max()) if values.size else (0, 1)
    scale = (LogNorm if is_wide(values) else Normalize)(*limits)
    figure, all_axes, columns = _panels(len(panels))
    for axes, (term, points) in zip(all_axes, panels, strict=True):
        xs, column = np.unique(across.codes[points], return_inverse=True)
        ys, row = np.unique(up.codes[points], return_inverse=True)
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[row, column] = term.mean[points]
        drawn = axes.imshow(cells, origin="lower", aspect="auto", norm=scale, cmap="viridis")
        axes.grid(visible=False)
        level_ticks(axes.xaxis, across, xs, (WIDTH - 1.3) / columns - 0.7)
        level_ticks(axes.yaxis, up, ys, 1.4, upright=True)
        names = [str(term.stage)] * (len(stages) > 1 or not others)
        title = filter(None, [*names, describe(others, points[0])])
        set_title(axes, "\n".join(plain(line, 54 // columns) for line in title))
    whose = f", {plain(view.stages[stages[0]])}" if others and len(stages) == 1 else ""
    aspect = 10 + 10 * ceil(len(panels) / columns)
    bar = add_colour_bar(figure, drawn, f"{label(measure)}{whose}", ax=all_axes, aspect=aspect)
    if isinstance(scale, LogNorm):
        name_powers(bar.yaxis)
    figure.supxlabel(plain(across.path, 60), fontsize=9.5)
    figure.supylabel(plain(up.path, 36), fontsize=9.5)
    return figure


def _panels(count: int, **options: Any) -> tuple[Figure, list[Axes], int]:
    columns = 2 if count == 4 else min(count, 3)
    rows = ceil(count / columns)
    height = 3.4 if rows == 1 else 0.6 + 2.1 * rows
    figure, all_axes = new_figure(rows, columns, height, **options)
    for axes in all_axes[count:]:
        axes.remove()
    return figure, all_axes[:count], columns

"""A sweep's figures: a measure against the settings, and two measures against each other."""

from collections.abc import Sequence
from math import ceil
from textwrap import wrap
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.options import checked
from chainsim.report.style import (
    FAINT,
    INK,
    SMALL,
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
    text_width,
)
from chainsim.report.text import label
from chainsim.studies.sweep.estimates import Factor, Means, Term, describe, term_label
from chainsim.studies.sweep.points import Indices

_MOST_PANELS = 9
_MOST_LINES = 10
_MOST_MARKERS = 25
_FEW_LEVELS = 4
_MOST_BARS = 25
_MOST_LABELS = 20
_MANY_POINTS = 1_000
_OFFSETS = ((6, 5, "left"), (-6, 5, "right"), (6, -12, "left"), (-6, -12, "right"))


def measure_figure(
    view: Means, measure: str, stages: Sequence[int] | None = None, kind: str | None = None
) -> Figure:
    checked("kind", kind, Literal["line", "heatmap"] | None)
    defined = view.stages_with(measure)
    stages = [stage for stage in stages or view.to_show(measure) if stage in defined]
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
        for points in _slices(others, count)
    )
    return cells > 4 * count or len(_slices(factors[:-1], count)) == count


def _by_stage(view: Means, measure: str, stages: Sequence[int]) -> Figure:
    stages = [stages[place] for place in spread(len(stages))]
    figure, (axes,) = new_figure(height=1.1 + 0.25 * len(stages))
    for row, stage in enumerate(stages):
        term = view.term(stage, measure)
        mean, half = term.mean[0], term.high[0] - term.mean[0]
        axes.errorbar(mean, row, xerr=half, fmt="o", capsize=3, color=stage_colour(stage))
    axes.set_yticks(range(len(stages)), plain_names(view.stages[stage] for stage in stages))
    axes.set(xlabel=label(measure), ylabel="Stage", ylim=(len(stages) - 0.5, -0.5))
    return figure


def _lines(view: Means, measure: str, stages: Sequence[int], factors: list[Factor]) -> Figure:
    """One path gives a line a stage. More give a panel a stage, and a line for each of the rest."""
    *others, across = factors
    groups = _slices(others, len(view.settings))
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
    is_logarithmic = _needs_log_scale(np.concatenate(drawn))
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
        _setting_ticks(axes.xaxis, across, (WIDTH - 0.3) / columns - 0.7)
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


def best_figure(across: Factor, term: Term, best: int, name: str) -> Figure:
    figure, (axes,) = new_figure(height=3.2)
    _line(axes, across, term, np.arange(len(term.mean)), 0, 0)
    at = across.levels[across.codes[best]]
    axes.plot(at, term.mean[best], "*", color=stage_colour(3), markersize=13, clip_on=False)
    if _needs_log_scale(term.mean):
        axes.set_yscale("log")
        name_powers(axes.yaxis)
    _setting_ticks(axes.xaxis, across, WIDTH - 1)
    axes.set(xlabel=plain(across.path, 72), ylabel=plain(name, 36))
    return figure


def _heat_maps(view: Means, measure: str, stages: Sequence[int], factors: list[Factor]) -> Figure:
    """A panel for each stage and each value of any further paths, on one colour scale."""
    *others, up, across = factors
    groups = _slices(others, len(view.settings))
    groups = [groups[place] for place in spread(len(groups), _MOST_PANELS)]
    most_stages = _MOST_PANELS // len(groups)
    stages = [stages[p] for p in (spread(len(stages), most_stages) if most_stages > 1 else [0])]
    panels = [(view.term(stage, measure), points) for stage in stages for points in groups]
    values = np.concatenate([term.mean[points] for term, points in panels])
    values = values[np.isfinite(values)]
    limits = (values.min(), values.max()) if values.size else (0, 1)
    scale = (LogNorm if _needs_log_scale(values) else Normalize)(*limits)
    figure, all_axes, columns = _panels(len(panels))
    for axes, (term, points) in zip(all_axes, panels, strict=True):
        xs, column = np.unique(across.codes[points], return_inverse=True)
        ys, row = np.unique(up.codes[points], return_inverse=True)
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[row, column] = term.mean[points]
        drawn = axes.imshow(cells, origin="lower", aspect="auto", norm=scale, cmap="viridis")
        axes.grid(visible=False)
        _level_ticks(axes.xaxis, across, xs, (WIDTH - 1.3) / columns - 0.7)
        _level_ticks(axes.yaxis, up, ys, 1.4, upright=True)
        names = [str(term.stage)] if len(stages) > 1 or not others else []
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


def tradeoff_figure(view: Means, x: Term, y: Term, front: Any) -> Figure:
    """`front` says which points are efficient."""
    defined = np.isfinite(x.mean) & np.isfinite(y.mean)
    if not defined.any():
        raise ChainsimError(
            f"no point has a finite value of both {x.measure} and {y.measure}. Choose others."
        )
    figure, (axes,) = new_figure(height=4.2)
    best = np.flatnonzero(front)
    best = best[np.argsort(x.mean[best], kind="stable")]
    dominated = np.flatnonzero(defined & ~front)
    crowded = len(dominated) > _MANY_POINTS
    looks: dict[str, tuple[Indices, dict[str, Any]]] = {
        "Beaten by another point": (
            dominated,
            {"color": FAINT, "linestyle": "none", "markersize": 1.5 if crowded else 4},
        ),
        "Efficient": (best, {"color": stage_colour(0), "markersize": 2.5 if crowded else 5}),
    }
    handles = {}
    for name, (points, look) in looks.items():
        if 0 < len(points) <= _MOST_BARS:
            bars: Any = {"color": look["color"], "linewidth": 0.8}
            axes.hlines(y.mean[points], x.low[points], x.high[points], **bars)
            axes.vlines(x.mean[points], y.low[points], y.high[points], **bars)
        if len(points):
            (handles[name],) = axes.plot(
                x.mean[points],
                y.mean[points],
                marker="o",
                rasterized=len(points) > _MANY_POINTS,
                **look,
            )
    for term, axis, set_scale in (
        (x, axes.xaxis, axes.set_xscale),
        (y, axes.yaxis, axes.set_yscale),
    ):
        axis.set_label_text(term_label(term, plain(term.stage)))
        if _needs_log_scale(term.mean[defined]):
            set_scale("log")
            name_powers(axis)
    axes.margins(0.08)
    add_legend(figure, list(handles.values()), list(handles))
    # Among many points, names would hide the picture, so only the ends of the front get one.
    named = [best[place] for place in spread(len(best), 2)]
    if len(best) + len(dominated) <= _MOST_LABELS:
        named = [*best, *dominated]
    figure.draw_without_rendering()
    _name_points(axes, [(describe(view.factors, p), x.mean[p], y.mean[p]) for p in named])
    return figure


def _name_points(axes: Axes, points: list[tuple[str, float, float]]) -> None:
    """Put each name at the first corner of its point where it fits, or else leave it out."""
    taken: list[Any] = []
    for name, *place in points:
        for across, up, side in _OFFSETS:
            text = axes.annotate(
                plain(name, 48),
                (place[0], place[1]),
                xytext=(across, up),
                textcoords="offset points",
                ha=side,
                fontsize=SMALL - 1,
                color=INK,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
                in_layout=False,
            )
            box = text.get_window_extent().padded(2)
            inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            if inside and not any(box.overlaps(other) for other in taken):
                taken.append(box)
                break
            text.remove()


def _setting_ticks(axis: Any, factor: Factor, inches: float) -> None:
    if not factor.is_numeric:
        _level_ticks(axis, factor, np.arange(len(factor.levels)), inches)
        axis.axes.set_xlim(-0.5, len(factor.levels) - 0.5)
    elif _needs_log_scale(np.array(factor.levels, dtype=float)):
        axis.axes.set_xscale("log")
        name_powers(axis)
    else:
        whole = all(isinstance(level, int) for level in factor.levels)
        room = max(text_width(f"{level:.4g}") for level in factor.levels[:: len(factor.levels) - 1])
        bins = max(min(int(inches / (room + 0.35)), 8), 2)
        axis.set_major_locator(MaxNLocator(bins, integer=whole, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.10g}"))


def _level_ticks(
    axis: Any, factor: Factor, codes: Indices, inches: float, *, upright: bool = False
) -> None:
    """Name as many of the levels, which stand at 0, 1, 2, …, as there is room for."""
    if factor.is_numeric:
        numbers = _short_numbers([factor.levels[code] for code in codes])
        room = 0.22 if upright else max(map(text_width, numbers[:: len(codes) // 50 + 1])) + 0.15
    else:
        room = 0.2
    places = range(0, len(codes), ceil(len(codes) / max(int(inches / room), 1)))
    if factor.is_numeric:
        axis.set_ticks(places, [numbers[place] for place in places])
        return
    names = [factor.text(codes[place]) for place in places]
    letters = int((inches / len(places) - 0.1) / text_width("n"))
    wrapped = [wrap(name, max(letters, 1), break_long_words=False) for name in names]
    fits = all(len(lines) <= 3 and max(map(len, lines), default=0) <= letters for lines in wrapped)
    if fits and not upright:
        axis.set_ticks(places, ["\n".join(plain(s, letters) for s in each) for each in wrapped])
    else:
        axis.set_ticks(places, plain_names(names, 18), rotation=0 if upright else 90)


def _short_numbers(values: list[float]) -> list[str]:
    """Write numbers with the fewest digits, from three, that keep them apart."""
    for digits in range(3, 13):
        names = [f"{float(f'{value:.{digits}g}'):,.12g}" for value in values]
        if len(set(names)) == len(names):
            break
    return names


def _slices(factors: Sequence[Factor], count: int) -> list[Indices]:
    """Group the points that have the same values of these factors."""
    if not factors:
        return [np.arange(count)]
    keys = np.column_stack([factor.codes for factor in factors])
    places = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order])) + 1)


def _needs_log_scale(values: Array) -> bool:
    """Whether values span so many powers of ten that they need a logarithmic scale."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() > 100 * finite.min())

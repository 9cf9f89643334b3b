"""Two measures against each other over the points of a sweep, with the Pareto front."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chainsim.errors import ChainsimError
from chainsim.report.style import (
    FAINT,
    INK,
    SMALL,
    add_legend,
    name_powers,
    new_figure,
    plain,
    spread,
    stage_colour,
)
from chainsim.studies.sweep.view import Indices, SweepView, Term, describe, is_wide, term_label

_MOST_BARS = 25
_MOST_LABELS = 20
_CROWD = 1_000
_OFFSETS = ((6, 5, "left"), (-6, 5, "right"), (6, -12, "left"), (-6, -12, "right"))


def tradeoff_figure(view: SweepView, x: Term, y: Term, front: Any) -> Figure:
    """`front` says which points are efficient."""
    defined = np.isfinite(x.mean) & np.isfinite(y.mean)
    if not defined.any():
        raise ChainsimError(
            f"no point has a finite value of both {x.measure} and {y.measure}. Choose others."
        )
    figure, (axes,) = new_figure(height=4.2)
    best = np.flatnonzero(front)
    best = best[np.argsort(x.mean[best], kind="stable")]
    beaten = np.flatnonzero(defined & ~front)
    crowded = len(beaten) > _CROWD
    looks: dict[str, tuple[Indices, dict[str, Any]]] = {
        "Beaten by another point": (
            beaten,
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
                x.mean[points], y.mean[points], marker="o", rasterized=len(points) > _CROWD, **look
            )
    for term, axis, set_scale in (
        (x, axes.xaxis, axes.set_xscale),
        (y, axes.yaxis, axes.set_yscale),
    ):
        axis.set_label_text(term_label(term, plain(term.stage)))
        if is_wide(term.mean[defined]):
            set_scale("log")
            name_powers(axis)
    axes.margins(0.08)
    add_legend(figure, list(handles.values()), list(handles))
    # Among many points, names would hide the picture, so only the ends of the front get one.
    named = [best[place] for place in spread(len(best), 2)]
    if len(best) + len(beaten) <= _MOST_LABELS:
        named = [*best, *beaten]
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

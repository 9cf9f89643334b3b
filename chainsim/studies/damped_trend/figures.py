"""The damped trend's plane of α and β. Li, Gaalman & Disney (2022), figure 2."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from chainsim.report import style

Span = tuple[float, float]

_STABLE = "#dfe6ec"


def regions(
    phi: float,
    alphas: Span,
    betas: Callable[[float], Span],
    avoiding: Mapping[int, tuple[Span, Span]],
) -> Figure:
    """Draw where the forecast is stable and, in a close-up too, where it avoids bullwhip.

    `betas` gives the stable β for an α, and `avoiding` the spans of α and β by lead time.
    Each span lies inside that of a shorter lead time, so those must come first.
    """
    figure, panels = style.new_figure(1, 2 if avoiding else 1, height=3.6)
    handles: list[Artist] = [Patch(color=_STABLE), _usual()]
    for axes in panels:
        _shade_stable(axes, alphas, betas)
        axes.add_patch(_usual())
        for position, (across, up) in enumerate(avoiding.values()):
            size = (across[1] - across[0], up[1] - up[0])
            colour = style.stage_colour(position)
            red, green, blue = (0.7 + 0.3 * part for part in to_rgb(colour))
            box = Rectangle((across[0], up[0]), *size, fc=(red, green, blue), ec=colour)
            axes.add_patch(box)
            handles += [box] if axes is panels[0] else []
        axes.set(xlabel="α, for the level", ylabel="β, for the trend")
        axes.locator_params(nbins=6)
    edges = [0.0, 1.0, (phi - 1) / phi, *(up[0] for _, up in avoiding.values())]
    panels[0].set(xlim=_around([*alphas, 0, 1], 0.08), ylim=_around(edges, 1.0))
    style.set_title(panels[0], f"Stable settings for φ = {phi:g}")
    if avoiding:
        panels[1].set(xlim=_around([alphas[0], 0], 0.08), ylim=_around(edges[2:], 0.12))
        style.set_title(panels[1], "Those that avoid bullwhip, in close-up")
    names = ["Stable", "The usual 0 to 1", *(f"Avoids up to lead time {tp}" for tp in avoiding)]
    style.add_legend(figure, handles, names, width=30)
    return figure


def _usual() -> Rectangle:
    return Rectangle((0, 0), 1, 1, fill=False, edgecolor=style.INK, hatch="/////", linewidth=0.8)


def _shade_stable(axes: Axes, alphas: Span, betas: Callable[[float], Span]) -> None:
    low, high = alphas
    # β has no bound as α passes zero, so each side is drawn by itself.
    for first, last in [(low, 0.0), (0.0, high)] if low < 0 < high else [alphas]:
        across = np.linspace(first, last, 1_000)[1:-1]
        below, above = np.transpose([betas(float(alpha)) for alpha in across])
        axes.fill_between(across, below, above, color=_STABLE, linewidth=0)


def _around(values: list[float], margin: float) -> Span:
    room = margin * (max(values) - min(values))
    return min(values) - room, max(values) + room

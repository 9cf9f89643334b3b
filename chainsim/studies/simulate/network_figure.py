"""A drawing of who supplies whom."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.ticker import MaxNLocator

from chainsim.model.chain import Chain
from chainsim.model.quantity import Array
from chainsim.report import style
from chainsim.report.structure import level_groups, structure
from chainsim.studies.simulate.layout import Layout, Node, lay_out

MOST_BOXES = 40
_MOST_TIERS_ACROSS = 5
_BOX_HEIGHT = 0.42
_LINK_COLOUR = "#777777"


def network(chain: Chain) -> Figure:
    """Draw the stages in tiers, with goods flowing towards the market. Many are only counted."""
    if len(chain.stages) > MOST_BOXES:
        return _by_level(chain)
    layout = lay_out(chain.network)
    tiers = len(chain.network.tiers)
    across = [place for _, place in layout.places.values()]
    low, high = min(across) - 0.5, max(across) + 0.5
    # A long line of stages runs down the page; anything else runs from left to right.
    down = tiers > _MOST_TIERS_ACROSS
    if down:
        width, height = max(style.WIDTH, 0.6 + 1.5 * (high - low)), 0.5 + 0.72 * tiers
    else:
        width, height = style.WIDTH, 0.75 + 0.56 * (high - low)
    figure = style.blank_figure(height, width)
    axes = style.style_axes(figure.add_subplot())
    along, sideways = (axes.yaxis, axes.xaxis) if down else (axes.xaxis, axes.yaxis)
    if down:
        axes.set(xlim=(low, high), ylim=(-0.5, tiers - 0.5))
    else:
        axes.set(xlim=(tiers - 0.5, -0.5), ylim=(high, low))
    along.set_label_text("Tiers upstream of the market")
    along.set_major_locator(MaxNLocator(30, integer=True, min_n_ticks=1))
    sideways.set_label_text("Stages")
    sideways.set_ticks([])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)
    points = {node: np.array(at[::-1] if down else at, float) for node, at in layout.places.items()}
    figure.draw_without_rendering()  # Boxes are sized in inches, so the axes must settle first.
    figure.set_layout_engine("none")
    _Boxes(axes, down).draw(chain, layout, points)
    return figure


def _by_level(chain: Chain) -> Figure:
    parts = structure(chain)
    kinds = {"Made from other stages": parts["components"] > 0, "Bought": parts["components"] == 0}
    counts = pd.DataFrame(kinds).groupby(level_groups(parts["level"]), observed=True).sum()
    figure, (axes,) = style.new_figure(height=1.0 + 0.28 * max(len(counts), 2))
    rows, starts = list(counts.index), counts.cumsum(axis=1) - counts
    bars = [
        axes.barh(rows, counts[kind], 0.7, starts[kind], color=style.stage_colour(place))
        for place, kind in enumerate(kinds)
    ]
    totals = [f"{total:,}" for total in counts.sum(axis=1)]
    axes.bar_label(bars[-1], totals, padding=3, fontsize=style.SMALL)
    axes.set(xlabel="Stages", ylabel="Level", xlim=(0, 1.1 * counts.sum(axis=1).max()))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.invert_yaxis()
    axes.grid(False)
    style.add_legend(figure, [each[0] for each in bars], list(kinds))
    return figure


class _Boxes:
    """Draws named boxes and arrows on axes whose size is settled."""

    def __init__(self, axes: Axes, down: bool) -> None:
        self.axes = axes
        self.inch = np.abs(axes.viewLim.size) / axes.bbox.size * axes.figure.dpi
        """One inch across and one up, in the axes' units."""
        self.width = min((0.9 if down else 0.68) / self.inch[0], 1.7)
        self.half = self.inch * (self.width, _BOX_HEIGHT) / 2
        self.to_market = self.half * ((0, -1) if down else (-1, 0))
        self.label_spots: list[Array] = []

    def draw(self, chain: Chain, layout: Layout, points: dict[Node, Array]) -> None:
        letters = int((self.width - 0.12) / style.text_width("n"))
        names = style.plain_names((stage.name for stage in chain.stages), letters)
        for number, (stage, name) in enumerate(zip(chain.stages, names, strict=True)):
            about = f"{'~' if stage.random_lead_time else ''}{stage.planner.delay}"
            self._box(points[number], style.stage_colour(number), name, f"lead time {about}")
        for link, route in layout.routes.items():
            sides = [points[node] + side * self.to_market for node in route for side in (-1, 1)]
            self._arrow(sides[1:-1])
            if link.units != 1:
                self._label(f"×{link.units:.4g}", sides[-3], sides[-2])

    def _box(self, centre: Array, colour: str, name: str, about: str) -> None:
        self.axes.add_patch(
            FancyBboxPatch(
                tuple(centre - self.half),
                width=2 * self.half[0],
                height=2 * self.half[1],
                boxstyle=f"round,pad=0,rounding_size={0.05 * self.inch[0]}",
                mutation_aspect=self.inch[1] / self.inch[0],
                facecolor=(colour, 0.15),
                edgecolor=colour,
                linewidth=1.6,
                clip_on=False,
            )
        )
        for text, points, size in ((name, 5, style.SMALL), (about, -7, 7)):
            self.axes.annotate(
                text,
                tuple(centre),
                (0, points),
                textcoords="offset points",
                fontsize=size,
                ha="center",
                va="center",
            )

    def _arrow(self, corners: list[Array]) -> None:
        self.axes.plot(*np.array(corners[:-1]).T, color=_LINK_COLOUR, linewidth=0.9)
        self.axes.add_patch(
            FancyArrowPatch(
                tuple(corners[-2]),
                tuple(corners[-1]),
                arrowstyle="-|>",
                mutation_scale=9,
                shrinkA=0,
                shrinkB=1,
                color=_LINK_COLOUR,
                linewidth=0.9,
            )
        )

    def _label(self, text: str, start: Array, end: Array) -> None:
        """Write on a link wherever no other label is. A crowded link goes without."""
        room = self.inch * (style.text_width("×0.000", 7.5), 0.14)
        for share in (0.3, 0.7, 0.5, 0.15):
            spot = start + share * (end - start)
            if all((np.abs(spot - taken) > room).any() for taken in self.label_spots):
                self.label_spots.append(spot)
                ground = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
                x, y = spot
                self.axes.text(x, y, text, fontsize=7.5, ha="center", va="center", bbox=ground)
                return

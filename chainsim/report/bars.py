"""The plainest picture of an answer: a few named rows, and a panel of labelled bars a measure."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from chainsim.report.document import Chart
from chainsim.report.text import number, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_BARS = 10
_GREY = "#b4bac0"
_SIZE = 9.5


@dataclass(frozen=True)
class Bars:
    """One measure's values, a row each. One that is not finite gets its text and no bar."""

    title: str
    values: Sequence[float]
    texts: Sequence[str] | str | None = None
    """What to write at each bar's end, or a format spec. By default, three digits."""
    margins: Sequence[float] | None = None
    """Half the length of each whisker."""
    line: float | None = None
    """A baseline to draw across the rows."""
    reach: float = 0.0
    """The least value that the scale must hold, so that two panels in one unit can share it."""

    def labels(self) -> Sequence[str]:
        if self.texts is None or isinstance(self.texts, str):
            spec = self.texts
            return [number(value, spec) if spec else rounded(value) for value in self.values]
        return self.texts


def bar_chart(
    name: str,
    rows: Sequence[object],
    panels: Sequence[Bars],
    caption: str = "",
    marked: Collection[object] | None = None,
) -> Chart:
    """Return a chart of up to `MOST_BARS` rows. Those `marked` are in colour; by default all."""
    return Chart(name, partial(_draw, rows, panels, rows if marked is None else marked), caption)


def _draw(rows: Sequence[object], panels: Sequence[Bars], marked: Collection[object]) -> "Figure":
    from chainsim.report import style

    figure = style.blank_figure(min(0.6 + 0.48 * len(rows), 3.2), style.ANSWER_WIDTH)
    grid = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    names = style.plain_names(rows, 34 if len(panels) < 3 else 22)
    width = style.ANSWER_WIDTH - 0.2 - max(style.text_width(name, _SIZE) for name in names)
    colours = [style.stage_colour(0) if row in marked else _GREY for row in rows]
    # Every panel leaves the same room for its labels, so that equal reaches give equal scales.
    room = max(style.text_width(text, _SIZE) for panel in panels for text in panel.labels()) + 0.1
    for axes, panel in zip(grid, panels, strict=True):
        _panel(axes, panel, colours, max(1 - room / (width / len(panels) - 0.2), 0.3))
    grid[0].set_yticks(range(len(rows)), names, fontsize=_SIZE)
    grid[0].set_ylim(len(rows) - 0.5, -0.5)
    return figure


def _panel(axes: "Axes", panel: Bars, colours: Sequence[str], share: float) -> None:
    """The bars take this `share` of the panel's width, and their labels the rest."""
    from chainsim.report import style

    values = [value if math.isfinite(value) else 0.0 for value in panel.values]
    margins = [m if math.isfinite(m) else 0.0 for m in panel.margins or [0.0] * len(values)]
    axes.barh(range(len(values)), values, 0.66, color=colours)
    axes.axvline(0, color=style.FAINT, linewidth=0.8)
    if panel.line is not None:
        axes.axvline(panel.line, color=style.INK, linewidth=0.9, linestyle="dotted")
    ends = [max(value + margin, 0.0) for value, margin in zip(values, margins, strict=True)]
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
    for row, text in enumerate(panel.labels()):
        if margin := margins[row]:
            axes.hlines(row, values[row] - margin, values[row] + margin, style.INK, linewidth=1)
        axes.annotate(
            text,
            (ends[row], row),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=_SIZE,
            color=style.INK,
            bbox=backing,
        )
    left = min(0.0, *(value - margin for value, margin in zip(values, margins, strict=True)))
    span = max(*ends, panel.reach, panel.line or 0.0) - left or 1.0
    axes.set_xlim(left - 0.01 * span, left + span / share)
    style.set_title(axes, "\n".join(style.plain(line, 60) for line in panel.title.split("\n")))
    axes.spines[:].set_visible(False)
    axes.set_xticks([])
    axes.tick_params(length=0)

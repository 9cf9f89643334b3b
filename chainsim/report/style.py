"""The look of every figure, with no pyplot and no global settings.

    figure, (axes,) = new_figure()
    lines = [axes.plot(x, y, **line_style(position))[0] for position, y in enumerate(series)]
    axes.set(xlabel="Period", ylabel=f"Orders of {plain(name)}")
    add_legend(figure, lines, names)

Pass every name that a user chose through `plain` or `plain_names`. Importing this module loads
matplotlib, so import it inside the function that needs it.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from typing import Any, Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from chainsim.model.calendar import Calendar
from chainsim.notes import caution, warn
from chainsim.report import fonts
from chainsim.report.text import one_line, shorten

WIDTH = 7.5
"""Inches: a page's text width."""
ANSWER_WIDTH = 6.6
"""Inches: that of a first screen's picture, which shares its row with the numbers."""
SMALL = 8.5
"""Points, for ticks and legends."""
INK = "#333333"
"""For what belongs to no stage, such as market demand."""
FAINT = "#999999"
"""For reference lines."""
MOST_POINTS = 400
"""The most points of one line that can be told apart across a figure; see `trace`."""
_STRETCHES = 100

# Six of Okabe and Ito's colours. Each later one is the farthest from all before it, taking the
# worst case of normal vision and the three dichromacies (Machado, Oliveira and Fernandes, 2009).
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#663300", "#aacc77"),
    *("#223399", "#9988ff", "#991177", "#ddaaaa", "#886633", "#446655", "#77aa44", "#6655cc"),
    *("#555533", "#cc0055", "#aa4400", "#aa5588", "#ff99cc", "#ff4477", "#7788dd", "#661177"),
    *("#ff8855", "#771155", "#bbbb88", "#bb77bb", "#bb2299", "#555588"),
)
_DASHES = ("solid", "dashed", "dashdot", "dotted")
MOST_STAGES = len(_COLOURS)
"""The most lines that one figure can tell apart; see `spread`."""


def stage_colour(position: int) -> str:
    """Return the colour of the stage at this position in the scenario, counting from 0."""
    return _COLOURS[position % len(_COLOURS)]


def line_style(position: int) -> dict[str, Any]:
    """Return `plot` arguments for a stage. From the ninth on, dashes help colours apart."""
    dashes = _DASHES[position // 8 % len(_DASHES)]
    return {"color": stage_colour(position), "linestyle": dashes, "linewidth": 1.4}


def spread(count: int, most: int = MOST_STAGES) -> list[int]:
    """Return up to `most` positions out of `count`, evenly spaced and including both ends."""
    if count <= most:
        return list(range(count))
    return [round(step * (count - 1) / (most - 1)) for step in range(most)]


def trace(axes: Axes, x: ArrayLike, y: ArrayLike, **look: Any) -> Line2D:
    """Draw a series over time, with no more points than can be seen. `look` goes to `plot`.

    A longer one becomes the outline of its range in each stretch of time, so that no spike is
    lost and one band does not hide another. `stretch_caption` says so.
    """
    x, y = np.asarray(x), np.asarray(y, dtype=float)
    if len(y) <= MOST_POINTS:
        if len(y) == 1:
            look.setdefault("marker", "o")
        return axes.plot(x, y, **look)[0]
    starts = np.arange(0, len(y), _stretch(len(y)))
    x = x[np.linspace(0, len(x) - 1, len(starts)).astype(int)]
    low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    (line,) = axes.plot(np.append(x, x[::-1]), np.append(high, low[::-1]), **look)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    return line


def spans(is_marked: ArrayLike) -> list[tuple[float, float]]:
    """Return the left edge and the length of each stretch of marked periods, counted from 1."""
    edges = np.flatnonzero(np.diff(np.asarray(is_marked, dtype=int), prepend=0, append=0))
    return [(first + 0.5, stop - first) for first, stop in edges.reshape(-1, 2).tolist()]


def shade_outages(axes: Axes, is_down: ArrayLike) -> Patch:
    """Shade the periods in which a place is down, and return the legend's key."""
    look: dict[str, Any] = {"facecolor": "#e4dcf2", "linewidth": 0}
    across = axes.get_xaxis_transform()
    bars = [[(x, 0), (x, 1), (x + width, 1), (x + width, 0)] for x, width in spans(is_down)]
    axes.add_collection(PolyCollection(bars, transform=across, zorder=0.2, **look), autolim=False)
    return Patch(**look)


def stretch_caption(count: int) -> str:
    """Return what a caption has to say of a `trace` of this many periods: often nothing."""
    if count <= MOST_POINTS:
        return ""
    return f"A band runs from the lowest to the highest value in every {_stretch(count):,} periods."


def _stretch(count: int) -> int:
    return math.ceil(count / _STRETCHES)


def varies(*series: ArrayLike) -> bool:
    """Return whether a panel of these series would show more than one flat line."""
    values = np.concatenate([np.ravel(np.asarray(each, dtype=float)) for each in (*series, ())])
    values = values[np.isfinite(values)]
    return bool(values.size and np.ptp(values) > 1e-9 * max(np.abs(values).max(), 1.0))


def plain(name: object, width: int = 24) -> str:
    """Return a user's name, no wider than `width` usual letters, for matplotlib to take as text."""
    length = width
    while length > 4 and text_width(shorten(name, length)) > width * text_width("n"):
        length -= 1
    text = shorten(name, length).replace("$", r"\$")
    # Legends drop a label that starts with an underscore; a zero-width space hides it from them.
    return f"\u200b{text}" if text.startswith("_") else text


def plain_names(names: Iterable[object], width: int = 24) -> list[str]:
    """Return `plain` names, numbered where shortening would make two alike."""
    full = [one_line(name) for name in names]
    short = [plain(name, width) for name in full]
    uses = Counter(short)
    return [
        text if uses[text] == 1 else f"{plain(name, width - 4)} ({position + 1})"
        for position, (name, text) in enumerate(zip(full, short, strict=True))
    ]


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SMALL) -> float:
    """Return the width of one line of text, in inches."""
    with _without_glyph_warnings():
        width, _, _ = text_to_path.get_text_width_height_descent(
            text, FontProperties(family=fonts.families_for(text), size=size), ismath=False
        )
    return float(width) / 72


@contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    """A name in a script that the font lacks would warn once for each letter and each draw."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


class PaperFigure(Figure):
    """A figure that shows itself in a notebook or a window, though pyplot never hears of it."""

    def draw(self, renderer: Any) -> None:
        self._choose_fonts()
        with _without_glyph_warnings():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        words = self._choose_fonts()
        if letters := fonts.undrawable(words):
            text = (
                f"No font on this computer has the letters {shorten(letters, 20)}, so figures show "
                "boxes in their place. Install one that does, such as Noto Sans CJK."
            )
            warn([caution(text)])
        # Journals refuse the Type 3 fonts that are matplotlib's default.
        with (
            _without_glyph_warnings(),
            rc_context({"pdf.fonttype": 42 if fonts.is_true_type(words) else 3}),
        ):
            super().savefig(*arguments, **options)

    def _choose_fonts(self) -> str:
        """Give more fonts to each text that needs them, and return those texts."""
        needy = [text for text in self.findobj(Text) if fonts.lacking(text.get_text())]
        for text in needy:
            text.set_fontfamily(fonts.families_for(text.get_text()))
        return "".join(text.get_text() for text in needy)

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        window = pyplot.figure(figsize=tuple(self.get_size_inches()))
        window.canvas.figure = self
        self.set_canvas(window.canvas)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=110)


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure `height` inches high and its axes, row by row. `options` go to `subplots`."""
    figure = blank_figure(height)
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    return figure, [style_axes(axes) for axes in grid.flat]


def blank_figure(height: float, width: float = WIDTH) -> Figure:
    """Return a figure with no axes, for layouts that `new_figure` doesn't cover."""
    figure = PaperFigure(figsize=(width, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def style_axes(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)
    axes.tick_params(which="both", labelsize=SMALL, color=FAINT)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 7))
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(9.5)
        axis.get_offset_text().set_fontsize(SMALL)
    return axes


def set_title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=9.5, fontweight="bold", color=INK)


def date_ticks(axes: Axes, calendar: Calendar | None, most: int = 6) -> None:
    """Put dates under the numbers on an axis of periods, if the scenario has any."""
    if calendar is not None:
        axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(lambda period, _: f"{period:.0f}\n{calendar.label(period)}")


def name_powers(axis: Any, most: int = 6, multiples: Sequence[int] = (1,)) -> None:
    """Label a logarithmic axis with plain numbers, at these multiples of the powers of ten."""
    axis.set_major_locator(LogLocator(subs=multiples, numticks=most))
    plain_ticks(axis)


def plain_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}".replace("-", "−")))
    axis.set_minor_formatter(NullFormatter())


def add_colour_bar(figure: Figure, drawn: Any, name: str, **options: Any) -> Axes:
    """Put a scale beside the axes `ax=`, and return its own. `options` go to `colorbar`."""
    bar = figure.colorbar(drawn, **options)
    bar.set_label(name, fontsize=9.5)
    bar.ax.tick_params(labelsize=SMALL)
    return bar.ax


def add_legend(
    figure: Figure, handles: Sequence[Artist], names: Sequence[object], width: int = 24
) -> None:
    """Put a legend under the figure, which grows to hold it. `names` are made `plain` here."""
    if not handles:
        return
    labels = plain_names(names, width)
    entry = max(map(text_width, labels)) + 0.55
    rows = math.ceil(len(labels) / max(int((figure.get_figwidth() - 0.2) / entry), 1))
    figure.set_figheight(figure.get_figheight() + 0.18 * rows + 0.1)
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=SMALL,
        columnspacing=1.5,
    )


def images(figure: Figure) -> tuple[bytes, bytes]:
    """Return a figure as PNG and as PDF. It is laid out once, as that is most of the work."""
    if isinstance(figure, PaperFigure) and (engine := figure.get_layout_engine()):
        figure._choose_fonts()
        with _without_glyph_warnings():
            engine.execute(figure)
        figure.set_layout_engine(None)
    return image(figure, "png"), image(figure, "pdf")


def image(figure: Figure, kind: Literal["png", "pdf"], dpi: int = 200) -> bytes:
    """Return the figure as a file's bytes, the same whenever it is drawn."""
    memory = BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else {"Software": None}
    figure.savefig(memory, format=kind, dpi=dpi, metadata=undated)
    return memory.getvalue()

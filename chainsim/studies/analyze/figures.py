"""Figures of exact analysis. Each line is a stage, or one of several rules compared."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from chainsim.report import style

_OUTPUTS = {"order": "Orders", "net_stock": "Net stock"}
_TITLES = {"frequency": "a wave", "step": "a step", "impulse": "an impulse"}
_REFERENCE: dict[str, Any] = {"color": style.FAINT, "linewidth": 0.8, "zorder": 1}
_WIDE_RANGE = 60
"""Peaks this far apart, or this far above 1, need a logarithmic axis."""
_FARTHEST_ROOT = 3.0


class Line(NamedTuple):
    label: str
    position: int
    """Chooses the colour."""
    table: pd.DataFrame


def responses(rows: Sequence[tuple[str, Sequence[Line]]]) -> Figure:
    """Draw orders beside net stock, in a row for each of "frequency", "step" or "impulse"."""
    figure, panels = style.new_figure(len(rows), 2, height=0.3 + 2.6 * len(rows))
    for row, (kind, lines) in enumerate(rows):
        for axes, (output, name) in zip(panels[2 * row :], _OUTPUTS.items(), strict=False):
            style.set_title(axes, f"{name}, for {_TITLES[kind]} in demand")
            if kind == "frequency":
                _amplitude_ratios(axes, lines, output)
            else:
                _over_time(axes, lines, output, 1.0 if (kind, output) == ("step", "order") else 0.0)
    _legend(figure, rows[0][1])
    return figure


def periodogram(lines: Sequence[Line]) -> Figure:
    """Draw a series' waves above the amplitude ratios that they meet."""
    figure, (waves, ratios) = style.new_figure(2, 1, height=4.8, sharex=True)
    table = lines[0].table
    width = min(1.6, max(0.5, 200 / len(table)))
    waves.vlines(
        table["frequency"], 0, table["amplitude"], color=style.INK, lw=width, clip_on=False
    )
    waves.set_ylim(bottom=0)
    waves.set_ylabel("Amplitude (units)")
    style.set_title(waves, "Periodogram of demand")
    _amplitude_ratios(ratios, lines, "amplitude_ratio")
    style.set_title(ratios, "Orders, for each wave")
    _legend(figure, lines)
    return figure


def variance_difference(lines: Sequence[Line]) -> Figure:
    figure, (axes,) = style.new_figure()
    axes.axhline(0, linestyle="dashed", **_REFERENCE)
    for line in lines:
        x, y = line.table["lead_time"], _finite(line.table["variance_difference"])
        axes.plot(x, y, marker="o", markersize=3, **style.line_style(line.position))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Lead time (periods)", ylabel="Order less demand variance (units²)")
    _legend(figure, lines)
    return figure


def poles_and_zeros(lines: Sequence[Line]) -> Figure:
    """Draw the complex plane. Each table has a `root` and whether it `is_pole`."""
    figure, (axes,) = style.new_figure(height=4.4)
    axes.grid(visible=False)
    axes.add_patch(Circle((0, 0), 1, fill=False, linestyle="dashed", **_REFERENCE))
    axes.axhline(0, **_REFERENCE)
    axes.axvline(0, **_REFERENCE)
    reach, hidden = 1.0, 0
    for place, line in enumerate(lines):
        roots, is_pole = line.table["root"].to_numpy(complex), line.table["is_pole"].to_numpy(bool)
        shown = is_pole | (np.abs(roots) <= _FARTHEST_ROOT)
        reach = max(reach, np.abs(roots[shown]).max(initial=0.0))
        hidden += int((~shown).sum())
        # A supplier inherits its customer's roots, so each is drawn larger, and behind.
        look = {"markersize": 5 + 9 * place / max(len(lines) - 1, 3), "zorder": 3 - place / 100}
        look |= {"color": style.stage_colour(line.position), "fillstyle": "none"}  # type: ignore[dict-item]
        for marker, chosen in (("x", roots[is_pole]), ("o", roots[shown & ~is_pole])):
            axes.plot(chosen.real, chosen.imag, marker, **look)  # type: ignore[arg-type]
    limits = (-1.15 * reach, 1.15 * reach)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="Real part", ylabel="Imaginary part")
    axes.locator_params(nbins=5)
    beyond = f"; {hidden} beyond the frame" if hidden else ""
    style.set_title(axes, f"Poles (×) and zeros (○) of orders{beyond}")
    marks = [Line2D([], [], color=style.stage_colour(n.position), marker="x", ls="") for n in lines]
    style.add_legend(figure, marks, [line.label for line in lines])
    return figure


def _amplitude_ratios(axes: Axes, lines: Sequence[Line], column: str) -> None:
    axes.axhline(1, linestyle="dashed", **_REFERENCE)
    ratios = [_finite(line.table[column]) for line in lines]
    for line, ratio in zip(lines, ratios, strict=True):
        axes.plot(line.table["frequency"], ratio, **style.line_style(line.position))
    highest = max((ratio.max() for ratio in ratios if ratio.notna().any()), default=1.0)
    if highest > _WIDE_RANGE:
        lowest = min(ratio.min() for ratio in ratios if ratio.notna().any())
        axes.set_yscale("log")
        axes.set_ylim(min(max(lowest, 0.01), 1.0) / 1.5, highest * 1.5)
        style.plain_ticks(axes.yaxis)
    else:
        axes.set_ylim(0, 1.08 * max(highest, 1.0))
    axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    axes.set(xlim=(0, np.pi), xlabel="Frequency (radians a period)", ylabel="Amplitude ratio")


def _over_time(axes: Axes, lines: Sequence[Line], column: str, level: float) -> None:
    axes.axhline(level, linestyle="dashed", **_REFERENCE)
    sizes, drawn = [], list[list[float]]()
    for line in lines:
        values, periods = _finite(line.table[column]), line.table["period"]
        # From the period before, so that the first jump shows.
        x, y = [periods.iloc[0] - 1, *periods], [0.0, *values]
        look = style.line_style(line.position)
        # A line that lies on earlier ones is broken, so that they show through it.
        if under := sum(len(other) == len(y) and np.allclose(other, y) for other in drawn):
            look["linestyle"] = (0, (3, 3 * under))
        axes.plot(x, y, drawstyle="steps-post", **look)
        drawn.append(y)
        sizes.append(values.abs().max())
    if max(sizes) > _WIDE_RANGE * max(min(sizes), 1.0):
        decades = int(np.ceil(np.log10(max(sizes))))
        stride = -(-decades // 4)
        axes.set_yscale("symlog", linthresh=1.0, linscale=stride)
        powers = 10.0 ** np.arange(0, decades + 1, stride)
        limits = axes.get_ylim()
        axes.set_yticks([*-powers, 0, *powers])
        axes.set_ylim(limits)
        style.plain_ticks(axes.yaxis)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="Period", ylabel="Change (units)")


def _finite(values: pd.Series) -> pd.Series:
    return values.where(values.abs() < 1e150)


def _legend(figure: Figure, lines: Sequence[Line]) -> None:
    handles = [Line2D([], [], **style.line_style(line.position)) for line in lines]
    labels = [f"Unstable: {line.label}" if _is_unstable(line) else line.label for line in lines]
    style.add_legend(figure, handles, labels, width=36)


def _is_unstable(line: Line) -> bool:
    """Whether there is no amplitude ratio to draw."""
    ratios = line.table.filter(["order", "amplitude_ratio"]) if "frequency" in line.table else None
    return ratios is not None and bool(np.isinf(ratios).all(axis=None))

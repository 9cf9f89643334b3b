"""Ticks for axes that show the values of a setting, which may be numbers or names."""

from math import ceil
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from chainsim.report.style import name_powers, plain, plain_names, text_width
from chainsim.studies.sweep.view import Factor, Indices, is_wide


def setting_ticks(axis: Any, factor: Factor, inches: float) -> None:
    if not factor.is_numeric:
        level_ticks(axis, factor, np.arange(len(factor.levels)), inches)
        axis.axes.set_xlim(-0.5, len(factor.levels) - 0.5)
    elif is_wide(np.array(factor.levels, dtype=float)):
        axis.axes.set_xscale("log")
        name_powers(axis)
    else:
        whole = all(isinstance(level, int) for level in factor.levels)
        room = max(text_width(f"{level:.4g}") for level in factor.levels[:: len(factor.levels) - 1])
        bins = max(min(int(inches / (room + 0.35)), 8), 2)
        axis.set_major_locator(MaxNLocator(bins, integer=whole, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.10g}"))


def level_ticks(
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

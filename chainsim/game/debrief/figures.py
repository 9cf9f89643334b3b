"""The figures of the debrief that is downloaded."""

import numpy as np
from matplotlib.figure import Figure

from chainsim.game.debrief.result import Comparison, Debrief, Measure, Outcome
from chainsim.report import style

_ROW, _TITLE = 1.9, 0.35
"""The height of a row of panels and of the title within it, in inches."""
_TICK = "{x:,.7g}"


def demand_figure(debrief: Debrief) -> Figure:
    figure, (axes,) = style.new_figure(height=2.2)
    weeks = range(1, len(debrief.demand) + 1)
    axes.plot(weeks, debrief.demand, color=style.INK, drawstyle="steps-mid", marker=".")
    low, high = min(0, *debrief.demand), max(1, *debrief.demand)
    axes.set(xlabel="Week", ylabel="Cases", ylim=(1.2 * low, 1.2 * high))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    return figure


def play_figure(debrief: Debrief, outcomes: list[Outcome]) -> Figure:
    """Draw a row for each team or rule: its orders, and its net stock."""
    figure, panels = style.new_figure(len(outcomes), 2, 0.5 + _ROW * len(outcomes), sharex=True)
    for outcome, left, right in zip(outcomes, panels[::2], panels[1::2], strict=True):
        weeks = range(1, outcome.weeks + 1)
        lines = []
        for role in range(len(debrief.roles)):
            look = style.line_style(role)
            look.update(marker="osD^vP<>"[role % 8], markersize=3.5)
            look["markevery"] = (min(role, outcome.weeks - 1), max(outcome.weeks // 9, 1))
            lines += left.plot(weeks, outcome.orders[role], **look)
            right.plot(weeks, outcome.net_stock[role], **look)
        lines += left.plot(weeks, debrief.demand[: outcome.weeks], ":", color=style.INK)
        right.axhline(0, color=style.FAINT, linewidth=0.8)
        for axes, label, (low, high) in (
            (left, "Orders", outcome.order_scale),
            (right, "Net stock", outcome.stock_scale),
        ):
            margin = 0.04 * (high - low)
            axes.set(ylabel=label, ylim=(low - margin, high + margin))
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
            axes.yaxis.set_major_formatter(_TICK)
        name = ", ".join(
            [outcome.name, *style.plain_names([outcome.treatment] if outcome.treatment else [], 24)]
        )
        style.set_title(left, name + (" (on its own scale)" if outcome.own_scale else ""))
    for axes in panels[-2:]:
        axes.set_xlabel("Week")
    style.add_legend(figure, lines, [*debrief.roles, "customer demand"])
    _lay_out(figure, len(outcomes))
    return figure


def rounds_figure(comparison: Comparison) -> Figure:
    """Draw the class's cost beside the bots', round by round."""
    figure, (axes,) = style.new_figure(height=2.6)
    bars = []
    for side, colour, shift in (
        ("median", style.stage_colour(0), -0.2),
        ("bots", style.FAINT, 0.2),
    ):
        costs = [getattr(each, side).cost for each in comparison.rounds]
        bars.append(
            axes.bar([place + shift for place in range(len(costs))], costs, 0.38, color=colour)
        )
    axes.set_xticks(range(len(costs)), [f"Round {each.number}" for each in comparison.rounds])
    axes.set(xlabel="On the same demand", ylabel="Cost")
    axes.yaxis.set_major_formatter(_TICK)
    style.add_legend(figure, [each[0] for each in bars], ["the median team", "bots"])
    return figure


def treatments_figure(measure: Measure) -> Figure:
    """Draw each treatment's teams as dots, with their median and the bots."""
    samples, most = measure.samples, measure.most
    figure, (axes,) = style.new_figure(height=0.7 + 0.5 * len(samples))
    for place, sample in enumerate(samples):
        values = np.array([*sample.values.values()])
        rows = place + np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
        for part, marker in ((values <= most, "o"), (values > most, ">")):
            dots = np.minimum(values[part], most), rows[part], marker
            axes.plot(*dots, color=style.stage_colour(place), markersize=5, alpha=0.75)
        axes.vlines(sample.median, place - 0.38, place + 0.38, style.INK, zorder=3)
        axes.plot(sample.bots, place, "D", color=style.INK, fillstyle="none", markersize=7)
    axes.set_yticks(range(len(samples)), style.plain_names([s.treatment for s in samples], 24))
    axes.set(xlabel=measure.title, ylabel="Treatment", xlim=(-0.03 * most, 1.03 * most))
    axes.set_ylim(len(samples) - 0.5, -0.5)
    axes.xaxis.set_major_formatter(_TICK)
    return figure


def _lay_out(figure: Figure, rows: int) -> None:
    """Set the margins, in inches. Matplotlib takes longer to find them than to draw the figure."""
    width, height = figure.get_size_inches()
    widest = max((_TICK.format(x=x) for axes in figure.axes for x in axes.get_yticks()), key=len)
    side = style.text_width(widest) + 0.45
    panel = (width - 0.15) / 2 - side
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=side / width,
        right=1 - 0.15 / width,
        wspace=side / panel,
        top=1 - _TITLE / height,
        bottom=1 - rows * _ROW / height,
        hspace=_TITLE / (_ROW - _TITLE),
    )

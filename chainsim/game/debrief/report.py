"""The debrief of a Beer Game: what it holds, and the page that is downloaded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import glossary
from chainsim.studies.fit.report import fit_blocks
from chainsim.wording import counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ROWS_IN_A_FIGURE = 4
_ROW, _TITLE = 1.9, 0.35
"""The height of a row of panels and of the title within it, in inches."""
_TICK = "{x:,.7g}"


@dataclass
class Outcome:
    """How a team did, or a rule that was given the same demand. Lists go by role."""

    name: str
    about: str
    """A team's players, or what a rule does."""
    orders: list[list[float]]
    net_stock: list[list[float]]
    costs: list[float]
    """Over the weeks that are compared, or all its own if it played fewer."""
    bullwhip: list[float]
    nervousness: list[float]
    rank: int | None = None
    order_scale: tuple[float, float] = (0, 1)
    stock_scale: tuple[float, float] = (0, 1)
    own_scale: bool = False
    """Whether it is so far beyond the others that it has axes of its own."""

    @property
    def weeks(self) -> int:
        return len(self.orders[0])


@dataclass(frozen=True)
class Debrief:
    title: str
    roles: Sequence[str]
    demand: list[float]
    demand_story: str
    weeks_compared: int
    teams: list[Outcome]
    """Best first, and then those that played too little to be ranked."""
    rules: list[Outcome]
    players: pd.DataFrame
    """Sterman's rule, fitted to each."""


def debrief_report(debrief: Debrief) -> Report:
    everyone = [*debrief.teams, *debrief.rules]
    demand = Chart("demand", partial(demand_figure, debrief), "What the customers bought.")
    sections = [
        Section("The true demand", [debrief.demand_story, demand]),
        Section("Leaderboard", _leaderboard(debrief)),
        Section("Orders and stock", _charts(debrief, debrief.teams, "teams")),
        Section("Bullwhip", _by_role(debrief, everyone, "bullwhip")),
        Section(
            "The same demand, ordered by rule",
            [
                Bullets([f"{rule.name}: {rule.about}" for rule in debrief.rules]),
                *_charts(debrief, debrief.rules, "rules"),
            ],
        ),
        Section("How each player ordered", fit_blocks(debrief.players)),
    ]
    if any(value == value for outcome in everyone for value in outcome.nervousness):
        sections.insert(4, Section("Nervousness", _by_role(debrief, everyone, "nervousness")))
    played = f"{counted(len(debrief.teams), 'team')}, {counted(len(debrief.demand), 'week')}"
    return Report(f"{debrief.title}: the debrief", sections, played)


def _table(rows: list[list[Any]], headings: list[str], spec: str, caption: str = "") -> Table:
    import pandas as pd

    formats = dict.fromkeys(headings, spec)
    return Table(pd.DataFrame(rows, columns=headings), caption, formats, most_rows=len(rows))


def _leaderboard(debrief: Debrief) -> list[Block]:
    ranks = [str(team.rank or f"{counted(team.weeks, 'week')} only") for team in debrief.teams]
    ranks += [""] * len(debrief.rules)
    rows = [
        [rank, outcome.name, sum(outcome.costs), *outcome.costs]
        for rank, outcome in zip(ranks, [*debrief.teams, *debrief.rules], strict=True)
    ]
    caption = f"Cost over {counted(debrief.weeks_compared, 'week')}."
    return [
        _table(rows, ["Rank", "Team", "Total", *debrief.roles], ",.1f", caption),
        Bullets([f"{team.name}: {team.about}" for team in debrief.teams]),
    ]


def _by_role(debrief: Debrief, outcomes: list[Outcome], measure: str) -> list[Block]:
    rows = [[outcome.name, *getattr(outcome, measure)] for outcome in outcomes]
    return [*glossary([measure]), _table(rows, ["Team", *debrief.roles], ",.1f")]


def _charts(debrief: Debrief, outcomes: list[Outcome], stem: str) -> list[Block]:
    caption = "All on one scale, except where marked. Net stock below zero is backlog."
    return [
        Chart(
            f"{stem}-{first + 1}",
            partial(play_figure, debrief, outcomes[first : first + _ROWS_IN_A_FIGURE]),
            caption,
        )
        for first in range(0, len(outcomes), _ROWS_IN_A_FIGURE)
    ]


def demand_figure(debrief: Debrief) -> Figure:
    from chainsim.report.style import INK, new_figure

    figure, (axes,) = new_figure(height=2.2)
    weeks = range(1, len(debrief.demand) + 1)
    axes.plot(weeks, debrief.demand, color=INK, drawstyle="steps-mid", marker=".")
    low, high = min(0, *debrief.demand), max(1, *debrief.demand)
    axes.set(xlabel="Week", ylabel="Cases", ylim=(1.2 * low, 1.2 * high))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    return figure


def play_figure(debrief: Debrief, outcomes: list[Outcome]) -> Figure:
    """Draw a row for each team or rule: its orders, and its net stock."""
    from chainsim.report import style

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
        style.set_title(left, outcome.name + " (on its own scale)" * outcome.own_scale)
    for axes in panels[-2:]:
        axes.set_xlabel("Week")
    style.add_legend(figure, lines, [*debrief.roles, "customer demand"])
    _lay_out(figure, len(outcomes))
    return figure


def _lay_out(figure: Figure, rows: int) -> None:
    """Set the margins, in inches. Matplotlib takes longer to find them than to draw the figure."""
    from chainsim.report.style import text_width

    width, height = figure.get_size_inches()
    widest = max((_TICK.format(x=x) for axes in figure.axes for x in axes.get_yticks()), key=len)
    side = text_width(widest) + 0.45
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

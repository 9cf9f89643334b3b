"""The debrief as one page to download."""

from functools import partial
from math import isnan, nan
from typing import Any

import pandas as pd

from chainsim.game.debrief.figures import demand_figure, play_figure, rounds_figure
from chainsim.game.debrief.result import Comparison, Debrief, Outcome
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import glossary
from chainsim.studies.fit import fit_blocks
from chainsim.wording import counted

_ROWS_IN_A_FIGURE = 4


def debrief_report(debrief: Debrief, players: pd.DataFrame) -> Report:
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
        Section("How each player ordered", fit_blocks(players)),
    ]
    if any(value == value for outcome in everyone for value in outcome.nervousness):
        sections.insert(4, Section("Nervousness", _by_role(debrief, everyone, "nervousness")))
    if debrief.comparison:
        sections.insert(2, Section("The rounds side by side", _rounds(debrief.comparison)))
    played = f"{counted(len(debrief.teams), 'team')}, {counted(len(debrief.demand), 'week')}"
    part = f" of round {debrief.round}" if debrief.round > 1 else ""
    return Report(f"{debrief.title}: the debrief{part}", sections, played)


def _table(rows: list[list[Any]], headings: list[str], spec: str, caption: str = "") -> Table:
    formats = dict.fromkeys(headings, spec)
    return Table(pd.DataFrame(rows, columns=headings), caption, formats, most_rows=len(rows))


def _leaderboard(debrief: Debrief) -> list[Block]:
    ranks = [str(team.rank or f"{counted(team.weeks, 'week')} only") for team in debrief.teams]
    baselines = [debrief.bots, *debrief.rules]
    ranks += [""] * len(baselines)
    rows = [
        [rank, outcome.name, sum(outcome.costs), *outcome.costs]
        for rank, outcome in zip(ranks, [*debrief.teams, *baselines], strict=True)
    ]
    caption = f"Cost over {counted(debrief.weeks_compared, 'week')}."
    return [
        _table(rows, ["Rank", "Team", "Total", *debrief.roles], ",.1f", caption),
        Bullets([f"{team.name}: {team.about}" for team in debrief.teams]),
    ]


def _rounds(comparison: Comparison) -> list[Block]:
    rounds = comparison.rounds
    headings = ["Team", *(f"Round {each.number}" for each in rounds)]
    scores = [{"The class": each.median, "Bots": each.bots, **each.teams} for each in rounds]

    def table(measure: str, caption: str) -> Table:
        names = dict.fromkeys(name for each in scores for name in each)
        rows = [
            [name, *(getattr(each.get(name), measure, nan) for each in scores)] for name in names
        ]
        return _table(rows, headings, ",.1f", caption)

    captions = {"cost": "Cost.", "bullwhip": "Bullwhip of the role furthest from the market."}
    if not all(isnan(each.bots.nervousness) for each in rounds):
        captions["nervousness"] = "Nervousness: the mean of the roles that sent order forecasts."
    return [
        comparison.note,
        Bullets([f"Round {r.number}: {r.title}. {r.about} {r.verdict}".strip() for r in rounds]),
        Chart("rounds", partial(rounds_figure, comparison), "The cost of each round."),
        *(table(measure, caption) for measure, caption in captions.items()),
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

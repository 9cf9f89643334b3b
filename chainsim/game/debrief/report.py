"""The debrief as one page to download."""

from functools import partial
from math import isnan, nan
from typing import Any

import pandas as pd

from chainsim.game.debrief.answer import debrief_answer
from chainsim.game.debrief.experiment_report import experiment_answer, experiment_sections
from chainsim.game.debrief.figures import demand_figure, play_figure, rounds_figure
from chainsim.game.debrief.result import Comparison, Debrief, Experiment, Group, Outcome
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import glossary
from chainsim.studies.fit import fit_blocks
from chainsim.wording import counted

_ROWS_IN_A_FIGURE = 4


def debrief_report(
    debrief: Debrief, players: pd.DataFrame, experiment: Experiment | None = None
) -> Report:
    demand = Chart("demand", partial(demand_figure, debrief), "What the customers bought.")
    rules = [rule for group in debrief.groups for rule in group.rules]
    parts: dict[str, list[Block]] = {
        "The true demand": [debrief.demand_story, demand],
        "Leaderboard": _leaderboard(debrief),
        "The rounds side by side": _rounds(debrief.comparison) if debrief.comparison else [],
        "Orders and stock": _charts(debrief, debrief.teams, "teams"),
        "Bullwhip": [*glossary(["bullwhip"]), *_by_role(debrief, "bullwhip")],
        "Nervousness": _nervousness(debrief),
        "The same demand, ordered by rule": [
            Bullets([f"{rule.name}: {rule.about}" for rule in debrief.rules]),
            *_charts(debrief, rules, "rules"),
        ],
        "How each player ordered": fit_blocks(players),
    }
    sections = experiment_sections(experiment) if experiment else []
    sections += [Section(heading, blocks) for heading, blocks in parts.items() if blocks]
    played = f"{counted(len(debrief.teams), 'team')}, {counted(len(debrief.demand), 'week')}"
    part = f" of round {debrief.round}" if debrief.round > 1 else ""
    answer = experiment_answer(experiment) if experiment else debrief_answer(debrief)
    return Report(f"{debrief.title}: the debrief{part}", sections, played, answer)


def _table(rows: list[list[Any]], headings: list[str], spec: str, caption: str = "") -> Table:
    formats = dict.fromkeys(headings, spec)
    return Table(pd.DataFrame(rows, columns=headings), caption, formats, most_rows=len(rows))


def _caption(debrief: Debrief, group: Group, what: str) -> str:
    caption = f"{what} over {counted(debrief.weeks_compared, 'week')}."
    return f"{group.treatment}. {caption}" if group.treatment else caption


def _name(debrief: Debrief, outcome: Outcome) -> str:
    is_short = outcome.weeks < debrief.weeks_compared
    return outcome.name + (f" ({counted(outcome.weeks, 'week')} only)" if is_short else "")


def _leaderboard(debrief: Debrief) -> list[Block]:
    def table(group: Group) -> Table:
        rows = [
            [str(each.rank or ""), _name(debrief, each), sum(each.costs), *each.costs]
            for each in debrief.outcomes(group)
        ]
        headings = ["Rank", "Team", "Total", *debrief.roles]
        return _table(rows, headings, ",.1f", _caption(debrief, group, "Cost"))

    def about(team: Outcome) -> str:
        whole = f" All its {team.weeks} weeks cost {sum(team.total_costs):,.1f}."
        return f"{team.name}: {team.about}.{whole if team.weeks > debrief.weeks_compared else ''}"

    return [*map(table, debrief.groups), Bullets([*map(about, debrief.teams)])]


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


def _nervousness(debrief: Debrief) -> list[Block]:
    if all(isnan(value) for team in debrief.teams for value in team.compared["forecast_miss"]):
        return []
    return [
        *glossary(["nervousness"]),
        *_by_role(debrief, "nervousness"),
        "Forecasts that are always off by the same amount cause no nervousness, but do miss.",
        *_by_role(debrief, "forecast_miss", "Mean miss of the order forecasts, in cases,"),
    ]


def _by_role(debrief: Debrief, measure: str, what: str = "") -> list[Block]:
    def table(group: Group) -> Table:
        rows = [[_name(debrief, each), *each.compared[measure]] for each in debrief.outcomes(group)]
        if sum(bool(each.rank) for each in debrief.outcomes(group)) > 1:
            rows.insert(0, ["Median of the ranked teams", *group.medians[measure]])
        caption = _caption(debrief, group, what or measure.capitalize())
        return _table(rows, ["Team", *debrief.roles], ",.1f", caption)

    return [*map(table, debrief.groups)]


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

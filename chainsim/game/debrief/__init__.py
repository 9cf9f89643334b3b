"""Working out a finished game's debrief, and its three forms: JSON, HTML and CSV."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from io import BytesIO
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from chainsim.game.debrief.baselines import yardsticks
from chainsim.game.debrief.report import Debrief, Outcome, debrief_report
from chainsim.game.export import play_table
from chainsim.game.refusal import Refusal
from chainsim.game.team import Team
from chainsim.model.quantity import Array
from chainsim.output import write_csv
from chainsim.report.html import page
from chainsim.scenario.scenario import Scenario
from chainsim.studies.fit import fit
from chainsim.studies.fit.report import GLOSSARY
from chainsim.studies.simulate.result import Run, run_for

_RANKED_SHARE = 0.75
"""A team is ranked if it played this share of the weeks of the team that got furthest."""
_OUTLIER = 4
"""A team whose swings are over this many times the median team's gets its own axes."""


class Downloads:
    """Each form is made when it is first asked for, since a game that has ended stays as it is."""

    def __init__(self, title: str, scenario: Scenario, teams: Mapping[int, Team]) -> None:
        self._title = title
        self._scenario = scenario
        self._teams = {f"Team {n}": team for n, team in sorted(teams.items()) if team.engine.period}
        if not self._teams:
            raise Refusal("No team completed a week, so there is nothing to debrief.")

    @cached_property
    def csv(self) -> bytes:
        file = BytesIO()
        write_csv(self._play, file)
        return file.getvalue()

    @cached_property
    def html(self) -> bytes:
        return page(debrief_report(self.debrief)).encode(errors="replace")

    @cached_property
    def json(self) -> bytes:
        data = asdict(self.debrief)
        data |= {"players": self.debrief.players.to_dict("records"), "glossary": GLOSSARY}
        return json.dumps(_with_nulls(data), separators=(",", ":"), allow_nan=False).encode()

    @cached_property
    def debrief(self) -> Debrief:
        played = [team.engine.period for team in self._teams.values()]
        longest = max(played)
        compared = min(weeks for weeks in played if weeks >= _RANKED_SHARE * longest)
        teams = [
            _outcome(name, _line_up(team), self._runs[name], compared)
            for name, team in self._teams.items()
        ]
        teams.sort(key=lambda team: (-min(team.weeks, compared), sum(team.costs)))
        totals = [sum(team.costs) for team in teams if team.weeks >= compared]
        for team in teams[: len(totals)]:
            team.rank = totals.index(sum(team.costs)) + 1
        demand = next(iter(self._teams.values())).engine.market_demands[0]
        rules = [
            _outcome(name, about, run_for(scenario, longest), compared)
            for name, about, scenario in yardsticks(self._scenario, demand)
        ]
        _set_scales(teams, rules, demand[:longest])
        players = fit(self._play, self._scenario).players
        shown = demand[:longest].tolist()
        roles = self._scenario.stages
        return Debrief(self._title, roles, shown, _story(shown), compared, teams, rules, players)

    @cached_property
    def _runs(self) -> dict[str, Run]:
        return {name: Run(self._scenario, 0, team.engine, []) for name, team in self._teams.items()}

    @cached_property
    def _play(self) -> pd.DataFrame:
        tables = [play_table(name, team, self._runs[name]) for name, team in self._teams.items()]
        return pd.concat(tables, ignore_index=True)


def _line_up(team: Team) -> str:
    """Name who made most of each role's decisions."""
    holders = ([decision.player for decision in made] for made in team.decisions)
    return ", ".join(max(dict.fromkeys(names), key=names.count) for names in holders)


def _outcome(name: str, about: str, run: Run, compared: int) -> Outcome:
    def by_role(column: str) -> Any:
        return run.history[column].to_numpy().reshape(-1, len(run.summary)).T

    return Outcome(
        name,
        about,
        by_role("order").tolist(),
        by_role("net_stock").tolist(),
        by_role("cost")[:, :compared].sum(axis=1).tolist(),
        run.summary["bullwhip"].tolist(),
        run.summary["nervousness"].tolist(),
    )


def _set_scales(teams: list[Outcome], rules: list[Outcome], demand: Array) -> None:
    """Give everyone the same axes, but for a team that would flatten all the others."""

    def swing(outcome: Outcome) -> float:
        return float(np.abs([outcome.orders, outcome.net_stock]).max())

    usual = max(median_low(map(swing, teams)), *map(swing, rules), 1.0)
    # Where wild teams are the majority, the median is no guide.
    usual = min(usual, 25 * max(min(map(swing, teams)), *map(swing, rules), 1.0))
    for team in teams:
        team.own_scale = swing(team) > _OUTLIER * usual
    tame = [outcome for outcome in (*teams, *rules) if not outcome.own_scale]
    for group in (tame, *([team] for team in teams if team.own_scale)):
        orders = _span([demand, *(series for each in group for series in each.orders)])
        stock = _span([series for each in group for series in each.net_stock])
        for outcome in group:
            outcome.order_scale, outcome.stock_scale = orders, stock


def _span(series: Sequence[Any]) -> tuple[float, float]:
    values = np.concatenate([[0.0, 1.0], *series])
    return float(values.min()), float(values.max())


def _story(demand: list[float]) -> str:
    def cases(value: float) -> str:
        return f"{round(value, 1):,.12g}"

    changes = [week for week in range(1, len(demand)) if demand[week] != demand[week - 1]]
    if not changes:
        return f"Customers bought {cases(demand[0])} cases in every single week."
    if len(changes) == 1:
        return (
            f"Customers bought {cases(demand[0])} cases a week, then {cases(demand[-1])} from "
            f"week {changes[0] + 1} on. Demand changed once, and never again."
        )
    return (
        f"Customers bought between {cases(min(demand))} and {cases(max(demand))} cases a week, "
        f"and {cases(sum(demand) / len(demand))} on average."
    )


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

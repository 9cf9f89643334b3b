"""Working out a finished game's debrief.

This much is quick and needs no more than NumPy. The downloads, which take pandas, SciPy and
Matplotlib, are imported only by the processes that make them.
"""

from collections.abc import Sequence
from statistics import median_low
from typing import Any

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.results import measure
from chainsim.game.debrief.comparison import compare, known_median, weeks_ranked
from chainsim.game.debrief.result import Debrief, Group, Outcome
from chainsim.game.presets import BOTS, bots_for, ordering_by
from chainsim.game.rounds import Round
from chainsim.game.team import Team, forecast_miss, played_by_bots
from chainsim.model.quantity import Array
from chainsim.model.stage import Stage
from chainsim.scenario.scenario import Scenario, chain_of

_OUTLIER = 4
"""A team whose swings are over this many times the median team's gets its own axes."""


def debrief_of(title: str, rounds: Sequence[Round]) -> Debrief:
    """Return the debrief of the last of these rounds, all of which were played."""
    last = rounds[-1]
    played = {n: team for n, team in sorted(last.teams.items()) if team.engine.period}
    compared, longest = weeks_ranked(last), max(team.engine.period for team in played.values())
    demand = next(iter(played.values())).engine.market_demands[0]
    teams, groups = [], []
    for treatment in last.treatments or [None]:
        own = [
            outcome_of(f"Team {n}", _player_names(team), team.engine, compared)
            for n, team in played.items()
            if last.treatment_of(n) == treatment
        ]
        if own:
            scenario = (treatment or last).setup.scenario
            boards = [*_baselines(scenario, demand), ("Bots", "A bot in every seat.", scenario)]
            *rules, bots = (
                outcome_of(name, about, played_by_bots(board, longest), compared)
                for name, about, board in boards
            )
            for outcome in (*own, *rules, bots):
                outcome.treatment = treatment.name if treatment else None
            teams += _ranked(own, compared)
            groups.append(Group(bots.treatment, rules, bots, _medians(own)))
    _set_scales(teams, [rule for group in groups for rule in group.rules], demand[:longest])
    shown = demand[:longest].tolist()
    return Debrief(
        title,
        last.setup.scenario.stages,
        shown,
        _describe_demand(shown),
        compared,
        teams,
        groups[0].rules,
        groups[0].bots,
        last.number,
        compare(rounds),
        groups,
    )


def _ranked(teams: list[Outcome], weeks: int) -> list[Outcome]:
    teams = sorted(teams, key=lambda team: (-min(team.weeks, weeks), sum(team.costs)))
    totals = [sum(team.costs) for team in teams if team.weeks >= weeks]
    for team in teams[: len(totals)]:
        team.rank = totals.index(sum(team.costs)) + 1
    return teams


def _medians(teams: list[Outcome]) -> dict[str, list[float]]:
    return {
        name: [
            known_median(team.compared[name][role] for team in teams if team.rank)
            for role in range(len(by_role))
        ]
        for name, by_role in teams[0].compared.items()
    }


def _baselines(scenario: Scenario, demand: Array) -> list[tuple[str, str, Scenario]]:
    """Return each rule's name, what it does, and the board with every stage ordering by it."""
    benchmark = [
        {
            "policy": {"kind": "base_stock", "level": _base_stock_level(stage, demand)},
            "forecast": "mean",
        }
        for stage in chain_of(scenario).stages
    ]
    pout = BOTS["proportional"]
    alpha, ti = pout["forecast"]["alpha"], pout["policy"]["ti"]
    return [
        (
            "Benchmark rule",
            "Count all that is on order, and bring stock plus orders back to a fixed level each "
            "week. The level is chosen with hindsight, so this is a yardstick, not a proven best.",
            ordering_by(scenario, benchmark),
        ),
        (
            "POUT",
            f"Proportional order-up-to, with no hindsight. Smooth demand by {alpha}, count "
            f"all that is on order, and close 1/{ti} of the gap to the opening stock a week. "
            "It is built for noise, and is slow to follow a lasting change.",
            ordering_by(scenario, bots_for(scenario, "proportional")),
        ),
    ]


def _base_stock_level(stage: Stage, demand: Array) -> float:
    """Return the position that would have covered the lead time as often as the costs ask.

    On the MIT board that is 32, and 24 at the factory: the benchmark of Sterman (1989).
    """
    costs, lost_sales = stage.settings.costs, stage.shortage == "lost"
    priced = costs.holding and (costs.lost if lost_sales else costs.backlog)
    share = costs.share_in_stock(lost_sales=lost_sales) if priced else 0.5
    span = stage.planner.lead_time + stage.settings.review_period
    covered = np.convolve(np.resize(demand, max(span, len(demand))), np.ones(span), "valid")
    return float(np.quantile(covered, share, method="higher"))


def _player_names(team: Team) -> str:
    """Name who made most of each role's decisions."""
    holders = ([decision.player for decision in made] for made in team.decisions)
    return ", ".join(max(dict.fromkeys(names), key=names.count) for names in holders)


def outcome_of(name: str, about: str, engine: EventsEngine, compared: int) -> Outcome:
    whole, weeks = measure(engine), min(compared, engine.period)
    part = whole if weeks == engine.period else measure(engine, periods=weeks)
    records: Any = [engine.log.record(role, engine.period) for role in range(len(engine.agents))]
    measures = {n: [float(row[n]) for row in part.rows] for n in ("bullwhip", "nervousness")}
    pairs = zip(engine.log.schedules, engine.chain.stages, strict=True)
    misses = [forecast_miss(sent[:weeks], stage.settings.frozen) for sent, stage in pairs]
    return Outcome(
        name,
        about,
        [record.order.tolist() for record in records],
        [record.net_stock.tolist() for record in records],
        part.cost.sum(axis=0).tolist(),
        [float(row["bullwhip"]) for row in whole.rows],
        [float(row["nervousness"]) for row in whole.rows],
        whole.cost.sum(axis=0).tolist(),
        measures | {"forecast_miss": misses},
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


def _describe_demand(demand: list[float]) -> str:
    def shown(value: float) -> str:
        return f"{value:.3g}" if abs(value) < 100 else f"{round(value, 1):,.12g}"

    def cases(value: float) -> str:
        return f"{shown(value)} {'case' if value == 1 else 'cases'}"

    changes = [week for week in range(1, len(demand)) if demand[week] != demand[week - 1]]
    if not changes:
        return f"Customers bought {cases(demand[0])} in every week that was played."
    if len(changes) == 1:
        return (
            f"Customers bought {cases(demand[0])} a week, then {shown(demand[-1])} from week "
            f"{changes[0] + 1} on. Demand changed just once."
        )
    return (
        f"Customers bought between {shown(min(demand))} and {cases(max(demand))} a week, "
        f"and {shown(sum(demand) / len(demand))} on average."
    )

"""The first screen of the debrief that is downloaded, for a game without treatments."""

from math import isfinite
from statistics import median

from chainsim.game.debrief.result import Debrief, Outcome, as_projected
from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Answer, KeyNumber
from chainsim.report.text import number
from chainsim.wording import counted


def debrief_answer(debrief: Debrief) -> Answer:
    ranked, last = [team for team in debrief.teams if team.rank], debrief.roles[-1]
    cost = as_projected(median(sum(team.costs) for team in ranked))
    bullwhip = as_projected(debrief.groups[0].medians["bullwhip"][-1], 1)
    who = "The median team" if ranked[1:] else ranked[0].name
    bots, benchmark = debrief.bots, debrief.rules[0]
    verdict = (
        f"{who} cost {cost:,.0f} over {counted(debrief.weeks_compared, 'week')}, where a simple "
        f"rule set with hindsight costs {_cost(benchmark):,.0f}."
    )
    numbers = [KeyNumber(f"{who}'s cost", f"{cost:,.0f}", f"bots: {_cost(bots):,.0f}")]
    if isfinite(bullwhip):
        verdict += (
            f" At the {last}, orders had {bullwhip:,.1f} times the variance of customers' demand."
        )
        baseline = f"bots: {number(_bullwhip(bots), ',.1f')}; no amplification: 1"
        numbers.append(KeyNumber(f"Bullwhip at the {last}", f"{bullwhip:,.1f}", baseline))
    rows = {who: (cost, bullwhip)}
    if ranked[1:]:
        best = ", ".join(team.name for team in ranked[:3] if team.rank == 1)
        numbers.append(KeyNumber("Lowest cost", f"{_cost(ranked[0]):,.0f}", best))
        rows[f"{ranked[0].name}, the best"] = (_cost(ranked[0]), _bullwhip(ranked[0]))
    rows |= {each.name: (_cost(each), _bullwhip(each)) for each in (bots, *debrief.rules)}
    costs, bullwhips = zip(*rows.values(), strict=True)
    panels = [Bars("Cost", costs, ",.0f"), Bars(f"Bullwhip at the {last}", bullwhips, ",.1f")]
    picture = bar_chart("costs", [*rows], panels[: 1 + isfinite(bullwhip)], marked=[who])
    short = len(debrief.teams) - len(ranked)
    doubts = (
        [f"That leaves out {counted(short, 'team')} that played too few weeks."] if short else []
    )
    return Answer(verdict, picture, [*numbers, *_since_first(debrief)], doubts)


def _cost(outcome: Outcome) -> float:
    return as_projected(sum(outcome.costs))


def _bullwhip(outcome: Outcome) -> float:
    return as_projected(outcome.compared["bullwhip"][-1], 1)


def _since_first(debrief: Debrief) -> list[KeyNumber]:
    if not debrief.comparison:
        return []
    first, *_, last = debrief.comparison.rounds
    if last.number != debrief.round or not (first.median.cost and first.bots.cost):
        return []
    people, bots = last.median.cost / first.median.cost - 1, last.bots.cost / first.bots.cost - 1
    label = f"Cost against round {first.number}"
    return [KeyNumber(label, f"{people:+,.0%}", f"bots, who learn nothing: {bots:+,.0%}")]

"""Rounds side by side. The bots learn nothing, so what changes for them is the remedy alone."""

from collections.abc import Iterable, Sequence
from statistics import median, median_high

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.results import measure
from chainsim.game.debrief.result import Comparison, RoundScores, Score
from chainsim.game.remedies import REMEDIES, titled
from chainsim.game.rounds import Round
from chainsim.game.team import Team, played_by_bots
from chainsim.wording import counted

_RANKED_SHARE = 0.75
"""A team is ranked if it played this share of the weeks of the team that got furthest."""
_COMPARED_SHARE = 0.25
"""A round that was broken off before this share of the longest would cut all the others short."""
_ALIKE = 0.005


def weeks_ranked(played: Round) -> int:
    """Return the weeks that all of a round's ranked teams played.

    In an experiment the slowest treatment's median team sets the pace, and not the furthest
    team, as a treatment may take longer to play.
    """
    lengths = {number: team.engine.period for number, team in played.teams.items()}
    pace = max(lengths.values())
    going = [number for number, weeks in lengths.items() if weeks >= _COMPARED_SHARE * pace]
    for treatment in played.treatments:
        if own := [lengths[n] for n in going if played.treatment_of(n) == treatment]:
            pace = min(pace, median_high(own))
    return min(weeks for weeks in lengths.values() if weeks >= _RANKED_SHARE * pace)


def peoples_shares(team: Team, weeks: int) -> list[float]:
    """Return for each role the share of its free orders that a person chose."""
    shares = []
    for role in range(len(team.asked)):
        made = filter(None, (team.decider(role, week + 1) for week in range(weeks)))
        by_people = [each.decided_by == "player" for each in made]
        shares.append(sum(by_people) / max(len(by_people), 1))
    return shares


def compare(rounds: Sequence[Round]) -> Comparison | None:
    least = _COMPARED_SHARE * max(map(weeks_ranked, rounds))
    kept = [each for each in rounds if weeks_ranked(each) >= least]
    if len(kept) < 2:
        return None
    weeks = min(map(weeks_ranked, kept))
    scores = [
        {
            number: score_of(team.engine, weeks)
            for number, team in sorted(each.teams.items())
            if team.engine.period >= weeks
        }
        for each in kept
    ]
    # Or a change in who played would pass for a change in how they played.
    in_all = set(scores[0]).intersection(*scores)
    compared: list[RoundScores] = []
    by_people = []
    for each, teams in zip(kept, scores, strict=True):
        numbers = sorted(in_all or teams)
        by_people.append(median(sum(peoples_shares(each.teams[n], weeks)) for n in numbers))
        usual = _median([teams[number] for number in numbers])
        # Bots in each team's place, as teams may have had different treatments.
        setups = set(map(each.setup_of, teams))
        by_bots = {s: score_of(played_by_bots(s.scenario, weeks), weeks) for s in setups}
        bots = _median([by_bots[each.setup_of(number)] for number in numbers])
        about = " ".join(REMEDIES[name].bots for name in each.remedies)
        verdict = _verdict(compared[0], each, usual.cost, bots.cost) if compared else ""
        if min(by_people[0], by_people[-1]) < max(by_people[0], by_people[-1]) / 2:
            idle = each if by_people[-1] < by_people[0] else kept[0]
            verdict += f" But in round {idle.number}, bots or the timer chose most of its orders."
        named = {f"Team {number}": score for number, score in teams.items()}
        scored = RoundScores(each.number, titled(each.remedies), about, named, usual, bots, verdict)
        if each.treatments:
            scored.teams_bots.update({f"Team {n}": by_bots[each.setup_of(n)] for n in teams})
        compared.append(scored)
    who = f"the median of the {len(in_all)} teams that played them all"
    who = {0: "the median of its teams", 1: "the one team that played them all"}.get(
        len(in_all), who
    )
    note = f"The first {counted(weeks, 'week')} of each round, on the same demand. "
    note += f"The class's figure is {who}."
    note += " That is over all treatments, and so is the bots'." if rounds[0].treatments else ""
    note += "".join(f" Round {r.number} was too short to compare." for r in rounds if r not in kept)
    return Comparison(weeks, compared, note)


def score_of(engine: EventsEngine, weeks: int, role: int | None = None) -> Score:
    """Score the first weeks. With a `role`, the bullwhip and the nervousness are its alone."""
    measured = measure(engine, periods=weeks)
    rows = measured.rows if role is None else [measured.rows[role]]
    orders = engine.log.columns["order"][:weeks].T.tolist()
    sent = [row["nervousness"] for row in rows if np.isfinite(row["nervousness"])]
    nervousness = float(np.mean(sent)) if sent else np.nan
    bullwhip = float(rows[-1]["bullwhip"])
    return Score(float(measured.cost.sum()), bullwhip, nervousness, orders)


def known_median(values: Iterable[float]) -> float:
    known = [value for value in values if np.isfinite(value)]
    return median(known) if known else np.nan


def _median(scores: list[Score]) -> Score:
    *measures, orders = zip(*(vars(score).values() for score in scores), strict=True)
    cost, bullwhip, nervousness = map(known_median, measures)
    return Score(cost, bullwhip, nervousness, np.median(orders, axis=0).tolist())


def _verdict(first: RoundScores, played: Round, cost: float, bots: float) -> str:
    if not first.median.cost or not first.bots.cost:
        who = "the bots" if first.median.cost else "the class"
        return f"Round {first.number} cost {who} nothing, so there is no change to put in shares."
    people, rule = cost / first.median.cost, bots / first.bots.cost
    said = f"Against round {first.number}, the class's cost {_moved(people)}."
    if titled(played.remedies) == first.title:
        return f"{said} The game was the same, so that is practice, known demand, or chance."
    if abs(rule - 1) < _ALIKE:
        return (
            f"{said} The change of game does next to nothing for these bots, so they cannot tell "
            "it from learning. Playing one game twice can."
        )
    said += f" The bots learn nothing, and theirs {_moved(rule)}."
    # A round that was too short to compare may have been the only one without a remedy.
    change = "remedy" if first.title == titled(()) else "change of remedies"
    if abs(people - rule) < 10 * _ALIKE:
        return f"{said} The {change} alone could explain the class's change."
    if people < rule:
        return f"{said} The class did better than that, which may be learning, or chance."
    if rule > 1:
        return f"{said} The class's cost rose by more than the {change} explains."
    return f"{said} The class got less out of the {change} than the bots did."


def _moved(ratio: float) -> str:
    if abs(ratio - 1) < _ALIKE:
        return "stayed the same"
    if 0 < ratio < 0.01:
        return "fell by over 99%"
    return f"{'fell' if ratio < 1 else 'rose'} by {abs(ratio - 1):,.0%}"

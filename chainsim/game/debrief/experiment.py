"""Treatments compared with the first, with the team as the unit.

A team's players act on one another, so they are one observation and not four.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from math import isfinite, nan
from statistics import median_high
from typing import NamedTuple

import pandas as pd

from chainsim.game.debrief.comparison import known_median, peoples_shares, score_of
from chainsim.game.debrief.play import Game, play_table
from chainsim.game.debrief.rank_test import fewest_to_tell, shift
from chainsim.game.debrief.result import Contrast, Experiment, Finding, Measure, Sample
from chainsim.game.differences import shown_to_bots
from chainsim.game.setups import Setup
from chainsim.game.team import played_by_bots
from chainsim.game.treatments import Treatment, differences
from chainsim.model.policies import Sterman
from chainsim.report.text import listed
from chainsim.studies.fit import fit
from chainsim.studies.fit.meaning import is_shown
from chainsim.wording import counted

_TITLES = {
    "cost": "Cost",
    "bullwhip": "Bullwhip",
    "nervousness": "Nervousness",
    "beta": "Supply-line weight",
}
_DIGITS = {"cost": 0, "bullwhip": 1, "nervousness": 1, "beta": 2}
_FOUND = {"lower": "less", "higher": "more"}
_WILD = 4
"""A value over this many times the largest median is drawn at the edge."""


class Observed(NamedTuple):
    """A team's measures, and those of bots in the same game."""

    name: str
    treatment: str
    own: Mapping[str, float]
    bots: Mapping[str, float]


def compare_treatments(
    treatments: Sequence[Treatment],
    games: Sequence[Game],
    weeks: int,
    players: pd.DataFrame | None = None,
    role: int | None = None,
) -> Experiment:
    """Compare the first `weeks`. `players` are the whole games' fits, if they are at hand.

    In homework, `role` is the one that the students play.
    """
    left_out = dict(_left_out(games, weeks))
    kept = [game for game in games if game.name not in left_out]
    weights = _weights(kept, weeks, players)
    bots: dict[tuple[str, str], dict[str, float]] = {}
    observed = []
    for game in kept:
        assert game.treatment
        # Students may each have a demand of their own.
        if (board := (game.round.text, game.treatment.name)) not in bots:
            bots[board] = _by_bots(game.setup, weeks, role)
        own = vars(score_of(game.team.engine, weeks, role)) | {"beta": weights.get(game.name, nan)}
        observed.append(Observed(game.name, game.treatment.name, own, bots[board]))

    unit, names = "team" if role is None else "student", [each.name for each in treatments]
    roles = treatments[0].setup.scenario.stages
    abouts = {
        "cost": f"Of the whole chain, over {counted(weeks, 'week')}.",
        "bullwhip": f"At the {roles[-1 if role is None else role]}.",
        "nervousness": "Of a role's order forecasts." if role is None else "Of the student's own.",
        "beta": "β, the share of open orders that people counted, where their play shows it.",
    }
    measures = measures_compared(abouts, observed, names, unit)
    described = {each.name: differences(each, treatments[0]) for each in treatments}
    doubts = [
        *_untested(treatments, kept, weeks),
        *_attrition(treatments, games, left_out, unit),
        *_unlike(kept, weeks, unit),
    ]
    verdict, notes = _verdict(measures[0], unit), _notes(len(treatments) - 1, unit)
    return Experiment(unit, weeks, described, measures, left_out, verdict, doubts, notes)


def measures_compared(
    abouts: Mapping[str, str], observed: Sequence[Observed], treatments: Sequence[str], unit: str
) -> list[Measure]:
    """Test cost first. Only a treatment that differs in it can be found to differ in the rest."""
    cost = compared("cost", abouts["cost"], observed, treatments, unit)
    unproven = [each.treatment for each in cost.contrasts if each.finding not in _FOUND]
    others = (compared(n, abouts[n], observed, treatments, unit, unproven) for n in [*abouts][1:])
    return [cost, *(m for m in others if m.name == "beta" or _has_two_samples(m))]


def _has_two_samples(measure: Measure) -> bool:
    return sum(bool(each.values) for each in measure.samples) > 1


def _left_out(games: Sequence[Game], weeks: int) -> Iterator[tuple[str, str]]:
    """Yield the teams that do not count, and why.

    Bots may hold seats by design, so people's share is of the seats that they usually hold.
    """
    shares = {g.name: peoples_shares(g.team, weeks) for g in games if g.weeks >= weeks}
    held = [sum(share > 0.5 for share in own) for own in shares.values()]
    seats = median_high([count for count in held if count] or [1])
    for game in games:
        if game.name not in shares:
            yield game.name, f"played {game.weeks} of the {counted(weeks, 'week')}"
        elif not any(shares[game.name]):
            yield game.name, "no order was a person's choice"
        elif sum(shares[game.name]) < seats / 2:
            yield game.name, "bots or the timer chose most of its orders"


def _weights(games: Sequence[Game], weeks: int, players: pd.DataFrame | None) -> dict[str, float]:
    """Return the median β of each team's people whose play shows it, over the weeks compared."""
    as_fitted = [game.name for game in games if players is not None and game.weeks == weeks]
    fits = [] if players is None else [players[players["team"].isin(as_fitted)]]
    if others := [game for game in games if game.name not in as_fitted]:
        play = play_table(others).query("week <= @weeks")
        by_people = (play["decided_by"] == "player").groupby([play["team"], play["role"]])
        play = play[by_people.transform("any")].assign(frozen=play.get("frozen", 0))
        fits.append(fit(play, others[0].setup.scenario).players)
    if not fits:
        return {}
    people = pd.concat(fits).query("not bot").dropna(subset="beta")
    return dict(people[is_shown(people, "beta")].groupby("team")["beta"].median())


def _by_bots(setup: Setup, weeks: int, role: int | None) -> dict[str, float]:
    stages = setup.stages if role is None else [setup.stages[role]]
    policies = [stage.settings.policy for stage in stages]
    beta = known_median([each.beta for each in policies if isinstance(each, Sterman)])
    return vars(score_of(played_by_bots(setup.scenario, weeks), weeks, role)) | {"beta": beta}


def compared(
    name: str,
    about: str,
    observed: Sequence[Observed],
    treatments: Sequence[str],
    unit: str,
    unproven: Container[str] = (),
) -> Measure:
    """Set each treatment beside the first, in one measure."""
    samples = []
    for treatment in treatments:
        own = [each for each in observed if each.treatment == treatment]
        values = {each.name: float(each.own[name]) for each in own if isfinite(each.own[name])}
        bots = known_median([each.bots[name] for each in own])
        samples.append(Sample(treatment, values, known_median([*values.values()]), bots, len(own)))
    first, *others = samples
    contrasts = [
        _contrast(name, each, first, len(others), unit, each.treatment in unproven)
        for each in others
    ]
    marks = [value for each in samples for value in (each.median, each.bots) if isfinite(value)]
    drawn = [value for each in samples for value in each.values.values()]
    tame = [value for value in drawn if value <= _WILD * max(marks) or not max(marks)]
    most = 1.0 if name == "beta" else max([*marks, *tame], default=0.0) or 1.0
    title, primary = _TITLES[name], name == "cost"
    return Measure(name, title, about, primary, _DIGITS[name], most, samples, contrasts)


def _contrast(
    name: str, sample: Sample, first: Sample, comparisons: int, unit: str, is_unproven: bool
) -> Contrast:
    bots, sizes = round(sample.bots - first.bots, 9), (len(sample.values), len(first.values))
    for each in (sample, first):
        # Where most have no figure, those that do are the odd ones.
        if not each.values or len(each.values) < each.counted / 2:
            who = f"Only {len(each.values)} of {each.counted} {unit}s" if each.values else ""
            said = f"{who or f'No {unit}'} in “{each.treatment}” gave a figure to compare."
            return Contrast(sample.treatment, nan, None, None, nan, bots, "too few", said)
    found = shift([*sample.values.values()], [*first.values.values()], comparisons)

    def amount(value: float) -> str:
        digits = _DIGITS[name] + (abs(value) < 10 ** (1 - _DIGITS[name]))
        least = 10.0**-digits
        size = f"{abs(value):,.{digits}f}" if abs(value) >= least else f"under {least:g}"
        return f"{size} {'more' if value > 0 else 'less'}" if value else "0"

    baseline = f" For bots it is {amount(bots)}." if bots else " For bots there is no difference."
    baseline = baseline if isfinite(bots) else ""
    if found.low is None or found.high is None:
        said = (
            f"Too few {unit}s to tell: {sizes[0]} here, and {sizes[1]} in “{first.treatment}”. A "
            f"result can pass the test with {fewest_to_tell(comparisons)} in each."
        )
        return Contrast(sample.treatment, *found, bots, "too few", said + baseline)
    p = "p < 0.001" if found.p < 0.001 else f"p = {found.p:.{2 if found.p >= 0.1 else 3}f}"
    ends = " to ".join(amount(end) for end in (found.low, found.high))
    size = f"{amount(found.difference)} (95% interval {ends}; {p})."
    if found.low <= 0 <= found.high:
        said = f"No clear difference from “{first.treatment}”: {size}"
        return Contrast(sample.treatment, *found, bots, "unclear", said + baseline)
    finding: Finding = "lower" if found.high < 0 else "higher"
    if is_unproven:
        finding = "perhaps lower" if found.high < 0 else "perhaps higher"
    if (bots <= found.high) if found.high < 0 else (bots >= found.low):
        baseline += " So the rules alone could explain it."
    said = f"{finding.capitalize()} than “{first.treatment}”: {size}"
    return Contrast(sample.treatment, *found, bots, finding, said + baseline)


def _verdict(cost: Measure, unit: str) -> str:
    def named(*findings: str) -> list[str]:
        return [f"“{each.treatment}”" for each in cost.contrasts if each.finding in findings]

    first, too_few = f"“{cost.samples[0].treatment}”", named("too few")
    if len(too_few) == len(cost.contrasts):
        return f"There are too few {unit}s to tell whether the treatments differ."
    found = [
        f"{listed(named(way))} cost clearly {word}" for way, word in _FOUND.items() if named(way)
    ]
    if found:
        rest = named("unclear", "too few")
        unknown = f" Of {listed(rest)}, these {unit}s do not tell." if rest else ""
        return f"{', and '.join(found)} than {first}.{unknown}"
    return (
        f"No treatment clearly differs from {first} in cost. One may differ all the same: any "
        "value in its interval fits what was seen."
    )


def _untested(treatments: Sequence[Treatment], games: Sequence[Game], weeks: int) -> Iterator[str]:
    """Say where people did not meet the difference that a treatment's name promises."""
    setups, is_later = [each.setup for each in treatments], any(g.round.number > 1 for g in games)
    for place, treatment in enumerate(treatments):
        if equal := [each.name for each in treatments[:place] if not differences(treatment, each)]:
            why = "chance or an earlier round" if is_later else "chance"
            yield f"“{treatment.name}” is the same game as “{equal[0]}”: only {why} parts them."
        teams = [peoples_shares(g.team, weeks) for g in games if g.treatment == treatment]
        if people := {seat for shares in teams for seat, share in enumerate(shares) if share}:
            for words in shown_to_bots(treatment.setup, setups, people):
                yield f"“{treatment.name}”: {words}"


def _attrition(
    treatments: Sequence[Treatment], games: Sequence[Game], left_out: Container[str], unit: str
) -> Iterator[str]:
    if any(game.name in left_out for game in games):
        dealt = {
            each.name: [g.name in left_out for g in games if g.treatment == each]
            for each in treatments
        }
        counts = [f"{sum(own)} of {len(own)} in “{name}”" for name, own in dealt.items()]
        yield (
            f"Not every {unit} counts: {listed(counts)} are left out. If a treatment made "
            f"{unit}s slow or give up, that biases the comparison."
        )


def _unlike(games: Sequence[Game], weeks: int, unit: str) -> Iterator[str]:
    """Say what, besides the treatment, sets these games apart."""

    def differ(values: Callable[[Game], Iterable[object]]) -> bool:
        return len({tuple(values(game)) for game in games}) > 1

    if differ(lambda game: (stage.settings.costs for stage in game.team.chain.stages)):
        yield "The treatments have different cost rates, so the same play costs different amounts."
    if differ(lambda game: game.team.engine.market_demands[0][:weeks]):
        yield (
            f"The {unit}s met different demands, which makes a difference harder to find. The "
            "bots met them too, so part of the bots' difference is chance."
        )
    if differ(lambda game: (share > 0.5 for share in peoples_shares(game.team, weeks))):
        yield "People did not hold the same seats in every team, which may itself change its cost."
    if any(game.round.number > 1 for game in games):
        yield "These teams played the earlier rounds too, so this is no independent second test."


def _notes(comparisons: int, unit: str) -> list[str]:
    several = f", corrected for {comparisons} comparisons" if comparisons > 1 else ""
    return [
        "Cost is the test. One of several measures can differ by chance, so the others are only "
        "“perhaps” lower or higher unless cost differs too.",
        f"A difference is the median over all pairs of {unit}s, with its Mann-Whitney test and "
        f"interval{several}. They go by rank, so a wild {unit} counts as one.",
    ]

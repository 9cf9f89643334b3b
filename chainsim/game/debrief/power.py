"""How many teams an experiment needs, estimated from noisy bots that play each treatment."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from pydantic_core import to_json
from scipy.stats import rankdata

from chainsim.errors import ChainsimError
from chainsim.game import limits
from chainsim.game.debrief.noisy_bots import noisy_costs
from chainsim.game.debrief.rank_test import fewest_to_tell, most_against
from chainsim.game.debrief.trial import Trial
from chainsim.game.preparation import prepare
from chainsim.game.treatments import Treatment, treatments_asked, treatments_of
from chainsim.model.quantity import Array
from chainsim.scenario.scenario import Scenario

SIZES = (4, 6, 8, 12, 20, 50)
_WANTED = 0.8
_TEAMS = 4_000
_EXPERIMENTS = 2_000
_LADDER = (*range(4, 30), *range(30, 100, 5), *range(100, 301, 10))
_USUAL = 12
"""The size that a verdict speaks of."""


def power_json(trial: Trial) -> bytes:
    return to_json(power(trial), inf_nan_mode="null")


def power(trial: Trial) -> dict[str, Any]:
    costs, unit = treatment_costs(trial), "team" if trial.role is None else "student"
    (first, control), *others = costs.items()
    if not np.ptp(control):
        raise ChainsimError(
            "This game costs the same however it is played, so no treatment can differ in cost. "
            "Give it more weeks, or holding and backlog costs."
        )
    detectable = [_detectable(control, size, len(others)) for size in SIZES]
    rows = [_row(name, own, control, len(others), unit) for name, own in others]
    notes = [
        "This is an estimate, from bots whose costs spread as those of 37 teams of MIT classes "
        "did, which is widely. A calmer class needs fewer; one that gains less than bots, more.",
        f"Power is the chance that the debrief finds a difference in cost from “{first}”. With "
        f"fewer than {fewest_to_tell(len(others))} {unit}s a treatment, it never can.",
    ]
    verdict = _verdict(rows, detectable[SIZES.index(_USUAL)], unit)
    found = {"sizes": SIZES, "treatments": rows, "detectable": detectable, "notes": notes}
    return {"verdict": verdict, "unit": unit, **found}


def treatment_costs(trial: Trial, teams: int = _TEAMS, seed: int = 0) -> dict[str, Array]:
    """Return the costs of the same simulated teams in each treatment."""
    if not (asked := treatments_asked(trial)):
        raise ChainsimError("treatments: there are none to compare. Give two to four.")
    # People play as people do, whichever bots hold the other seats.
    as_people = [each.model_copy(update={"bots": "scaled_typical"}) for each in asked]
    setup, people = prepare(trial), trial.model_copy(update={"treatments": as_people})
    if any(stage.settings.review_period > 1 for stage in setup.stages):
        raise ChainsimError(
            "review_period: the estimate's bots order every week, so there is none for this game."
        )
    seats = trial.seats(setup)
    pairs = zip(treatments_of(setup, trial), treatments_of(setup, people), strict=True)
    return {
        bots.name: noisy_costs(_seated(own, bots, seats), seats, teams, seed) for bots, own in pairs
    }


def _seated(people: Treatment, bots: Treatment, seats: Sequence[int]) -> Scenario:
    table, own = bots.setup.scenario.to_dict(), people.setup.scenario.to_dict()
    for seat in seats:
        table["stage"][seat] = own["stage"][seat]
    return Scenario.from_dict(table)


def _row(name: str, costs: Array, control: Array, comparisons: int, unit: str) -> dict[str, Any]:
    keys = ("cost_change", "needed", "needed_if_half", "power", "power_if_half")
    row = {"name": name, "bots_use_it": not np.array_equal(costs, control), **dict.fromkeys(keys)}
    if not row["bots_use_it"]:
        said = "Bots in the players' seats make no use of it, so they cannot say what people would."
        return row | {"verdict": said}
    # The same teams are in both, so each goes half the way.
    for ending, own in (("", costs), ("_if_half", np.sqrt(costs) * np.sqrt(control))):
        row["power" + ending] = [chance_to_find(own, control, n, comparisons) for n in SIZES]
        chance = partial(chance_to_find, own, control, comparisons=comparisons)
        enough = _LADDER[bisect_left(_LADDER, _WANTED, key=chance) :]
        row["needed" + ending] = enough[0] if enough else None
    if usual := np.median(control):
        row["cost_change"] = float(np.median(costs) / usual - 1)
    return row | {"verdict": " ".join(_sentences(row, unit))}


def _sentences(row: dict[str, Any], unit: str) -> Iterator[str]:
    if (change := row["cost_change"]) is not None:
        moves = f"{'falls' if change < 0 else 'rises'} by {abs(change):,.0%}"
        yield f"The noisy bots' median cost {moves if abs(change) >= 0.005 else 'hardly changes'}."
    if row["needed"] is None:
        yield f"Even {_LADDER[-1]} {unit}s a treatment would often miss that."
    else:
        half = row["needed_if_half"] or f"over {_LADDER[-1]}"
        yield f"Finding that takes about {row['needed']} {unit}s a treatment; half of it, {half}."


def _verdict(rows: list[dict[str, Any]], detectable: float | None, unit: str) -> str:
    used = [row for row in rows if row["bots_use_it"]]
    needs = [row["needed"] for row in used]
    fall = (
        "no fall in cost" if detectable is None else f"a fall in cost of {detectable:.0%} or more"
    )
    anyway = f"With {_USUAL} {unit}s a treatment, you would find {fall} four times in five."
    if len(used) < len(rows) or None in needs:
        return anyway
    halves = [row["needed_if_half"] for row in used]
    half = f"over {_LADDER[-1]}" if None in halves else f"about {max(halves)}"
    most = limits.MAX_TEAMS if unit == "team" else limits.MAX_PLAYERS_IN_ROOM
    too_many = (
        " That is more than one class here holds." if max(needs) * (len(rows) + 1) > most else ""
    )
    return (
        f"For 80% power you need about {max(needs)} {unit}s a treatment if people gain or lose as "
        f"much as bots do, and {half} if half as much.{too_many}"
    )


def chance_to_find(costs: Array, control: Array, size: int, comparisons: int) -> float:
    """Return the share of experiments of `size` teams a treatment that pass the rank test."""
    ranks = rankdata(np.hstack(_experiments(costs, control, size)), axis=1)
    above = ranks[:, :size].sum(axis=1) - size * (size + 1) / 2
    against = np.minimum(above, size**2 - above)
    return float(np.mean(against <= most_against(size, size, comparisons)))


def _detectable(control: Array, size: int, comparisons: int) -> float | None:
    """Return the least fall in every team's cost, as a share, that is found often enough."""
    most = most_against(size, size, comparisons)
    if most < 0 or not control.all():
        return None
    one, other = (np.log(each) for each in _experiments(control, control, size))
    pairs = (one[:, :, None] - other[:, None, :]).reshape(len(one), -1)
    # An experiment finds any fall that takes the upper end of its interval below zero.
    upper_ends = np.partition(pairs, -1 - most, axis=1)[:, -1 - most]
    return float(1 - np.exp(-np.quantile(upper_ends, _WANTED)))


def _experiments(costs: Array, control: Array, size: int) -> tuple[Array, Array]:
    drawn = np.random.default_rng(size).integers(len(costs), size=(2, _EXPERIMENTS, size))
    return costs[drawn[0]], control[drawn[1]]

"""Moving many settings at once, each against its slope.

Each setting has a step of its own, which grows while its slope keeps its sign and shrinks when
that turns: Riedmiller & Braun's Rprop. So sizes do not matter, and a part that is stocked in ones
is tuned beside one that is stocked in thousands. Constraints enter through prices, which rise
while they are broken and fall while they have room.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.tune.slopes import Visit
from chainsim.studies.tune.space import Point, shares_of
from chainsim.studies.tune.trials import Trials

USUAL_TURNS = 120
_MOST_TURNS, _MOST_CLOSING_TURNS = 400, 100
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.03, 0.15, 1e-9
"""As shares of the bounds."""
_GROW, _SHRINK = 1.2, 0.5
_WINDOW, _DRIFT, _OF_THE_NOISE, _SWING = 15, (2e-4, 1e-3), 0.04, 10
"""The objective has settled when the means of two windows of turns differ by a small share of it,
and the last swings by no more than some times that."""
_NEARLY_MET = 0.1
_BEYOND = 0.001
"""Hundreds of constraints never all hold by chance, so each closing turn aims this much further."""
_NO_SLOPE = 1e-9
_CHEAPEST, _DEAREST = -25.0, 12.0
"""Logarithms of prices. A constraint that is still broken at the dearest is given up."""


def descend(
    trials: Trials, start: Point, free: Sequence[int], visit: Visit, turns: int = _MOST_TURNS
) -> list[Point]:
    """Move the `free` axes from a usable point. Return the points on the way, the best first."""
    steps, prices = (
        _Steps(shares_of(trials.axes, [start])[0, free]),
        _Prices(len(trials.constraints)),
    )
    way, objectives, closing_from = [start], [], turns
    before, after = len(trials.outcomes), trials.to_come
    for turn in range(turns + _MOST_CLOSING_TURNS):
        each_turn = (len(trials.outcomes) - before) // (turn + 1) + 1
        trials.to_come = after + max(USUAL_TURNS - turn, _WINDOW) * each_turn
        slopes, outcome = visit(way[-1]), trials.outcomes[way[-1]]
        if isinstance(outcome, str):
            steps.go_back()
        else:
            excess, size = trials.excess(outcome), abs(outcome.objective) or 1.0
            objectives.append(outcome.objective)
            noise = prices.worth(outcome.errors / trials.constraints.scales)
            if _has_settled(objectives, noise) and (excess < _NEARLY_MET).all():
                closing_from = min(closing_from, turn)
            if (turn >= closing_from and (excess <= 0).all()) or prices.are_hopeless:
                break
            aim = _BEYOND * max(turn - closing_from, 0)
            asked = size * prices.after(excess + aim, closing=turn >= closing_from)
            steps.take(slopes(asked, steps.lengths) / size)
        shares = zip(free, steps.here.tolist(), strict=True)
        way.append(_changed(start, {n: trials.axes[n].at(share) for n, share in shares}))
    trials.to_come = after
    idle = {
        n: trials.axes[n].given for n, had in zip(free, steps.had_slope, strict=True) if not had
    }
    return [_changed(way[int(np.argmin(trials.scores(way)))], idle), *way]


def _changed(point: Point, values: Mapping[int, float | None]) -> Point:
    return tuple(old if (new := values.get(n)) is None else new for n, old in enumerate(point))


def _has_settled(objectives: list[float], noise: float) -> bool:
    """`noise` is the share of the objective that a standard error in every constraint is worth."""
    if len(objectives) < 2 * _WINDOW:
        return False
    recent = np.reshape(objectives[-2 * _WINDOW :], (2, -1))
    earlier, later = recent.mean(axis=1)
    drift = abs(objectives[-1]) * np.clip(_OF_THE_NOISE * noise, *_DRIFT)
    return bool(abs(later - earlier) <= drift and np.ptp(recent[1]) <= _SWING * drift)


class _Steps:
    """Where each setting is, as a share of its bounds, and how it is moving."""

    def __init__(self, start: Array) -> None:
        self.here = self._before = start
        self.lengths = np.full(len(start), _FIRST_STEP)
        self.had_slope = np.zeros(len(start), dtype=bool)
        self._last, self._drift = np.zeros(len(start)), np.full(len(start), -1.0)

    def take(self, slope: Array) -> None:
        at_low, at_high = self.here <= 0, self.here >= 1
        # On a plateau, as of an echelon level above the next one's, look for its edge.
        is_level = ~(np.abs(slope) > _NO_SLOPE)
        self.had_slope |= ~is_level
        self._drift = np.where(is_level & at_low, 1.0, np.where(at_high, -1.0, self._drift))
        heading = np.where(is_level, self._drift, -np.sign(slope))
        heading[at_low & (heading < 0) | at_high & (heading > 0)] = 0
        turned, kept = heading * self._last < 0, heading * self._last > 0
        lengths = self.lengths * np.where(turned, _SHRINK, np.where(kept, _GROW, 1.0))
        self.lengths = np.clip(lengths, _SHORTEST_STEP, _LONGEST_STEP)
        self._last = np.where(turned, 0.0, heading)
        self._before, self.here = self.here, np.clip(self.here + self._last * self.lengths, 0, 1)

    def go_back(self) -> None:
        """Leave a point that cannot be used."""
        self.lengths = np.where(self._last != 0, self.lengths * _SHRINK, self.lengths)
        self.here, self._last = self._before, np.zeros(len(self.here))


class _Prices:
    """Multipliers, as shares of the objective. Those of one network lie powers of ten apart.

    Each is steered like a thermostat, by its constraint's error and by the sum of its past errors,
    with a gain that grows while the error keeps its sign.
    """

    def __init__(self, count: int) -> None:
        self._logarithms = np.full(count, -np.log(10.0 * max(count, 1)))
        self._gains, self._last = np.full(count, 0.2), np.zeros(count)

    @property
    def are_hopeless(self) -> bool:
        return bool((self._logarithms > _DEAREST).any())

    def worth(self, excess: Array) -> float:
        return float(np.exp(self._logarithms) @ excess)

    def after(self, excess: Array, *, closing: bool) -> Array:
        """While `closing` no price falls, so that a point is reached at which all hold."""
        error = np.where(excess > 0, np.log1p(np.abs(excess)), np.maximum(excess, -1.0))
        self._gains = np.clip(self._gains * np.where(error * self._last > 0, 1.05, 0.7), 0.1, 3.0)
        self._last = error
        change = np.clip(self._gains * error, -0.1, 0.2)
        if closing:
            change = np.where(error > 0, change + 0.01, 0.0)
        self._logarithms = np.maximum(self._logarithms + change, _CHEAPEST)
        prices: Array = np.exp(self._logarithms + np.clip(10 * self._gains * error, -2, 4))
        return prices

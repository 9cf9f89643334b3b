"""Moving many settings at once, each against its slope.

Each setting has a step of its own, which grows while its slope keeps its sign and shrinks when
that turns: Riedmiller & Braun's Rprop. So sizes do not matter, and a part that is stocked in ones
is tuned beside one that is stocked in thousands. Constraints enter through prices, which rise
while they are broken and fall while they have room.
"""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.tune.space import Point, moved, shares_of
from chainsim.studies.tune.trials import Outcome, Trials

Slopes = Callable[[Array, Array], Array]
"""From the prices and the steps, the slope of objective + prices · excess along each free axis."""
Visit = Callable[[Trials, Point, Sequence[int]], Slopes]
"""Tries a point, and returns the way to its slopes."""

MOST_TURNS = 400
_MOST_CLOSING_TURNS = 100
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.03, 0.15, 1e-9
_GROW, _SHRINK = 1.2, 0.5
_WINDOW, _SETTLED = 20, 2e-4
"""A descent ends when so many turns have changed the objective by no more than this share."""
_NO_SLOPE = 1e-9


def descend(trials: Trials, start: Point, free: Sequence[int], visit: Visit) -> list[Point]:
    """Move the `free` axes from a usable point, and return the points on the way."""
    axes, to_come = [trials.axes[n] for n in free], trials.to_come
    here = before = shares_of(trials.axes, [start])[0, free]
    steps, last = np.full(len(free), _FIRST_STEP), np.zeros(len(free))
    drift, mattered = np.full(len(free), -1.0), np.zeros(len(free), dtype=bool)
    prices, way, objectives = _Prices(len(trials.constraints)), [start], []
    closing_from = MOST_TURNS
    for turn in range(MOST_TURNS + _MOST_CLOSING_TURNS):
        trials.to_come = to_come + max(closing_from - turn, 0)
        slopes, outcome = visit(trials, way[-1], free), trials.outcomes[way[-1]]
        if isinstance(outcome, str):
            here, steps, last = before, steps * _SHRINK, last * 0
        else:
            excess = trials.excess(outcome)
            objectives.append(outcome.objective)
            if _has_settled(objectives):
                closing_from = min(closing_from, turn)
            if turn >= closing_from and (excess <= 0).all():
                break
            size = abs(outcome.objective) or 1.0
            slope = slopes(prices.after(excess, size, closing=turn >= closing_from), steps)
            # On a plateau, as of an echelon level above the next one's, look for its edge.
            is_level = ~(np.abs(slope) > _NO_SLOPE * size)
            mattered |= ~is_level
            drift = np.where(is_level & (here <= 0), 1.0, np.where(here >= 1, -1.0, drift))
            heading = np.where(is_level, drift, -np.sign(slope))
            heading[(here <= 0) & (heading < 0) | (here >= 1) & (heading > 0)] = 0
            turned = heading * last < 0
            steps = steps * np.where(turned, _SHRINK, np.where(heading * last > 0, _GROW, 1.0))
            steps = np.clip(steps, _SHORTEST_STEP, _LONGEST_STEP)
            last = np.where(turned, 0.0, heading)
            before, here = here, np.clip(here + last * steps, 0, 1)
        values = dict(
            zip(free, (a.at(s) for a, s in zip(axes, here.tolist(), strict=True)), strict=True)
        )
        way.append(tuple(values.get(n, value) for n, value in enumerate(start)))
    trials.to_come = to_come
    end = way[int(np.argmin(trials.scores(way)))]
    for place in np.flatnonzero(~mattered):
        if (given := axes[place].given) is not None:
            end = moved(end, free[place], given)
    return [end, *way]


def by_differences(trials: Trials, point: Point, free: Sequence[int]) -> Slopes:
    """Take slopes across a whole step each way, which sees through jumps. It serves any engine."""
    trials.scores([point])

    def slopes(prices: Array, steps: Array) -> Array:
        axes, here = trials.axes, shares_of(trials.axes, [point])[0]
        around = [
            moved(point, n, axes[n].at(here[n] + side * step))
            for n, step in zip(free, steps.tolist(), strict=True)
            for side in (1, -1)
        ]
        trials.scores(around)

        def priced(outcome: Outcome | str) -> float:
            if isinstance(outcome, str):
                return inf
            return outcome.objective + float(prices @ trials.excess(outcome))

        above, below = np.reshape([priced(trials.outcomes[each]) for each in around], (-1, 2)).T
        with np.errstate(invalid="ignore"):
            slope: Array = (above - below) / (2 * steps)
        return slope

    return slopes


def _has_settled(objectives: list[float]) -> bool:
    recent = objectives[-_WINDOW:]
    return len(recent) == _WINDOW and max(recent) - min(recent) <= _SETTLED * abs(recent[-1])


class _Prices:
    """Multipliers, kept as logarithms because those of one network lie powers of ten apart."""

    def __init__(self, count: int) -> None:
        self._logarithms = np.full(count, -np.log(10.0 * max(count, 1)))
        self._gains, self._last = np.full(count, 0.2), np.zeros(count)

    def after(self, excess: Array, size: float, *, closing: bool) -> Array:
        """Return the prices, given the latest excess and the size of the objective.

        While `closing` none falls, so that a point is reached at which all constraints hold.
        """
        error = np.where(excess > 0, np.log1p(np.abs(excess)), np.maximum(excess, -1.0))
        kept = error * self._last > 0
        self._gains = np.clip(self._gains * np.where(kept, 1.05, 0.7), 0.1, 3.0)
        self._last = error
        change = np.clip(self._gains * error, -0.1, 0.2)
        if closing:
            change = np.where(error > 0, change + 0.01, 0.0)
        self._logarithms = np.clip(self._logarithms + change, -30, 30)
        prices: Array = size * np.exp(self._logarithms + np.clip(10 * self._gains * error, -2, 4))
        return prices

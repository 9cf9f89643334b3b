"""Two ways to the slopes at a point: the tape run backwards, or differences."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.studies.tune.measuring import Simulated
from chainsim.studies.tune.objective import WeightedSum
from chainsim.studies.tune.space import Point, moved, shares_of
from chainsim.studies.tune.trials import Trials

Slopes = Callable[[Array, Array], Array]
"""From prices and steps, the slope of objective + prices · excess along each free axis."""
Visit = Callable[[Point], Slopes]
"""Tries a point, and returns the way to its slopes."""

_WIDEST = 0.1
_TELLING_EXCESS, _TELLING_BEND = 0.3, 0.01
"""Changes across a difference that stand out from the roughness of a sample."""


def by_tape(trials: Trials, start: Point, free: Sequence[int]) -> Visit | None:
    """Take all slopes from one run, if there is a tape and no setting acts by jumps alone."""
    objective, constraints, measurer = trials.objective, trials.constraints, trials.measurer
    if not isinstance(objective, WeightedSum) or not isinstance(measurer, Simulated):
        return None
    axes = [trials.axes[n] for n in free]
    cells = [*objective.cells, *zip(*constraints.cells, strict=True)]
    wanted = [(stage, MEASURES[column]) for stage, column in dict.fromkeys(cells)]
    if not measurer.differentiate(trials.changes(start), [axis.path for axis in axes], wanted):
        return None
    terms = list(objective.weights.values())

    def visit(point: Point) -> Slopes:
        trials.report(len(trials.outcomes))
        run = measurer.with_slopes(trials.changes(point))
        trials.record(point, run if isinstance(run, str) else run.measures)

        def slopes(prices: Array, steps: Array) -> Array:
            assert not isinstance(run, str)
            trials.backward_runs += 1
            weights = np.zeros(run.measures.shape[1:])
            limits = prices * constraints.signs / constraints.scales
            np.add.at(weights, tuple(np.transpose(cells)), [*terms, *limits])
            return run.slopes(weights) * [axis.high - axis.low for axis in axes]

        return slopes

    return visit


def by_differences(trials: Trials, free: Sequence[int]) -> Visit:
    """Take each slope from a point on either side, far enough apart to see through jumps."""
    axes = trials.axes
    widths = np.full(len(free), _WIDEST / 4 if isinstance(trials.measurer, Simulated) else 0.0)

    def visit(point: Point) -> Slopes:
        trials.scores([point])
        here = shares_of(axes, [point])[0]

        def slopes(prices: Array, steps: Array) -> Array:
            reach = np.maximum(steps, widths)
            around = [
                moved(point, n, axes[n].at(here[n] + side * by))
                for side in (1, -1)
                for n, by in zip(free, reach.tolist(), strict=True)
            ]
            trials.scores(around)
            (centre,), (above, below) = (
                _results(trials, [point]),
                np.split(_results(trials, around), 2),
            )
            weights = np.array([1, *prices])
            with np.errstate(all="ignore"):
                bend = np.abs((above + below - 2 * centre) @ weights) * len(free) / abs(centre[0])
                shift = np.abs(above - below)[:, 1:].max(axis=1, initial=0)
                telling = np.maximum(bend / _TELLING_BEND, shift / _TELLING_EXCESS) * widths / reach
                widths[:] *= np.clip(np.nan_to_num(telling**-0.5, nan=0.5), 0.5, 1.3)
                np.minimum(widths, _WIDEST, out=widths)
                slope: Array = (above - below) @ weights / (2 * reach)
            return slope

        return slopes

    return visit


def _results(trials: Trials, points: Sequence[Point]) -> Array:
    """Return a row for each point: its objective, and then each constraint's excess."""
    rows = np.full((len(points), 1 + len(trials.constraints)), inf)
    for row, point in zip(rows, points, strict=True):
        if not isinstance(outcome := trials.outcomes[point], str):
            row[0], row[1:] = outcome.objective, trials.excess(outcome)
    return rows

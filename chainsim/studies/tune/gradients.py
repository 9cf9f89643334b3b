"""The gradient at a point: by reverse-mode differentiation of the tape, or finite differences.

Rounding to lots counts as no change, and availability, which is a count, takes the derivative of a
smooth approximation. Gradients only steer: every point is judged by its true measures. The tape has
none for a setting that acts only through a comparison, a function as the objective, or
`reschedules`.
"""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.studies.tune.evaluators import SimulationEvaluator
from chainsim.studies.tune.objective import WeightedSum
from chainsim.studies.tune.space import Point, moved, shares_of
from chainsim.studies.tune.trials import Trials

Gradient = Callable[[Array, Array], Array]
"""From multipliers and step lengths, the gradient of the Lagrangian along the free axes."""
Oracle = Callable[[Point], Gradient]
"""Evaluates a point, and returns the function that gives its gradient."""

_WIDEST = 0.1
_TARGET_VIOLATION_CHANGE, _TARGET_CURVATURE = 0.3, 0.01
"""Changes across a difference that stand out from sampling noise."""


def by_reverse_mode(trials: Trials, start: Point, free: Sequence[int]) -> Oracle | None:
    """Take the gradient from one run, if there is a tape and no setting acts by jumps alone."""
    objective, constraints, evaluator = trials.objective, trials.constraints, trials.evaluator
    if not isinstance(objective, WeightedSum) or not isinstance(evaluator, SimulationEvaluator):
        return None
    axes = [trials.axes[n] for n in free]
    cells = [*objective.cells, *zip(*constraints.cells, strict=True)]
    if any(column >= len(MEASURES) for _, column in cells):
        return None  # A user's measure may count periods, and a count has no slope.
    wanted = [(stage, MEASURES[column]) for stage, column in dict.fromkeys(cells)]
    if not evaluator.differentiate(trials.changes(start), [axis.path for axis in axes], wanted):
        return None
    terms = list(objective.weights.values())

    def oracle(point: Point) -> Gradient:
        trials.report(len(trials.outcomes))
        run = evaluator.with_gradient(trials.changes(point))
        trials.record(point, run if isinstance(run, str) else run.measures)

        def gradient(multipliers: Array, steps: Array) -> Array:
            assert not isinstance(run, str)
            trials.backward_runs += 1
            weights = np.zeros(run.measures.shape[1:])
            limits = multipliers * constraints.signs / constraints.scales
            np.add.at(weights, tuple(np.transpose(cells)), [*terms, *limits])
            return run.gradient(weights) * [axis.high - axis.low for axis in axes]

        return gradient

    return oracle


def by_finite_differences(trials: Trials, free: Sequence[int]) -> Oracle:
    """Take central differences, wide enough to smooth over jumps."""
    axes = trials.axes
    is_noisy = isinstance(trials.evaluator, SimulationEvaluator)
    widths = np.full(len(free), _WIDEST / 4 if is_noisy else 0.0)

    def oracle(point: Point) -> Gradient:
        trials.scores([point])
        here = shares_of(axes, [point])[0]

        def gradient(multipliers: Array, steps: Array) -> Array:
            reach = np.maximum(steps, widths)
            around = [
                moved(point, n, axes[n].at(here[n] + side * by))
                for side in (1, -1)
                for n, by in zip(free, reach.tolist(), strict=True)
            ]
            trials.scores(around)
            (centre,) = _results(trials, [point])
            above, below = np.split(_results(trials, around), 2)
            weights = np.array([1, *multipliers])
            with np.errstate(all="ignore"):
                second = np.abs((above + below - 2 * centre) @ weights)
                curvature = second * len(free) / abs(centre[0])
                shift = np.abs(above - below)[:, 1:].max(axis=1, initial=0)
                ratio = np.maximum(curvature / _TARGET_CURVATURE, shift / _TARGET_VIOLATION_CHANGE)
                ratio = ratio * widths / reach
                widths[:] *= np.clip(np.nan_to_num(ratio**-0.5, nan=0.5), 0.5, 1.3)
                np.minimum(widths, _WIDEST, out=widths)
                slope: Array = (above - below) @ weights / (2 * reach)
            return slope

        return gradient

    return oracle


def _results(trials: Trials, points: Sequence[Point]) -> Array:
    """Return a row for each point: its objective, and then each constraint's violation."""
    rows = np.full((len(points), 1 + len(trials.constraints)), inf)
    for row, point in zip(rows, points, strict=True):
        if not isinstance(outcome := trials.outcomes[point], str):
            row[0], row[1:] = outcome.objective, trials.violation(outcome)
    return rows

"""Profile-likelihood intervals of a least-squares fit with bounds.

A value is in a parameter's interval if, with the others fitted again around it, the play is
explained almost as well as at the best. Unlike the curvature at the best point, that holds at
a bound, and where the play says little of a parameter.
"""

from collections.abc import Callable

import numpy as np

from chainsim.model.quantity import Array

Errors = Callable[[Array], Array]
"""Takes points with their parameters on the last axis, and returns their errors on it."""

_LADDER = np.array([0.0, 0.001, 0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.77, 1.0])
"""How far towards each bound a parameter is tried."""
_STEPS = 10
_NUDGE = 1e-6


def profile_limits(
    errors: Errors, best: Array, rivals: Array, upper: Array, allowed: Callable[[Array], Array]
) -> Array:
    """Return each parameter's least and most, from 0 to `upper`, at which the fit is good enough.

    `allowed` gives the largest sum of squares for each of some points. `rivals` are points near
    which there may be other minima.
    """
    count = len(best)
    ends = np.column_stack([np.zeros(count), upper])
    tried = best[:, None, None] + (ends - best[:, None])[..., None] * _LADDER
    held = np.repeat(np.eye(count, dtype=bool), tried[0].size, axis=0)
    starts = np.vstack([np.where(held, tried.reshape(-1, 1), best), rivals])
    points, sums = _refitted(errors, starts, np.pad(held, [(0, len(rivals)), (0, 0)]), upper)
    # The root of the rise is a straight line where the model is linear.
    rises = np.sqrt((sums - sums.min()) / (allowed(points) - sums.min()))
    profiles = rises[: tried.size].reshape(tried.shape)
    limits = np.empty((count, 2))
    for at in np.ndindex(limits.shape):
        last = np.flatnonzero(profiles[at] <= 1).max(initial=0)
        limits[at] = np.interp(1, profiles[at][last : last + 2], tried[at][last : last + 2])
    reached = np.vstack([limits.T, points[rises <= 1]])
    return np.column_stack([reached.min(axis=0), reached.max(axis=0)])


def _refitted(errors: Errors, points: Array, held: Array, upper: Array) -> tuple[Array, Array]:
    """Return the points with all but what is `held` fitted again, and their sums of squares.

    These are Levenberg-Marquardt steps for all points at once; SciPy would take them singly.
    """
    identity = np.eye(len(upper))
    nudges = np.vstack([np.zeros(len(upper)), _NUDGE * identity])
    found, damping = errors(points[:, None] + nudges), np.full(len(points), 1e-3)
    for _ in range(_STEPS):
        missed, slopes = found[:, 0], (found[:, 1:] - found[:, :1]) / _NUDGE
        uphill = np.einsum("npw,nw->np", slopes, missed)
        free = ~(held | ((points <= 0) & (uphill > 0)) | ((points >= upper) & (uphill < 0)))
        slopes *= free[..., None]
        normal = slopes @ slopes.transpose(0, 2, 1)
        normal += identity * (damping[:, None, None] * normal + 1e-12)
        step = np.linalg.solve(normal, (uphill * free)[..., None])[..., 0]
        moved = np.clip(points - step, 0, upper)
        there = errors(moved[:, None] + nudges)
        better = (there[:, 0] ** 2).sum(axis=-1) < (missed**2).sum(axis=-1)
        points[better], found[better] = moved[better], there[better]
        damping *= np.where(better, 0.2, 10.0)
    return points, (found[:, 0] ** 2).sum(axis=-1)

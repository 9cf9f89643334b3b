"""The last digits of a minimum, for an objective that is exact and cheap."""

from collections.abc import Callable
from math import inf

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from chainsim.model.quantity import Array

_PRECISION = 1e-7
_LEVEL = 1e-4
"""A slope this small, as a share of the objective for the whole box, counts as none."""
_MOST_RESTARTS = 6


def polish(objective: Callable[[Array], float], start: Array, reach: float) -> None:
    """Try points of the unit box near `start`, closing in on a minimum about `reach` away.

    The caller sees every point through `objective`, and keeps the best.
    """
    scale = abs(objective(start)) or 1.0

    def scaled(shares: Array) -> float:
        inside = np.clip(np.atleast_1d(shares), 0, 1)
        # Outside the box it rises, so that a simplex does not flatten against a wall.
        outside = float(np.abs(shares - inside).sum())
        return objective(inside) / scale + outside if np.isfinite(outside) else inf

    with np.errstate(
        invalid="ignore", over="ignore"
    ):  # Holes are infinite, and all three subtract.
        if len(start) == 1:
            ends = (max(start[0] - reach, 0), min(start[0] + reach, 1))
            minimize_scalar(scaled, bounds=ends, method="bounded", options={"xatol": _PRECISION})
            return
        options = {"ftol": 1e-15, "gtol": _PRECISION, "eps": _PRECISION, "maxls": 8}
        found = minimize(scaled, start, bounds=[(0, 1)] * len(start), options=options)
        if not np.all(np.abs(np.clip(found.x - found.jac, 0, 1) - found.x) < _LEVEL):
            _by_simplex(scaled, found.x if found.fun < scaled(start) else start, reach)


def _by_simplex(objective: Callable[[Array], float], start: Array, reach: float) -> None:
    """Follow a kink or the edge of a hole, where slopes mislead. A fresh simplex gets unstuck."""
    corners = reach * np.eye(len(start) + 1, len(start), k=-1)
    options = {"xatol": _PRECISION, "fatol": inf, "adaptive": True, "maxfev": 300 * len(start)}
    least = objective(start)
    for turn in range(_MOST_RESTARTS):
        simplex = {"initial_simplex": start + (-1) ** turn * corners}
        found = minimize(objective, start, method="Nelder-Mead", options=options | simplex)
        if not found.fun < least - 1e-9:
            return
        start, least = found.x, found.fun

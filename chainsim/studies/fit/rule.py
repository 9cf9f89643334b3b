"""Sterman's ordering rule, fitted to recorded play by least squares.

Sterman (1989): order = max(0, F + α(S′ − net stock − β·supply line)), where F smooths demand
by θ. The fit asks the model's own policy and forecast what they would have ordered.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from chainsim.model.forecasts import ExponentialSmoothing
from chainsim.model.policies import Sterman
from chainsim.model.quantity import Array, maximum
from chainsim.model.situation import Outlook, Situation
from chainsim.studies.fit.intervals import profile_limits

PARAMETERS = {"theta": "θ", "alpha": "α", "beta": "β", "desired_stock": "S′"}
UNCERTAINTY = [f"{name}_{part}" for name in PARAMETERS for part in ("se", "low", "high")]
"""Each parameter's standard error, and the ends of its 95% interval."""
FEWEST_WEEKS = 8
"""Twice as many orders as there are parameters."""

_THETAS = (0.02, 0.15, 0.35, 0.65, 0.98)
_ALPHAS = np.array([0.01, 0.03, 0.07, 0.13, 0.22, 0.35, 0.5, 0.72, 0.98])
_BETAS = np.array([0.02, 0.12, 0.3, 0.5, 0.75, 0.98])
_STARTS = 3
_PASS_THROUGH = [1.0, 0.0, 0.0, 0.0]
_EXACT = 1e-12
_NUDGE = 1e-7
_NO_CORRECTION = 0.005
"""With α below this, β and S′ have next to no effect, and the data say nothing of them."""


@dataclass(frozen=True)
class Observations:
    """One seat's weeks."""

    demand: Array
    net_stock: Array
    supply_line: Array


def rule_orders(seen: Observations, theta: Any, alpha: Any, beta: Any, desired_stock: Any) -> Array:
    """Return the rule's order for each week, on the last axis. Parameters may be arrays."""
    forecast = ExponentialSmoothing.model_construct(alpha=theta)
    demands = seen.demand.tolist()
    state, levels = forecast.start(demands[0]), []
    for demand in demands:
        state = forecast.update(state, demand)
        levels.append(state[0])
    path: Any = np.concatenate(levels, axis=-1) if np.ndim(theta) else np.array(levels)
    weeks: Any = (seen.demand, seen.net_stock, seen.supply_line)
    outlook = Outlook(forecast.predict, (path,), 1)
    situation = Situation(0, weeks[0], outlook, weeks[1], weeks[2], 0, 0, demands[0], 0, 1)
    policy = Sterman.model_construct(alpha=alpha, beta=beta, desired_stock=desired_stock)
    return np.asarray(maximum(policy.order(situation), 0.0))


def fit_orders(views: Sequence[Observations], orders: Array, counted: Any) -> dict[str, float]:
    """Fit the `counted` weeks, with θ, α and β from 0 to 1 and S′ from 0.

    The `views` differ in the demand that the player may have forecast from. The best gives the
    estimates, and the intervals cover all that fit. A parameter that had no effect is NaN.
    """
    chosen = orders[counted]
    if len(chosen) < FEWEST_WEEKS or not np.ptp(chosen):
        return dict.fromkeys((*PARAMETERS, "r_squared", "rmse", *UNCERTAINTY), np.nan)
    # The rule scales, so the search works in units of a usual order.
    unit = float(np.mean(np.abs(chosen)))
    problems = [_Problem(seen, chosen, counted, unit) for seen in views]
    best = min((each.best for each in problems), key=lambda search: search.cost)
    values = np.where(np.abs(best.jac).max(axis=0) > 1e-6, best.x, np.nan)
    if not values[1] >= _NO_CORRECTION:
        values[2:] = np.nan

    # A week in which both the player and the rule ordered nothing says nothing of the noise.
    freedom = max(np.count_nonzero((chosen != 0) | (best.fun != 0)) - len(PARAMETERS), 1)
    rounding = 0.0 if (chosen % 1).any() else 1 / 12 / unit**2
    noise, t = max(2 * best.cost / freedom, rounding, _EXACT), stdtrit(freedom, 0.975)

    def allowed(points: Array) -> Array:
        # Stock that is seldom corrected wanders, and then seems to be corrected more than it is,
        # as in a test for a unit root. The margin is fitted to simulated players.
        margin = 1.3 / (1 + (points[..., 1] * len(chosen) / 4) ** 2)
        sums: Array = 2 * best.cost + noise * (t + margin) ** 2
        return sums

    fitting = (each for each in problems if 2 * each.best.cost <= allowed(each.best.x))
    limits = np.hstack([each.limits(allowed) for each in fitting])
    low, high = limits.min(axis=1), limits.max(axis=1)
    # From the longer side, so that 1.96 standard errors either way hold the whole interval.
    error = np.maximum(high - values, values - low) / 1.96
    table = (np.array([values, error, low, high]) * [1, 1, 1, unit]).round(6)
    mean_square, variance = np.mean(best.fun**2) * unit**2, np.var(chosen)
    return {
        **dict(zip(PARAMETERS, table[0].tolist(), strict=True)),
        "r_squared": round(float(1 - mean_square / variance), 6),
        "rmse": round(float(np.sqrt(mean_square)), 6),
        **dict(zip(UNCERTAINTY, table[1:].T.ravel().tolist(), strict=True)),
    }


class _Problem:
    """One view's least squares, in units of a usual order."""

    def __init__(self, seen: Observations, chosen: Array, counted: Any, unit: float) -> None:
        self._seen = seen = Observations(*(values / unit for values in vars(seen).values()))
        self._chosen, self._counted = chosen / unit, np.flatnonzero(counted)
        most_stock = 20 * max(np.abs(seen.net_stock).max(), seen.supply_line.max(), 1.0)
        self._upper = np.array([1, 1, 1, most_stock])
        starts = _starts(self._errors, most_stock)
        if np.allclose(seen.demand[self._counted], self._chosen):
            starts.insert(0, _PASS_THROUGH)
        searches = [
            least_squares(
                lambda point: self._errors(point.tolist()),
                start,
                self._slopes,
                bounds=(0, self._upper),
                x_scale=[1, 1, 1, 10],
                ftol=1e-6,
                max_nfev=60,
            )
            for start in starts[:_STARTS]
        ]
        # A base stock passes orders through too. Of such equals, the first is the plainer.
        self.best = min(searches, key=lambda search: max(search.cost, _EXACT))
        base_stock = [0, 1, 1, np.clip(np.mean(seen.net_stock + seen.supply_line), 0, most_stock)]
        self._rivals = np.array([*(each.x for each in searches), *starts[_STARTS:], base_stock])

    def limits(self, allowed: Callable[[Array], Array]) -> Array:
        """Return each parameter's least and most. S′ has no most if the search's is allowed."""
        limits = profile_limits(self._errors_at, self.best.x, self._rivals, self._upper, allowed)
        if np.isclose(limits[3, 1], self._upper[3]):
            limits[3, 1] = np.inf
        return limits

    def _errors(self, parameters: Sequence[Any]) -> Array:
        missed: Array = rule_orders(self._seen, *parameters)[..., self._counted] - self._chosen
        return missed

    def _errors_at(self, points: Array) -> Array:
        return self._errors(list(np.moveaxis(points[..., None], -2, 0)))

    def _slopes(self, point: Array) -> Array:
        """Take forward differences, with two forecasts where SciPy would make four."""
        (theta, *others), nudges = point.tolist(), _NUDGE * np.eye(4)[1:, :, None]
        here, *nudged = self._errors([theta, *(point[1:, None, None] + nudges)])
        rises: Array = np.array([self._errors([theta + _NUDGE, *others]), *nudged]) - here
        return rises.T / _NUDGE


def _starts(errors: Callable[[Sequence[Any]], Array], most_stock: float) -> list[list[float]]:
    """Return a grid's best point for each θ, best first. The cut-off at zero makes minima."""
    stocks = np.geomspace(0.1, most_stock / 2, 20)
    grid = [axis.reshape(-1, 1) for axis in np.meshgrid(_ALPHAS, _BETAS, stocks)]
    found = []
    for theta in _THETAS:
        sums = (errors([theta, *grid]) ** 2).sum(axis=-1)
        best = int(sums.argmin())
        found.append((sums[best], [theta, *(axis[best, 0] for axis in grid)]))
    return [point for _, point in sorted(found)]

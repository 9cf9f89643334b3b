"""Choosing each candidate's settings on the training part, and scoring them on the rest.

Each rule is tried on an even grid, and then moves from the best point in eight shrinking steps.
`pout` also tries `out`'s α with Ti = 1. The lowest objective in training wins, and a tie goes to
the rule listed first. The safety stock reaches `availability` in training, and is at least 0. With
cost rates it is what "optimal" gives there, as is the regular capacity, and may be negative.

The search never sees the held-out values, but `missing="interpolate"` fills a gap at the split from
both sides.
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from chainsim.engines.batch.engine import FORECAST_MSE
from chainsim.model.quantity import Array
from chainsim.options.item_trials import BacktestOptions
from chainsim.studies.backtest.candidates import CANDIDATES, OUT, POUT, Settings
from chainsim.studies.backtest.items import Item
from chainsim.studies.backtest.runs import Runs

_STEPS = 0.5 ** np.array([1, 1, 2, 2, 3, 4, 5, 6])
"""The length of each step after the grid, as a share of the grid's spacing."""
_TIE = 1e-9

Score = Callable[[Settings], Array]


def try_candidates(options: BacktestOptions, items: Sequence[Item]) -> dict[str, dict[str, Array]]:
    """Return each candidate's columns of the results, with a value an item."""
    found: dict[str, dict[str, Array]] = {}
    for name, candidate in CANDIDATES.items():
        training = Runs(options, candidate, items, held_out=False)
        settings = _search(training, _score(training))
        if candidate is POUT:
            settings = _or_baseline(training, settings, found[OUT.name]["alpha"][:, None])
        settings = training.with_levels(settings)
        test = Runs(options, candidate, items, held_out=True)
        plain = test.measure(settings, ["nervousness"], "demand_forecast")
        columns = {
            **test.measure(settings, guidance="proportional"),
            **settings,
            "train_objective": training.objective(settings),
            "test_objective": test.objective(settings),
            "nervousness_without_pfg": plain["nervousness"],
            "negative_orders": training.negative_orders(settings) + test.negative_orders(settings),
        }
        found[name] = {column: values[:, 0] for column, values in columns.items()}
        found[name]["start"] = np.array([item.level for item in items])
    return found


def first_best(scores: Array) -> NDArray[np.intp]:
    """Return the first column in each row that only rounding could tell from the least."""
    scores = np.where(np.isnan(scores), np.inf, scores)
    least = scores.min(axis=1, keepdims=True)
    return np.asarray((scores <= least + _TIE * np.abs(least)).argmax(axis=1))


def _score(runs: Runs) -> Score:
    if runs.candidate is OUT:
        return lambda settings: runs.measure(settings, [FORECAST_MSE])[FORECAST_MSE]
    if "cost" in runs.options.objective:
        return lambda settings: runs.objective(runs.with_levels(settings))
    return runs.objective


def _search(runs: Runs, score: Score) -> Settings:
    """Try an even grid, then move from its best point to the best neighbour in shrinking steps."""
    candidate, lead_time = runs.candidate, runs.options.lead_time
    counts = np.array(list(candidate.grid.values()))

    def best_of(points: Array) -> Array:
        chosen = first_best(score(candidate.at(points, lead_time)))
        return np.take_along_axis(points, chosen[None, :, None], axis=2)

    grid = np.array(list(product(*(np.linspace(0, 1, count) for count in counts)))).T
    best = best_of(grid[:, None].repeat(runs.size, axis=1))
    moves = np.array(list(product((0, -1, 1), repeat=len(counts)))) / (counts - 1)
    for step in _STEPS:
        best = best_of(np.clip(best + step * moves.T[:, None], 0, 1))
    return candidate.at(best, lead_time)


def _or_baseline(runs: Runs, found: Settings, alpha: Array) -> Settings:
    """`pout` with Ti = 1 is `out`, so it need never do worse than that in training."""
    baseline = {"alpha": alpha, "ti": np.ones_like(alpha)}
    both = {name: np.hstack([baseline[name], found[name]]) for name in baseline}
    chosen = first_best(_score(runs)(both))[:, None]
    return {name: np.take_along_axis(values, chosen, axis=1) for name, values in both.items()}

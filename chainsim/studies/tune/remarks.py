"""What a reader should know about a search, in sentences."""

from collections.abc import Iterator
from math import inf

import numpy as np

from chainsim.report.text import number
from chainsim.scenario.scenario import Scenario, chain_of, settings_of
from chainsim.studies.optimal import wants_optimal
from chainsim.studies.tune.measuring import Simulated
from chainsim.studies.tune.objective import WeightedSum
from chainsim.studies.tune.space import shares_of
from chainsim.studies.tune.trials import Trials
from chainsim.wording import counted

_BESIDE = 1e-3
"""A share of the box."""


def is_flat(trials: Trials, axis: int) -> bool:
    values = [value for point in trials.line(axis) if (value := trials.values[point]) < inf]
    return len(values) > 1 and max(values) - min(values) <= 1e-11 * abs(min(values))


def on_bounds(trials: Trials) -> dict[str, str]:
    """Return "low" or "high" for each setting that its bound holds back."""
    return {
        axis.path: "low" if value == axis.low else "high"
        for n, (axis, value) in enumerate(zip(trials.axes, trials.best, strict=True))
        if axis.low < axis.high and value in (axis.low, axis.high) and not is_flat(trials, n)
    }


def about_the_best(trials: Trials) -> Iterator[str]:
    held = on_bounds(trials)
    for n, (axis, value) in enumerate(zip(trials.axes, trials.best, strict=True)):
        if axis.path in held:
            side, beyond = ("lower", "below") if held[axis.path] == "low" else ("upper", "above")
            yield (
                f"The best {axis.path} lies on its {side} bound, {value:.10g}. If the setting can "
                f"go {beyond} that, a wider range may give a better result."
            )
        elif is_flat(trials, n):
            yield f"With the other settings as they are, {axis.path} does not affect the objective."
    if not trials.problems:
        return
    unusable = list(trials.problems)
    gaps = np.abs(shares_of(trials.axes, unusable) - shares_of(trials.axes, [trials.best]))
    nearest = unusable[int(gaps.max(axis=1).argmin())]
    if gaps.max(axis=1).min() < _BESIDE:
        yield "The best point lies on the edge of the settings that can be used."
    yield (
        f"Stepped around {counted(len(unusable), 'point')} with no usable result. The nearest is "
        f"at {trials.describe(nearest)}: {trials.problems[nearest]}"
    )


def why_simulated(scenario: Scenario, refusal: Exception) -> str:
    if not settings_of(scenario).linear:
        return "The chain is not linear, so it has no exact analysis."
    reason = str(refusal).split(". ")[0]  # The advice that follows is to simulate.
    return f"There is no exact answer ({reason.removesuffix('.')})."


def method(
    trials: Trials, best: Scenario, why_simulated: str, asked: int | None
) -> tuple[list[str], list[str]]:
    """Return notes on how the points were measured, and cautions about the best one's runs."""
    measurer, tried = trials.measurer, counted(len(trials.values), "point")
    again = ['The "optimal" settings were worked out again at each point.'] * wants_optimal(best)
    if not isinstance(measurer, Simulated):
        unused = ["An exact answer needs no replications, so none were run."] * bool(asked)
        return [f"Tried {tried}, by exact analysis of the long run.", *unused, *again], []
    runs, cautions = measurer.inspect(trials.changes(trials.best))
    each = f"the same {counted(len(runs), 'replication')} of " * chain_of(best).is_random
    notes = [
        f"Tried {tried} on the {measurer.engine} engine, each with {each}"
        f"{counted(best.periods, 'period')}. {why_simulated}".strip()
    ]
    if len(runs) > 1 and isinstance(trials.objective, WeightedSum):
        values = [value for run in runs if not isinstance(value := trials.objective.of(run), str)]
        if len(values) > 1:
            error = np.std(values, ddof=1) / np.sqrt(len(values))
            notes.append(
                f"The objective has a standard error of {number(error, '.2g')}. The settings were "
                "chosen on these very runs, so fresh ones tend to come out a little worse."
            )
    return [*notes, *again, *measurer.notes], cautions

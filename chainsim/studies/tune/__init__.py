"""Finding the settings that minimise an objective.

`space` reads the bounds and `objective` what to minimise. `trials` joins the `search`, which
`polish` finishes, to a way of `measuring` points. `remarks` explains the `result`.
"""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing

from chainsim.engines.exact.linearity import NotExact
from chainsim.engines.tape.recording import NotOnTape
from chainsim.errors import ChainsimWarning, whole_number
from chainsim.model.cautions import cautions
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of, notes_of
from chainsim.studies.sweep import Runner
from chainsim.studies.tune import remarks
from chainsim.studies.tune.measuring import Exact, Simulated
from chainsim.studies.tune.objective import Minimize, WeightedSum, read_objective
from chainsim.studies.tune.result import Tuning
from chainsim.studies.tune.space import read_axes
from chainsim.studies.tune.trials import Trials

_MOST_REPLICATIONS = 10_000


def tune(
    scenario: Scenario,
    bounds: Mapping[str, Sequence[float]],
    minimize: Minimize,
    *,
    engine: str = "auto",
    replications: int | None = None,
    workers: int | None = None,
    progress: bool | Progress = True,
) -> Tuning:
    """Find the settings, within `bounds` of {path: (low, high)}, that make an objective least.

    `minimize` is a term such as "retailer.cost" or "*.cost", a list of terms to add up,
    {term: weight}, or a function of the summary. Invalid and unstable settings are stepped
    around, and "optimal" settings are worked out again at each point.

    `engine` is "auto" (exact where it can be, else batch, else events) or one of those three. A
    simulation averages the same `replications` at every point, on up to `workers` cores.
    `progress` is False for no bar, or a function to call with the points tried and a guess at the
    number in all.
    """
    runner = Runner(scenario, engine, workers)
    if replications is not None:
        replications = whole_number("replications", replications, least=1, most=_MOST_REPLICATIONS)
    axes, objective = read_axes(scenario, bounds), read_objective(scenario, minimize)

    with closing(runner), as_asked(progress, "Tuning") as report:
        why_simulated = ""
        if engine in ("auto", "exact"):
            try:
                if isinstance(objective, WeightedSum) and "reschedules" in objective.measures:
                    raise NotExact("minimize: only a simulation counts reschedules. Simulate it.")
                trials = Trials(axes, objective, Exact(scenario), report)
                return _result(scenario, trials, "", replications)
            except (NotExact, NotOnTape) as error:
                if engine == "exact":
                    raise
                why_simulated = remarks.why_simulated(scenario, error)
        simulated = Simulated(runner, replications, objective.measures)
        return _result(
            scenario, Trials(axes, objective, simulated, report), why_simulated, replications
        )


def _result(scenario: Scenario, trials: Trials, why_simulated: str, asked: int | None) -> Tuning:
    best = scenario.replace(trials.changes(trials.best))
    method, about_the_runs = remarks.method(trials, best, why_simulated, asked)
    doubts = [*cautions(chain_of(best)), *about_the_runs]
    for caution in doubts:
        warnings.warn(caution, ChainsimWarning, stacklevel=3)
    notes = [*remarks.about_the_best(trials), *doubts, *method, *notes_of(best)]
    return Tuning(best, trials, notes)

"""Experiments: many replications of a scenario, over a grid of settings.

`points` reads the grid, and `plan` checks it and groups the points that can share a tape. The
`runner` cuts the work into `pieces`, which local `workers` or a `cluster` run and a `checkpoint`
saves. Their `findings` become the `result`.

Other studies use `Runner` to measure points of their own, `estimate` for intervals,
`sameness_caution` for why there are none, and `efficient` for a Pareto front.
"""

import os
from contextlib import closing
from typing import Any

from chainsim.errors import ChainsimError
from chainsim.model.own_measures import OwnMeasures
from chainsim.notes import Note, as_note, caution, warn
from chainsim.options.experiments import SweepOptions
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.simulate import Setup, early_overloads
from chainsim.studies.sweep.cautions import sameness_caution
from chainsim.studies.sweep.estimates import as_good_as, efficient, estimate
from chainsim.studies.sweep.plan import LONGEST_HORIZON
from chainsim.studies.sweep.points import Grid, Points, read_points
from chainsim.studies.sweep.result import Sweep
from chainsim.studies.sweep.runner import Runner
from chainsim.wording import counted

__all__ = [
    "LONGEST_HORIZON",
    "Runner",
    "as_good_as",
    "efficient",
    "estimate",
    "sameness_caution",
    "sweep",
]

DEFAULT_REPLICATIONS = 100
MAX_ROWS = 5_000_000
"""Points × replications × stages. Each row of the results takes 200 bytes."""


def sweep(
    scenario: Scenario,
    grid: Grid | None = None,
    replications: int | None = None,
    *,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Progress = True,
    measures: OwnMeasures | None = None,
    setup: Setup | None = None,
) -> Sweep:
    """Run replications of a scenario at each point of a grid, on common random numbers.

    Replication r of a point is `simulate(scenario.replace(point), replication=r)`. "optimal"
    settings are worked out once for each point. A sweep has at most 1,000,000 points and 5,000,000
    rows (points × replications × stages).

    Args:
        scenario: What to run.
        grid: {path: values}, of which every combination is a point; or the points one by one, as
            a list of {path: value} or a DataFrame. By default the scenario runs as it is.
        replications: Runs at each point: by default 100, or 1 if nothing is of a random kind.
        engine: "batch", "events", "exact", or "auto", which is batch but for a rule that branches
            or a horizon of over 120.
        workers: The most cores to use; by default all.
        scheduler: A dask.distributed address or client, to run the work on a cluster.
        checkpoint: A folder for finished pieces, from which the same sweep carries on.
        progress: False for no bar, or a function to call with the work done and the work in all.
        measures: {name: function of one period of a stage}. Each one's mean becomes a column.
        setup: A function that is given each replication's `Simulation` before period 1. It selects
            the events engine.

    Returns:
        The runs of every point. One that cannot run is left out, and `problems` says why.

    Raises:
        ChainsimError: If an argument is wrong, or no point can run.
    """
    options = SweepOptions.of(locals())
    replications = 1 if engine == "exact" else options.replications
    with closing(
        Runner(scenario, engine, options.workers, scheduler, measures=measures, setup=setup)
    ) as runner:
        points = read_points(grid)
        _check_rows(points, replications or 1, scenario)

        plan = runner.plan(points)
        _check_some_left(points, plan.faults)
        replications = replications or (DEFAULT_REPLICATIONS if plan.is_random else 1)
        _check_rows(points, replications, scenario)

        with as_asked(progress, "Sweeping") as report:
            findings = runner.run(plan, replications, report, checkpoint)

    faults, cautions = findings.problems()
    _check_some_left(points, faults)
    warn(_summed_up(points, faults, "left out"))
    reasons = {point: " ".join(notes) for point, notes in cautions.items()}
    if len(points) == 1:
        warn(cautions.get(0, ()))
    else:
        warn(_summed_up(points, reasons, "run, but with a caution"))
    if setup is None:
        warn(_overloads(scenario, points, faults))
    return Sweep(findings, faults, reasons)


def _overloads(scenario: Scenario, points: Points, faults: dict[int, str]) -> list[Note]:
    """Lanes keep no loads by period, so the first, middle and last points stand for all."""
    may_have_resources = any(path.startswith("resource") for path in points.paths)
    if not (may_have_resources or chain_of(scenario).settings.resource):
        return []
    ran = [point for point in range(len(points)) if point not in faults]
    for point in dict.fromkeys((ran[0], ran[len(ran) // 2], ran[-1])):
        if notes := early_overloads(scenario.replace(points.changes(point))):
            at = f" at {points.describe(point)}" if points.paths else ""
            return [note.within(f"In the first replication{at}, ") for note in notes]
    return []


def _check_rows(points: Points, replications: int, scenario: Scenario) -> None:
    stages = len(scenario.stages)
    if (rows := len(points) * replications * stages) > MAX_ROWS:
        raise ChainsimError(
            f"replications: {counted(len(points), 'point')} × {replications:,} replications × "
            f"{counted(stages, 'stage')} make {rows:,} rows of results, and the limit is "
            f"{MAX_ROWS:,}. Use fewer points, or fewer and longer replications."
        )


def _check_some_left(points: Points, faults: dict[int, str]) -> None:
    if len(faults) == len(points) == 1:
        raise ChainsimError(faults[0])
    if len(faults) == len(points):
        raise ChainsimError(f"none of the {len(points):,} points can run. {_at(points, 0, faults)}")


def _at(points: Points, point: int, reasons: dict[int, str]) -> str:
    return f"At {points.describe(point) or 'the scenario as it is'}: {reasons[point]}"


def _summed_up(points: Points, reasons: dict[int, str], what: str) -> list[Note]:
    """Return one caution for all these points, or none if there are none."""
    if len(points) == 1 or not reasons:
        return [as_note(reason).as_kind("caution") for reason in reasons.values()]
    first, verb = min(reasons), "was" if len(reasons) == 1 else "were"
    count = f"{len(reasons):,} of {len(points):,} points {verb} {what}."
    return [caution(f"{count} {_at(points, first, reasons)}", place=points.describe(first))]

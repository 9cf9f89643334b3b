"""Experiments: many replications of a scenario, over a grid of settings.

`points` reads the grid, and `plan` checks it and groups the points that can share a tape. The work
is cut into `pieces`, which `local` or `cluster` runs and `checkpoint` saves. `result` is what the
user gets back.
"""

import os
import warnings
from contextlib import ExitStack, closing
from typing import Any

from chainsim.errors import ChainsimError, ChainsimWarning, whole_number
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.sweep.arguments import EVERY_STAGE, check_engine, read_term, worker_count
from chainsim.studies.sweep.checkpoint import Checkpoint, identity
from chainsim.studies.sweep.cluster import Cluster
from chainsim.studies.sweep.collect import Findings, carry_out
from chainsim.studies.sweep.local import LocalWorkers
from chainsim.studies.sweep.pickling import own_rules
from chainsim.studies.sweep.pieces import forget_tapes
from chainsim.studies.sweep.plan import Plan, make_plan
from chainsim.studies.sweep.points import Grid, Points, read_points
from chainsim.studies.sweep.result import Sweep
from chainsim.studies.sweep.review import cut_off_cautions, unstable_points
from chainsim.wording import counted

__all__ = [
    "EVERY_STAGE",
    "Findings",
    "LocalWorkers",
    "carry_out",
    "check_engine",
    "forget_tapes",
    "make_plan",
    "own_rules",
    "read_points",
    "read_term",
    "sweep",
    "worker_count",
]

DEFAULT_REPLICATIONS = 100
MAX_ROWS = 5_000_000
"""Points × replications × stages. Each row of the results takes 200 bytes."""

_ON_TAPE = "Every rule is plain arithmetic, so the batch engine runs many replications at once."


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
) -> Sweep:
    """Run replications of a scenario at each point of a grid, on common random numbers.

    `grid` maps paths to lists of values, and every combination is a point; or it lists the
    points, each a dict of paths and values. A point that cannot run is left out, and the result's
    `problems` says why. `replications` defaults to 100, or to 1 if nothing is random.

    `engine` is "auto" (batch where it can, else events), "batch", "events" or "exact". `workers`
    limits the cores used here; `scheduler`, a dask.distributed address or client, moves the work
    to a cluster. `checkpoint` is a folder for finished pieces, from which the same sweep carries
    on. `progress` is False for no bar, or a function to call with the work done and in all.
    """
    chain_of(scenario)
    check_engine(engine)
    workers = worker_count(workers)
    if replications is not None:
        replications = whole_number("replications", replications, least=1)
    points = read_points(grid)
    _check_rows(points, 1 if engine == "exact" else replications or 1, scenario)

    with ExitStack() as stack:
        stack.callback(forget_tapes)
        plan = make_plan(scenario, points, engine)
        _check_some_left(points, plan.faults)
        is_random = any(group.is_random for group in plan.groups)
        replications = replications or (DEFAULT_REPLICATIONS if is_random else 1)
        replications = 1 if engine == "exact" else replications
        _check_rows(points, replications, scenario)
        executor = (
            LocalWorkers(workers, plan.rules)
            if scheduler is None
            else Cluster(scheduler, plan.rules)
        )
        stack.enter_context(closing(executor))
        saved = None
        if checkpoint is not None:
            saved = Checkpoint(checkpoint, identity(scenario, points, plan, replications, engine))
        report = stack.enter_context(as_asked(progress, "Sweeping"))
        findings = Findings(plan, len(points), replications, len(scenario.stages))
        carry_out(plan, findings, executor, saved, report)

    faults = findings.faults()
    if plan.rules:
        faults = {**unstable_points(scenario, points, findings.values), **faults}
    _check_some_left(points, faults)
    cautions = {**cut_off_cautions(scenario, findings.values), **plan.cautions}
    cautions = {point: cautions[point] for point in sorted(cautions) if point not in faults}
    _warn(points, faults, "left out")
    _warn(points, cautions, "run, but with a caution")
    return Sweep(
        scenario,
        points,
        findings.values[..., :-1],
        *_engine_and_reason(plan, engine),
        notes=[*dict.fromkeys(plan.notes), *sorted(findings.notes)],
        faults=faults,
        cautions=cautions,
        is_random=is_random and engine != "exact",
    )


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


def _warn(points: Points, reasons: dict[int, str], what: str) -> None:
    if not reasons:
        return
    first = min(reasons)
    message = reasons[first]
    if len(points) > 1:
        count = f"{len(reasons):,} of {len(points):,} points"
        message = f"{count} {'was' if len(reasons) == 1 else 'were'} {what}. "
        message += _at(points, first, reasons)
    warnings.warn(message, ChainsimWarning, stacklevel=3)


def _engine_and_reason(plan: Plan, asked: str) -> tuple[str, str]:
    if asked != "auto":
        return asked, f"The {asked} engine was asked for."
    used = sorted({group.engine for group in plan.groups})
    reasons = list(dict.fromkeys(plan.off_tape))[:3]
    if len(used) > 1:
        reasons.append("The other points ran on the batch engine.")
    return " and ".join(used), " ".join(reasons) or _ON_TAPE

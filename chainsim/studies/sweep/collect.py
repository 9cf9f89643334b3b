"""Cutting a plan into pieces, having them run, and gathering what they find."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, Protocol

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.sweep.checkpoint import Checkpoint
from chainsim.studies.sweep.pieces import COLUMNS, SETTLE, Finished, Piece
from chainsim.studies.sweep.plan import Group, Plan
from chainsim.studies.sweep.points import Indices

# Each makes a piece take about a tenth of a second.
_OPERATIONS = 600_000_000
_EVENTS_STAGE_PERIODS = 20_000
_POINTS_WORKED_OUT = 8

_COST_OF_A_LANE = 100_000
"""In operations: seeding it and finishing its measures."""
_COST_OF_A_RUN = 200
"""In stage-periods of the events engine."""
_COST_OF_SETTLING = 10
"""In replications, for the progress bar."""
_MOST_PIECES = 2_000
"""In a group. Beyond this, pieces grow instead."""


class Executor(Protocol):
    def run(self, pieces: Sequence[Piece], *, frees_the_lock: bool) -> Any:
        """Return a generator of each piece with its result, in any order.

        `frees_the_lock` says that the work is compiled, so that threads can share it.
        """


class Findings:
    """All that the pieces have found so far."""

    def __init__(self, plan: Plan, points: int, replications: int, stages: int) -> None:
        self.values = np.full((points, replications, stages, len(COLUMNS)), np.nan)
        self.done = np.zeros((points, replications), dtype=bool)
        self.levels: dict[int, Array] = {}
        self.notes: set[str] = set()
        self._faults = {point: (-1, reason) for point, reason in plan.faults.items()}

    def add(self, finished: Finished) -> None:
        self.notes.update(finished.notes)
        for point, replication, reason in finished.faults:
            # The earliest replication is named, in whatever order the pieces come.
            fault = (replication if finished.work in ("batch", "events") else -1, reason)
            self._faults[point] = min(self._faults.get(point, fault), fault)
        if finished.work == SETTLE:
            self.levels.update(zip(finished.points.tolist(), finished.values, strict=True))
        else:
            rows = slice(finished.first, finished.first + finished.values.shape[1])
            self.values[finished.points, rows] = finished.values
            self.done[finished.points, rows] = True

    def faults(self) -> dict[int, str]:
        return {
            point: f"replication {replication}: {reason}" if replication > 0 else reason
            for point, (replication, reason) in sorted(self._faults.items())
        }

    def can_run(self, points: Indices) -> Indices:
        """Return the places of the points that have not failed before any run."""
        faults = self._faults
        return np.flatnonzero([faults.get(point, (0,))[0] >= 0 for point in points.tolist()])


def carry_out(
    plan: Plan,
    findings: Findings,
    executor: Executor,
    checkpoint: Checkpoint | None,
    progress: Callable[[int, int], None],
) -> None:
    """Work out "optimal" settings, once for each point, and then run the replications."""
    for finished in checkpoint.load() if checkpoint else ():
        findings.add(finished)
    replications = findings.done.shape[1]
    runs = [replications if group.is_random else 1 for group in plan.groups]
    weights = {
        group.shape: (replications // count, _COST_OF_SETTLING if _settles(group) else 0)
        for group, count in zip(plan.groups, runs, strict=True)
    }
    total = sum(len(g.points) * (replications + weights[g.shape][1]) for g in plan.groups)
    done = 0

    def run(pieces: list[Piece], *, frees_the_lock: bool) -> None:
        nonlocal done
        if not pieces:
            return
        with closing(executor.run(pieces, frees_the_lock=frees_the_lock)) as results:
            for piece, finished in results:
                if checkpoint:
                    checkpoint.save(finished)
                findings.add(finished)
                done += weight([piece])
                progress(done, total)

    def weight(pieces: Iterable[Piece]) -> int:
        return sum(
            len(p.points) * len(p.replications) * weights[p.shape][p.work == SETTLE] for p in pieces
        )

    settling = [p for group in plan.groups if _settles(group) for p in _settling(group, findings)]
    done = sum(len(g.points) * weights[g.shape][1] for g in plan.groups) - weight(settling)
    run(settling, frees_the_lock=False)
    batches: dict[bool, list[Piece]] = {True: [], False: []}
    for group, count in zip(plan.groups, runs, strict=True):
        batches[group.can_compile] += _running(group, count, findings)
    done = total - sum(map(weight, batches.values()))
    for frees_the_lock, pieces in batches.items():
        run(pieces, frees_the_lock=frees_the_lock)
    for group in plan.groups:
        if not group.is_random:
            findings.values[group.points, 1:] = findings.values[group.points, :1]
    progress(total, total)


def _settles(group: Group) -> bool:
    return bool(group.shape.optimal_paths) and group.engine != "exact"


def _settling(group: Group, findings: Findings) -> Iterator[Piece]:
    places = np.flatnonzero([point not in findings.levels for point in group.points.tolist()])
    for chosen in _chunks(places, max(_POINTS_WORKED_OUT, len(places) // _MOST_PIECES)):
        settings = {path: values[chosen] for path, values in group.settings.items()}
        yield Piece(SETTLE, group.shape, group.points[chosen], settings, range(1))


def _running(group: Group, replications: int, findings: Findings) -> Iterator[Piece]:
    places = findings.can_run(group.points)
    lanes = max(lanes_in_a_piece(group), len(places) * replications // _MOST_PIECES)
    # Lanes of one replication share their noise, so a batch piece takes many points at once.
    across = min(len(places), 64) if group.engine == "batch" else 1
    rows = min(max(lanes // max(across, 1), 1), replications)
    repeats = -(-len(places) * replications // lanes)
    for chosen in _chunks(places, max(lanes // rows, 1)):
        points = group.points[chosen]
        settings = {path: values[chosen] for path, values in group.settings.items()}
        if _settles(group):
            levels = np.array([findings.levels[point] for point in points.tolist()])
            settings.update(zip(group.shape.optimal_paths, levels.T, strict=True))
        for first in range(0, replications, rows):
            last = min(first + rows, replications)
            if not findings.done[points, first:last].all():
                yield Piece(
                    group.engine, group.shape, points, settings, range(first, last), repeats
                )


def lanes_in_a_piece(group: Group) -> int:
    if group.engine == "exact":
        return _POINTS_WORKED_OUT
    if group.engine == "events":
        return max(_EVENTS_STAGE_PERIODS // (group.stage_periods + _COST_OF_A_RUN), 1)
    # Whole vectors when compiled; arrays long enough to repay a call to numpy when not.
    unit = 8 if group.can_compile else 1_024
    return max(_OPERATIONS // (group.operations + _COST_OF_A_LANE) // unit, 1) * unit


def _chunks(places: Indices, size: int) -> Iterator[Indices]:
    return (places[start : start + size] for start in range(0, len(places), size))

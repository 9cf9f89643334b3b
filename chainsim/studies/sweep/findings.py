"""What the pieces of a sweep have found, and the problems that show only there.

A user's rule is tested for stability only in a linear scenario, where `bullwhip` or `nsamp` exceeds
100.
"""

from contextlib import suppress

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.cautions import cut_off_caution
from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.notes import Note
from chainsim.studies.sweep.pieces import SETTLE, Finished
from chainsim.studies.sweep.plan import Plan
from chainsim.studies.sweep.points import Indices

_HIGH_AMPLIFICATION = 100
"""An amplification beyond this is worth the milliseconds that finding the poles takes."""


class Findings:
    def __init__(self, plan: Plan, replications: int) -> None:
        self.plan = plan
        points, stages = len(plan.points), len(plan.scenario.stages)
        self.values = np.full((points, replications, stages, len(plan.own.columns) + 1), np.nan)
        """By point, replication, stage and measure, as in a `Finished` piece."""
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

    def cut_off(self, point: int) -> list[Note]:
        """Return a caution for each market of a point whose demand was often cut off at zero."""
        shares = self.values[point, ..., -1].mean(axis=0).tolist()
        found = map(cut_off_caution, self.plan.scenario.stages, shares, [1] * len(shares))
        return [caution for caution in found if caution]

    def problems(self) -> tuple[dict[int, str], dict[int, list[Note]]]:
        """Return the reasons for the points that are left out, and for those with a caution."""
        faults = {**self._unstable(), **self.faults()}
        suspects = np.flatnonzero((self.values[..., -1] > 0).any(axis=(1, 2))).tolist()
        cautions = dict(self.plan.cautions)
        for point in suspects:
            cautions[point] = [*cautions.get(point, ()), *self.cut_off(point)[-1:]]
        return faults, {p: cautions[p] for p in sorted(cautions) if cautions[p] and p not in faults}

    def _unstable(self) -> dict[int, str]:
        """Find where users' own linear rules are unstable. Ours are tested before they run."""
        plan, found = self.plan, {}
        ratios = self.values[:, 0, :, [MEASURES.index("bullwhip"), MEASURES.index("nsamp")]]
        suspects = np.flatnonzero((ratios > _HIGH_AMPLIFICATION).any(axis=(0, 2))).tolist()
        for point in suspects if plan.rules and plan.own.setup is None else ():
            from chainsim.studies.analyze import analyze  # Slow to load, and seldom needed.

            with suppress(ChainsimError):  # It is not linear, so it has no poles.
                table = analyze(plan.scenario.replace(plan.points.changes(point))).stability
                for stage, pole in table["largest_pole"][~table["stable"]].head(1).items():
                    found[point] = (
                        f"{stage}: these settings are unstable (a pole of size {pole:.4g}), so "
                        "swings do not die away. Correct stock more slowly."
                    )
        return found

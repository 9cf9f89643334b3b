"""The summary at each point of a search: exact, or simulated as a sweep would."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import ceil, isinf

import numpy as np

from chainsim.engines.exact.linearity import NotExact
from chainsim.engines.tape.recording import NotOnTape
from chainsim.errors import ChainsimError
from chainsim.model.cautions import cut_off_caution, instability_caution
from chainsim.model.measures import MEASURES
from chainsim.model.quantity import Array
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.analyze import exact_measures
from chainsim.studies.sweep import Runner

Changes = Mapping[str, float]
Progress = Callable[[int], None]
"""Takes the number of points done."""

_PERIODS = {"batch": 50_000, "events": 5_000}
"""Measured periods at each point, unless the user says how many replications to make."""
_MOST_REPLICATIONS = {"batch": 200, "events": 20}
_MOST_ROWS = 200_000
"""Points × replications × stages in memory at once."""


class Exact:
    engine = "exact"
    replications = None

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def measure(self, points: Sequence[Changes], progress: Progress) -> Iterator[Array | str]:
        """Yield each point's measures by stage, or why it has none.

        Raises `NotExact` or `NotOnTape` if any point needs a simulation.
        """
        for done, changes in enumerate(points):
            progress(done)
            yield self._measure(changes)

    def in_full(self, point: Changes) -> Array:
        """Return a usable point's measures by stage."""
        return _usable(self._measure(point))

    def _measure(self, changes: Changes) -> Array | str:
        try:
            scenario = self._scenario.replace(changes)
            rows = exact_measures(scenario)
        except (NotExact, NotOnTape):
            raise
        except ChainsimError as error:
            return str(error)
        except ArithmeticError as error:
            return f"a rule raised {type(error).__name__}: {error}."
        for stage, row in zip(chain_of(scenario).stages, rows.values(), strict=True):
            if isinf(row["bullwhip"]) or isinf(row["nsamp"]):
                return instability_caution(stage) or f"{stage.name} is unstable."
        return np.array([[row[name] for name in MEASURES] for row in rows.values()])


class Simulated:
    """Every point meets the same random numbers, so the objective is a fixed function."""

    def __init__(self, runner: Runner, replications: int | None, needed: Sequence[str]) -> None:
        self._runner, self._scenario, self._wanted = runner, runner.scenario, replications
        self._needed = needed
        self._kept: dict[tuple[float, ...], Array] = {}
        self._engines: set[str] = set()
        self.replications: int | None = None
        self.notes: dict[str, None] = {}
        """Why the events engine was taken, and how "optimal" settings were worked out."""

    @property
    def engine(self) -> str:
        return " and ".join(sorted(self._engines))

    def measure(self, points: Sequence[Changes], progress: Progress) -> Iterator[Array | str]:
        """Yield each point's measures by stage, averaged over the replications.

        Those that are not `needed` may be NaN.
        """
        most = self.replications or self._wanted or _MOST_REPLICATIONS["batch"]
        at_once = max(_MOST_ROWS // (most * len(self._scenario.stages)), 1)
        for start in range(0, len(points), at_once):
            for runs in self._runs(points[start : start + at_once], self._needed, progress, start):
                yield runs if isinstance(runs, str) else _mean(runs[..., :-1])

    def in_full(self, point: Changes) -> Array:
        """Return all the measures of a usable point."""
        return _mean(self.inspect(point)[0])

    def inspect(self, point: Changes) -> tuple[Array, list[str]]:
        """Return a usable point's measures in each replication, and any cautions about them."""
        if (key := tuple(point.values())) not in self._kept:
            self._kept[key] = _usable(*self._runs([point], MEASURES, lambda done: None, 0))
        runs = self._kept[key]
        shares = zip(self._scenario.stages, runs[..., -1].mean(axis=0), strict=True)
        cautions = [cut_off_caution(stage, share, 1) for stage, share in shares]
        return runs[..., :-1], [caution for caution in cautions if caution]

    def _runs(
        self, points: Sequence[Changes], measures: Sequence[str], progress: Progress, before: int
    ) -> list[Array | str]:
        def report(done: int, total: int) -> None:
            progress(before + len(points) * done // max(total, 1))

        plan = self._runner.plan(points, measures)
        self._engines.update(group.engine for group in plan.groups)
        if plan.groups and self.replications is None:
            self.replications = (self._wanted or self._enough()) if plan.is_random else 1
        findings = self._runner.run(plan, self.replications or 1, report)
        self.notes.update(dict.fromkeys([*plan.off_tape[:1], *sorted(findings.notes)]))
        faults = findings.faults()
        return [faults.get(point, runs) for point, runs in enumerate(findings.values)]

    def _enough(self) -> int:
        engine = "events" if "events" in self._engines else "batch"
        measured = self._scenario.periods - self._scenario.warmup
        return min(ceil(_PERIODS[engine] / measured), _MOST_REPLICATIONS[engine])


def _usable(found: Array | str) -> Array:
    if isinstance(found, str):
        raise ChainsimError(found)
    return found


def _mean(runs: Array) -> Array:
    """Average over the replications in which a measure is defined."""
    defined = ~np.isnan(runs)
    with np.errstate(all="ignore"):
        mean: Array = np.where(defined, runs, 0.0).sum(axis=0) / defined.sum(axis=0)
    return mean

"""A search, with what it found at each point."""

from collections.abc import Sequence
from math import inf

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.report.progress import Progress
from chainsim.studies.tune.measuring import Exact, Simulated
from chainsim.studies.tune.objective import Objective, OwnFunction
from chainsim.studies.tune.search import Search
from chainsim.studies.tune.space import Axis, Point


class Trials:
    def __init__(
        self,
        axes: Sequence[Axis],
        objective: Objective,
        measurer: Exact | Simulated,
        progress: Progress,
    ) -> None:
        self.axes, self.objective, self.measurer = axes, objective, measurer
        self._progress = progress
        self._ran: Point = ()
        self.problems: dict[Point, str] = {}
        """Why each point that has no value has none."""
        search = Search(axes, self._evaluate, exact=isinstance(measurer, Exact))
        self.values = search.values
        best = search.run()
        self._progress(len(self.values), len(self.values))
        if best is None:
            raise ChainsimError(self._refusal())
        self.best, self.measures = best, measurer.in_full(self.changes(best))

    def changes(self, point: Point) -> dict[str, float]:
        return {axis.path: value for axis, value in zip(self.axes, point, strict=True)}

    def describe(self, point: Point) -> str:
        return ", ".join(f"{path} = {value:.6g}" for path, value in self.changes(point).items())

    def line(self, axis: int) -> list[Point]:
        """Return the points tried that differ from the best on this axis alone, in its order."""
        rest = self.best[:axis] + self.best[axis + 1 :]
        return sorted(point for point in self.values if point[:axis] + point[axis + 1 :] == rest)

    def _evaluate(self, points: list[Point]) -> list[float]:
        found = self.measurer.measure([self.changes(point) for point in points], self._report)
        return list(map(self._value, points, found))

    def _report(self, newly_done: int) -> None:
        done = len(self.values) + newly_done
        # How many points a search needs is not known until it ends.
        self._progress(done, done + 25 * len(self.axes) ** 2)

    def _value(self, point: Point, measures: Array | str) -> float:
        value = measures if isinstance(measures, str) else self.objective.of(measures)
        if not isinstance(value, str):
            return value
        self.problems[point] = value
        if not isinstance(measures, str):
            self._ran = self._ran or point
        return inf

    def _refusal(self) -> str:
        # A point that ran but has no objective says more than one that is merely out of range.
        point = self._ran or next(iter(self.problems))
        advice = "Change the bounds, the scenario or the objective."
        if (
            self._ran
            and isinstance(self.objective, OwnFunction)
            and self.measurer.engine == "exact"
        ):
            advice += ' If it reads reschedules, pass engine="batch".'
        return (
            f"tune: found no usable point among the {len(self.values):,} tried. At "
            f"{self.describe(point)}: {self.problems[point]} {advice}"
        )

"""Finding the lowest point of a box: a look at all of it, then descents from its best hollows.

The objective may have several minima, plateaus, kinks and holes, where it is infinite. Points are
asked for many at a time, which suits the batch engine. Nothing is random.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise, product
from math import inf, isfinite, prod

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.tune.space import Axis, Point, moved, point_at, shares_of

_ON_A_LINE = 21
_FOR_EACH_AXIS = 48
_FEW_ENOUGH_TO_TRY_ALL = 256
_MOST_HOLLOWS = 4
_FOR_RIVALS, _NEARLY = 4, 0.05
_MOST_ROUNDS = 200
_MOST_FRESH_STARTS = 8
_ROUGH, _FINE = 5e-3, 3e-4
"""The steps at which a descent stops, as shares of the box."""
_DIAGONAL = (0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1)
MOST_CUTS = 12
_MIXED = 100
"""In many dimensions, the first points of the sequence lie close to one curve."""
_ON_A_CUT, _LAST_STEPS = 7, 200
"""The points that `close_in` may spend along each axis of the figure, and around the best."""
_TIE, _SIMULATED_TIE = 1e-13, 1e-8


class Search:
    def __init__(
        self, axes: Sequence[Axis], evaluate: Callable[[list[Point]], list[float]], *, exact: bool
    ) -> None:
        self._axes, self._evaluate, self._exact = axes, evaluate, exact
        self.free = [n for n, axis in enumerate(axes) if axis.low < axis.high]
        self.whole = [n for n in self.free if axes[n].whole]
        self.smooth = [n for n in self.free if not axes[n].whole]
        self.values: dict[Point, float] = {}
        """Every point tried, in order."""
        self._finished: dict[Point, Point] = {}
        self._turns = 0

    def run(self) -> Point | None:
        """Return the best point, or None if none of those tried has a value."""
        spacing = self.look()
        if not any(map(isfinite, self.values.values())):
            return None
        best = self.best(self.values)
        if not spacing:
            return best
        ends: list[Point] = []
        for start in self._hollows(spacing):
            if not any(self._slopes_down(start, end) for end in ends):
                end = self._descend(start, self.free, spacing / 2)
                if not any(self._slopes_down(end, other) for other in ends):
                    ends.append(end)
        # Rough values are close enough to tell which hollows are in the running.
        best = self.best(map(self._finish, sorted(ends, key=self.values.__getitem__)[:2]))
        for _ in range(_MOST_ROUNDS):
            best = self._finish(best)
            # A plateau or a whole number can hide a better hollow from small steps.
            other = self.best(
                [best, *self._lines_through(best, self.free), *self._next_door(best, spacing)]
            )
            if other == best:
                other = self.best([best, *self._rivals(best, spacing)])
            if other == best:
                break
            best = self._descend(other, self.free, spacing / 2)
        best = self._rounded(best)
        self.best(self._lines_through(best, self.free))
        return best

    def best(self, points: Iterable[Point], tie: float = _TIE) -> Point:
        """Try the points. Of those within the share `tie` of the lowest, the first wins."""
        listed = list(dict.fromkeys(points))
        if new := [point for point in listed if point not in self.values]:
            self.values.update(zip(new, self._evaluate(new), strict=True))
        least = min(self.values[point] for point in listed)
        return next(p for p in listed if self.values[p] <= least + tie * abs(least))

    def look(self) -> float:
        """Try points all over the box. Return their spacing, or 0 if there are no others."""
        axes, free = self._axes, len(self.free)
        given = self.glance()[0]
        size = prod(int(axes[n].high - axes[n].low) + 1 for n in self.whole)
        if not self.smooth and size <= _FEW_ENOUGH_TO_TRY_ALL:
            self.best([given, *product(*(axis.spread(size) for axis in axes))])
            return 0.0
        for closer in (1, 16):
            if free == 1:
                count = closer * (_ON_A_LINE - 1)
                points = list(product(*(axis.spread(count + 1) for axis in axes)))
            else:
                count = closer * _FOR_EACH_AXIS * free
                points = [point_at(axes, shares) for shares in _scattered(count, len(axes))]
                points += product(*((axis.low, axis.high) for axis in axes)) if free < 4 else ()
            if isfinite(self.values[self.best([given, *points])]):
                break
        return float(count ** (-1 / free))

    def glance(self) -> list[Point]:
        """Return the scenario's own values, and points from the lower bounds to the upper ones."""
        given = tuple(axis.at(0.5) if axis.given is None else axis.given for axis in self._axes)
        return [given, *(point_at(self._axes, [share] * len(given)) for share in _DIAGONAL)]

    def scattered(self, point: Point, count: int) -> list[Point]:
        """Return points far apart, with the whole numbers of this one."""
        here = shares_of(self._axes, [point])[0]
        offsets = np.zeros((count, len(here)))
        offsets[:, self.smooth] = (
            _scattered(count, len(self.smooth), skip=_MIXED) - here[self.smooth]
        )
        return [self._shifted(point, here, offset) for offset in offsets]

    def close_in(self, point: Point) -> Point:
        """Improve on a good point, at a price that does not grow with the number of settings."""
        rounds = _LAST_STEPS // (6 * len(self.free))
        point = self._descend(point, self.free, _ROUGH / 4, _FINE / 3, rounds)
        if self.whole:
            point = self._descend(point, self.whole, 0.1)
        # Where demand is in whole units, so are the best levels.
        rounder = [
            tuple(axis.nearest(round(x, digits)) for axis, x in zip(self._axes, point, strict=True))
            for digits in (0, 2)
        ]
        point = self.best([*rounder, point])
        cut = self.free[: MOST_CUTS if rounds else MOST_CUTS // 3]
        return self.best([point, *self._lines_through(point, cut, _ON_A_CUT)])

    def _hollows(self, spacing: float) -> list[Point]:
        """Return the lowest of the points that have no lower one nearby."""
        ranked = list(dict.fromkeys([self.best(self.values), *self._ranked()]))
        shares = shares_of(self._axes, ranked)
        hollows = ranked[:1]
        for place in range(1, len(ranked)):
            if np.linalg.norm(shares[:place] - shares[place], axis=1).min() > 1.3 * spacing:
                hollows.append(ranked[place])
        return hollows[: _MOST_HOLLOWS + len(self.free) - 1]

    def _slopes_down(self, start: Point, end: Point) -> bool:
        """Whether the straight way between two points never rises, so that they share a hollow."""
        first, last = shares_of(self._axes, [start, end])
        between = np.linspace(first, last, 8)[1:-1]
        way = [start, *(point_at(self._axes, shares) for shares in between), end]
        self.best(way)
        return all(self.values[a] >= self.values[b] for a, b in pairwise(way))

    def _ranked(self) -> list[Point]:
        usable = (point for point, value in self.values.items() if value < inf)
        return sorted(usable, key=self.values.__getitem__)

    def _descend(
        self,
        point: Point,
        free: list[int],
        step: float,
        until: float = _ROUGH,
        rounds: int = _MOST_ROUNDS,
    ) -> Point:
        """Move to the best of the points around, and draw them closer when none is better."""
        trail = [point]
        for _ in range(rounds):
            here, earlier = shares_of(self._axes, [point, trail[-3:][0]])
            offsets = step * np.concatenate(self._patterns(len(free))) @ np.eye(len(here))[free]
            if len(free) > 1:  # Carrying on as before follows a valley that lies aslant.
                offsets = np.concatenate([offsets, np.outer([0.5, 1, 2], here - earlier)])
            around = [self._shifted(point, here, offset) for offset in offsets]
            found = self.best([point, *around, *self._neighbours(point, free)])
            stride = np.abs(shares_of(self._axes, [found])[0] - here).max()
            if found != point:
                trail.append(found)
            if stride < 0.6 * step:
                step /= 3 if len(free) == 1 else 2
            if step < until and all(found[n] == point[n] for n in self.whole):
                return found
            point = found
        return point

    def _patterns(self, count: int) -> list[Array]:
        along = np.concatenate([np.eye(count), -np.eye(count)])
        if count == 1:
            return [along] if self._exact else [along, along / 2]
        # New directions at each turn, so that no kink or edge blocks them all for long.
        self._turns += 1
        cloud = 2 * _scattered(2 * count, count, skip=2 * count * self._turns) - 1
        return [along, cloud, -cloud]

    def _shifted(self, point: Point, shares: Array, offset: Array) -> Point:
        found = point_at(self._axes, shares + offset)
        return tuple(new if by else old for old, new, by in zip(point, found, offset, strict=True))

    def _neighbours(self, point: Point, free: list[int]) -> list[Point]:
        """Return the points that differ by 1 in one or two whole-number settings."""
        steps = [(n, by) for n in free if n in self.whole for by in (-1, 1)]
        found = []
        for chosen in [*combinations(steps, 1), *combinations(steps, 2)]:
            neighbour = point
            for n, by in chosen:
                neighbour = moved(neighbour, n, self._axes[n].nearest(neighbour[n] + by))
            found.append(neighbour)
        return [each for each in dict.fromkeys(found) if each != point]

    def _next_door(self, point: Point, spacing: float) -> list[Point]:
        """Change each whole number by 1, and let the other settings adjust to it."""
        ends = []
        for n in self.whole if len(self.free) > 1 else ():
            others = [other for other in self.free if other != n]
            starts = self._neighbours(point, [n])
            ends += [self._descend(start, others, spacing / 8) for start in starts]
        return [self._finish(end) for end in ends] if self._exact else ends

    def _rivals(self, point: Point, spacing: float) -> list[Point]:
        """Descend from other dips on the lines through a point, if they are nearly as low."""
        dips, least = [], self.values[point]
        for n in self.free if len(self.free) <= _FOR_RIVALS else ():
            line = sorted({point, *self._lines_through(point, [n], 2 * _ON_A_LINE - 1)})
            self.best(line)
            for before, here, after in zip(line, line[1:], line[2:], strict=False):
                rim = min(self.values[before], self.values[after], least + _NEARLY * abs(least))
                dips += [here] * (here != point and self.values[here] < rim)
        lowest = sorted(dips, key=self.values.__getitem__)[:2]
        return [self._descend(dip, self.free, spacing / 8) for dip in lowest]

    def _lines_through(self, point: Point, axes: list[int], count: int = _ON_A_LINE) -> list[Point]:
        return [moved(point, n, at) for n in axes for at in self._axes[n].spread(count)]

    def _finish(self, point: Point) -> Point:
        """Take a roughly placed point to the bottom of its hollow."""
        if point in self._finished or self.values[point] == inf:
            return self._finished.get(point, point)
        end = point
        for _ in range(_MOST_FRESH_STARTS if len(self.smooth) > 1 and not self._exact else 0):
            # The edge of a hole, such as a service level that must be met, stops a descent early.
            least, end = self.values[end], self._descend(end, self.free, 8 * _ROUGH, _ROUGH / 4)
            if self.values[end] > least - 1e-4 * abs(least):
                break
        if self.whole or not self._exact:
            units = [1 / (self._axes[n].high - self._axes[n].low) for n in self.whole]
            end = self._descend(end, self.free, _ROUGH, min([_FINE, *units]))
        if self.smooth and self._exact:
            end = self._polish(end)
        self._finished[point] = self._finished[end] = end
        return end

    def _polish(self, point: Point) -> Point:
        from chainsim.studies.tune.polish import polish  # scipy.optimize is slow to load.

        here, tried = shares_of(self._axes, [point])[0], [point]

        def value(shares: Array) -> float:
            offset = np.zeros(len(here))
            offset[self.smooth] = shares - here[self.smooth]
            tried.append(self.best([self._shifted(point, here, offset)]))
            return self.values[tried[-1]]

        polish(value, here[self.smooth], 3 * _ROUGH)
        return self.best(tried)

    def _rounded(self, point: Point) -> Point:
        """Prefer a bound or a round number, where it is as good."""
        for n in self.smooth:
            axis = self._axes[n]
            near = [end for end in (0, 1) if abs(axis.share(point[n]) - end) < _ROUGH]
            rounder = [axis.nearest(float(f"{point[n]:.{digits}g}")) for digits in range(1, 6)]
            choices = [*map(axis.at, near), *rounder, point[n]]
            if axis.given is not None:
                choices.insert(0, axis.given)
            tie = _TIE if self._exact else _SIMULATED_TIE
            point = self.best([moved(point, n, value) for value in choices], tie)
        return point


def _scattered(count: int, dimensions: int, skip: int = 0) -> Array:
    """Return points that fill the unit box evenly: Roberts's generalised golden-ratio sequence."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    steps = np.arange(skip + 1, skip + count + 1)
    return np.asarray((0.5 + np.outer(steps, strides)) % 1, dtype=np.float64)

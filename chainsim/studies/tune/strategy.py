"""Which way of searching suits the settings.

A `descent` takes some hundreds of points for any number of settings, but relies on gradients and
finds one local minimum. A `Search` needs none, and takes about 50 n² points for n settings. So
descents go first, and where there is a sign that they were misled, a search follows if it can be
afforded.

Descents are used from four settings up, or from two under constraints: from up to four starts if
there are at most 40. Without a gradient, the search takes up to 40 settings; more, or any under
constraints, descend on finite differences, in 200 n to 400 n points. With up to 12 settings (6
under constraints), the search follows if the descents end at different values or some settings take
whole numbers.
"""

from math import inf

from chainsim.studies.tune.descent import USUAL_ITERATIONS, descend
from chainsim.studies.tune.evaluators import ExactEvaluator
from chainsim.studies.tune.gradients import Oracle, by_finite_differences, by_reverse_mode
from chainsim.studies.tune.search import Search
from chainsim.studies.tune.space import Point
from chainsim.studies.tune.trials import INFEASIBLE, Trials

_MOST_CONSTRAINED, _MOST_WITH_GRADIENT, _MOST_WITHOUT_GRADIENT = 6, 12, 40
"""The most settings for which a search can be afforded."""
_MORE_STARTS, _MULTISTART_BUDGET = 3, 600
"""How many descents check the first, and the points that all may take together."""
_SAME_MINIMUM = 0.001
_REFINING_BUDGET = 100
_MOST_PASSES = 3
_GAIN = 0.005
"""If a pattern search improves on a descent by this share, it was misled or cut short."""


def find_best(trials: Trials) -> Point:
    best = _find(trials, _new_search(trials))
    if best is not None and trials.scores([best])[0] > INFEASIBLE:
        # The bounds may allow the constraints to be met, but not with a margin.
        trials.has_margin, search = False, _new_search(trials)
        search.best(trials.outcomes)
        met = any(not trials.problem(point) for point in trials.outcomes)
        best = _find(trials, search) if met else None
    if best is None:
        raise trials.failure()
    return best


def _new_search(trials: Trials) -> Search:
    return Search(trials.axes, trials.scores, exact=isinstance(trials.evaluator, ExactEvaluator))


def _find(trials: Trials, search: Search) -> Point | None:
    count, constrained = len(search.free), bool(len(trials.constraints))
    if len(search.continuous) < (2 if constrained else 4):
        return search.run()
    for_a_search, trials.remaining = trials.remaining, _REFINING_BUDGET + USUAL_ITERATIONS
    start = _start(trials, search)
    if start is None:
        return None
    oracle = by_reverse_mode(trials, start, search.continuous)
    if oracle or constrained or count > _MOST_WITHOUT_GRADIENT:
        start, is_suspect = _by_gradient_descent(trials, search, start, oracle)
        most = _MOST_CONSTRAINED if constrained else _MOST_WITH_GRADIENT
        if count > most or not (is_suspect or search.integer):
            return start
    trials.remaining = for_a_search
    # Without constraints a search starts anew, lest the descents draw it into their basin.
    thorough = search if constrained else _new_search(trials)
    return search.best([thorough.run() or start, start])


def _start(trials: Trials, search: Search) -> Point | None:
    """Return the best of a few points, or if none of them is usable, of many."""
    given, *diagonal = search.initial_points()
    if search.values[search.best([given])] < inf:
        by_reverse_mode(trials, given, search.continuous)  # It is the quicker way to measure, too.
    if search.values[search.best([*search.values, *diagonal])] == inf:
        search.sample_box()
    best = search.best(search.values)
    return best if search.values[best] < inf else None


def _by_gradient_descent(
    trials: Trials, search: Search, start: Point, oracle: Oracle | None
) -> tuple[Point, bool]:
    """Descend, and refine by pattern search. Also return whether there is cause for doubt."""
    free, affordable = search.continuous, len(search.free) <= _MOST_WITHOUT_GRADIENT
    others = search.restart_points(start, _MORE_STARTS) if oracle and affordable else []
    trials.remaining = _REFINING_BUDGET + (_MULTISTART_BUDGET - USUAL_ITERATIONS if others else 0)
    first = descend(trials, start, free, oracle or by_finite_differences(trials, free))
    ends = [search.best(first)]
    for other in others:
        left = _MULTISTART_BUDGET - len(trials.outcomes)
        if oracle and left > USUAL_ITERATIONS // 2 and search.values[search.best([other])] < inf:
            trials.remaining = _REFINING_BUDGET + max(left - USUAL_ITERATIONS, 0)
            ends.append(search.best(descend(trials, other, free, oracle, left)))
    end, trials.remaining = search.best(ends), _REFINING_BUDGET
    is_suspect = not oracle or any(_gain(search, each, end) > _SAME_MINIMUM for each in ends)
    for _ in range(_MOST_PASSES):
        point = search.refine(end)
        if _gain(search, end, point) <= _GAIN:
            return point, is_suspect
        trusted = not affordable or any(end[n] != point[n] for n in search.integer)
        oracle = by_reverse_mode(trials, point, free) if trusted else None
        end = search.best(
            descend(trials, point, free, oracle or by_finite_differences(trials, free))
        )
        is_suspect = True
    return end, is_suspect


def _gain(search: Search, before: Point, after: Point) -> float:
    return (search.values[before] - search.values[after]) / (abs(search.values[after]) or 1.0)

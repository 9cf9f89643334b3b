"""Which way of searching suits the settings.

A `descent` takes some hundreds of points for any number of settings, but trusts their slopes and
finds one hollow. A `Search` trusts nothing, and takes about 50 n² points for n settings. So
descents go first, and where there is a sign that they were misled, a search follows if it can be
afforded.
"""

from math import inf

from chainsim.studies.tune.descent import USUAL_TURNS, descend
from chainsim.studies.tune.measuring import Exact
from chainsim.studies.tune.search import Search
from chainsim.studies.tune.slopes import Visit, by_differences, by_tape
from chainsim.studies.tune.space import Point
from chainsim.studies.tune.trials import UNMET, Trials

_FEW, _SEVERAL, _MANY = 6, 12, 40
"""The most settings for a search: under constraints, to check on the tape, and with no tape."""
_MORE_STARTS, _FOR_ALL_STARTS = 3, 600
"""How many descents check the first, and the points that all may take together."""
_SAME_HOLLOW = 0.001
_AFTER_A_DESCENT = 100
_MOST_PASSES = 3
_GAIN = 0.005
"""If plain steps improve on a descent by this share, it was misled or cut short."""


def find_best(trials: Trials) -> Point:
    best = _find(trials, _new_search(trials))
    if best is not None and trials.scores([best])[0] > UNMET:
        # The bounds may allow the constraints to be met, but not with room to spare.
        trials.has_margin, search = False, _new_search(trials)
        search.best(trials.outcomes)
        met = any(not trials.problem(point) for point in trials.outcomes)
        best = _find(trials, search) if met else None
    if best is None:
        raise trials.refusal()
    return best


def _new_search(trials: Trials) -> Search:
    return Search(trials.axes, trials.scores, exact=isinstance(trials.measurer, Exact))


def _find(trials: Trials, search: Search) -> Point | None:
    count, constrained = len(search.free), bool(len(trials.constraints))
    if len(search.smooth) < (2 if constrained else 4):
        return search.run()
    for_a_search, trials.to_come = trials.to_come, _AFTER_A_DESCENT + USUAL_TURNS
    start = _start(trials, search)
    if start is None:
        return None
    tape = by_tape(trials, start, search.smooth)
    if tape or constrained or count > _MANY:
        start, doubted = _by_slopes(trials, search, start, tape)
        if count > (_FEW if constrained else _SEVERAL) or not (doubted or search.whole):
            return start
    trials.to_come = for_a_search
    # Without constraints a search starts anew, lest the descents draw it into their hollow.
    thorough = search if constrained else _new_search(trials)
    return search.best([thorough.run() or start, start])


def _start(trials: Trials, search: Search) -> Point | None:
    """Return the best of a few points, or if none of them is usable, of many."""
    given, *diagonal = search.glance()
    if search.values[search.best([given])] < inf:
        by_tape(trials, given, search.smooth)  # It is the quicker way to measure, too.
    if search.values[search.best([*search.values, *diagonal])] == inf:
        search.look()
    best = search.best(search.values)
    return best if search.values[best] < inf else None


def _by_slopes(
    trials: Trials, search: Search, start: Point, tape: Visit | None
) -> tuple[Point, bool]:
    """Descend and take last steps. Return the end, and whether there is cause to doubt it."""
    free, affordable = search.smooth, len(search.free) <= _MANY
    others = search.scattered(start, _MORE_STARTS) if tape and affordable else []
    trials.to_come = _AFTER_A_DESCENT + bool(others) * (_FOR_ALL_STARTS - USUAL_TURNS)
    ends = [search.best(descend(trials, start, free, tape or by_differences(trials, free)))]
    for other in others:
        left = _FOR_ALL_STARTS - len(trials.outcomes)
        if tape and left > USUAL_TURNS // 2 and search.values[search.best([other])] < inf:
            trials.to_come = _AFTER_A_DESCENT + max(left - USUAL_TURNS, 0)
            ends.append(search.best(descend(trials, other, free, tape, left)))
    rough, trials.to_come = search.best(ends), _AFTER_A_DESCENT
    doubted = not tape or any(_gain(search, end, rough) > _SAME_HOLLOW for end in ends)
    for _ in range(_MOST_PASSES):
        point = search.close_in(rough)
        if _gain(search, rough, point) <= _GAIN:
            return point, doubted
        trusted = not affordable or any(rough[n] != point[n] for n in search.whole)
        tape = by_tape(trials, point, free) if trusted else None
        rough = search.best(descend(trials, point, free, tape or by_differences(trials, free)))
        doubted = True
    return rough, doubted


def _gain(search: Search, before: Point, after: Point) -> float:
    return (search.values[before] - search.values[after]) / (abs(search.values[after]) or 1.0)

"""Which way of searching suits the settings: `search` for a few, and `descent` for many."""

from math import inf

from chainsim.studies.tune.descent import USUAL_TURNS, descend
from chainsim.studies.tune.measuring import Exact
from chainsim.studies.tune.search import Search
from chainsim.studies.tune.slopes import by_differences, by_tape
from chainsim.studies.tune.space import Point
from chainsim.studies.tune.trials import UNMET, Trials

_FEW = 6
"""Settings that `Search` can cover thoroughly, in some thousands of points."""
_AFFORDABLE = 40
"""Settings for which differences, at two points each, can stand in for a tape that misleads."""
_AFTER_A_DESCENT = 100
_MOST_PASSES = 4
_GAIN = 0.005
"""If plain steps improve on a descent by this share, it was misled or cut short."""


def find_best(trials: Trials) -> Point:
    best = _search(trials)
    if best is not None and trials.scores([best])[0] > UNMET:
        # The bounds may allow the constraints to be met, but not with room to spare.
        trials.margin = 0.0
        met = any(not trials.problem(point) for point in trials.outcomes)
        best = _search(trials) if met else None
    if best is None:
        raise trials.refusal()
    return best


def _search(trials: Trials) -> Point | None:
    search = Search(trials.axes, trials.scores, exact=isinstance(trials.measurer, Exact))
    point = search.best(trials.outcomes or search.glance()[:1])
    few, constrained = len(search.free) <= _FEW, bool(len(trials.constraints))
    if len(search.smooth) < (2 if constrained else 4):
        return search.run()
    if few:
        search.look()
    else:
        trials.to_come = _AFTER_A_DESCENT + USUAL_TURNS
        if search.values[point] < inf:
            by_tape(trials, point, search.smooth)  # It is the quicker way to measure, too.
        search.best(search.glance())
    point, trusted = search.best(search.values), True
    for _ in range(_MOST_PASSES):
        usable = search.values[point] < inf
        on_tape = by_tape(trials, point, search.smooth) if usable and trusted else None
        if not usable or (few and not on_tape and not constrained):
            return search.run()
        trials.to_come = _AFTER_A_DESCENT
        way = descend(
            trials, point, search.smooth, on_tape or by_differences(trials, search.smooth)
        )
        rough = search.best(way)
        point = search.close_in(rough)
        gained = search.values[rough] - search.values[point] > _GAIN * abs(search.values[point])
        if few and (gained or search.whole or not on_tape):
            return search.run()
        if not gained:
            break
        trusted = len(search.free) > _AFFORDABLE or any(rough[n] != point[n] for n in search.whole)
    return point

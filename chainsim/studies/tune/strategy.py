"""Which way of searching suits the settings: `search` for a few, and `descent` for many."""

from math import inf

from chainsim.studies.tune.descent import by_differences, descend
from chainsim.studies.tune.measuring import Exact
from chainsim.studies.tune.search import Search
from chainsim.studies.tune.space import Point
from chainsim.studies.tune.trials import UNMET, Trials

_FEW = 6
"""Settings that `Search` can cover thoroughly, in some thousands of points."""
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
    search.best(trials.outcomes or search.glance()[:1])
    few, constrained = len(search.free) <= _FEW, bool(len(trials.constraints))
    if len(search.smooth) < (2 if constrained else 4):
        return search.run()
    search.look() if few else search.best(search.glance())
    point = search.best(search.values)
    if search.values[point] == inf or (few and not constrained):
        return search.run()
    for _ in range(_MOST_PASSES):
        rough = search.best(descend(trials, point, search.smooth, by_differences))
        if few:
            return search.run()
        point = search.close_in(rough)
        if search.values[rough] - search.values[point] <= _GAIN * abs(search.values[point]):
            break
    return point

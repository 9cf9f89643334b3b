"""What events do to demand: a lift on the ordinary forecast, and the doubt about its size.

Every figure is as of a row, and rests on demand up to that row alone.

A lift may be a fall, and an event's first, middle and last periods each get a factor. A kind that
has never occurred takes the lift of events that raised demand, with a wide margin. Events that
overlap take the largest rise times the deepest fall, until that overlap has its own history.

The safety stock grows with how much past events have differed in size. With backlog it is then
trimmed, as what an event leaves over is slow to sell: most under cost rates, and not for a fill
rate.
"""

from copy import copy
from typing import Any, Self

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.advise.arrays import discounted_mean, lagged, quotient
from chainsim.studies.advise.events import Events
from chainsim.studies.advise.pooling import Pooled, RunningSums
from chainsim.studies.advise.sales import Sales
from chainsim.tables.cells import Indices

_PHASE_PRIOR = 20.0
"""That an event's periods are all alike counts for as much as this many that show otherwise."""
_FIRST_VARIANCE = 0.25
"""That of the lift, before any event has been seen."""
_LARGEST_LIFT, _LARGEST_NEW_LIFT = 30, 10
"""A sale counts as no more than this many times the usual; if it is an outlier, the latter."""


class Lifts:
    """Learns from `baseline`, the forecast of each period as an ordinary one, a period before."""

    def __init__(self, events: Events, sales: Sales, baseline: Array) -> None:
        self.events, self._items = events, np.arange(len(sales.names))
        during = events.during(len(baseline))
        ordinary = sales.known & ~during
        selling = ordinary & (sales.sold > 0)
        # A slow mover's sale is many times its forecast, event or not.
        self._floor = 0.3 * discounted_mean(sales.sold, selling, 0.05)
        comparable = lagged(np.logical_or.accumulate(selling), 1) & (baseline > 0)
        noise = discounted_mean((sales.sold - baseline) ** 2, ordinary & comparable, 0.05)

        rows, items = np.nonzero(during & sales.known & comparable)
        at = rows, items
        kinds, extent, usual = events.kinds[at], events.extents[at], baseline[at]
        size = usual + self._floor[at]
        most = sales.sold[at].clip(_LARGEST_NEW_LIFT * size, _LARGEST_LIFT * size)
        sold = sales.demand[at].clip(0, most)
        self.explained = np.zeros(during.shape, dtype=bool)
        """Where an event accounts for a demand, however large."""
        self.explained[at] = sales.demand[at] <= most
        weight = extent**2 * usual / size
        self._rises = Pooled(*at, kinds, np.array([extent * (sold - usual) / size, weight]))
        evenly = usual * self._even_lift(rows, *at)
        self._by_phase = RunningSums(self._phases(*at), rows, np.array([sold, evenly]) / size)

        before, after = (sold - usual * self.lift(row, *at) for row in (rows - 1, rows))
        chance = noise[at] * self.lift(rows, *at)
        # The product of the errors before and after learning adds up to a variance (Welford).
        excess = (before * after - chance) / (size * extent) ** 2
        seen = np.array([excess * weight**2, weight**2])
        self._variances = Pooled(*at, kinds, seen, _FIRST_VARIANCE)
        squares = np.maximum(after**2, chance) * (extent / size) ** 2
        total, weights = (np.bincount(kinds, each, len(events.names)) for each in (squares, weight))
        self.standard_errors = quotient(np.sqrt(total), weights, np.nan)
        """That of each kind's pooled lift, at the end; NaN if no item has shown what it does."""

        self.plain_demand = np.where(during & sales.known, sales.sold, sales.demand)
        """Demand as it might have been with no event: the baseline, and an error of usual size."""
        unmatched = np.nonzero(during & ~comparable)
        self.plain_demand[unmatched] /= self.lift(unmatched[0], *unmatched).clip(1)
        whole = chance + (self.doubt(rows, *at) * size) ** 2
        share = np.sqrt(quotient(noise[at], whole)).clip(max=1)
        self.plain_demand[at] = (usual + share * after).clip(0)

    def of(self, items: Any) -> Self:
        some = copy(self)
        some._items = self._items[items]
        return some

    def ahead(self, rows: Indices, steps: Any) -> Array:
        """Return the lift of the period some steps after these rows. The last axis is by item."""
        return self.lift(rows, rows + steps, self._items)

    def sd_ahead(self, rows: Indices, steps: Any, baseline: Array) -> Array:
        """Return the deviation that the uncertain size of an event adds to such a period."""
        size = baseline + self._floor[rows, self._items]
        return np.asarray(self.doubt(rows, rows + steps, self._items) * size)

    def lift(self, rows: Any, periods: Any, items: Any) -> Array:
        """Return the factor on the ordinary forecast of some periods, as known in some rows.

        An event's first, middle and last periods differ, as it wears off or starts in mid-week.
        """
        rows, periods, items = self._aligned(rows, periods, items)
        lift, on = self._even_lift(rows, periods, items), self.events.kinds[periods, items] >= 0
        sold, evenly = self._by_phase.as_of(self._phases(periods[on], items[on]), rows[on])
        lift[on] *= (sold + _PHASE_PRIOR) / (evenly + _PHASE_PRIOR)
        return np.asarray(lift)

    def doubt(self, rows: Any, periods: Any, items: Any) -> Array:
        """Return the standard deviation of that factor."""
        return self._in_events(self._deviation, rows, periods, items)

    def rise(self, rows: Indices, items: Indices, kinds: Indices) -> Array:
        """Return by what share of its ordinary demand a kind of event raises an item's.

        An overlap starts from its parts' largest rise and deepest fall, as offers do not add up.
        """
        parts, joint = self.events.parts[kinds].T, np.full(len(kinds), np.nan)
        if (on := kinds != parts[0]).any():
            alone = np.array([self._rises.estimate(rows[on], items[on], own[on]) for own in parts])
            joint[on] = (1 + alone.max(axis=0).clip(0)) * (1 + alone.min(axis=0).clip(-1, 0)) - 1
        return self._rises.estimate(rows, items, kinds, joint)

    def _deviation(self, *of: Indices) -> Array:
        """Events of a kind differ in size, and their mean is in doubt while few have been seen."""
        own, of_kind = self._rises.evidence(*of)
        variance = self._variances.estimate(*of).clip(0) * (1 + 1 / (own + 2))
        novelty = _FIRST_VARIANCE * self.rise(*of) ** 2 / (1 + 2 * of_kind)
        return np.asarray(np.sqrt(variance + novelty))

    def _even_lift(self, rows: Any, periods: Any, items: Any) -> Array:
        return np.maximum(1 + self._in_events(self.rise, rows, periods, items), 0.0)

    def _phases(self, periods: Indices, items: Indices) -> Indices:
        """Number each phase of each kind."""
        return self.events.phases[periods, items] + 4 * self.events.kinds[periods, items]

    def _aligned(self, rows: Any, periods: Any, items: Any) -> Any:
        return np.broadcast_arrays(rows, np.minimum(periods, len(self.events.kinds) - 1), items)

    def _in_events(self, figure: Any, rows: Any, periods: Any, items: Any) -> Array:
        """Work a figure out where there is an event, in proportion to its extent; else give 0."""
        rows, periods, items = self._aligned(rows, periods, items)
        kinds, found = self.events.kinds[periods, items], np.zeros(rows.shape)
        if (on := kinds >= 0).any():
            extents = self.events.extents[periods[on], items[on]]
            found[on] = extents * figure(rows[on], items[on], kinds[on])
        return found

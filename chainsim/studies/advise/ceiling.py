"""The planner's check: the highest level that an item's own history supports.

It bounds the level and not the order, so a real backlog and a minimum order come on top.

Past demand above the ceiling, as when a dormant item wakes, raises no other item's quantile.
"""

import numpy as np

from chainsim.model.quantity import Array
from chainsim.studies.advise.arrays import lagged, quotient, rolling_sum
from chainsim.studies.advise.forecasts import Forecasts
from chainsim.studies.advise.sales import Sales
from chainsim.tables.cells import Indices

HEADROOM = 2.5
"""A level is at most this many times the demand that the history supports."""
_DEVIATIONS_LATE = 3


def supported_demand(
    sales: Sales,
    forecasts: Forecasts,
    ordinary: Array,
    expected: Array,
    cover: Indices,
    lead_time_sd: Array,
) -> Array:
    """Return the most sold so far in `cover` periods running, or else the forecast for them.

    The `ordinary` forecast counts up to a sale that the item has repeated, in each period that may
    have one, raised by a shared season that is higher than any in which it has sold. What events
    add, to make `expected`, counts in full. So do the periods by which a delivery may be late.
    """
    sold, shared = sales.sold, forecasts.shared_season
    rows, seen = np.arange(len(sold)), np.maximum.accumulate(shared[: len(sold)] * (sold > 0))
    coming = np.zeros(sold.shape)
    for ahead, step in enumerate(forecasts.steps(int(cover.max()))):
        coming += np.maximum(shared[np.maximum(rows + step, 0)], seen) * (ahead < cover)
    longest = cover + np.round(_DEVIATIONS_LATE * lead_time_sd).astype(int)
    believable = _repeated_sale(sold) * quotient(coming, seen) * _selling_share(sales, longest)
    forecast = expected * quotient(believable, ordinary, 1.0).clip(max=1)
    most_sold = np.maximum.accumulate(rolling_sum(sold, longest))
    return np.asarray(np.maximum(most_sold, forecast * longest / cover))


def _repeated_sale(sold: Array) -> Array:
    """Return the second largest sale so far, as one peak sets no rate; or else the only one."""
    largest = np.maximum.accumulate(sold)
    second = np.maximum.accumulate(np.minimum(sold, lagged(largest, 1)))
    return np.where(second > 0, second, largest)


def _selling_share(sales: Sales, cover: Indices) -> Array:
    """Return the share of coming periods that may have a sale: as so far, or more after a launch.

    One sale shows no rate. A run of n sales is believed to go on for n² periods.
    """
    selling = np.cumsum(sales.sold > 0, axis=0)
    run: Indices = selling - np.maximum.accumulate(selling * (sales.known & (sales.sold == 0)))
    so_far = quotient(selling, sales.known.cumsum(axis=0))
    return np.asarray(np.maximum(so_far, run**2 / cover).clip(max=1))

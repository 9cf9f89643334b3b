"""Measure the nervousness of real delivery schedules, with the code that measures a simulation.

`lines` checks the user's table, `buckets` chooses the periods and `owners` tells the schedules
apart. `open_lines` applies the releases in turn, `releases` makes arrays of them, and `measures`
and `bias` measure those.
"""

import warnings
from collections.abc import Callable
from math import inf
from numbers import Real

import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.readers.schedules import Paths, read_schedules
from chainsim.studies.audit import notes
from chainsim.studies.audit.buckets import bucket_unit, choose_buckets, one_bucket_ahead
from chainsim.studies.audit.lines import by_item, checked_lines
from chainsim.studies.audit.owners import with_owners
from chainsim.studies.audit.releases import bucketed
from chainsim.studies.audit.result import Audit, Settings
from chainsim.wording import option, quoted

__all__ = ["Audit", "audit"]


def audit(
    schedules: pd.DataFrame | Paths,
    nervousness_weight: float = 0.5,
    *,
    bucket: str | None = None,
    reschedule_tolerance: float = 0.0,
    merge_orders: bool = False,
) -> Audit:
    """Measure how much each item's schedule changed from release to release.

    Lines are added up by bucket, and lags are counted in buckets. The call-off is a release's
    quantity for the bucket of its issue. If no release of an item has a line for that bucket, the
    nearest bucket that any has is the call-off. An item needs two releases for any measure, and
    three for nervousness, which is a variance. It may span 1,000 buckets ahead (later lines are
    left out with a warning), and 100 million cells: its buckets of issue times its horizon.

    Args:
        schedules: What `read_schedules` returns, or a path for it to read; `run.schedules`, where
            a stage is an item; `advice.schedules`; or any table with `issued`, `due` and
            `quantity`.
        nervousness_weight: The weight of the nearest lag, above 0 and at most 1.
        bucket: "day", "week", "month" or "quarter". The default is weeks, unless the releases and
            all their lines are monthly or quarterly. Weeks start on Monday, or on Sunday if a
            weekly line does. Numbered periods are their own buckets.
        reschedule_tolerance: A rise or fall of no more than this share of the old quantity is no
            rescheduling message. It changes `reschedules` and nothing else.
        merge_orders: Let a release replace an item's schedule at a place whatever its purchase
            order, for a customer who numbers each release as a new order. By default, each order
            has a schedule of its own, and they are added up.

    Returns:
        The measures of each item, and the changes behind them.
    """
    weight, tolerance = nervousness_weight, reschedule_tolerance
    _check("nervousness_weight", weight, lambda x: 0 < x <= 1, "a number above 0 and at most 1")
    _check("reschedule_tolerance", tolerance, lambda x: 0 <= x < inf, "a share from 0, such as 0.1")
    unit = bucket_unit(bucket)
    table = schedules if isinstance(schedules, pd.DataFrame) else read_schedules(schedules)
    reading = list(table.attrs.get("reading", ()))
    lines, dated = checked_lines(table, reading)
    buckets = choose_buckets(lines, dated, unit)
    lines, cautions = with_owners(one_bucket_ahead(lines, buckets), merge_orders)
    items = {item: bucketed(item, own, buckets) for item, own in by_item(lines)}
    if all(len(each.issues) < 2 for each in items.values()):
        raise ChainsimError(notes.too_few_releases(items, buckets))
    settings = Settings(buckets, float(weight), float(tolerance), bool(lines["beside"].all()))
    cautions += notes.cautions(items, buckets, unit)
    for caution in cautions:
        warnings.warn(caution, ChainsimWarning, stacklevel=2)
    return Audit(items, settings, reading + cautions)


def _check(name: str, value: object, fits: Callable[[float], bool], wanted: str) -> None:
    if not isinstance(value, Real) or isinstance(value, bool) or not fits(float(value)):
        raise ChainsimError(f"{option(name)} is {quoted(value)}. Give {wanted}.")

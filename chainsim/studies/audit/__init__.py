"""Measure the nervousness of real delivery schedules, with the code that measures a simulation.

`lines` checks the user's table, and `buckets` chooses the periods. `open_lines` applies the
releases in turn, `releases` makes arrays of them and `measures` measures those.
"""

import warnings
from numbers import Real

import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.readers.schedules import Paths, read_schedules
from chainsim.studies.audit import notes
from chainsim.studies.audit.buckets import bucket_unit, choose_buckets
from chainsim.studies.audit.lines import by_item, checked_lines
from chainsim.studies.audit.releases import bucketed
from chainsim.studies.audit.result import Audit
from chainsim.wording import option, quoted

__all__ = ["Audit", "audit"]


def audit(
    schedules: pd.DataFrame | Paths, nervousness_weight: float = 0.5, *, bucket: str | None = None
) -> Audit:
    """Measure how much each item's schedule changed from release to release.

    `schedules` comes from `read_schedules`, or is `run.schedules` (a stage is an item), or is a
    path to read. Dated lines are added up by `bucket`: day, week, month or quarter. The default
    is week, unless the releases and all their lines are monthly or quarterly.
    """
    weight, unit = _checked_weight(nervousness_weight), bucket_unit(bucket)
    table = schedules if isinstance(schedules, pd.DataFrame) else read_schedules(schedules)
    reading = list(table.attrs.get("reading", ()))
    lines, dated = checked_lines(table, reading)
    buckets = choose_buckets(lines, dated, unit)
    items = {item: bucketed(item, own, buckets) for item, own in by_item(lines)}
    if all(len(each.issues) < 2 for each in items.values()):
        raise ChainsimError(notes.too_few_releases(items, buckets))
    result = Audit(items, buckets, weight, reading)
    for caution in notes.cautions(items, buckets, unit):
        warnings.warn(caution, ChainsimWarning, stacklevel=2)
    return result


def _checked_weight(weight: object) -> float:
    if isinstance(weight, Real) and not isinstance(weight, bool) and 0 < float(weight) <= 1:
        return float(weight)
    raise ChainsimError(
        f"{option('nervousness_weight')} is {quoted(weight)}. Give a number above 0 and at most 1."
    )

"""One item's measures and tables. Times are still the numbers of buckets."""

import numpy as np
import pandas as pd

from chainsim.model.nervousness import LagErrors, measure_schedules
from chainsim.model.quantity import DUST
from chainsim.model.rescheduling import changed, shared_cells
from chainsim.report.schedule_tables import message_table
from chainsim.studies.audit.releases import Bucketed


def measure_item(
    item: Bucketed, weight: float, tolerance: float
) -> tuple[dict[str, float], LagErrors]:
    measures, errors = measure_schedules(item.by_period(), weight, tolerance=tolerance)
    if len(item.issues) < 2:
        measures["reschedules"] = np.nan
    elif item.counts["missing"]:
        rows, _ = item.in_pairs(item.quantity)
        changes, _ = measure_schedules(rows, weight, tolerance=tolerance)
        measures["instability"] = changes["instability"]
        measures["reschedules"] = changes["reschedules"] * len(rows) / item.periods
    return measures, errors


def schedule_table(item: Bucketed) -> pd.DataFrame:
    row, lag = np.nonzero(~np.isnan(item.quantity))
    issued = item.issues[row]
    return pd.DataFrame(
        {
            "issued": issued,
            "due": issued + item.lead + lag,
            "quantity": item.quantity[row, lag],
            "firm": item.firm[row, lag],
        }
    )


def reschedule_table(item: Bucketed, tolerance: float) -> pd.DataFrame:
    rows, issues = item.in_pairs(item.quantity)
    return message_table(rows, issues, item.lead, tolerance)


def firm_change_table(item: Bucketed) -> pd.DataFrame:
    """A bucket that was only partly firm counts when it falls below its firm part."""
    rows, issues = item.in_pairs(item.quantity)
    old, new = shared_cells(rows)
    promised, wholly = (
        shared_cells(item.in_pairs(cells)[0])[0]
        for cells in (item.firm_quantity, item.firm.astype(float))
    )
    differs = np.asarray(changed(old, new))  # type: ignore[arg-type]
    row, lag = np.nonzero(differs & ((wholly == 1) | ((promised > 0) & (new < promised - DUST))))
    issued = issues[row + 1]
    return pd.DataFrame(
        {
            "issued": issued,
            "due": issued + item.lead + lag,
            "old": old[row, lag],
            "new": new[row, lag],
        }
    )

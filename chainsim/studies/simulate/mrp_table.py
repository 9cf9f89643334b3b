"""An MRP record, laid out as a planner knows it: a column for each period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chainsim.report.document import Bullets, Section, Table
from chainsim.report.text import label, number


@dataclass(frozen=True)
class MrpRecord:
    stage: str
    table: pd.DataFrame
    """As `Run.mrp_record` returns it."""

    def section(self) -> Section:
        period = self.table.index[0]
        values = self.table.to_numpy()
        largest = np.abs(values).max()
        whole = np.abs(values - values.round()).max() < 1e-6
        decimals = 0 if whole or largest >= 1_000 else 1 if largest >= 10 else 3
        cells = self.table.round(decimals).map(lambda value: number(value, f",.{decimals}f"))
        # Only stock has a zero worth reading; elsewhere zeros would hide the lots.
        flows = self.table.columns != "projected_stock"
        cells = cells.mask((self.table.round(decimals) == 0) & flows, "")
        grid = cells.rename(columns=label, index=str).T.rename_axis(index="Period")
        reading = [
            f"Period {period} is what happened: the demand, the receipts, the closing net stock "
            "and the release. Later periods are the plan.",
            "Gross requirements are forecast demand, and scheduled receipts are orders already "
            "placed or frozen.",
            "Net requirements are what must arrive to keep projected stock on target. Planned "
            "receipts are the lots that meet them, and planned releases are those lots a lead "
            "time earlier.",
        ]
        return Section(
            f"MRP record of {self.stage} in period {period}",
            [Table(grid, numeric=set(grid.columns)), Bullets(reading)],
        )

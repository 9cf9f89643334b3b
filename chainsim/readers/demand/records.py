"""What the user asked for, and the records to which every layout is reduced."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.tables.cells import Indices, Mask
from chainsim.tables.dates import Unit
from chainsim.tables.filters import Filter
from chainsim.tables.numbers import BLANKS, PLACEHOLDERS
from chainsim.tables.periods import Periods
from chainsim.tables.table import Table
from chainsim.wording import option, quoted


@dataclass(frozen=True)
class Request:
    """The options of `read_demand` that bear on a table."""

    value: str | int | None = None
    item: str | int | None = None
    date: str | int | None = None
    bucket: Unit | None = None
    day_first: bool | None = None
    missing: str | None = None
    decimal: str | None = None
    where: Filter = None
    year: str | None = None
    """From the sheet's name, for months and weeks that lack one."""


@dataclass(frozen=True)
class Times:
    """A period for each record."""

    periods: Periods
    written: dict[int, str]
    """The file's own names for periods that have no place in the calendar."""
    counts: str | None = None
    """What numbered periods are, if they say: "day" for d_7, or for 7 under the heading Day."""

    @classmethod
    def counting(cls, numbers: Indices) -> "Times":
        return cls(Periods("number", numbers, dated=False), {})

    @classmethod
    def in_order(cls, items: Indices) -> "Times":
        """Number each item's records from 1."""
        if not items.any():
            return cls.counting(np.arange(1, len(items) + 1))
        return cls.counting(pd.Series(items).groupby(items).cumcount().to_numpy() + 1)

    def take(self, places: Indices | Mask) -> "Times":
        return replace(self, periods=replace(self.periods, numbers=self.periods.numbers[places]))


@dataclass(frozen=True)
class Records:
    """One entry for each cell of demand, in the file's order. A blank is NaN."""

    source: str
    names: list[str]
    items: Indices
    """Indices into `names`."""
    times: Times
    values: Array
    rows: Indices
    columns: list[int]
    """The table's columns that hold the demand."""
    keys: list[int]
    """Those that name the items."""
    notes: list[str]
    table: Table
    are_movements: bool

    @classmethod
    def of(
        cls,
        table: Table,
        names: list[str],
        items: Indices,
        times: Times,
        values: Array,
        columns: list[int],
        keys: list[int],
        are_movements: bool,
    ) -> "Records":
        rows, notes = np.repeat(table.rows, len(columns)), table.notes
        return cls(
            table.source,
            names,
            items,
            times,
            values,
            rows,
            columns,
            keys,
            notes,
            table,
            are_movements,
        )

    def only(self, item: int) -> "Records":
        own = self.items == item
        return replace(
            self,
            names=[self.names[item]],
            items=np.zeros(own.sum(), np.int64),
            times=self.times.take(own),
            values=self.values[own],
            rows=self.rows[own],
        )


def read_quantities(
    table: Table, columns: list[int], request: Request, hint: str | None = None
) -> Array:
    """Return the columns' numbers, row by row. They share one decimal mark."""
    values = table.numbers(columns, PLACEHOLDERS, hint)
    rows, places = np.divmod(np.flatnonzero(np.isnan(values)), len(columns))
    cells = table.cells[rows, np.array(columns)[places]]
    for at in np.flatnonzero(cells != "") if request.missing is None else ():
        if cells[at] not in BLANKS:
            raise ChainsimError(
                f"{table.place(columns[places[at]])(rows[at])}: {quoted(cells[at])} is not a "
                f"number. Correct the cell, or set {option('missing', 'zero')} if such cells mean "
                f"no demand, or {option('missing', 'keep')} if they mean that it is unknown."
            )
    return values

"""The histories side by side on one timeline, with what is unknown left out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.limits import MAX_MAGNITUDE
from chainsim.model.quantity import Array
from chainsim.notes import caution, doubt
from chainsim.readers.any_demand import figures_as_given, figures_of
from chainsim.readers.demand import TRUTHS, read_in_stock
from chainsim.readers.items import Keys
from chainsim.readers.items.sites import keys_of
from chainsim.studies.advise.timeline import Timeline, as_written, timeline_of
from chainsim.tables.cells import Indices, Mask
from chainsim.wording import counted, listed

_LARGEST = MAX_MAGNITUDE**0.25
_OUTLIER, _ENOUGH_SALES = 5, 6
"""After enough sales, one counts as no more than this many times the largest before it."""
_RECENT = 26
_MOST_SOLD_OUT_OF_STOCK = 0.5
"""Above this share of the units sold, the table of stock-outs may be the wrong way round."""
_SAME_SHAPE = "Give a table of the demand's shape, with True where the item was in stock."


@dataclass(frozen=True)
class Sales:
    """Arrays have a row a period and a column an item."""

    names: pd.Index
    timeline: Timeline
    demand: Array
    """NaN where it is not known."""
    first: Indices
    """The row of each item's first known demand."""
    last: Indices
    """The row at which its history ends, and its order is placed."""
    unreadable: Mask
    censored: Mask
    """Where it was out of stock."""
    notes: list[str]
    parts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each history's cell under each heading, where several columns name it, as shop and item."""

    @cached_property
    def keys(self) -> Keys:
        """What other files' rows are matched to. Sites share a quantity by their recent sales."""
        sold = np.fmax(self.demand[-_RECENT:], 0.0)
        weights = sold.sum(axis=0) / self.known[-_RECENT:].sum(axis=0).clip(1)
        return Keys(list(map(str, self.names)), self.parts, weights)

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.demand)

    @cached_property
    def sold(self) -> Array:
        """Demand to learn from: without returns or outliers, and zero where it is not known."""
        sold, largest = np.fmax(self.demand, 0.0), np.zeros(len(self.names))
        for row, established in zip(sold, np.cumsum(sold > 0, axis=0) > _ENOUGH_SALES, strict=True):
            np.minimum(row, _OUTLIER * largest, out=row, where=established)
            largest = np.maximum(largest, row)
        return sold

    @cached_property
    def whole(self) -> Mask:
        """Whether every demand so far was a whole number."""
        return np.logical_and.accumulate(~(self.demand % 1 > 0))


def sales_of(demand: Any, in_stock: Any) -> Sales:
    found = figures_of(demand, finite=False)
    values, periods = found.side_by_side()
    names, notes = pd.Index(found.names, name="item", tupleize_cols=False), list(found.notes)
    if periods is None and len(names) > 1 and np.isnan(values[0]).any():
        notes.append("The histories share no dates, so all are taken to end in the same period.")
    keys = keys_of(names, found.attrs.get("keys"))
    censored = np.zeros(values.shape, dtype=bool)
    if in_stock is not None:
        censored = _out_of_stock(_in_demands_form(in_stock, demand), keys, periods, values, notes)
    unreadable = (np.abs(values) > _LARGEST) & ~censored
    last = len(values) - 1 - (~np.isnan(values) | censored)[::-1].argmax(axis=0)
    values = np.where(censored | unreadable, np.nan, values)
    if np.isnan(values).all():
        raise ChainsimError("demand: no figure is known. Give one demand for each period.")
    first = (~np.isnan(values)).argmax(axis=0)
    dates = [heading for heading, role in found.attrs.get("columns", ()) if role == "period"]
    timeline = timeline_of(periods, len(values), " ".join(dates))
    return Sales(names, timeline, values, first, last, unreadable, censored, notes, keys.parts)


def _in_demands_form(in_stock: Any, demand: Any) -> Any:
    """Return the stock table as figures of 1 and 0, under the names that demand would have."""
    if isinstance(in_stock, str | os.PathLike):
        return read_in_stock(in_stock)
    if isinstance(in_stock, Mapping):
        return {name: _as_figures(pd.Series(list(own))).tolist() for name, own in in_stock.items()}
    if not pd.api.types.is_list_like(in_stock):
        raise ChainsimError(f"in_stock: found {in_stock!r:.40}. {_SAME_SHAPE}")
    if not isinstance(in_stock, pd.DataFrame | pd.Series):
        cells = np.asarray(in_stock)
        if isinstance(demand, pd.DataFrame) and cells.shape == demand.shape:
            in_stock = pd.DataFrame(cells, demand.index, demand.columns)
        else:
            in_stock = pd.Series(list(in_stock))
    if isinstance(in_stock, pd.Series):
        by_row = isinstance(demand, pd.DataFrame) and "demand" in demand.columns
        if by_row and len(in_stock) == len(demand) and in_stock.index.nlevels == 1:
            labelled = in_stock.index.sort_values().equals(demand.index.sort_values())
            return demand.assign(demand=_as_figures(in_stock if labelled else in_stock.to_numpy()))
        return _as_figures(in_stock)
    keys = [name for name in in_stock if str(name).lower() in ("item", "period")]
    others = [name for name in in_stock if name not in keys]
    if "in_stock" in others or (len(keys) == 2 and len(others) == 1):
        column = "in_stock" if "in_stock" in others else others[0]
        in_stock = in_stock.drop(columns=[column, "demand"], errors="ignore").assign(
            demand=in_stock[column]
        )
    return in_stock.apply(lambda own: own if own.name in keys else _as_figures(own))


def _as_figures(cells: Any) -> Any:
    if cells.dtype.kind == "b":
        return cells.astype(float)
    if cells.dtype.kind == "O" and isinstance(cells, pd.Series):
        return cells.map(lambda cell: TRUTHS.get(str(cell).strip().lower(), cell))
    return cells


def _out_of_stock(
    in_stock: Any, keys: Keys, periods: pd.Index | None, demand: Array, notes: list[str]
) -> Mask:
    found = figures_as_given(in_stock, name="in_stock")
    stocked, own_periods = found.side_by_side()
    if not np.isin(stocked[~np.isnan(stocked)], (0, 1)).all():
        raise ChainsimError(f"in_stock: found figures other than 1 and 0. {_SAME_SHAPE}")
    rows = np.full(len(demand), -1)
    if periods is not None and own_periods is not None:
        rows = _places(as_written(periods), as_written(own_periods))
    if rows.max() < 0 and len(stocked) == len(demand):
        rows = np.arange(len(demand))
    headings = [heading for heading, role in found.attrs.get("columns", ()) if role == "item"]
    pairs = keys.match(list(map(str, found.names)), headings)
    columns = np.full(len(keys.names), 0 if len(keys.names) == len(found.names) == 1 else -1)
    columns[pairs.places] = pairs.rows
    if pairs.is_shared.any():
        notes.append(caution("in_stock names no site, so it holds at every one.", "in_stock"))
    if rows.max() < 0 or columns.max() < 0:
        raise ChainsimError(
            f"in_stock: its {counted(len(found.names), 'item')} ({listed(found.names, 3)}) and "
            f"{counted(len(stocked), 'period')} are not those of the demand. {_SAME_SHAPE}"
        )
    if rows.min() < 0 or columns.min() < 0:
        text = (
            f"in_stock lacks {counted((columns < 0).sum(), 'item')} and "
            f"{counted((rows < 0).sum(), 'period')} of the demand. Those count as in stock."
        )
        notes.append(doubt(text, "in_stock"))
    censored: Mask = np.pad(stocked == 0, (0, 1))[np.ix_(rows, columns)]
    share = censored.mean()
    notes.append(f"Sales are left out where an item was out of stock: {share:.1%} of all.")
    sold = np.where((demand > 0) & (demand <= _LARGEST), demand, 0.0)
    if sold[censored].sum() > _MOST_SOLD_OUT_OF_STOCK * sold.sum():
        text = (
            f"{sold[censored].sum() / sold.sum():.0%} of the units sold are left out, as they fall "
            "in periods marked out of stock. In that table, true or 1 must mean in stock."
        )
        notes.append(doubt(text, "in_stock"))
    return censored


def _places(wanted: Any, among: Any) -> Indices:
    places = {str(name): at for at, name in enumerate(among)}
    return np.array([places.get(str(name), -1) for name in wanted])

"""Demand in any of the forms that `advise` and `backtest` take, as one array an item."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.tables.headings import is_covariate, is_identifier, is_known, time_part
from chainsim.wording import listed, quoted

_RENAME = "Name the columns item, period and demand, or pass one column as a Series."
_SORTS_AS_TEXT = r"\d{4}(-\d\d(-\d\d)?|-W\d\d|-?Q\d)"
"""Periods such as 2024-03 and 2024-W09."""


def histories_of(demand: Any) -> tuple[dict[Any, Array], list[str]]:
    """Return each item's demand in order of time, and what was understood, in sentences."""
    if isinstance(demand, str | os.PathLike):
        from chainsim.readers.demand import read_demand

        demand = read_demand(demand)
    reading = list(getattr(demand, "attrs", {}).get("reading", ()))
    frame = _as_frame(demand)
    if frame.empty:
        raise ChainsimError("demand: found no figures. Give one demand for each period.")
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ChainsimError(f"demand: two columns are called {quoted(twice)}. Rename one.")
    named = {str(name).strip().lower(): name for name in frame.columns}
    notes = ["An item's rows are taken as consecutive periods."]
    if isinstance(demand, Mapping) and "demand" not in named:
        histories = {name: _numbers(column) for name, column in frame.items()}
    elif "demand" in named:
        histories = _long(frame, named)
    else:
        histories = _wide(frame)
        notes += [f"Periods are in column {quoted(n)}." for n in frame if n not in histories]
    return histories, reading or notes


def _as_frame(demand: Any) -> pd.DataFrame:
    if isinstance(demand, pd.Series):
        if demand.index.nlevels == 1:
            return demand.to_frame("demand" if demand.name is None else demand.name)
        demand = demand.to_frame("demand")
    if isinstance(demand, pd.DataFrame):
        index = demand.index
        keyed = index.nlevels > 1 or str(index.name).lower() == "item"
        return demand.reset_index(allow_duplicates=True) if keyed else demand
    if isinstance(demand, Mapping) and all(map(_is_list, demand.values())):
        return pd.DataFrame({name: pd.Series(list(values)) for name, values in demand.items()})
    if _is_list(demand):
        return pd.DataFrame({"demand": list(demand)})
    raise ChainsimError(
        f"demand: found {demand!r:.60}. Give a file's path, the table from read_demand, a "
        "DataFrame, a Series, one list of numbers, or a dict with a list for each item."
    )


def _is_list(values: Any) -> bool:
    if isinstance(values, np.ndarray | pd.Series):
        return values.ndim == 1
    is_sequence = isinstance(values, Sequence) and not isinstance(values, str | bytes)
    return is_sequence and all(map(pd.api.types.is_scalar, values))


def _long(frame: pd.DataFrame, named: Mapping[str, Any]) -> dict[Any, Array]:
    """Read a table with a column of demand, and perhaps of items and of periods."""
    times = [named["period"]] if "period" in named else _time_columns(frame)
    others = [n for n in frame.columns if n not in (named["demand"], named.get("item"), *times)]
    if len(times) > 1 or (others and not ("item" in named and times)):
        raise ChainsimError(
            f"demand: cannot tell what {listed(others or times)} stand for. {_RENAME}"
        )
    values = _numbers(frame[named["demand"]])
    items = frame[named["item"]] if "item" in named else pd.Series("demand", index=frame.index)
    codes, names = pd.factorize(items)
    if (codes < 0).any():
        row = frame.index[codes.argmin()]
        raise ChainsimError(f"demand: row {quoted(row)} has no item. Name one, or drop the row.")
    rows = _in_order(frame, times, codes)
    parts = np.split(values[rows], np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(names.tolist(), parts, strict=True))


def _wide(frame: pd.DataFrame) -> dict[Any, Array]:
    """Read a table with a column an item, and perhaps one of periods."""
    # Further right, a heading such as "Dried dates" is likelier to be an item's.
    times = _time_columns(frame.iloc[:, :1]) if frame.shape[1] > 1 else []
    times = times or [name for name in frame if frame[name].dtype.kind == "M"]
    items = [name for name in frame.columns if name not in times]
    unclear = [n for n in items if frame[n].dtype.kind not in "iuf" or _names_no_item(str(n))]
    if len(times) > 1 or (unclear and len(items) > 1):
        raise ChainsimError(
            f"demand: no column is called demand, and {listed(unclear or times)} may not be an "
            f"item's figures. {_RENAME}"
        )
    rows = _in_order(frame, times, np.zeros(len(frame), dtype=np.intp))
    return {name: _numbers(frame[name])[rows] for name in items}


def _names_no_item(heading: str) -> bool:
    """Whether a heading is one such as Sales or store_id, unlike Product A or Store 1."""
    parts = re.findall(r"[^\W_]+", heading)
    known = bool(parts) and all(part.isalpha() and is_known(part) for part in parts)
    return known or is_covariate(heading) or is_identifier(heading)


def _time_columns(frame: pd.DataFrame) -> list[Any]:
    return [name for name in frame if frame[name].dtype.kind == "M" or time_part(str(name))]


def _in_order(frame: pd.DataFrame, times: Sequence[Any], items: Any) -> Any:
    """Return the rows by item and then by time. Labels that say nothing of order keep theirs."""
    dated_index = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if not times and not dated_index:
        return np.argsort(items, kind="stable")
    periods = frame[times[0]] if times else frame.index.to_series()
    ranks, labels = pd.factorize(periods)
    if (ranks < 0).any():
        row = frame.index[ranks.argmin()]
        raise ChainsimError(f"demand: row {quoted(row)} has no period. Give one, or drop the row.")
    repeated = pd.DataFrame({"item": items, "rank": ranks}).duplicated().to_numpy()
    if repeated.any():
        raise ChainsimError(
            f"demand: an item has period {quoted(periods.iloc[int(repeated.argmax())])} more than "
            "once. Add those rows up, or tell the items apart in a column called item."
        )
    if not _sortable(pd.Index(labels)):
        return np.argsort(items, kind="stable")
    return np.lexsort((labels.argsort().argsort()[ranks], items))


def _sortable(labels: Any) -> bool:
    if isinstance(labels, pd.CategoricalIndex):
        return bool(labels.ordered)
    if labels.inferred_type == "string":
        return bool(labels.str.fullmatch(_SORTS_AS_TEXT).all())
    return not labels.inferred_type.startswith("mixed")


def _numbers(column: pd.Series) -> Array:
    """Return a column as floats, with NaN for a blank."""
    plain = column if column.dtype.kind in "iuf" else column.astype(str).where(column.notna())
    values: Array = pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = np.isinf(values) | (np.isnan(values) & column.notna().to_numpy())
    if wrong.any():
        row = int(wrong.argmax())
        raise ChainsimError(
            f"demand: column {quoted(column.name)}, row {quoted(column.index[row])} holds "
            f"{quoted(column.iloc[row])}. Give a finite number."
        )
    return values

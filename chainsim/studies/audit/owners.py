"""Whose schedule a line is: a release replaces only those of its own place, order and dock."""

import numpy as np
import pandas as pd

from chainsim.tables.cells import Indices
from chainsim.wording import listed, option, quoted

_SCHEDULE = ["item", "location"]


def with_owners(lines: pd.DataFrame, merge_orders: bool) -> tuple[pd.DataFrame, list[str]]:
    """Number the places, orders and docks, with 0 for none. Return any warning too."""
    order, cautions = np.zeros(len(lines), dtype=np.int64), []
    if not merge_orders and (lines["order"] != "").any():
        counts = lines["message"] | _take_turns(lines)
        order = np.where(counts, _numbered(lines["order"]), 0)
        order[_beside_an_order(lines).to_numpy()] = order.max() + 1
        cautions = _successions(lines[counts & (lines["order"] != "") & ~lines["shipping"]])
    place, dock = _numbered(lines["location"]), _numbered(lines["dock"])
    return lines.assign(place=place, order=order, dock=dock), cautions


def _numbered(names: pd.Series) -> Indices:
    return np.where(names == "", 0, pd.factorize(names)[0] + 1)


def _take_turns(lines: pd.DataFrame) -> pd.Series:
    """Find the items whose releases each hold one order, which comes back after another.

    Any other table lists all that is open, so an order that it leaves out has gone.
    """
    turns = lines[["item", "issued", "release", "order"]].drop_duplicates()
    turns = turns.sort_values(["item", "issued", "release"])
    together = turns["item"][turns.duplicated(["item", "issued", "release"])]
    runs = turns[turns["order"] != turns.groupby("item")["order"].shift()]
    returning = runs["item"][runs.duplicated(["item", "order"])]
    return lines["item"].isin(set(returning) - set(together))


def _beside_an_order(lines: pd.DataFrame) -> pd.Series:
    """Find the schedules with no order number that are sent on the same day as ones that have one.

    They are schedules of their own. Elsewhere, the sender has only left the number out.
    """
    blank = lines["order"] == ""
    kind = [lines[name] for name in (*_SCHEDULE, "shipping")]
    mixed = blank & (~blank).groupby([*kind, lines["issued"]]).transform("any")
    return blank & lines["message"] & mixed.groupby(kind).transform("any")


def _successions(lines: pd.DataFrame) -> list[str]:
    """Point out an order that stops being sent before another starts for the same days."""
    lines = lines[(lines["quantity"] != 0) & (lines["until"] >= lines["issued"])]
    sent = lines.groupby([*_SCHEDULE, "order"])["issued"]
    lines = lines.assign(first=sent.transform("min"), last=sent.transform("max"))
    lines["ended"] = lines["last"].where(lines["issued"] == lines["last"])
    later = lines[lines["first"] > lines.groupby([*_SCHEDULE, "due"])["ended"].transform("min")]
    if later.empty:
        return []
    items, example = listed(later["item"].unique()), quoted(later["order"].iloc[0])
    return [
        f"A new order for {items}, such as {example}, has quantities for the same days as one that "
        "is no longer sent, and they are added up. If the new order replaces the old, set "
        f"{option('merge_orders')}."
    ]

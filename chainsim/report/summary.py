"""A summary's measures as a few narrow tables that a reader without the manual can follow."""

from collections.abc import Iterable, Iterator

import pandas as pd

from chainsim.model.measures import BUILT_IN, HIGHER_IS_BETTER, SHARES
from chainsim.report.document import Block, Bullets, Table, measures_table
from chainsim.report.text import glossary, label, listed, number, shorten

MOST_ROWS = 30
"""With more stages than this, a terminal shows the range of each measure instead."""

_ALWAYS = ("demand_mean", "demand_sd", "order_sd", "bullwhip", "nsamp", "fill_rate", "availability")
"""The first table starts with these, even where they are zero."""


def summary_blocks(summary: pd.DataFrame, most_rows: int = MOST_ROWS) -> list[Block]:
    """Return the tables that have something to say, and what their headings mean."""
    parts = dict(_parts(summary))
    measures = [measure for part in parts.values() for measure in part.columns]
    blocks: list[Block] = []
    if len(summary) > MOST_ROWS:
        blocks.append(ranges(summary[measures]))
    if len(summary) <= most_rows:
        blocks += [
            measures_table(part, caption, most_rows=most_rows) for caption, part in parts.items()
        ]
    else:
        blocks.append("summary.csv, which --out writes, has a row for each stage.")
    meanings = glossary(measure for measure in measures if measure != "cost")
    if summary[["bullwhip", "nsamp"]].isna().any(axis=None):
        meanings.append("Undefined: the variance of market demand is zero or infinite.")
    if summary[own_in(summary)].isna().any(axis=None):
        meanings.append(
            "Your own measure is undefined where it reads order forecasts and the stage sends "
            "none, or where it gives NaN."
        )
    return [*blocks, Bullets(meanings)]


def most_bullwhip(bullwhip: pd.Series) -> list[str]:
    """Return the stages whose bullwhip is the highest, to the digits that are printed."""
    known = bullwhip.dropna()
    return list(known.index[known.map(number) == number(known.max())]) if len(known) else []


def bullwhip_sentence(bullwhip: pd.Series) -> str:
    """Say where bullwhip is highest, given each stage's; or nothing, if none is defined."""
    highest = [shorten(name, 24) for name in most_bullwhip(bullwhip)]
    if not highest:
        return ""
    times = f"{number(bullwhip.max())} times the variance of market demand"
    if len(bullwhip) == 1:
        return f"Orders have {times}."
    if len(highest) == len(bullwhip):
        return f"At every stage, orders have {times}."
    whose = "their" if highest[1:] else "its"
    return f"Bullwhip is highest at {listed(highest, 3)}: {whose} orders have {times}."


def own_in(measures: Iterable[str]) -> list[str]:
    """Return those of a study's measures that the user gave it."""
    return [name for name in measures if name not in BUILT_IN]


def _parts(summary: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    in_use = summary.fillna(0).any()
    flow, costs, levels = (
        [name for name in _in_table(table) if in_use.get(name) and name not in _ALWAYS]
        for table in ("flow", "costs", "levels")
    )
    yield "Orders, stock and service:", summary[[*_ALWAYS, *flow]]
    if costs:
        caption = f"Costs per period{', and the levels used' if levels else ''}:"
        total = ["cost"] if len(costs) > 1 else []
        yield caption, _blank_if_absent(summary[[*costs, *total, *levels]])
    schedules = summary[_in_table("schedule")].dropna(how="all").dropna(axis="columns", how="all")
    if not schedules.empty:
        yield "The order forecasts that each stage sends to its suppliers:", schedules
    if own := own_in(summary):
        yield "Your own measures:", summary[own]


def _in_table(table: str) -> list[str]:
    return [name for name, measure in BUILT_IN.items() if measure.table == table]


def _blank_if_absent(table: pd.DataFrame) -> pd.DataFrame:
    """A stage with no regular capacity gets an empty cell, as nothing is undefined about it."""
    if "regular_capacity" not in table:
        return table
    capacity = table["regular_capacity"]
    return table.assign(regular_capacity=capacity.astype(object).where(capacity.notna(), None))


def ranges(summary: pd.DataFrame) -> Table:
    """Return the lowest, median and highest value of each measure across the stages."""
    rows = []
    for measure, column in summary.items():
        values = column.dropna()
        if values.empty:
            continue
        share = measure in SHARES
        worst = values.idxmin() if measure in HIGHER_IS_BETTER else values.idxmax()
        spread = (values.min(), values.median(), values.max())
        cells = [number(value, ".1%" if share else None) for value in spread]
        rows.append((label(measure), *cells, "" if cells[0] == cells[2] else shorten(worst, 28)))
    headings = ["Measure", "Lowest", "Median", "Highest", "Stage to look at"]
    caption = (
        f"Across the {len(summary):,} stages. The stage named has the highest value, or the "
        "lowest fill rate or availability."
    )
    return Table(pd.DataFrame(rows, columns=headings), caption, numeric=headings[1:4])

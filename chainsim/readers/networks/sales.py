"""The demand histories of a plant's items, on one calendar."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.notes import doubt
from chainsim.readers.any_demand import figures_of, histories_of
from chainsim.readers.asking import current
from chainsim.readers.choices import Choices
from chainsim.readers.demand import read_demand
from chainsim.readers.demand.restated import check_not_edi_folder
from chainsim.readers.items import DAYS
from chainsim.readers.networks.plant import Plant, Sales
from chainsim.tables.cadence import find_cadence
from chainsim.tables.dates import folded
from chainsim.tables.periods import Periods, is_dated, parse_periods
from chainsim.tables.roles import Roles
from chainsim.tables.sources import Form, Source, read_tables
from chainsim.wording import counted, listed, option, quoted

_AS_MUCH = 0.75
_SHEETS = re.compile("demand|sales|history|orders|shipments|bedarf|absatz|ventes|ventas")


def read_sales(
    source: Source, plant: Plant, choices: Choices, given: Mapping[str, Any], *, to_forecast: bool
) -> None:
    """Give items their histories. The period is the one asked for, or else the file's own."""
    frame = (
        source if isinstance(source, pd.DataFrame) else _read_file(source, plant, choices, given)
    )
    if to_forecast and list(frame.columns) != ["item", "period", "demand"]:
        frame = _tidy(frame)
    own = _period_of(frame)
    if own and plant.period not in (None, own):
        raise ChainsimError(
            f"demand: the table goes by {own}, but {option('period')} is {plant.period}. Leave "
            "that out, or add the demand up with read_demand's `bucket`."
        )
    plant.period = plant.period or own
    if {"item", "period", "demand"} <= set(frame.columns) and own:
        # An item that starts late or ends early sold nothing in the other periods.
        known = frame.pivot_table("demand", "period", "item", "sum", sort=False, observed=True)
        gaps = int(known.isna().sum().sum() + frame["demand"].isna().sum())
        known = known.sort_index()
        histories = {name: known[name].to_numpy() for name in known}
        notes = list(frame.attrs.get("reading", ()))
    else:
        histories, notes = histories_of(frame)
        gaps = sum(int(pd.isna(values).sum()) for values in histories.values())
    plant.notes += notes
    plant.of_demand = notes
    length = max(map(len, histories.values()))
    if gaps := gaps + sum(length - len(values) for values in histories.values()):
        plant.notes.append(f"Demand is taken as zero in {counted(gaps, 'period')} with no figure.")

    names = {code: plant.find(str(code)) for code in histories}
    ends = plant.end_items()
    if len(names) == len(ends) == 1 and not any(names.values()) and _is_unnamed(*names):
        names = dict.fromkeys(names, ends[0])
        plant.notes.append(f"The one history is taken for the one end item, {quoted(ends[0])}.")
    if not any(names.values()):
        way = "Give both files the same codes."
        if any(plant.find(part) for code in names for part in str(code).split(" / ")):
            way = "Read it with only the column of codes as its item, and add up the rows."
        raise ChainsimError(
            f"The demand is of {listed(names, 3)}, and the end items of {plant.source} are "
            f"{listed(ends, 3)}. {way}"
        )
    if to_forecast:
        dates = _dates_of(frame)
        last = dates.labels()[dates.numbers.argmax()] if dates else None
        headings = [name for name, role in frame.attrs.get("columns", ()) if role == "period"]
        plant.sales = Sales(frame, names, last, own, " ".join(headings))
    for code, name in names.items():
        if name is not None:
            values = pd.Series(histories[code]).reindex(range(length)).fillna(0.0)
            plant.items[name].history = (values + (plant.items[name].history or 0.0)).tolist()
    if unmatched := [code for code, name in names.items() if name is None]:
        plant.notes.append(
            doubt(
                f"the demand of {listed(unmatched)} is left out, as the bill of materials has "
                "no such item.",
                place=plant.source,
            )
        )
    if spares := [name for name in names.values() if name is not None and name not in ends]:
        plant.notes.append(
            f"Sold as spare parts too, on top of what their parents need: {listed(spares)}."
        )
        if used := _like_consumption(plant):
            plant.notes.append(
                doubt(
                    f"{listed(used)} would sell about as much as the products need, or more. If "
                    "that history is consumption, it is counted twice: leave it out.",
                    place=plant.source,
                )
            )


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """Return any table of demand in the shape that `read_demand` gives."""
    found = figures_of(frame)
    tidy = pd.DataFrame({"item": pd.Index(found.names).take(found.items), "demand": found.values})
    if found.periods is not None:
        tidy.insert(1, "period", found.periods.take(found.slots))
    tidy.attrs["reading"] = list(found.notes)
    return tidy


def _like_consumption(plant: Plant) -> list[str]:
    sold = {name: sum(item.history or ()) for name, item in plant.items.items()}
    needed = dict.fromkeys(plant.items, 0.0)
    for name in reversed(plant.bottom_up()):
        for part, units in plant.items[name].components.items():
            needed[part] += units * (needed[name] or sold[name])
    return [name for name in sold if sold[name] > _AS_MUCH * needed[name] > 0]


def _is_unnamed(code: Any) -> bool:
    """A file with one column of figures names its item after the heading, as in "Sales"."""
    return not re.search(r"\d", str(code))


def _read_file(
    source: Any, plant: Plant, choices: Choices, given: Mapping[str, Any]
) -> pd.DataFrame:
    check_not_edi_folder(source)
    tables = list(read_tables(source, Roles(), Form(**choices.form)))
    context = current()
    sheets = [each.options.get("sheet") for each in context.readings if each.kind == "demand"]
    likely = [table for table in tables if table.grid.sheet in sheets]
    likely = likely or [table for table in tables if _SHEETS.search(folded(table.grid.sheet))]
    table = likely[0] if len(likely) == 1 else None
    shown = table or tables[0]
    where = choices.where_in(shown.headings)
    options = {"sheet": table and table.grid.sheet, "where": where or None, **choices.form, **given}
    # Columns that are all headed by the plant's items leave no question of what they are.
    headings = [shown.headings[column] for column in shown.numeric() if column]
    if headings[1:] and all(map(plant.find, headings)) and not (sheets or given.get("value")):
        options["value"] = headings
    try:
        frame = read_demand(source, **options)
        # Dates of another rhythm, such as working days, can still be added up by week.
        own = _period_of(frame) or (_dates_of(frame) and "day")
        if plant.period is None or own in (None, plant.period):
            return frame
        if context.ask:  # The user has answered once.
            options["reading"] = context.found.pop()
    except ChainsimError as error:
        if "bucket" not in error.options:  # An order log, which has no period of its own.
            raise
    return read_demand(source, bucket=plant.period or "week", **options)


def _dates_of(frame: pd.DataFrame) -> Periods | None:
    labels = [str(label) for label in frame["period"].unique()] if "period" in frame else []
    if not labels or not all(map(is_dated, labels)):
        return None
    return parse_periods(labels, lambda _: "demand")


def _period_of(frame: pd.DataFrame) -> str | None:
    """Return "day", "week" and so on, or None if the periods are not dated."""
    dates = _dates_of(frame)
    cadence = dates and find_cadence(dates)
    noun = cadence.noun.partition(" (")[0] if cadence else ""
    return noun if noun in DAYS else None

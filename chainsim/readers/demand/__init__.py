"""Read a demand history from a text file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.notes import Note, Question, as_note, of_kind
from chainsim.options import checked
from chainsim.readers.asking import Readings, current, settle, unanswered, warn_caller
from chainsim.readers.demand.across import read_across
from chainsim.readers.demand.buckets import build_histories
from chainsim.readers.demand.doubts import doubts_about
from chainsim.readers.demand.down import read_down
from chainsim.readers.demand.histories import Histories
from chainsim.readers.demand.item_columns import key_columns
from chainsim.readers.demand.period_header import find_across, under_default_names, without_header
from chainsim.readers.demand.records import Records, Request
from chainsim.readers.demand.restated import check_not_edi_folder
from chainsim.readers.demand.sheets import read_sheets
from chainsim.readers.demand.stock_outs import as_in_stock
from chainsim.readers.edi.syntax import standard_of
from chainsim.readers.reading import Reading
from chainsim.tables.filters import Filter
from chainsim.tables.grid import Grid, file_like_grid, grids_from
from chainsim.tables.header import find_named, find_table
from chainsim.tables.headings import is_identifier
from chainsim.tables.sources import Form
from chainsim.tables.table import Kind
from chainsim.tables.text import read_bytes
from chainsim.wording import counted, listed, option, quoted

TRUTHS = dict.fromkeys(("true", "yes", "y", "wahr", "ja"), "1")
TRUTHS |= dict.fromkeys(("false", "no", "n", "falsch", "nein"), "0")


def read_demand(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    value: str | int | Sequence[str | int] | None = None,
    item: str | int | None = None,
    date: str | int | None = None,
    sheet: str | int | None = None,
    bucket: str | None = None,
    day_first: bool | None = None,
    missing: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Filter = None,
    reading: Readings = None,
    strict: bool = False,
    separate_orders: bool | None = None,
) -> pd.DataFrame:
    """Return a file's demand as `item`, `period`, `demand`, by item as first met and then by time.

    No option is needed until a message asks for it. Where a file has two readings, a
    `ChainsimWarning` names the rivals and the option to set; or a `ChainsimError`, if neither is
    the likelier.

    Args:
        path: A CSV, TSV, text, xlsx, xls or ods file, or `sample:NAME`. The contents decide the
            format, not the name. A DataFrame is read as the file that it came from would be.
        value: The column of quantities, by heading or by number from 1, or several with commas
            between if each is an item. Where periods run across, the label of the rows or
            columns to take, such as "Qty".
        item: The heading of the column of items, "" for none, or the one item to take.
        date: The column of dates or periods.
        sheet: The workbook's sheet, by name or by number from 1. Without it, sheets that continue
            one another in time are joined.
        bucket: Add the rows up by "day", "week", "month", "quarter" or "year". Numbered days go
            into weeks of seven, from the file's first.
        day_first: Whether 03/04/2024 is 3 April.
        missing: What becomes of blanks and gaps: "keep" (as NaN), "zero", "interpolate" or "skip".
            Only "zero" keeps the blanks before an item's first figure and after its last.
        decimal: The decimal mark, "." or ",", for a file in which nothing shows what 1.234 means.
        encoding: The text's code page, such as "cp1250", if the inferred one garbles names.
        where: The rows to keep: "Plant=1000", "Type=261,262", "Status!=void", "Qty<0" or
            "Date>=2024-01-01"; a list of such, which must all hold; or a mapping such as
            `{"Type": [261, 262]}`. Letter case and leading zeros do not matter.
        reading: What `inspect` returns, or the path of a saved reading. Nothing is then guessed,
            and a file that does not fit is refused. The other options win over it.
        strict: Refuse a file that leaves a question open or raises a doubt.
        separate_orders: Add up rows that look like a customer's releases, which are refused
            otherwise.

    Returns:
        A table. `item` is text, so that 007 and NA stay as written; a single series takes its
        column's heading. `period` is text such as 2024-12-30, 2025-W01, 2024-12, 2024-Q4 or 2024;
        an integer where periods are counted; or an ordered categorical where labels lack a full
        year (W7, Q1_86). `demand` is a float, and NaN where it is unknown. `attrs["reading"]`
        says in sentences what was understood, and `attrs["columns"]` pairs each of the file's
        headings with its role.
    """
    if not isinstance(path, pd.DataFrame):
        check_not_edi_folder(path)
    source = path if isinstance(path, pd.DataFrame) else (read_bytes(path), str(path))
    options: dict[str, Any] = {
        "item": item,
        "sheet": sheet,
        "bucket": bucket,
        "day_first": day_first,
        "separate_orders": separate_orders,
    }
    options |= {"missing": missing, "decimal": decimal, "encoding": encoding, "where": where}
    frame = settle(
        "demand",
        path,
        partial(_read_once, source),
        roles={"value": value, "date": date},
        options=options,
        reading=reading,
        strict=strict,
    )
    context = current()
    doubts = [note for note in frame.attrs["reading"] if not isinstance(note, Question)]
    doubts = [] if context.quiet else of_kind(doubts, "doubt")
    has_reading = reading is not None or any(each.kind == "demand" for each in context.readings)
    stated = {name for name, own in options.items() if own is not None}
    for note in doubts if strict or context.strict else ():
        is_of_form = bool(doubts_of_form([note]))
        if stated.isdisjoint(note.options) and (is_of_form or not has_reading):
            way = "" if is_of_form else " A saved reading accepts it."
            raise ChainsimError(f"{note.sentence} {option('strict')} refuses a doubt.{way}")
    warn_caller(doubts)
    return frame


def doubts_of_form(notes: list[str]) -> list[Note]:
    """Return the doubts of a reading's own form or filter, which the reading cannot accept."""
    doubts = (note for note in of_kind(notes, "doubt") if not isinstance(note, Question))
    return [note for note in doubts if {"decimal", "day_first", "reading"} & set(note.options)]


def _read_once(
    source: pd.DataFrame | tuple[bytes, str], given: Reading, *, truths: bool = False
) -> tuple[pd.DataFrame, Reading]:
    request = Request.of(given)
    grids, name = _grids(source, given.form, lazy=not truths)
    grids = list(map(_with_truths_as_figures, grids)) if truths else grids
    try:
        records, only = _read_records(grids, name, request)
    except ChainsimError as error:
        is_of_date = error.question and error.question.role == "date"
        for date in error.question.rivals[:-3:-1] if is_of_date else ():
            _refuse_releases(grids, name, given.changed({"date": date}))
        raise
    histories = build_histories(records, request, only)
    frame = _as_frame(histories)
    said = unanswered([*histories.records.notes, *doubts_about(histories)], given)
    once = {re.sub("such as '.*?'", "", note): note for note in said}
    notes = sorted(once.values(), key=lambda note: as_note(note).kind == "doubt")
    frame.attrs["reading"] = [_overview(histories), *notes]
    frame.attrs["columns"] = records.table.described()
    if (keys := records.chooser.found.get("item", []))[1:]:
        frame.attrs["keys"] = key_columns(records.table, keys)
    is_joined = records.source != records.table.source
    found = records.chooser.reading(
        notes, layout=records.layout, **({"sheet": None} if is_joined else {})
    )
    found = replace(found, roles=found.roles | dict(records.more_roles))
    return frame, as_in_stock(frame, found, given, name) if truths else found


def _refuse_releases(grids: list[Grid], source: str, given: Reading) -> None:
    """Spare the user a choice between two dates, if neither would give demand."""
    try:
        _read_records(grids, source, Request.of(given.changed({"bucket": "week"})))
    except ChainsimError as error:
        if "releases" in error.options:
            raise error from None


def read_series(path: str | PathLike[str], **options: Any) -> tuple[list[float], list[str]]:
    """Return one item's demand with no period unknown, and what was understood."""
    frame = read_demand(path, **options)
    items = frame["item"].unique()
    if len(items) > 1:
        raise ChainsimError(
            f"{path} has {len(items):,} items: {listed(items)}. Set {option('item')} to one."
        )
    unknown = frame["period"][frame["demand"].isna()]
    if len(unknown):
        raise ChainsimError(
            f"{path}: the demand of {quoted(items[0])} is blank or absent in "
            f"{counted(len(unknown), 'period')} ({listed(unknown, 3)}). Fill in the file, or set "
            f"{option('missing')} to zero, interpolate or skip."
        )
    return frame["demand"].tolist(), frame.attrs["reading"]


def read_in_stock(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a file of a demand file's shape that holds yes and no, as demand of 1 and 0.

    With no reading of its own, it takes one of demand that fits it, or else only the demand's
    order of day and month.
    """
    once = partial(_read_once, (read_bytes(path), str(path)), truths=True)
    if any(each.kind == "in_stock" for each in current().readings):
        return settle("in_stock", path, once, options={"missing": "keep"})
    saved = [each for each in current().readings if each.kind == "demand"]
    name = Path(path).name
    own = [each for each in saved if Path(each.file).name == name or not each.form.where]
    own = [replace(each, options=each.options | {"bucket": None, "item": None}) for each in own]
    day_first = next((each.form.day_first for each in saved), None)
    # Its items are checked against those of the demand.
    own.append(Reading("demand", options={"day_first": day_first}, accepted=["value", "item"]))
    return settle("demand", path, once, options={"missing": "keep"}, reading=own)


def _with_truths_as_figures(grid: Grid) -> Grid:
    for column in grid.cells.T:
        truths = pd.Series(column).str.lower().map(TRUTHS).dropna()
        if 2 * len(truths) >= np.count_nonzero(column != ""):
            column[truths.index] = truths
    return replace(grid, known={})


def _grids(
    source: pd.DataFrame | tuple[bytes, str], form: Form, *, lazy: bool
) -> tuple[list[Grid], str]:
    if isinstance(source, pd.DataFrame):
        return [file_like_grid(source, "demand")], "demand"
    data, name = source
    if standard_of(data[:500].decode("latin-1")):
        raise ChainsimError(
            f"{name} is an EDI message, not a demand history. To measure delivery schedules, "
            'use audit; to replay them, import --releases or a demand of the kind "releases".'
        ).answered_by("releases")
    own = {"sheet": form.sheet, "encoding": form.encoding, "separator": form.separator}
    return list(grids_from(data, name, lazy=lazy, **own)), name  # type: ignore[arg-type]


def _read_records(grids: list[Grid], source: str, request: Request) -> tuple[Records, int | None]:
    """Return the records, and the item among them that was asked for."""
    records = read_sheets(grids, source, request, _read_grid)
    if records.chooser.only_item is None:
        return records, None
    wanted, table = str(records.chooser.only_item).strip(), records.table
    if (only := _index(wanted, records.names)) is not None:
        return records, only
    for column in table.columns if "item" not in request.given.roles else ():
        is_label = table.kind(column) is Kind.TEXT or is_identifier(table.headings[column])
        if is_label and table.find(wanted) is None and wanted in table.distinct(column)[1]:
            given = request.given.changed({"item": table.name(column)})
            own = replace(request, given=given, item=table.name(column))
            again = read_sheets(grids, source, own, _read_grid)
            if wanted in again.names:
                return again, again.names.index(wanted)
    raise ChainsimError(
        f"{records.source} has no item {quoted(wanted)}, nor a column of items with that heading, "
        f"which {option('item')} asks for. {suggestion(wanted, records.names[:5000], 10)}"
    )


def _read_grid(grid: Grid, request: Request) -> Records:
    given = request.given
    layout = checked("layout", given.options.get("layout"), Literal["down", "across"] | None)
    may_cross = layout != "down" and not given.roles.get("date")
    across = find_across(grid) if may_cross else None
    table = across.table if across else find_named(grid, given.roles, given.form.skip)
    table = table or find_table(grid)
    table.check_width()
    table.decimal, table.day_first = request.decimal, request.day_first
    if may_cross:
        across = across or without_header(table)
        across = across or (None if given.roles.get("value") else under_default_names(table))
    if across:
        return read_across(across, request)
    if may_cross and layout == "across":
        raise ChainsimError(
            f"{grid.source} does not fit its reading: periods do not run across, in the columns "
            f"{listed(table.names)}. Make a new reading."
        ).answered_by("reading")
    value = given.roles.get("value", "")
    is_typed = "value" in given.overridden and isinstance(value, str)
    if is_typed and "," in value and table.find(value) is None:
        several = [name.strip() for name in value.split(",")]
        request = replace(request, given=given.changed({"value": several}))
    return read_down(table, request)


def _index(wanted: str, names: list[str]) -> int | None:
    if wanted in names:
        return names.index(wanted)
    matches = [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]
    return matches[0] if len(matches) == 1 else None


def _as_frame(histories: Histories) -> pd.DataFrame:
    periods = histories.cadence.at(histories.slots)
    period: Any = periods.numbers
    if periods.dated or histories.records.times.written:
        codes, slots = pd.factorize(histories.slots, sort=True)
        labels = pd.Index(histories.labels(slots))
        # Q1_86 and W10 would sort wrongly as plain text.
        period = (
            labels.take(codes) if periods.dated else pd.Categorical.from_codes(codes, labels, True)
        )
    item = pd.Index(histories.records.names).take(histories.items)
    columns = {"item": item, "period": period, "demand": histories.values + 0.0}  # never -0.0
    return pd.DataFrame(columns, copy=False)


def _overview(histories: Histories) -> str:
    records, slots = histories.records, histories.slots
    first, last = histories.labels(np.array([slots.min(), slots.max()]))
    present = np.flatnonzero(np.bincount(histories.items))
    items = f"{counted(len(present), 'item')} ({listed((records.names[at] for at in present), 3)})"
    noun, _, detail = histories.cadence.noun.partition(" (")
    span = counted(int(np.ptp(slots)) + 1, noun) + (f" ({detail}" if detail else "")
    returns = int((histories.values < 0).sum())
    negative = f" Demand is negative in {counted(returns, 'period')}." if returns else ""
    return f"{records.source}: {items} over {span}, from {first} to {last}.{negative}"

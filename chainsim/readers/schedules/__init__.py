"""Read delivery schedules: waterfalls, long tables, EDI messages, and folders of them."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning, suggestion
from chainsim.readers.edi.release import Reading
from chainsim.readers.edi.syntax import standard_of
from chainsim.readers.schedules.columns import column_named
from chainsim.readers.schedules.folders import files_in
from chainsim.readers.schedules.forms import no_schedule, read_form
from chainsim.readers.schedules.messages import message_parts, parse_messages
from chainsim.readers.schedules.parts import UNSAID, NotASchedule, Options, Part
from chainsim.readers.schedules.units import unit_changes
from chainsim.tables.cells import check_size
from chainsim.tables.grid import grids_from
from chainsim.tables.samples import locate
from chainsim.tables.text import decode_as, read_bytes
from chainsim.tables.workbook import is_workbook
from chainsim.wording import counted, listed, one_of, option, quoted

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

MAX_EDI_BYTES = 100_000_000

_COLUMNS = ["item", "issued", "due", "quantity", "firm"]
_COLUMNS += ["until", "horizon", "location", "reference", "release", "form"]
_COLUMNS += ["order", "dock", "unit", "restated"]
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".edi", ".x12")
_MOST_REMARKS = 30


def read_schedules(
    source: Paths,
    *,
    item: str | None = None,
    issued: str | None = None,
    due: str | None = None,
    value: str | None = None,
    sheet: str | int | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return the lines of the releases in a file, a folder or a list of them, as written.

    The columns are item, issued, due, quantity and firm; then `until`, the last day that a line
    covers; `horizon`, the day up to which having no line means zero; `location`; `reference`,
    such as an order number; `release`, which numbers the releases in order of issue; and `form`.
    Times are dates, or whole numbers if the file numbers its periods. `attrs["reading"]` says in
    sentences what was understood.

    `issued`, `due` and `value` name columns of a table. `item` names its column of items, or the
    one item to keep. The rest settle what a file leaves open.
    """
    decimal = one_of("decimal", decimal, (".", ","))
    names = (None if name is None else str(name) for name in (item, issued, due, value))
    item, issued, due, value = names
    options = Options(item, issued, due, value, sheet, day_first, decimal, encoding)
    parts, skipped = _read_all(source, options)
    frame = _chosen_item(_joined(parts), parts, item)
    cautions = _remarks(parts, lambda part: part.cautions) + skipped + unit_changes(frame)
    for caution in cautions:
        warnings.warn(caution, ChainsimWarning, stacklevel=2)
    notes = _remarks(parts, lambda part: part.notes)
    frame.attrs["reading"] = [_overview(frame, parts), *notes, *cautions]
    return frame


def _read_all(source: Paths, options: Options) -> tuple[list[Part], list[str]]:
    """Read every file. In a folder, one that holds no schedule is skipped."""
    many = isinstance(source, Iterable) and not isinstance(source, str | bytes | pd.DataFrame)
    paths: list[Any] = list(source) if many else [source]  # type: ignore[arg-type]
    if not paths:
        raise ChainsimError("No file was given. Name a file of schedules, or a folder of them.")
    parts, skipped, lines = list[Part](), list[str](), 0
    readings: list[tuple[str, Reading]] = []
    for path in paths:
        is_folder = os.path.isdir(locate(path))  # noqa: PTH112 (Path.is_dir may raise)
        refusals = []
        before = len(parts) + len(readings)
        for file, name in files_in(path) if is_folder else [(path, str(path))]:
            try:
                found = _read_file(file, name, options, alone=len(paths) == 1 and not is_folder)
            except NotASchedule as refusal:
                if not is_folder:
                    raise ChainsimError(str(refusal)) from None
                refusals.append((Path(name).name, refusal))
                continue
            if isinstance(found, Reading):
                readings.append((name, found))
                lines += sum(len(s.lines) for each in found.releases for s in each.schedules)
            else:
                parts += found
                lines += sum(len(part.lines) for part in found)
            check_size(str(path), lines, 1)
        if len(parts) + len(readings) == before:
            why = refusals[0][1] if refusals else "Put the releases in it."
            raise ChainsimError(f"The folder {path} holds no schedule. {why}")
        if refusals:
            skipped.append(
                f"Skipped, as no schedule was found: {listed(name for name, _ in refusals)}."
            )
    return parts + (message_parts(readings) if readings else []), skipped


def _read_file(
    path: str | os.PathLike[str], source: str, options: Options, *, alone: bool
) -> list[Part] | Reading:
    data, file = read_bytes(path), locate(path)
    try:
        text = "" if is_workbook(data) else decode_as(data, source, options.encoding)[0]
        standard = standard_of(text)
        grids = (
            []
            if standard
            else list(grids_from(data, source, sheet=options.sheet, encoding=options.encoding))
        )
    except ChainsimError as error:
        if file.suffix.lower() in _DATA_SUFFIXES:
            raise
        raise NotASchedule(str(error)) from None
    if standard and len(data) > MAX_EDI_BYTES:
        raise ChainsimError(
            f"{source} is larger than the limit of {MAX_EDI_BYTES / 1e6:,.0f} MB for EDI. Split "
            "it into parts."
        )
    if standard:
        return parse_messages(text, standard, source)
    sheets = {grid.source: grid.sheet for grid in grids}
    found = [read_form(grid, replace(options, stem=file.stem)) for grid in grids]
    parts = [part for part in found if part]
    if not parts:
        raise no_schedule(grids[0], options)
    for part in parts:
        # Files or sheets that each hold one release are of one item; otherwise each is an item.
        name = (sheets[part.source] if len(parts) > 1 else "") or file.stem
        if part.lines["issued"].nunique() == 1:
            name = file.stem if alone else file.resolve().parent.name
        part.lines["item"] = part.lines["item"].mask(part.lines["item"] == "", name)
    if others := [grid.sheet for grid, part in zip(grids, found, strict=True) if not part]:
        parts[0].notes.append(f"Skipped sheets with no schedule: {listed(others)}.")
    return parts


def _joined(parts: list[Part]) -> pd.DataFrame:
    filled = [part for part in parts if len(part.lines)] or parts[:1]
    kinds = {part.dated: part.source for part in filled}
    if len(kinds) > 1:
        raise ChainsimError(
            f"{kinds[True]} has dates and {kinds[False]} has period numbers. Read them separately."
        )
    lines = pd.concat(
        [part.lines.assign(part=at) for at, part in enumerate(filled)], ignore_index=True
    )
    # Messages are ordered by their time. Tables have none, so the later file is the later release.
    is_table = lines["form"].isin(["waterfall", "long table"])
    same = lines.groupby(["issued", "release", "item", "location", "reference"])
    copy = same["part"].rank(method="dense")
    order = [lines["issued"], lines["part"].where(is_table, -1), lines["release"], copy]
    lines["release"] = lines.groupby([key.to_numpy() for key in order]).ngroup() + 1
    types = {name: type(value) for name, value in UNSAID.items()}
    lines = lines.astype(types | {"form": str, "quantity": float, "release": np.int64})
    for name in ("issued", "due", "until", "horizon"):
        if True in kinds:
            seconds = lines[name].to_numpy(dtype=float) * 86_400
            lines[name] = (
                np.where(np.isnan(seconds), np.iinfo(np.int64).min, seconds)
                .astype(np.int64)
                .view("datetime64[s]")
            )
        else:
            lines[name] = lines[name].astype("Int64" if name == "horizon" else np.int64)
    in_order = np.lexsort((lines["release"], pd.factorize(lines["item"])[0]))
    return lines[_COLUMNS].take(in_order).reset_index(drop=True)


def _chosen_item(frame: pd.DataFrame, parts: list[Part], item: str | None) -> pd.DataFrame:
    headings = [name for part in parts for name, role in part.columns if role == "item"]
    if item is None or column_named(headings, item) is not None:
        return frame
    chosen = frame[frame["item"] == item].reset_index(drop=True)
    if chosen.empty:
        raise ChainsimError(
            f"{option('item')} is {quoted(item)}, which is neither an item nor a column. "
            + suggestion(item, frame["item"].unique())
        )
    return chosen


def _remarks(parts: list[Part], of: Callable[[Part], list[str]]) -> list[str]:
    """Say each thing once, and of which files if not of all."""
    sources, examples = defaultdict(list), dict[str, str]()
    for part in parts:
        # One example of a way of writing dates serves for all the files.
        alike = (examples.setdefault(re.sub("such as '.*?'", "", text), text) for text in of(part))
        for remark in dict.fromkeys(alike):
            sources[remark].append(part.source)
    remarks = [
        remark
        if len(names) == len(parts)
        else f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {remark}"
        for remark, names in sources.items()
    ]
    if len(remarks) > _MOST_REMARKS:
        remarks[_MOST_REMARKS:] = [f"And {len(remarks) - _MOST_REMARKS:,} more remarks like these."]
    return remarks


def _overview(frame: pd.DataFrame, parts: list[Part]) -> str:
    source = parts[0].source if len(parts) == 1 else f"{len(parts):,} files or sheets"
    if frame.empty:
        return f"Read no dated quantities from {source}."
    ends = dict.fromkeys(str(end).split()[0] for end in frame["issued"].agg(["min", "max"]))
    items = frame["item"].unique()
    # One release that has a sheet or a file for each item counts once.
    releases = frame.groupby(["issued", "item"])["release"].nunique().groupby("issued").max().sum()
    return (
        f"Read {counted(len(frame), 'line')} from {source}: "
        f"{counted(releases, 'release')}, issued "
        f"{'' if parts[0].dated else 'in period '}{' to '.join(ends)}, of "
        f"{counted(len(items), 'item')} ({listed(items, 4)})."
    )

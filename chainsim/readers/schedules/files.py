"""Read each file and sheet by itself."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.edi.release import Messages
from chainsim.readers.edi.syntax import standard_of
from chainsim.readers.reading import Reading
from chainsim.readers.roles.schedules import is_time
from chainsim.readers.schedules.forms import no_schedule, read_form
from chainsim.readers.schedules.messages import message_parts, parse_messages
from chainsim.readers.schedules.parts import NotASchedule, Part
from chainsim.tables.cells import check_size
from chainsim.tables.filters import NoRowsError
from chainsim.tables.grid import Grid, frame_grid, grids_from
from chainsim.tables.samples import locate
from chainsim.tables.text import decode_as, read_bytes
from chainsim.tables.workbook import is_workbook
from chainsim.wording import listed, option

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

MAX_FILES = 20_000
MAX_EDI_BYTES = 100_000_000

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".edi", ".x12", ".vda")


def read_files(paths: list[Any] | pd.DataFrame, given: Reading) -> tuple[list[Part], list[str]]:
    """Return the parts, and warnings. In a folder, a file that holds no schedule is skipped."""
    if isinstance(paths, pd.DataFrame):
        return _read_sheets([_grid_of(paths)], Path("item"), given, alone=True), []
    if not paths:
        raise ChainsimError("No file was given. Name a file of schedules, or a folder of them.")
    parts, messages, skipped = list[Part](), list[tuple[str, Messages]](), list[str]()
    unmatched, lines = dict[str, NoRowsError](), 0
    for path in paths:
        is_folder = os.path.isdir(locate(path))  # noqa: PTH112 (Path.is_dir may raise)
        files = _files_in(path) if is_folder else [(path, str(path))]
        alone, refusals = len(paths) == 1 and not is_folder, []
        for file, name in files:
            try:
                found = _read_file(file, name, given)
                if isinstance(found, Messages):
                    messages.append((name, found))
                    lines += sum(len(s.lines) for each in found.releases for s in each.schedules)
                else:
                    parts += (tables := _read_sheets(found, locate(file), given, alone=alone))
                    lines += sum(len(part.lines) for part in tables)
            except NoRowsError as refusal:
                unmatched[Path(name).name] = refusal
            except NotASchedule as refusal:
                if not is_folder:
                    raise ChainsimError(str(refusal)).answered_by(*refusal.options) from None
                refusals.append((Path(name).name, refusal))
            check_size(str(path), lines, 1)
        if len(refusals) == len(files):
            why = refusals[0][1] if refusals else "Put the releases in it."
            error = ChainsimError(f"The folder {path} holds no schedule. {why}")
            raise error.answered_by(*getattr(why, "options", ()))
        if refusals:
            names = listed(name for name, _ in refusals)
            skipped.append(f"Skipped, as no schedule was found: {names}.")
    if unmatched and not parts and not messages:
        raise ChainsimError(str(next(iter(unmatched.values()))))
    if unmatched:
        skipped.append(f"Skipped, as no row meets {option('where')}: {listed(unmatched)}.")
    return parts + (message_parts(messages) if messages else []), skipped


def _files_in(folder: str | os.PathLike[str]) -> list[tuple[Path, str]]:
    """Return each visible file, in subfolders too, and its name for messages."""
    root = locate(folder)

    def walk() -> Iterator[Path]:
        for parent, folders, names in os.walk(root, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
            files = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
            yield from filter(Path.is_file, files)

    def refuse(error: OSError) -> None:
        raise ChainsimError(f"{error.filename} cannot be read ({error.strerror}). Check the path.")

    files = sorted(islice(walk(), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise ChainsimError(
            f"{folder} holds more files than the limit of {MAX_FILES:,}. Name a smaller folder."
        )
    return [(file, str(Path(folder) / file.relative_to(root))) for file in files]


def _read_file(path: str | os.PathLike[str], source: str, given: Reading) -> list[Grid] | Messages:
    data, form = read_bytes(path), given.form
    try:
        text = "" if is_workbook(data) else decode_as(data, source, form.encoding)[0]
        if (standard := standard_of(text)) is None:
            return list(
                grids_from(
                    data, source, sheet=form.sheet, encoding=form.encoding, separator=form.separator
                )
            )
    except ChainsimError as error:
        if locate(path).suffix.lower() in _DATA_SUFFIXES:
            raise
        raise NotASchedule(str(error)) from None
    if len(data) > MAX_EDI_BYTES:
        raise ChainsimError(
            f"{source} is larger than the limit of {MAX_EDI_BYTES / 1e6:,.0f} MB for EDI. Split "
            "it into parts."
        )
    return parse_messages(text, standard, source)


def _grid_of(frame: pd.DataFrame) -> Grid:
    """An index with no name is a column too, unless it only numbers the rows."""
    is_waterfall = all(is_time(str(heading)) for heading in frame.columns)
    if frame.index.names == [None] and (is_waterfall or frame.index.dtype.kind != "i"):
        frame = frame.rename_axis("")
    return frame_grid(frame, "the table")


def _read_sheets(grids: list[Grid], file: Path, given: Reading, *, alone: bool) -> list[Part]:
    found, others, unmatched = [], [], []
    for grid in grids:
        try:
            if part := read_form(grid, given, file.stem):
                found.append((grid.sheet, part))
            elif isinstance(fault := no_schedule(grid, given), NotASchedule):
                others.append((grid.sheet, fault))
            else:
                raise fault
        except NoRowsError as refusal:
            unmatched.append(refusal)
    if not found:
        raise unmatched[0] if unmatched else others[0][1]
    for sheet, part in found:
        # Files or sheets that each hold one release are of one item; otherwise each is an item.
        name = (sheet if len(found) + len(unmatched) > 1 else "") or file.stem
        if part.lines["issued"].nunique() == 1:
            name = file.stem if alone else _folder_name(file, part, given)
        part.lines["item"] = part.lines["item"].mask(part.lines["item"] == "", name)
    if others:
        found[0][1].notes.append(
            f"Skipped sheets with no schedule: {listed(sheet for sheet, _ in others)}."
        )
    return [part for _, part in found]


def _folder_name(file: Path, part: Part, given: Reading) -> str:
    """A path with no folder in it has the name from its reading, wherever that is used."""
    name = file.resolve().parent.name
    if file.parent.parts or not (part.reading and part.lines["item"].eq("").any()):
        return name
    name = str(given.options.get("default_item", name))
    part.reading = replace(part.reading, options=part.reading.options | {"default_item": name})
    return name

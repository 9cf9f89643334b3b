"""Any table, from a text file or a workbook, as a grid of text cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.errors import ChainsimError
from chainsim.tables.cells import Cells
from chainsim.tables.code_pages import code_page_note
from chainsim.tables.delimited import split_text
from chainsim.tables.text import decode_as, read_bytes
from chainsim.tables.workbook import cell_text, is_workbook, read_sheets
from chainsim.wording import Where, option, quoted


@dataclass(frozen=True)
class Grid:
    """A table without its empty rows.

    Every cell is trimmed text, and "" when blank. A workbook's dates are ISO text.
    """

    source: str
    """The file, and the sheet if it has several, for messages."""
    cells: Cells
    """Indexed by row, then column."""
    rows: NDArray[np.int64]
    """The number that each row has in the file, from 1."""
    separator: str | None = None
    """What stood between the cells; None in a workbook or a single column."""
    notes: tuple[str, ...] = ()
    """What was inferred on the way, as sentences for the user."""
    sheet: str = ""
    """Its name, if the workbook has several."""

    def where(self, name: str, first: int = 0) -> Where:
        """Name places in the column called `name`, taken as `cells[first:, column]`."""
        return lambda at: f"{self.source}, row {self.rows[first + at]}, column {quoted(name)}"


def read_grid(
    path: str | PathLike[str], *, sheet: str | int | None = None, encoding: str | None = None
) -> Grid:
    """Read a text table, or one sheet of a workbook: by default the first that has cells."""
    return next(read_grids(path, sheet=sheet, encoding=encoding))


def read_grids(
    path: str | PathLike[str], *, sheet: str | int | None = None, encoding: str | None = None
) -> Iterator[Grid]:
    """Yield the chosen sheet, or else every sheet that has cells. There is at least one."""
    return grids_from(read_bytes(path), str(path), sheet=sheet, encoding=encoding)


def grids_from(
    data: bytes, source: str, *, sheet: str | int | None = None, encoding: str | None = None
) -> Iterator[Grid]:
    """Do what `read_grids` does, on bytes. The contents decide the format, not the name."""
    grids: Iterator[Grid]
    if is_workbook(data):
        sheets = read_sheets(data, source, sheet)
        grids = (numbered(label, cells, sheet=name) for label, name, cells in sheets)
    elif sheet is not None:
        raise ChainsimError(f"{source} is text and has no sheets. Leave out {option('sheet')}.")
    else:
        text, code_page = decode_as(data, source, encoding)
        cells, separator = split_text(text, source)
        notes = (code_page_note(text, code_page),) if code_page else ()
        grids = iter([numbered(source, cells, separator, notes)])
    empty = True
    for grid in grids:
        if len(grid.rows):
            empty = False
            yield grid
    if empty:
        what = source if sheet is None else f"{source}, sheet {quoted(sheet)},"
        raise ChainsimError(f"{what} is empty. Check that it was saved with its data.")


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """Return a DataFrame as text, with its headings as row 0. A named index becomes columns."""
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    cells = np.frompyfunc(cell_text, 1, 1)(np.vstack([frame.columns.to_numpy(object), values]))
    return Grid(name, cells, np.arange(len(cells)))


def numbered(
    source: str,
    cells: Cells,
    separator: str | None = None,
    notes: tuple[str, ...] = (),
    sheet: str = "",
) -> Grid:
    """Number the rows, and leave out the empty ones."""
    rows = np.arange(len(cells))
    if cells.size:
        suspects = np.flatnonzero(cells[:, 0] == "")
        empty = suspects[(cells[suspects] == "").all(axis=1)]
        if len(empty):
            cells, rows = np.delete(cells, empty, axis=0), np.delete(rows, empty)
    else:
        cells, rows = cells[:0], rows[:0]
    return Grid(source, cells, rows + 1, separator, notes, sheet)

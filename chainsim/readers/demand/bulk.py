"""A short cut for long, tidy tables, whose numbers need never become text cells.

The usual reader decides on the first and last rows what each column is, and where the table ends.
Whatever is unexpected between them makes the short cut give up, so it changes no result.
"""

import io
import re
import unicodedata
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from chainsim.model.quantity import Array
from chainsim.readers.demand.down import read_down
from chainsim.readers.demand.item_columns import FEW_REPEATS, share_of_repeats
from chainsim.readers.demand.mixtures import added_kinds, running_totals
from chainsim.readers.demand.period_header import find_across, under_default_names, without_header
from chainsim.readers.demand.records import Records, Request, Times
from chainsim.readers.demand.timing import find_time, in_running_order, read_labels
from chainsim.tables.cells import Indices, as_cells, check_size, distinct
from chainsim.tables.code_pages import code_page_note
from chainsim.tables.delimited import PADDING
from chainsim.tables.grid import Grid, grids_from
from chainsim.tables.header import find_table
from chainsim.tables.headings import item_rank, names_kinds, time_part
from chainsim.tables.numbers import DECIMAL_COMMA, LARGEST, shown_mark
from chainsim.tables.periods import without_times
from chainsim.tables.table import Kind, Table
from chainsim.tables.text import decode_as
from chainsim.tables.totals import is_total, mentions_total
from chainsim.tables.workbook import is_workbook

LEAST_BYTES = 500_000
HEAD_BYTES = 4_000
# Before version 3.1, pandas's default parser agrees with `float` only on short numbers.
_ROUNDS_LOOSELY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_DIGITS = 15


class _UntidyError(ValueError):
    pass


def read_bulk(
    data: bytes, source: str, request: Request, encoding: str | None = None
) -> Records | None:
    """Read text with one column of demand, and at most one each of periods and items."""
    if len(data) < LEAST_BYTES or is_workbook(data):
        return None
    try:
        notes = []
        if encoding or not data.isascii() or b"\x00" in data:
            text, page = decode_as(data, source, encoding)
            data, notes = text.encode(), [code_page_note(text, page)] if page else []
        return _read(data, source, request, notes)
    except (ValueError, OverflowError):
        return None


def _read(data: bytes, source: str, request: Request, notes: list[str]) -> Records:
    ends = _Ends(data)
    grid = ends.grid(source)
    _expect(grid.separator != " " and find_across(grid) is None)
    table = find_table(grid)
    table.check_width()
    _expect(without_header(table) is None and under_default_names(table) is None)
    sample = read_down(table, request)
    time = list(find_time(table, request, list(table.columns)).values())
    value, keys = sample.columns[0], sample.keys
    unused = [column for column in table.columns if column not in (value, *time, *keys)]
    _expect(len(sample.columns) == 1 and len(time) <= 1 and len(keys) <= 1)
    _expect(not unused or (time and _cannot_matter(table, unused, keys)))
    check_size(source, ends.lines, len(table.columns))

    is_counted = sample.times.periods.unit == "number" and not sample.times.written
    mark = request.decimal or shown_mark(table.cells[:, value])
    texts = unused + keys + ([] if is_counted else time)
    frame = _columns(ends.between(table.rows), table, texts, mark)
    rows = np.arange(table.rows[0], table.rows[-1] + 1)
    _expect(len(frame) == len(rows))
    # Titles and footers are reported. The lines left out of the sample are not empty rows.
    skipped = [note for note in sample.notes if re.match(r"Skipped \S+ rows? ", note)]
    notes = [sample.notes[0], *notes, *skipped]
    items, names = (
        _names(frame[keys[0]]) if keys else (np.zeros(len(frame), np.int64), sample.names)
    )
    if not time:
        times = Times.in_order(items)
    elif is_counted:
        _expect(frame[time[0]].dtype == np.int64)
        times = Times.counting(frame[time[0]].to_numpy())
    else:
        codes, labels = distinct(without_times(frame[time[0]].to_numpy()))
        heading = table.headings[time[0]]
        times = read_labels(as_cells(labels), str, heading, request, notes).take(codes)
    if unused:
        notes.append(table.unused_note(unused))
        periods = pd.factorize(times.periods.numbers)[0]
        _expect(request.bucket or share_of_repeats(items, periods) <= FEW_REPEATS)
    notes += running_totals(table.headings[value])
    for column in unused:
        if request.bucket and names_kinds(table.headings[column]):
            notes += added_kinds(table.headings[column], _names(frame[column])[1])
    if not request.bucket:
        times = in_running_order(times, items, notes)
    values = _values(frame[value], mark or ("." if grid.separator == "," else None))
    if mark == "," and not request.decimal:
        notes.append(DECIMAL_COMMA)
    return Records(source, names, items, times, values, rows, [value], keys, notes)


class _Ends:
    """A file's first and last lines, among which any titles and footers are."""

    def __init__(self, data: bytes) -> None:
        cut, resume = data.index(b"\n", HEAD_BYTES), data.rindex(b"\n", 0, -HEAD_BYTES // 2)
        _expect(cut < resume)
        self._data, self.lines = data, data.count(b"\n") + 1
        self._head, self._tail = data[:cut].split(b"\n"), data[resume + 1 :].split(b"\n")
        self._left_out = self.lines - len(self._head) - len(self._tail)
        # A line break inside a cell would put the rows' numbers out.
        for line in self._head + self._tail:
            _expect(line.count(b'"') % 2 == 0 and b"\r" not in line[:-1])

    def grid(self, source: str) -> Grid:
        """Return these lines as one table, with the numbers that they have in the file."""
        grid = next(grids_from(b"\n".join(self._head + self._tail), source, encoding="utf-8"))
        return replace(grid, rows=grid.rows + self._left_out * (grid.rows > len(self._head)))

    def between(self, rows: Indices) -> bytes:
        """Return the file from the first of these rows to the last, if none was passed over."""
        first, last = int(rows[0]), int(rows[-1])
        _expect(first <= len(self._head) and last - first + 1 == len(rows) + self._left_out)
        titles, footers = self._head[: first - 1], self._tail[::-1][: self.lines - last]
        start, cut = (sum(len(line) + 1 for line in lines) for lines in (titles, footers))
        return self._data[start : len(self._data) - max(cut - 1, 0)]


def _expect(condition: object) -> None:
    if not condition:
        raise _UntidyError


def _cannot_matter(table: Table, unused: list[int], keys: list[int]) -> bool:
    """Say whether the headings settle the items, so that later rows cannot change the choice."""
    is_named = bool(keys) and item_rank(table.headings[keys[0]]) == 0
    return is_named and all(
        table.headings[column]
        and not time_part(table.headings[column])
        and table.kind(column) in (Kind.NUMBER, Kind.TEXT)
        and all(table.cells[:, column])
        for column in unused
    )


def _columns(data: bytes, table: Table, texts: list[int], mark: str | None) -> pd.DataFrame:
    is_long = max(map(len, np.delete(table.cells, texts, axis=1).ravel())) > _EXACT_DIGITS
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=table.grid.separator or "\x1f",
            header=None,
            dtype=dict.fromkeys(texts, object),
            decimal=mark or ".",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            **({"float_precision": "round_trip"} if is_long and _ROUNDS_LOOSELY else {}),
        )
    _expect(frame.shape[1] == len(table.columns))
    return frame


def _names(column: pd.Series) -> tuple[Indices, list[str]]:
    items, names = distinct(column.to_numpy())
    for name in names:
        is_tidy = name == unicodedata.normalize("NFC", name.strip(PADDING)) and name[:1] not in "="
        _expect(is_tidy and not (is_total(name) or mentions_total(name)))
    return items, names


def _values(column: pd.Series, mark: str | None) -> Array:
    _expect(column.dtype == np.int64 or (mark and column.dtype == np.float64))
    values: Array = column.to_numpy(np.float64)
    _expect(values.min() >= -LARGEST and values.max() <= LARGEST)
    return values

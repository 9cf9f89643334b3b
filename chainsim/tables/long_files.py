"""Split a long file without making a Python string of every cell.

Its first and last lines, among which any titles and footers are, are split as usual, and show
what each column holds. pandas reads the lines between: labels as bytes, and varied numbers as
floats, whose cells stay `UNSPELT` until someone asks for their text.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.model.quantity import Array
from chainsim.tables.cells import Cells, Indices, Mask, StoredNumber, as_cells, distinct
from chainsim.tables.delimited import read_columns, split_cells, trimmed
from chainsim.tables.numbers import LARGEST, shown_mark

LEAST_CHARACTERS = 500_000
END_LINES = 150
UNSPELT = StoredNumber("0.5")
_DATE = r"\d[\d./-]{8}\d[ T]"
_MOST_COLUMNS = 100
# Before version 3.1, pandas's default parser agrees with `float` only on short numbers.
_ROUNDS_LOOSELY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Coded:
    """A column as an index into its texts, which may repeat, for each line of the file."""

    codes: Indices
    texts: Cells

    def filled(self) -> Mask:
        return self.texts.astype(bool)[self.codes]


@dataclass(frozen=True)
class Parsed:
    """A column as a number for each line of the file, and NaN where the cell has its text."""

    values: Array
    mark: str
    spelt: Callable[[], Coded]

    def filled(self) -> Mask:
        return ~np.isnan(self.values)


def split_long(
    text: str, separator: str, source: str
) -> tuple[Cells, dict[int, Coded | Parsed]] | None:
    """Return the cells and what is known of the columns, or None if the file does not suit."""
    if len(text) < LEAST_CHARACTERS or separator == " ":
        return None
    start, end = 0, len(text) - 1
    try:
        for _ in range(END_LINES):
            start, end = text.index("\n", start) + 1, text.rindex("\n", 0, end)
        head, tail = text[:start], text[end + 1 :]
        if start >= end or any(line.count('"') % 2 for line in (head + tail).split("\n")):
            return None
        ends = split_cells(head + tail, separator, source)
        if ends.shape[1] > _MOST_COLUMNS:
            return None
        return _with_body(ends, text[start : end + 1].encode(errors="replace"), separator)
    except (ValueError, OverflowError):  # The usual way says what is wrong, and where.
        return None


def _with_body(ends: Cells, body: bytes, separator: str) -> tuple[Cells, dict[int, Coded | Parsed]]:
    read = partial(read_columns, body, separator, ends.shape[1])
    usual = ends[END_LINES // 2 : -END_LINES // 2].T
    numeric = [at for at, cells in enumerate(usual) if _are_varied_numbers(cells)]
    mark = shown_mark(usual[numeric].ravel()) or ("." if separator == "," else None)
    exact = _ROUNDS_LOOSELY and max(map(len, usual[numeric].ravel()), default=0) > _EXACT_DIGITS
    frame = read(
        dtype={at: _bytes_for(cells) for at, cells in enumerate(usual) if at not in numeric},
        decimal=mark or ".",
        **({"float_precision": "round_trip"} if exact else {}),
    )

    def spelt(at: int, column: pd.Series | None = None) -> Coded:
        dtype = _bytes_for(usual[at])
        column = read(dtype=dtype, usecols=[at])[at] if column is None else column
        codes, texts = _labels(column.to_numpy(dtype)) or distinct(
            read(dtype=object)[at].to_numpy()
        )
        codes = _around(np.arange(len(ends)), codes + len(ends))
        return Coded(codes, np.concatenate([ends[:, at], trimmed(as_cells(texts))]))

    cells = np.empty((len(ends) + len(frame), ends.shape[1]), dtype=object, order="F")
    known: dict[int, Coded | Parsed] = {}
    for at in range(ends.shape[1]):
        column = frame[at]
        is_number = column.dtype == np.int64 or (mark and column.dtype == np.float64)
        if is_number and np.abs(column.to_numpy()).max() <= LARGEST:
            values = _around(np.full(len(ends), np.nan), column.to_numpy())
            known[at] = Parsed(values, mark or ".", partial(spelt, at))
            cells[:, at].fill(UNSPELT)
            cells[np.isnan(values), at] = ends[:, at]
        else:
            known[at] = coded = spelt(at, None if at in numeric else column)
            cells[:, at] = coded.texts[coded.codes]
    return cells, known


def _around(ends: NDArray[Any], middle: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([ends[:END_LINES], middle, ends[END_LINES:]])


def _are_varied_numbers(cells: Cells) -> bool:
    plain = all(re.fullmatch(r"-?\d+([.,]\d+)?", cell) for cell in cells)
    return plain and len(set(cells)) > 0.7 * len(cells)


def _bytes_for(cells: Cells) -> str:
    """Return a type with room for such cells, or for only the date of time stamps."""
    if all(re.match(_DATE + r"\d\d?:\d\d", cell) for cell in cells):
        return "S11"
    return f"S{min(max(len(cell.encode()) for cell in cells) // 8 * 8 + 16, 64)}"


def _labels(column: NDArray[np.bytes_]) -> tuple[Indices, list[str]] | None:
    """Do what `distinct` does, eight bytes at a time. Return None if a cell was cut short."""
    size = column.itemsize
    words = np.ascontiguousarray(column, f"S{-(-size // 8) * 8}").view(np.uint64)
    first, *others = words.reshape(len(column), -1).T
    codes = pd.factorize(first)[0]
    for word in filter(np.any, others):
        own, kinds = pd.factorize(word)
        codes = pd.factorize(codes * len(kinds) + own)[0]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    texts = column[examples].tolist()
    if any(
        len(text) == size and not (size == 11 and re.match(_DATE.encode(), text)) for text in texts
    ):
        return None
    return codes, [text.decode() if len(text) < size else text[:-1].decode() for text in texts]

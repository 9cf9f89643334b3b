"""Split a long file without making a Python string of every cell.

Its first and last lines, among which any titles and footers are, are split as usual, and show
what each column holds. pandas reads the lines between: labels as bytes, and varied numbers as
floats, whose cells stay `UNSPELT` until someone asks for their text.
"""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.model.quantity import Array
from chainsim.tables.cells import MAX_ROWS, Cells, Indices, Mask, StoredNumber, as_cells, distinct
from chainsim.tables.delimited import read_pieces, split_cells, trimmed
from chainsim.tables.numbers import LARGEST, shown_mark

LEAST_CHARACTERS = 500_000
END_LINES = 150
UNSPELT = StoredNumber("0.5")
_DATE = r"\d[\d./-]{8}\d[ T]"
_MOST_COLUMNS = 100
_MIXERS = np.random.default_rng(0).integers(2**64, size=8, dtype=np.uint64) | np.uint64(1)
# Before version 3.1, pandas's default parser agrees with `float` only on short numbers, and is
# not known to notice a row that is too wide at the start of a piece.
_IS_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_DIGITS = 15
_PIECE_ROWS = MAX_ROWS if _IS_OLD else 65_536

_Labels: TypeAlias = tuple[NDArray[np.int32], NDArray[np.bytes_]]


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
        return _with_body(ends, partial(_Body, text, start, end + 1), separator)
    except (ValueError, OverflowError):  # The usual way says what is wrong, and where.
        return None


class _Body(io.TextIOBase):
    """The lines between the ends, which pandas reads without a copy of the whole."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self._text, self._at, self._end = text, start, end

    def read(self, size: int | None = -1) -> str:
        start = self._at
        self._at = self._end if size is None or size < 0 else min(start + size, self._end)
        return self._text[start : self._at]


def _with_body(
    ends: Cells, body: Callable[[], _Body], separator: str
) -> tuple[Cells, dict[int, Coded | Parsed]]:
    usual = ends[END_LINES // 2 : -END_LINES // 2].T
    numeric = [at for at, cells in enumerate(usual) if _are_amounts(cells, at == len(usual) - 1)]
    mark = shown_mark(usual[numeric].ravel()) or ("." if separator == "," else None)
    exact = _IS_OLD and max(map(len, usual[numeric].ravel()), default=0) > _EXACT_DIGITS
    types = {at: _bytes_for(cells) for at, cells in enumerate(usual)}

    def read(**options: Any) -> Iterator[pd.DataFrame]:
        """In pieces that use the same memory again, as fresh memory costs as much as parsing."""
        return read_pieces(body(), separator, len(usual), _PIECE_ROWS, **options)

    def spelt(at: int, pieces: list[_Labels | None] | None = None) -> Coded:
        if pieces is None:
            alone = read(dtype=types[at], usecols=[at])
            pieces = [_labels(piece[at].to_numpy(types[at])) for piece in alone]
        codes, texts = _joined(pieces) or distinct(pd.concat(read(dtype=object))[at].to_numpy())
        codes = _around(np.arange(len(ends), dtype=codes.dtype), [codes + len(ends)])
        return Coded(codes, np.concatenate([ends[:, at], trimmed(as_cells(texts))]))

    columns: list[list[Any]] = [[] for _ in usual]
    count = len(ends)
    for piece in read(
        dtype={at: types[at] for at in types if at not in numeric},
        decimal=mark or ".",
        **({"float_precision": "round_trip"} if exact else {}),
    ):
        count += len(piece)
        for at, own in enumerate(columns):
            column = piece[at]
            own.append(column.to_numpy() if at in numeric else _labels(column.to_numpy(types[at])))

    cells = np.empty((count, len(usual)), dtype=object, order="F")
    known: dict[int, Coded | Parsed] = {}
    for at in types:
        own = columns.pop(0)
        if at in numeric and all(_are_numbers(piece, mark) for piece in own):
            values = _around(np.full(len(ends), np.nan), own)
            known[at] = Parsed(values, mark or ".", partial(spelt, at))
            cells[:, at].fill(UNSPELT)
            cells[np.r_[:END_LINES, END_LINES - len(ends) : 0], at] = ends[:, at]
        else:
            known[at] = coded = spelt(at, None if at in numeric else own)
            coded.texts.take(coded.codes, out=cells[:, at], mode="clip")  # with no copy between
    return cells, known


def _around(ends: NDArray[Any], middle: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([ends[:END_LINES], *middle, ends[END_LINES:]])


def _are_numbers(piece: NDArray[Any], mark: str | None) -> bool:
    is_number = piece.dtype == np.int64 or (mark and piece.dtype == np.float64)
    return bool(is_number and np.abs(piece).max() <= LARGEST)


def _are_amounts(cells: Cells, is_last: bool) -> bool:
    """Guess which numbers are no codes. A wrong guess costs a second reading of the column."""
    plain = all(re.fullmatch(r"-?\d+([.,]\d+)?", cell) for cell in cells)
    return plain and len(set(cells)) > (0.1 if is_last else 0.7) * len(cells)


def _bytes_for(cells: Cells) -> str:
    """Return a type with room for such cells, or for only the date of time stamps."""
    if all(re.match(_DATE + r"\d\d?:\d\d", cell) for cell in cells):
        return "S11"
    sizes = {len(cell.encode()) for cell in cells}
    return f"S{min(max(sizes) // 8 * 8 + (8 if len(sizes) == 1 < min(sizes) else 16), 64)}"


def _labels(column: NDArray[np.bytes_]) -> _Labels | None:
    """Do what `distinct` does, by a hash of the bytes. Return None if two cells' hashes clash."""
    words = np.ascontiguousarray(column, f"S{-(-column.itemsize // 8) * 8}").view(np.uint64)
    words = words.reshape(len(column), -1)
    codes, hashes = pd.factorize(words @ _MIXERS[: words.shape[1]], size_hint=4096)
    examples = np.empty(len(hashes), np.int64)
    examples[codes] = np.arange(len(codes))
    agree = np.array_equal(words[examples].take(codes, axis=0), words)
    return (codes.astype(np.int32), column[examples]) if agree else None


def _joined(pieces: list[_Labels | None]) -> tuple[Indices, list[str]] | None:
    """Join the pieces' codes and texts. Return None if a cell is cut short."""
    parts = [piece for piece in pieces if piece]
    if len(parts) < len(pieces) or not (all_of := _labels(np.concatenate([p[1] for p in parts]))):
        return None
    size, texts = all_of[1].itemsize, all_of[1].tolist()
    if any(len(t) == size and not (size == 11 and re.match(_DATE.encode(), t)) for t in texts):
        return None
    merged = np.split(all_of[0], np.cumsum([len(own) for _, own in parts])[:-1])
    codes = [new[old] for new, (old, _) in zip(merged, parts, strict=True)]
    return np.concatenate(codes), [(t if len(t) < size else t[:-1]).decode() for t in texts]

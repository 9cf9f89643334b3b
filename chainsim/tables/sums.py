"""Recognise a total by its arithmetic, where its label leaves doubt."""

from functools import cached_property

import numpy as np

from chainsim.model.quantity import Array
from chainsim.tables.cells import Indices, Mask
from chainsim.tables.table import Table

_MOST_COLUMNS = 24


class Sums:
    """Compares each of the rows marked `breaks` with the runs of rows between them."""

    def __init__(self, table: Table, numeric: list[int], breaks: Mask) -> None:
        self._table, self._numeric, self._breaks = table, numeric[-_MOST_COLUMNS:], breaks.copy()

    def closes(self, at: int, tolerance: float = 1e-9) -> bool:
        """Say whether a row is the sum of the run above it, or of all the rows above it."""
        start = self._edges[np.searchsorted(self._edges, at) - 1] + 1
        return self._is_sum(at, start, at, tolerance) or self._is_sum(at, 0, at, tolerance)

    def opens(self, at: int, tolerance: float = 1e-9, least: int = 2) -> bool:
        """Say whether a row is the sum of the run below it."""
        end = self._edges[np.searchsorted(self._edges, at, side="right")]
        return self._is_sum(at, at + 1, end, tolerance, least)

    def _is_sum(self, at: int, start: int, end: int, tolerance: float, least: int = 2) -> bool:
        own, run = self._values[at], self._running[end] - self._running[start]
        stated = own != 0
        agrees = np.abs(run - own)[stated] <= tolerance * np.abs(own[stated]) + 1e-6
        return bool(end - start >= least and stated.any() and agrees.mean() >= 0.5)

    @cached_property
    def _edges(self) -> Indices:
        return np.concatenate([[-1], np.flatnonzero(self._breaks), [len(self._breaks)]])

    @cached_property
    def _running(self) -> Array:
        counted = np.where(self._breaks[:, None], 0, self._values)
        return np.concatenate([np.zeros((1, len(self._numeric))), counted.cumsum(axis=0)])

    @cached_property
    def _values(self) -> Array:
        columns = [self._table.figures(column) for column in self._numeric]
        return np.nan_to_num(np.reshape(columns, (len(columns), len(self._breaks))).T)

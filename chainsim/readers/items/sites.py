"""Matching another file's rows to histories that are named by several columns, as by shop and item.

A row that gives all those columns is of one history. A row that gives fewer, such as the item
alone, is of every history that agrees with it and has no row of its own.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from chainsim.model.quantity import Array
from chainsim.readers.items.item_list import loosely, places_of
from chainsim.tables.cells import Indices, Mask
from chainsim.tables.headings import item_rank, words


@dataclass(frozen=True)
class Matches:
    """An entry for each pair of a file's row and a history that it is of."""

    rows: Indices
    places: Indices
    """The history's place among the names."""
    shares: Array
    """The history's part of a quantity in that row, such as a stock."""
    is_shared: Mask
    """Whether the row is of other histories too."""


@dataclass(frozen=True)
class Keys:
    names: Sequence[str]
    parts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each history's cell under each heading, if several columns name it."""
    weights: Array | None = None
    """How histories share a quantity. By default, equally."""

    @cached_property
    def item_heading(self) -> str | None:
        """The heading that is likeliest to be the item's, and not the site's."""
        ranks = {h: 9 if (rank := item_rank(h)) is None else rank for h in reversed([*self.parts])}
        return min(ranks, key=ranks.__getitem__, default=None)

    def match(self, codes: Sequence[str], headings: Sequence[str] = ()) -> Matches:
        """Match rows by their codes, such as "North / A" or "A", which stand under `headings`."""
        places = places_of(codes, self.names) if len(codes) else np.zeros(0, np.int64)
        rows, left = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
        own = Matches(rows, places[rows], np.ones(len(rows)), np.zeros(len(rows), dtype=bool))
        if not (self.parts and len(left)):
            return own
        fewer, blank = [codes[row] for row in left.tolist()], [""] * len(self.names)
        best = pd.DataFrame({"group": left[:0], "row": left[:0]}), np.full(len(self.names), -1)
        for some in self._fewer_headings(headings):
            # A file that has all the columns leaves the others blank.
            shown = self.parts if len(headings) == len(self.parts) else some
            cells = (self.parts[heading] if heading in some else blank for heading in shown)
            labels = map(" / ".join, zip(*cells, strict=True))
            groups, distinct = pd.factorize(np.array(list(labels), dtype=object))
            found = pd.DataFrame({"group": places_of(fewer, list(distinct)), "row": left})
            if (found["group"] >= 0).sum() > len(best[0]):
                best = found[found["group"] >= 0], groups
        histories = pd.DataFrame({"group": best[1], "place": range(len(self.names))})
        pairs = best[0].merge(histories[~histories["place"].isin(own.places)])
        rows, places = pairs["row"].to_numpy(), pairs["place"].to_numpy()
        weights = np.ones(len(rows)) if self.weights is None else self.weights[places]
        weights = np.where(np.bincount(rows, weights)[rows] > 0, weights, 1.0)
        return Matches(
            np.r_[own.rows, rows],
            np.r_[own.places, places],
            np.r_[own.shares, weights / np.bincount(rows, weights)[rows]],
            np.r_[own.is_shared, np.bincount(rows)[rows] > 1],
        )

    def _fewer_headings(self, given: Sequence[str]) -> Iterator[tuple[str, ...]]:
        """Yield what a shorter code may give, likeliest first. Shop 3 is not to pass for item 3."""
        is_whole = len(given) == len(self.parts)
        named = {h for h in self.parts if not is_whole and any(are_alike(h, g) for g in given)}
        if not (named or is_whole) and any(item_rank(heading) == 0 for heading in given):
            named = {str(self.item_heading)}
        for size in range(len(self.parts) - 1, 0, -1):
            choices = (some for some in combinations(self.parts, size) if named <= set(some))
            yield from sorted(choices, key=lambda some: self.item_heading not in some)


def keys_of(names: Iterable[Any], joined: Mapping[str, Any] | None) -> Keys:
    """Split names such as "North / A" into their cells, by a demand's `attrs["keys"]`."""
    texts = list(map(str, names))
    rows = [joined["cells"].get(name) or name.split(" / ") for name in texts if joined]
    if not joined or not rows or any(len(row) != len(joined["headings"]) for row in rows):
        return Keys(texts)
    return Keys(texts, {h: [row[at] for row in rows] for at, h in enumerate(joined["headings"])})


def as_keys(names: "Keys | Sequence[Any]") -> Keys:
    return names if isinstance(names, Keys) else Keys(list(map(str, names)))


def are_alike(heading: str, other: str) -> bool:
    return loosely(heading) == loosely(other) or words(heading) == words(other) != frozenset()

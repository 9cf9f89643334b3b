"""Item lists, joined by item, with a value for each name that another file gives."""

import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.notes import doubt
from chainsim.readers.items.item_list import ItemList
from chainsim.readers.items.sites import Keys, Matches, as_keys
from chainsim.tables.cells import Indices, Mask
from chainsim.wording import counted, listed, quoted

_STOCKS = ("on_hand", "allocated", "on_order")
_FREE_STOCK = re.compile("free|avail", re.IGNORECASE)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


class Items:
    """Each method gives a value a name. Of lists that differ, the later stands, with a doubt.

    A bad cell gives a blank, and is explained in `faults`, so that one item need not stop the rest.
    """

    def __init__(
        self, lists: Sequence[ItemList], names: Keys | Sequence[Any], period_days: float | None
    ) -> None:
        keys = as_keys(names)
        self.lists, self.names, self._days = list(lists), list(keys.names), period_days
        self.matches = [keys.match(each.codes(), each.code_headings()) for each in lists]
        self.faults: dict[int, str] = {}
        """The first fault of each item that has one, by its place."""
        self.doubts: list[str] = [
            doubt(
                f"{each.table.source} has none of the items, so nothing is taken from it.", "items"
            )
            for each, found in zip(lists, self.matches, strict=True)
            if "item" in each.columns and not len(found.rows)
        ]
        self.doubts += self._near_misses()
        self._repeats: set[int] = set()
        self._origins: dict[str, tuple[Indices, Indices]] = {}

    @property
    def is_listed(self) -> Mask:
        places = (found.places for found in self.matches)
        return np.isin(range(len(self.names)), np.concatenate([[-1], *places]))

    def unmatched(self) -> list[str]:
        """Return the lists' items that are none of the names."""
        pairs = zip(self.lists, self.matches, strict=True)
        keys = (np.delete(np.array(each.codes(), object), found.rows) for each, found in pairs)
        return list(dict.fromkeys(key for own in keys for key in own if key))

    def _near_misses(self) -> list[str]:
        """Doubt rows that would match but for their spaces and marks, as "PUMP B" and "PUMP-B"."""
        if not (unmatched := self.unmatched()):
            return []
        unlisted = np.array(self.names, object)[~self.is_listed]
        by_letters = {_letters(name): name for name in unlisted}
        pairs = [(code, by_letters.get(_letters(code))) for code in unmatched if _letters(code)]
        if not (said := [f"{quoted(code)} for {quoted(name)}" for code, name in pairs if name]):
            return []
        text = (
            f"the item list may have {', '.join(said[:5])}{', …' if said[5:] else ''}. Nothing is "
            "taken from such a row until both files spell its item alike."
        )
        return [doubt(text, "items")]

    def is_shared(self, role: str) -> Mask:
        """Mark the names whose value of a role came from a row for several sites."""
        marks = np.zeros(len(self.names), dtype=bool)
        for number, found in enumerate(self.matches if role in self._origins else ()):
            places = found.places[found.is_shared]
            marks[places] |= self._origins[role][0][places] == number
        return marks

    def with_own_faults(self) -> Self:
        """Return the same lists, for roles whose faults are to be kept apart."""
        other = copy(self)
        other.faults = {}
        return other

    def figures(self, role: str) -> Array:
        return self.joined(role, lambda listing: listing.figures(role, self._days), np.nan)

    def texts(self, role: str) -> list[str]:
        return list(self.joined(role, lambda listing: listing.texts(role), ""))

    def sequences(self, role: str) -> list[list[float]]:
        found = self.joined(role, lambda listing: list(map(tuple, listing.sequences(role))), ())
        return list(map(list, found))

    def free_stock(self) -> Array:
        """Return the stock on hand less what is allocated, unless its heading says that is done."""
        stock = self.figures("on_hand")
        is_free = [bool(_FREE_STOCK.search(each.heading("on_hand"))) for each in self.lists]
        is_gross = ~np.array([*is_free, True])[self._origins["on_hand"][0]]
        if not is_gross.any():
            return stock
        for each in self.lists:
            if "allocated" in each.columns:
                name = quoted(each.table.name(each.columns["allocated"]))
                each.table.notes.append(f"Column {name} is taken from the stock on hand.")
        return np.asarray(
            np.where(is_gross, stock - np.nan_to_num(self.figures("allocated")), stock)
        )

    def refuse(self, role: str, wrong: Any, wanted: str) -> None:
        """Note a fault for the marked items, at the cells from which a role's values came."""
        lists, rows = self._origins[role]
        for at in np.flatnonzero(wrong & (lists >= 0)).tolist():
            self.faults.setdefault(at, self.lists[lists[at]].fault(role, rows[at], wanted))

    def check(self, of_repeats: str = "") -> None:
        """Raise the first fault, with this advice if it is of an item that has several rows."""
        for at, fault in self.faults.items():
            raise ChainsimError(fault + (of_repeats if at in self._repeats else ""))

    def place(self, role: str, at: int) -> str:
        """Return the file and row from which an item's value came."""
        lists, rows = self._origins[role]
        table = self.lists[lists[at]].table
        return f"{table.source}, row {table.rows[rows[at]]}"

    def joined(self, role: str, read: Callable[[ItemList], Any], blank: Any) -> NDArray[Any]:
        """Return what `read` gives for each row of the lists that have a role, by name."""
        count, kind = len(self.names), float if isinstance(blank, float) else object
        found = np.fromiter((blank for _ in range(count)), kind, count)
        lists, rows = self._origins[role] = np.full(count, -1), np.full(count, -1)
        for number, (each, pairs) in enumerate(zip(self.lists, self.matches, strict=True)):
            if role not in each.columns:
                continue
            listing = replace(each, faults={})
            values = np.fromiter(read(listing), kind, len(each.table.rows))[pairs.rows]
            for pair in np.flatnonzero(np.isin(pairs.rows, list(listing.faults))).tolist():
                self.faults.setdefault(int(pairs.places[pair]), listing.faults[pairs.rows[pair]])
            # A term holds at every site, but a stock is there only once.
            for pair in np.flatnonzero(pairs.is_shared).tolist() if role in _STOCKS else ():
                part = np.multiply(values[pair], pairs.shares[pair]).tolist()
                values[pair] = part if kind is float else tuple(part)
            is_filled = ~np.isnan(values) if kind is float else values.astype(bool)
            at, first, own = self._one_a_name(listing, role, pairs, values, is_filled)
            first = pairs.rows[first]
            differing = at[(lists[at] >= 0) & (found[at] != own)]
            if len(differing) and role != "description":
                self._note_conflict(role, differing, listing, first[at == differing[0]][0])
            found[at], lists[at], rows[at] = own, number, first
        return found

    def _one_a_name(
        self, listing: ItemList, role: str, pairs: Matches, values: Any, is_filled: Mask
    ) -> tuple[Indices, Indices, NDArray[Any]]:
        """Return the names that a list gives a value, and the first pair and the value of each."""
        rows = np.flatnonzero(is_filled)
        at, firsts, own = np.unique(pairs.places[rows], return_index=True, return_inverse=True)
        first, table = rows[firsts], listing.table
        if len(at) == len(rows) or role == "description":
            return at, first, values[first]
        differs = values[rows] != values[first][own]
        if role == "supplier":
            if names := [self.names[n] for n in np.unique(at[own[differs]])]:
                text = f"several suppliers are listed for {listed(names)}. The first stands."
                self.doubts.append(doubt(text, "items", place=table.source))
            return at, first, values[first]
        if "batch" in listing.columns and role in _STOCKS:
            name = quoted(table.name(listing.columns[role]))
            table.notes.append(f"Column {name} is added up over each item's rows.")
            if role != "on_order":
                return at, first, np.bincount(own, values[rows])
            sums = np.fromiter(zip(np.bincount(own, list(map(sum, values[rows])))), object)
            # Beside the stock of each batch, the same open order is likely the whole item's.
            is_repeated = ("on_hand" in listing.columns) & (np.bincount(own, differs) == 0)
            if any(map(any, values[first][is_repeated & (np.bincount(own) > 1)])):
                text = f"where an item's rows repeat a figure in column {name}, it counts once."
                self.doubts.append(doubt(text, place=table.source))
            return at, first, np.where(is_repeated, values[first], sums)
        numbers = np.asarray(table.rows)[pairs.rows]
        for index in np.flatnonzero(differs).tolist():
            self._repeats.add(int(at[own[index]]))
            self.faults.setdefault(
                int(at[own[index]]),
                f"{table.source}: rows {numbers[first[own[index]]]} and "
                f"{numbers[rows[index]]} are both of {quoted(self.names[at[own[index]]])}, and "
                f"differ in {table.title(listing.columns[role])}. Keep one.",
            )
        return at, first, values[first]

    def _note_conflict(self, role: str, differing: Indices, later: ItemList, row: int) -> None:
        lists, rows = self._origins[role]
        earlier, source = self.lists[lists[differing[0]]], later.table.source
        cells = earlier.texts(role)[rows[differing[0]]], later.texts(role)[row]
        text = (
            f"two lists differ in the {role.replace('_', ' ')} of "
            f"{counted(len(differing), 'item')} ({listed((self.names[n] for n in differing), 3)}), "
            f"as with {quoted(cells[0])} in {earlier.table.source} and {quoted(cells[1])} in "
            f"{source}. The latter stands."
        )
        self.doubts.append(doubt(text, "items", place=source))

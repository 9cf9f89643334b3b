"""Item lists as planners keep them: a row an item, under headings in their own words.

`columns` gives the columns their roles, `item_list` turns one list's cells into figures, and
`joined` gives several lists' figures by item, and `sites` matches rows to items in several shops.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.notes import doubt, of_kind
from chainsim.readers.asking import Readings, current, settle, unanswered
from chainsim.readers.choices import Choices
from chainsim.readers.columns import Columns
from chainsim.readers.items import columns as choosing
from chainsim.readers.items.item_list import ItemList, loosely
from chainsim.readers.items.joined import Items
from chainsim.readers.items.sites import Keys, as_keys
from chainsim.readers.reading import Reading
from chainsim.readers.roles import bom
from chainsim.readers.roles.items import DAYS, ROLES, how_to_name
from chainsim.tables.filters import Filter, keep_rows, keep_rows_if_able
from chainsim.tables.sources import Form, Source, read_tables
from chainsim.tables.table import Table
from chainsim.tables.totals import is_total
from chainsim.wording import listed, option

__all__ = [
    "DAYS",
    "ROLES",
    "ItemFiles",
    "ItemList",
    "Items",
    "Keys",
    "listing_of",
    "loosely",
    "read_items",
    "several",
]

_MAY_BE_SEVERAL = ("item", "lead_time", "make_time", "on_hand", "allocated", "on_order")
_KEYS = {"item", "resource"}
_LABELS = {"description", "unit", "type", "batch"}


def several(given: Any, name: str) -> list[Source]:
    """Return the files and DataFrames of an argument that takes one or a list of them."""
    sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for source in sources:
        if not isinstance(source, str | PathLike | pd.DataFrame):
            raise ChainsimError(
                f"{name}: found {given!r:.40}. Give a file's path or a DataFrame, or a list."
            ).answered_by(name)
    return sources


@dataclass(frozen=True)
class ItemFiles:
    """Item lists to be read, with the user's options for them."""

    sources: Sequence[Source]
    choices: Choices = field(default_factory=Choices)
    where_if_able: Filter = None
    """Another file's conditions, which hold here only if some row meets them."""
    other_sheets: Collection[str] = ()
    """Sheets that are read as something else."""
    unasked: Collection[str] = ()
    """Roles that matter too little for a question: the likeliest column is taken."""

    def read(
        self, names: Keys | Sequence[Any], uses: Collection[str], period_days: float | None
    ) -> Items:
        """Read the roles in `uses` for these names. Each sheet of a workbook may give some."""
        reader = _Reader(self, as_keys(names), {"item", "batch", *uses}, period_days)
        saved = [each for each in current().readings if each.kind == "items"]
        lists, misfits = [], []
        for at, source in enumerate(self.sources):
            name = f"items[{at}]" if self.sources[1:] else "items"
            try:
                lists += reader.sheets(source, name, saved)
            except ChainsimError as error:
                # Lists differ by nature, and only some may need a reading.
                misfits.append(error)
                is_misfit = saved and {"reading", "sheet"} & set(error.options)
                if not is_misfit or len(misfits) + len(saved) > len(self.sources):
                    raise misfits[0] if is_misfit else error from None
                lists += reader.sheets(source, name, [Reading("items")])
        return Items(lists, names, period_days)


def read_items(
    source: Source, form: Form | None = None, reading: Readings = None, strict: bool = False
) -> ItemList:
    """Read one list by itself, with every role."""
    options = {name: value for name, value in vars(form or Form()).items() if value is not None}
    reader = _Reader(ItemFiles(several(source, "items")), Keys([]), set(ROLES), DAYS["week"])
    once = partial(reader.once, source, "items")
    return settle("items", source, once, options=options, reading=reading, strict=strict)[0]


@dataclass(frozen=True)
class _Reader:
    files: ItemFiles
    keys: Keys
    uses: set[str]
    period_days: float | None

    def sheets(self, source: Source, name: str, saved: list[Reading]) -> list[ItemList]:
        """Return a file's lists, the best last. Readings that name sheets leave out the others."""
        once, form = partial(self.once, source, name), self.files.choices.form
        first, others, used = settle("items", source, once, options=form, reading=saved)
        planned = {sheet: Reading("items") for sheet in others}
        for each in used.tables:
            if each.roles.keys() & self.uses - _LABELS - {"item"}:
                planned[each.options.get("sheet", "")] = each
        further: list[tuple[Any, Reading]] = list(planned.items())
        if sheet := used.options.get("sheet"):
            of_file = (each for each in saved if each.file == used.file)
            further = [(s, r) for r in of_file if (s := r.options.get("sheet", sheet)) != sheet]
        lists = [
            settle("items", source, once, options={**form, "sheet": sheet}, reading=reading)[0]
            for sheet, reading in further
        ]
        lists = [*reversed(lists), first]
        if sheet:
            self._note_unread_sheets(source, lists)
        return lists

    def _note_unread_sheets(self, source: Source, lists: list[ItemList]) -> None:
        """Name the sheets that have roles which those of the readings lack."""
        tables = self._best_first(read_tables(source, ROLES, Form(**self.files.choices.form)))
        read = {each.table.source for each in lists}
        lacking = self.uses - _LABELS - {role for each in lists for role in each.columns}
        unread = [
            table.grid.sheet
            for table in tables
            if table.source not in read and ROLES.named_by(table.headings) & lacking
        ]
        if unread:
            text = (
                f"no reading names the sheets {listed(unread)} of {source}, so they are not read. "
                f"Save one for each that is wanted, with {option('sheet')}."
            )
            lists[-1].table.notes.append(doubt(text, "reading", place=str(source)))

    def once(
        self, source: Source, name: str, given: Reading
    ) -> tuple[tuple[ItemList, list[str], Reading], Reading]:
        """Read the best sheet. The result also has the other sheets worth reading, and `given`."""
        form, choices = replace(given.form, where=None), self.files.choices
        if isinstance(source, pd.DataFrame):
            source, form = _as_text(source), replace(form, decimal=form.decimal or ".")
        chosen = {**choices.columns, **given.roles}
        table, *others = self._best_first(
            read_tables(source, ROLES, form, chosen=chosen, name=name)
        )
        own = choices.over(given, table, self.uses | set(ROLES).difference(bom.OPTIONS))
        table.check_width()
        table.drop([at for at, row in enumerate(table.cells) if is_total(row[0])], "of totals")
        table.drop_units_row()
        keep_rows(table, own.form.where)
        keep_rows_if_able(table, self.files.where_if_able)

        columns = Columns(table, ROLES, own)
        choosing.choose_roles(columns, self.uses.difference(self.files.unasked), table.columns)
        is_of_machines = "resource" in self.uses and columns.get("resource") is not None
        if self.keys.names and (columns.get("item") is not None or not is_of_machines):
            choosing.choose_key(columns, self.keys)
        choosing.ask_of_unused(columns, self.uses)
        choosing.ask_of_meanings(columns, self.uses)
        listing = listing_of(columns, self.uses)
        choosing.ask_of_repeats(columns, listing)
        choosing.ask_of_units(columns, replace(listing, faults={}), self.period_days)
        if listing.columns.keys() <= {"item", *_LABELS} and not of_kind(table.notes, "doubt"):
            text = (
                f"no heading in {table.source} names a lead time, a lot, a cost or a stock, so "
                f"nothing is taken from it. Name them, as with {how_to_name('lead_time')}."
            )
            table.notes.append(doubt(text, "columns", place=table.source))
        table.notes = unanswered(table.notes, own)
        found = columns.reading()
        table.roles = {c: role for c, role in table.roles.items() if role in {*self.uses, "where"}}
        table.check_formulas()
        sheets = [each.grid.sheet for each in others]
        if sheets and not self.keys.names:
            table.notes.append(f"Other sheets that list items: {listed(sheets)}.")
            found = replace(found, tables=given.tables or self._settled(source, name, sheets))
        return (listing, sheets, given), found

    def _settled(self, source: Source, name: str, sheets: list[str]) -> list[Reading]:
        """Return the readings of those sheets that raise no question. The rest ask when used."""
        readings = []
        for sheet in sheets:
            with suppress(ChainsimError):
                readings.append(
                    self.once(source, name, Reading("items", options={"sheet": sheet}))[1]
                )
        return [each for each in readings if not each.questions]

    def _best_first(self, tables: Any) -> list[Table]:
        """Return the sheets that say something of items or machines, or else the likeliest."""
        ranked = sorted(tables, key=lambda each: ROLES.merit(each.headings), reverse=True)

        def says_something(table: Table) -> bool:
            named = ROLES.named_by(table.headings) & self.uses
            named |= {r for r, c in self.files.choices.columns.items() if c in table.headings}
            is_free = table.source not in self.files.other_sheets
            is_of_machines = named >= _KEYS
            return is_free and (is_of_machines or bool(named & _KEYS and named - _KEYS - _LABELS))

        return [table for table in ranked if says_something(table)] or ranked[:1]


def listing_of(columns: Columns, uses: Collection[str]) -> ItemList:
    used = {role: column for role, column in columns.firsts().items() if role in uses}
    for role, own in columns.found.items():
        if own[1:] and role in used and role not in _MAY_BE_SEVERAL:
            raise ChainsimError(
                f"{columns.table.source}: the role {role} takes one column, and not "
                f"{listed(map(columns.table.name, own))}."
            )
    shared = {role: own for role, own in columns.found.items() if own[1:]}
    return ItemList(columns.table, used, dict(columns.units), shared)


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn an index of names into a column, and a list in a cell into text."""
    named = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    if named or not _KEYS & ROLES.named_by(map(str, frame.columns)):
        frame = frame.reset_index(allow_duplicates=True)
    return frame.astype(object).map(
        lambda cell: f"[{'; '.join(map(str, cell))}]" if pd.api.types.is_list_like(cell) else cell
    )

"""Open purchase and work orders: an item, a quantity and a due date a row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chainsim.model.quantity import Array
from chainsim.notes import doubt
from chainsim.readers.asking import settle, unanswered
from chainsim.readers.choices import Choices
from chainsim.readers.columns import Columns
from chainsim.readers.items.columns import choose_key
from chainsim.readers.items.item_list import ItemList
from chainsim.readers.items.sites import Keys, as_keys
from chainsim.readers.reading import Reading
from chainsim.readers.roles.items import ROLES as ITEMS
from chainsim.readers.roles.orders import ROLES, SIDES
from chainsim.tables.blanks import fill_documents, fill_outline
from chainsim.tables.cells import Mask
from chainsim.tables.dates import folded
from chainsim.tables.filters import columns_named, keep_rows
from chainsim.tables.sources import Source, read_tables
from chainsim.tables.table import Table
from chainsim.tables.totals import is_total
from chainsim.wording import counted, listed, option, quoted

_OVER = re.compile(
    r"(fully |finally )?(closed?|cancell?ed|cancel|completed?|received|delivered|finished|done|void"
    r"|deleted|rejected|teco|clsd|erledigt|geschlossen|storniert|abgeschlossen|geliefert)"
)
_OPEN = re.compile(
    r"open(ed)?|released?|rel|confirmed|approved|ordered|purchase( order)?|sent|shipped|started"
    r"|in (transit|progress|process)|partial(ly)?.*|overdue|late|to receive.*|offen|freigegeben|"
)
_MARKED = re.compile(r"x|l|y|yes|true|1|ja?|oui|si")


def read_orders(
    source: Source, choices: Choices | None = None, names: Keys | Sequence[str] = ()
) -> pd.DataFrame:
    """Return the open lines: `item`, `due` (NaT if blank), `quantity`, `unit` and the file's `row`.

    The last column, `reference`, has the order's number or is blank.
    `attrs` has the `reading` in sentences, the `columns` with their roles, and the `source`.
    The `names` that another file gives its items tell which column has them.
    """
    choices = choices or Choices()
    once = partial(_read, source, choices, as_keys(names))
    return settle("orders", source, once, options=choices.form)


def are_our_orders(table: Table) -> bool:
    """Say whether a table's headings are those of our own orders, and of no other kind of file."""
    fits = [ROLES.suited(table, column) for column in table.columns]
    best = {role: min((f[role][1] for f in fits if role in f), default=9) for role in ROLES}
    sides = SIDES.named_by(table.headings)
    is_ours = sides == {"ours"} or (not sides and best["value"] == 0)
    # An item list may have a column "On order", and one of the next delivery.
    is_ours &= not {"on_hand", "lead_time"} & ITEMS.named_by(table.headings)
    return is_ours and best["due"] < 2 and max(best["item"], best["value"]) < 9


def _read(
    source: Source, choices: Choices, keys: Keys, given: Reading
) -> tuple[pd.DataFrame, Reading]:
    form, chosen = replace(given.form, where=None), {**choices.columns, **given.roles}
    tables = read_tables(source, ROLES, form, chosen=chosen, name="orders")
    table, *others = sorted(
        tables, key=lambda each: (are_our_orders(each), ROLES.merit(each.headings)), reverse=True
    )
    if sheets := [each.grid.sheet for each in others if are_our_orders(each)]:
        text = f"the sheets {listed(sheets)} may list orders too. Give each as a file of its own."
        table.notes.append(doubt(text, "sheet", place=table.source))
    given = choices.over(given, table, set(ROLES))
    table.check_width()
    table.drop([at for at, row in enumerate(table.cells) if is_total(row[0])], "of totals")
    table.drop_units_row()
    keep_rows(table, given.form.where)

    columns = Columns(table, ROLES, given)
    _choose_quantity(columns)
    _choose_due(columns)
    _choose_item(columns, keys)
    for role in ("status", "closed", "unit", "reference"):
        columns.pick(role, score=lambda column, fit: (fit, column))
    table.check_formulas()
    if "theirs" in (sides := SIDES.named_by(table.headings)) and "ours" not in sides:
        text = f"{table.source} may list customers' orders. They are taken for goods that come in."
        table.notes.append(doubt(text, "orders", place=table.source))

    lines = _lines(columns)
    table.notes = unanswered(table.notes, given)
    lines.attrs = {"reading": table.notes, "columns": table.described(), "source": table.source}
    return lines, columns.reading()


def _choose_quantity(columns: Columns) -> None:
    """Take what is still open, or else what was ordered and what has come."""
    table, received = columns.table, columns.named("received")
    among = [column for column in columns.free() if column not in received]
    tiers = {column: fit[1] for column, fit in columns.named("value", among).items()}
    # "Qty outstanding" wins over a plain "Qty", and only its like is a rival.
    among = [column for column in tiers if tiers[column] == min(tiers.values())]
    value = columns.pick("value", among, is_rival=lambda column, _: column in among, needed=True)
    assert value is not None
    fit = ROLES.fits(table.headings[value]).get("value")
    if fit is None or fit[1]:
        columns.pick("received")


def _choose_due(columns: Columns) -> None:
    """Of several dates, each row takes the first that it has: a promise before a wish."""
    named = [column for column, fit in columns.named("due").items() if fit[1] < 2]
    named.sort(key=lambda column: columns.named("due")[column][1])
    dates = [c for c in named if c == named[0] or columns.differ(c, named[0])]
    if dates[1:] and columns.is_open("due"):
        columns.ask(
            "due",
            [tuple(dates), *dates],
            "several columns could be the due date",
            best=True,
            effect=lambda rival: "the first that is filled" if isinstance(rival, tuple) else "",
        )
        columns.take("due", *dates)
    columns.pick("due", needed=True)


def _choose_item(columns: Columns, keys: Keys) -> None:
    """In a purchase order, "Item" may number the lines."""
    if keys.names:
        columns.pick("item", score=lambda column, fit: (fit, column))
        choose_key(columns, keys)
    columns.pick("item", is_rival=columns.fits_as_well("item", columns.free()), needed=True)


def _lines(columns: Columns) -> pd.DataFrame:
    table = columns.table
    item = columns.found["item"]
    fill_outline(table, item[0])
    for column in (*columns.found.get("status", ()), *columns.found.get("reference", ())):
        fill_documents(table, column)
    # A closed line's cells need not make sense, so it goes before they are read.
    is_over = _is_over(columns)
    if is_over.any():
        table.notes.append(f"Left out {counted(is_over.sum(), 'line')}, as closed or cancelled.")
        table.keep(~is_over)
    listing = ItemList(table, columns.firsts(), shared={"item": item})
    lines = pd.DataFrame(
        {
            "item": pd.Series(listing.codes(), dtype=object),
            "due": _due_dates(columns),
            "quantity": _open_quantities(listing),
            "unit": pd.Series(listing.texts("unit"), dtype=object),
            "row": table.rows,
            "reference": pd.Series(listing.texts("reference"), dtype=object),
        }
    )
    is_named, quantity = lines["item"] != "", lines["quantity"]
    is_open = is_named & (quantity > 0)
    for rows, what in (
        (~is_named & (quantity > 0), "are left out, as they have no item"),
        (is_named & quantity.isna(), "are left out, as they have no quantity"),
        (is_named & (quantity < 0), "are left out, as less than nothing is open"),
        (is_open & lines["due"].isna(), "have no due date"),
    ):
        if rows.any():
            text = f"lines of {table.source} {what}: rows {listed(lines['row'][rows])}."
            table.notes.append(doubt(text, "orders", place=table.source))
    return lines[is_open].reset_index(drop=True)


def _is_over(columns: Columns) -> Mask:
    """Mark the closed lines, unless `where` has chosen by that column."""
    table, over = columns.table, np.zeros(len(columns.table.rows), dtype=bool)
    chosen = columns_named(table, columns.given.form.where, chosen=True)
    for role, pattern in (("status", _OVER), ("closed", _MARKED)):
        if (column := columns.get(role)) is None or column in chosen:
            continue
        labels = {label: folded(label).replace("_", " ") for label in table.distinct(column)[1]}
        closed = {label for label, said in labels.items() if pattern.fullmatch(said)}
        over |= table.marked(column, closed.__contains__)
        if role == "status":
            new = columns.new_labels(column)
            unmet = new if table.name(column) in columns.given.labels else labels
            if odd := [s for s in unmet if s not in closed and not _OPEN.fullmatch(labels[s])]:
                text = (
                    f"lines with {listed(odd)} in {table.title(column)} are taken for open "
                    f"orders. If they are not, leave them out with {option('where')}."
                )
                table.notes.append(doubt(text, "where", place=table.source))
    return over


def _open_quantities(listing: ItemList) -> Array:
    ordered, received = (listing.amounts(role, signed=True) for role in ("value", "received"))
    listing.check()
    if "received" in listing.columns:
        first, second = (quoted(listing.heading(role)) for role in ("value", "received"))
        listing.table.notes.append(f"What is open is {first} less {second}.")
    return np.asarray(ordered - np.nan_to_num(received))


def _due_dates(columns: Columns) -> NDArray[np.datetime64]:
    due, *others = (columns.table.dates(column, words=True) for column in columns.found["due"])
    for other in others:
        due = np.where(np.isnat(due), other, due)
    return due

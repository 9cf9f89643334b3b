"""Which column of an item list means what, and what is left to ask."""

import re
from collections.abc import Collection, Iterable
from itertools import permutations

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.notes import Question, doubt
from chainsim.readers.columns import Columns, Rival
from chainsim.readers.items.item_list import ItemList
from chainsim.readers.items.sites import Keys, are_alike
from chainsim.readers.reading import Reading
from chainsim.readers.roles.items import HINTS, ROLES, how_to_give_unit
from chainsim.tables.table import Kind
from chainsim.wording import quoted

_LABELS = ("item", "description", "type", "batch", "supplier")
"""Roles whose rivals change no figure, or are told apart by the other file's names."""
_QUANTITIES = ("on_hand", "on_order", "min_order", "safety_stock", "reorder_point", "level")
_PACKS = re.compile(r"(?:^|[\W_])(cases|cartons|boxes|pallets|packs|thousands|'?000s?)\b", re.I)
_VALUE = ("value", Kind.TEXT)
_MOST_KEYS = 5
_FEW_PERIODS = 4
"""A longer lead time with no unit may well be in days."""


def choose_roles(
    columns: Columns, uses: Collection[str], among: Iterable[int], exact: Collection[str] = ()
) -> None:
    """Give each column the role that explains most of its heading.

    Only `uses` raise questions, or are given in another kind of file.
    For the `exact` roles, a heading may say nothing more.
    """
    table, offers = columns.table, dict[str, list[int]]()
    # The "Value" of a resistor is no cost.
    free = [c for c in columns.free(among) if (table.headings[c].lower(), table.kind(c)) != _VALUE]
    transit = [c for c in free if "transit" in _hints(columns, c)]
    for column in free:
        if (fits := ROLES.suited(table, column)) and column not in transit:
            # Only the order of its words tells "Price unit" from "Unit price".
            spelt = "_".join(ROLES.words(table.headings[column]))
            role = min(fits, key=lambda name: (name != spelt, fits[name][0], fits[name][2]))
            if not (role in exact and fits[role][0]):
                offers.setdefault(role, []).append(column)
    for role, offered in offers.items():
        if (role in uses or columns.roles is ROLES) and columns.is_open(role):
            _choose(columns, role, offered, asks=role in uses and role not in _LABELS)
    if transit and not (columns.given.complete or "lead_time" in columns.given.roles):
        _add_transit(columns, transit)


def _choose(columns: Columns, role: str, offered: list[int], *, asks: bool) -> None:
    table = columns.table
    numbers = {c: re.findall(r"\d+", table.headings[c]) for c in offered}
    numbered = sorted(
        (c for c in offered if len(numbers[c]) == 1), key=lambda c: int(numbers[c][0])
    )
    if role == "on_order" and numbered[1:]:  # "In transit W+1", "In transit W+2" and so on
        columns.take(role, *numbered)
        return
    own = Columns(table, ROLES, Reading("items"))  # A bill of materials has no words for them.
    if asks:
        best = own.pick(role, offered, is_rival=own.fits_as_well(role, offered))
    else:
        best = own.pick(role, offered, score=lambda column, fit: (fit, column))
    columns.take(role, *own.found[role] if best is not None else ())


def _add_transit(columns: Columns, transit: list[int]) -> None:
    """A time to ship follows a time to make. A "lead time" may have it within or not."""
    bought = columns.get("lead_time")
    first = columns.get("make_time") if bought is None else bought
    if first is None:
        columns.take("lead_time", *transit)
        return
    both = (first, *transit)
    rivals: list[Rival] = [first, both] if bought is not None else [both, first, *transit]
    columns.ask(
        "lead_time",
        rivals,
        "the lead time may be the sum of several columns",
        best=True,
        effect=lambda rival: "their sum" if isinstance(rival, tuple) else "",
    )
    if bought is None:
        columns.take("make_time")
        columns.take("lead_time", *both)


def _hints(columns: Columns, column: int) -> Collection[str]:
    """Return what the heading of a column of figures, not all of them zero, hints at."""
    table = columns.table
    hints = HINTS.fits(table.headings[column])
    has_figures = hints and any(re.match(r"[0.,]*[1-9]", c) for c in table.distinct(column)[1])
    return hints if has_figures and table.kind(column) is not Kind.PERIOD else ()


def ask_of_unused(columns: Columns, uses: Collection[str]) -> None:
    """Ask of a role that has no column, if some column that has no role hints at it."""
    unknown = [c for c in columns.free() if not ROLES.fits(columns.table.headings[c])]
    for role in HINTS:
        is_met = role == "lead_time" and columns.get("make_time") is not None
        is_idle = role == "allocated" and columns.get("on_hand") is None
        if role in uses and columns.is_open(role) and not (is_met or is_idle):
            hinted = [c for c in unknown if role in _hints(columns, c)]
            if hinted:
                why = f"no heading names the role {role}, but some may have it"
                columns.ask(role, [None, *hinted], why, best=True)


def ask_of_meanings(columns: Columns, uses: Collection[str]) -> None:
    """Ask of a "Backlog" that may be a quantity, and doubt quantities that are not in units."""
    table = columns.table
    for role, column in columns.firsts().items():
        heading = table.headings[column]
        if role not in uses or columns.given.complete or role in columns.given.roles:
            continue
        is_bare = role in ("backlog", "lost") and heading != role and not ROLES.words(heading)[1:]
        if is_bare and not np.nansum(table.figures(column) % 1):
            why = f"{table.title(column)} may be a cost for one unit, or a number of units"
            effects = {column: "a cost", None: "no cost"}
            columns.ask(role, [column, None], why, best=True, effect=effects.__getitem__)
        elif role in _QUANTITIES and (packs := _PACKS.search(table.with_unit(column))):
            text = (
                f"the figures in {table.title(column)} are taken for units of the demand, though "
                f"the heading says {quoted(packs[1])}. If those differ, multiply them out."
            )
            table.notes.append(doubt(text, place=table.source))


def choose_key(columns: Columns, keys: Keys) -> None:
    """Take for the items the column that matches most names, or several, as in "3 / 126"."""
    table, headed, names = columns.table, columns.get("item"), keys.names
    if columns.given.complete or "item" in columns.given.roles:
        return
    alike = [[c for c in table.columns if are_alike(h, table.name(c))][:1] for h in keys.parts]
    if keys.parts and all(alike):
        best = tuple(own[0] for own in alike)
        if columns.get("batch") in best:  # A storage location may be a site.
            columns.take("batch")
    else:
        singles = [*columns.found.get("item", ()), *columns.free()[:_MOST_KEYS]]
        if not singles:
            raise ChainsimError(f"{table.source} has no column of items. Add one, headed item.")
        size = len(keys.parts) or 1 + (" / " in names[0])
        several = [key for count in range(size, 1, -1) for key in permutations(singles, count)]
        # Shops and items may both be numbered from 1.
        at = [*keys.parts].index(keys.item_heading) if keys.item_heading else 0
        several.sort(key=lambda key: key[at : at + 1] != (headed,))
        matched = {}
        for key in [*several, *zip(singles)] if keys.parts else [*zip(singles), *several]:
            codes = [" / ".join(cells) for cells in table.cells[:, key].tolist()]
            found = keys.match(codes, list(map(table.name, key)))
            count = len(set(found.places.tolist()))
            # Rows that each name one history win over fewer columns that reach more.
            matched[key] = len({codes[row] for row in found.rows.tolist()}) if keys.parts else count
            is_whole = len(set(found.rows.tolist())) == len(codes)
            if is_whole or (key == (headed,) and 2 * count > len(names)):
                break
        best = max(matched, key=matched.__getitem__)
    table.roles = {column: role for column, role in table.roles.items() if role != "item"}
    columns.take("item", *best)


def ask_of_repeats(columns: Columns, listing: ItemList) -> None:
    """Ask whether an item's several rows each hold a part of its stock."""
    has_stock = columns.get("on_hand") is not None or columns.get("on_order") is not None
    if not has_stock or not columns.is_open("batch") or columns.get("resource") is not None:
        return
    table, items = columns.table, listing.codes()
    if len(set(items) - {""}) == len(items) - items.count(""):
        return
    apart = [
        column
        for column in columns.free()
        if table.kind(column) is not Kind.PERIOD and not ROLES.fits(table.headings[column])
        if len(set(zip(items, table.cells[:, column], strict=True))) > len(set(items))
    ]
    if apart:
        columns.ask(
            "batch",
            [None, *apart],
            "some items have several rows, each of which may hold a part of the stock",
            best=True,
            effect=lambda rival: "the rows have to agree" if rival is None else "stock is added up",
        )


def ask_of_units(columns: Columns, listing: ItemList, period_days: float | None) -> None:
    """Ask for the unit of a long lead time. Under its own name, a role is in periods."""
    if period_days in (None, 1) or columns.given.complete:
        return
    for role in ("lead_time", "make_time"):
        if role not in listing.columns or role in listing.units or listing.heading(role) == role:
            continue
        if (longest := listing.longest_without_unit(role)) > _FEW_PERIODS:
            title = columns.table.title(listing.columns[role])
            why = f"{title} is read as periods, though it goes up to {longest:g}"
            units = dict.fromkeys(("periods", "days", "working days", "weeks"), "")
            ask_unit(columns, role, why, units)


def ask_unit(columns: Columns, role: str, why: str, rivals: dict[str, str]) -> None:
    """Take the first of some units for a role, and ask."""
    first, place = next(iter(rivals)), columns.table.source
    how = f"Answer with {how_to_give_unit(role)}."
    columns.put(Question(f"units.{role}", why, rivals, chosen=first, place=place, how=how))
    columns.units[role] = first

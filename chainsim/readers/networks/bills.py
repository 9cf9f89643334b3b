"""Bills of materials from their files and sheets, joined into one plant.

Two files that give one assembly different components are refused. Of two such sheets the first
stands, with a doubt. What a bill says of lead times, costs and lots counts where no item list says
it.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.notes import doubt
from chainsim.options.network import NetworkOptions
from chainsim.readers.asking import settle
from chainsim.readers.choices import Choices
from chainsim.readers.items import loosely
from chainsim.readers.networks.bom import Bill, read_bom
from chainsim.readers.networks.columns import offers_in
from chainsim.readers.networks.plant import Item, Plant
from chainsim.readers.networks.versions import same_quantities
from chainsim.readers.networks.willems import is_chain_table, is_xml, read_chain, read_chain_table
from chainsim.readers.reading import Reading
from chainsim.readers.roles.bom import OF_COMPONENTS, OPTIONS, ROLES
from chainsim.tables.indents import Indents
from chainsim.tables.sources import Source, read_tables
from chainsim.tables.table import Table
from chainsim.tables.text import decode_as, read_bytes
from chainsim.wording import listed, option, quoted


def read_bills(
    sources: Sequence[Source], request: NetworkOptions, choices: Choices, *, has_lists: bool
) -> list[Bill]:
    if not sources:
        raise ChainsimError("path: found no file. Give a bill of materials.").answered_by("path")
    # A column's number is an item list's, if there is one and it could have the role.
    numbered = {role for role, own in choices.columns.items() if str(own).isdecimal()}
    roles = set(ROLES) - (numbered & {*OF_COMPONENTS, "item", "unit"} if has_lists else set())
    named = {role: getattr(request, role) for role in OPTIONS}
    options = {name: getattr(request, name) for name in ("sheet", "as_of", "extended")}
    bills = []
    for at, source in enumerate(sources):
        name = f"bill of materials {at + 1}" if sources[1:] else "the bill of materials"
        once = partial(_read_file, source, name, choices, roles - {"item"})
        bills += settle("bom", source, once, roles=named, options={**choices.form, **options})
    return bills


def _read_file(
    source: Source, name: str, choices: Choices, roles: set[str], given: Reading
) -> tuple[list[Bill], Reading]:
    """Read the sheet that looks most like a bill of materials, and those with its headings."""
    form = replace(given.form, where=None)
    if not isinstance(source, pd.DataFrame) and is_xml(data := read_bytes(source)):
        plant = read_chain(decode_as(data, str(source), form.encoding)[0], str(source))
        return [Bill(plant)], replace(given, complete=True)
    chosen = {role: own for role, own in choices.columns.items() if role in roles} | given.roles
    tables = list(read_tables(source, ROLES, form, chosen=chosen, name=name))
    first = max(tables, key=lambda each: _merit(each, given))
    if is_chain_table(first):
        return [Bill(read_chain_table(first))], replace(given, complete=True)
    alike = [
        t for t in tables if t is not first and t.headings == first.headings and t.headings[1:]
    ]
    if others := [t.grid.sheet for t in tables if t.headings != first.headings]:
        first.notes.append(
            f"The other sheets are {listed(others)}. {option('sheet')} chooses among them, and "
            f"the same file may be given as {option('items')} or {option('demand')}."
        )

    def read(table: Table) -> tuple[Bill, Reading]:
        indents = Indents(source, table, form.encoding)
        return read_bom(table, choices.over(given, table, roles), indents)

    bill, found = read(first)
    bills, questions = [bill], list(found.questions)
    for table in alike:
        try:
            bill, own = read(table)
        except ChainsimError as error:
            first.notes.append(doubt(f"a sheet is left out. {error}", "sheet", place=table.source))
        else:
            bills.append(replace(bill, is_further_sheet=True))
            questions += own.questions
    options = {key: value for key, value in found.options.items() if key != "sheet" or not alike}
    return bills, replace(found, questions=questions, options=options)


def _merit(table: Table, given: Reading) -> tuple[int, ...]:
    """How much a sheet looks like a bill of materials."""
    roles = offers_in(table).keys()
    return (
        sum(table.find(name) is not None for name in given.roles.values()),
        len(roles & {"parent", "child", "level", "quantity", "extended_quantity"}),
        len(roles),
    )


def join_bills(bills: Sequence[Bill]) -> Plant:
    """Return one plant. An assembly that several bills list has to be the same in each."""
    plant = bills[0].plant if len(bills) == 1 else Plant(bills[0].plant.source)
    used = {
        part for bill in bills for item in bill.plant.items.values() for part in item.components
    }
    for bill in bills:
        renamed = _name_product(bill, used - bill.plant.items.keys(), used, plant)
        if bill.plant is not plant:
            _add(bill, renamed, plant)
    plant.unused -= used
    plant.bottom_up()
    if alike := next((names for names in plant.spellings.values() if names[1:]), None):
        plant.notes.append(doubt(f"{listed(alike)} are taken as different items."))
    return plant


def _name_product(bill: Bill, others: set[str], used: set[str], plant: Plant) -> dict[str, str]:
    """Match a product that only its file's name or its title names to another bill's component."""
    name, source = bill.product, bill.plant.source
    if not name or name in used:
        return {}
    spelt = loosely(name)
    within = [
        c for c in others if re.search(rf"(?<![^\W_]){re.escape(loosely(c))}(?![^\W_])", spelt)
    ]
    if within:
        code = max(sorted(within), key=len)
        text = f"{quoted(name)} is taken for {quoted(code)}, whose components {source} then lists."
        plant.notes.append(text if loosely(code) == spelt else doubt(text, place=source))
        return {name: code}
    if bill.is_named_after_file:
        text = (
            f"the list starts with components, so their product is called {quoted(name)}. To name "
            f"it, rename the file or add a first row at level 0. If a column has the parents, set "
            f"{option('parent')}."
        )
        plant.notes.append(doubt(text, "parent", place=source))
    return {}


def _add(bill: Bill, renamed: dict[str, str], plant: Plant) -> None:
    own = bill.plant
    if own.period:
        raise ChainsimError(f"{own.source} is a whole chain, and joins no other. Import it alone.")
    for written, item in own.items.items():
        name = renamed.get(written, written)
        known = plant.items.setdefault(name, Item())
        known.is_phantom |= item.is_phantom
        if item.unit:
            plant.measure(name, *item.unit)
        if not known.components:
            for part, units in item.components.items():
                plant.link(name, part, units, f"{own.source}, {own.places[written, part]}")
        elif item.components and not same_quantities(known.components, item.components):
            lists = (
                f"{quoted(name)} has one list of components from "
                f"{plant.places[name, next(iter(known.components))]}, and another in {own.source}."
            )
            if not bill.is_further_sheet:
                raise ChainsimError(f"{lists} Make the two agree, or leave one file out.")
            text = f"{lists} The first stands; {option('sheet')} chooses one sheet."
            plant.notes.append(doubt(text, "sheet", place=own.source))
            plant.unused |= item.components.keys()
    plant.phantom_uses |= {(renamed.get(parent, parent), part) for parent, part in own.phantom_uses}
    plant.unused |= own.unused

"""Layouts that become the usual one once a column is joined, split or renamed."""

import re
from itertools import pairwise

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.notes import doubt
from chainsim.readers.columns import Columns
from chainsim.readers.networks.lines import Found
from chainsim.readers.roles import items
from chainsim.readers.roles.bom import ROLES
from chainsim.tables.blanks import fill_down
from chainsim.tables.cells import Cells, Indices, Mask, as_cells
from chainsim.tables.dates import folded
from chainsim.tables.indents import Indents
from chainsim.tables.roles import Roles
from chainsim.tables.table import Kind, Table
from chainsim.wording import listed, quoted

_INDENTS = ". >-_|│├└─·"

_MAKES = {"output", "out", "produce", "produces", "produced", "production", "product", "make"}
_USES = {"input", "in", "consume", "consumes", "consumed", "consumption", "ingredient", "use"}
_KEY = re.compile(r"\b(id|key|path|node)\b")
_DESCRIPTION = Roles(items.ROLES["description"])
_BETWEEN = re.compile(r"sub.?ass(embl)?y|semi.?finished|intermediate", re.IGNORECASE)


def in_usual_layout(columns: Columns, indents: Indents, indented: int | None) -> Found:
    """Return each role's column, which may be one that is added here.

    `indented` is the column whose spaces show the levels, if the user has named one.
    """
    table, found = columns.table, columns.firsts()
    _join_level_columns(columns, found)
    _split_off_indents(table, found)
    _name_lists_by_item(table, found)
    _resolve_line_keys(columns, found)
    _link_by_operation(columns, found)
    _read_spaces(columns, found, indents, indented)
    _drop_second_lines(table, found)
    _make_one_level(columns, found)
    return found


def _deepest(table: Table, steps: list[int]) -> tuple[Indices, Cells]:
    """Return each row's last filled cell among "Level 1", "Level 2", …, and its place."""
    cells = table.cells[:, steps]
    depths = len(steps) - 1 - (cells != "")[:, ::-1].argmax(axis=1)
    return depths, cells[range(len(cells)), depths]


def has_items_in_levels(columns: Columns) -> bool:
    """Whether there is a column for each level, which holds codes and not marks."""
    steps = columns.found.get("level", [])
    return len(steps) > 1 and len(set(_deepest(columns.table, steps)[1])) > len(steps)


def _join_level_columns(columns: Columns, found: Found) -> None:
    if len(steps := columns.found.get("level", [])) > 1:
        depths, codes = _deepest(columns.table, steps)
        if "child" not in found and has_items_in_levels(columns):
            _add(columns.table, found, "child", codes)
        _add(columns.table, found, "level", depths.astype(str).astype(object))


def _split_off_indents(table: Table, found: Found) -> None:
    """Read "..Bolt" as a bolt on the second level."""
    if "child" not in found:
        return
    cells = table.cells[:, found["child"]]
    codes = as_cells([cell.lstrip(_INDENTS) for cell in cells])
    depths = [len(cell) - len(code) for cell, code in zip(cells, codes, strict=True)]
    if 2 * sum(map(bool, depths)) >= len(cells):
        table.set_column(found["child"], codes)
        if not found.keys() & {"parent", "level"}:
            _add(table, found, "level", as_cells(["." * depth for depth in depths]))


def _read_spaces(columns: Columns, found: Found, indents: Indents, column: int | None) -> None:
    """Take the levels from the spaces before the items or their descriptions, and ask."""
    table = columns.table
    if column is None:
        if "child" not in found or found.keys() & {"parent", "level"}:
            return
        listed_rows = table.cells[table.cells[:, found["child"]] != ""]
        texts = (c for c in table.columns if table.kind(c) is Kind.TEXT and all(listed_rows[:, c]))
        ragged = (c for c in (found["child"], *texts) if indents.of(c))
        if not columns.is_open("level") or (column := next(ragged, None)) is None:
            return
        is_likely = _is_tree(indents.of(column))
        columns.ask(
            "level",
            [column, None] if is_likely else [None, column],
            f"the spaces before the cells of {table.title(column)} may show levels",
            best=True,
            effect=lambda rival: "one level" if rival is None else "by its indents",
        )
        if not is_likely:
            return
    columns.found["level"] = [column]
    _add(table, found, "level", as_cells(["." * spaces for spaces in indents.of(column)]))


def _is_tree(spaces: list[int]) -> bool:
    """Whether indents go down a step at a time. One space before a few cells is likelier a slip."""
    steps = sorted(set(spaces))
    depths = [0, *map(steps.index, spaces)]
    is_plain = steps[-1] > steps[0] + 1 or 2 * spaces.count(steps[0]) <= len(spaces)
    return is_plain and not depths[1] and all(b <= a + 1 for a, b in pairwise(depths))


def _name_lists_by_item(table: Table, found: Found) -> None:
    """ERPNext calls the second list of a Pump "BOM-Pump-002", and gives that as the parent."""
    if "parent" not in found:
        return
    cells = table.cells[:, found["parent"]].copy()
    named = [re.fullmatch(r"BOM-(.+)-\d{3}(-\d)?|", cell) for cell in cells]
    if all(named):
        table.set_column(found["parent"], as_cells([(each and each[1]) or "" for each in named]))
        _add(table, found, "alternative", cells)
        table.notes.append(f"{quoted(max(cells))} and the like stand for the items that they name.")


def _link_by_operation(columns: Columns, found: Found) -> None:
    """Read rows of what each operation makes and uses as parents, batches and components."""
    if "level" in found or not {"operation", "child", "quantity"} <= found.keys():
        return
    if "parent" in found or (makes := _outputs(columns, found)) is None:
        return
    table = columns.table
    fill_down(table, found["operation"])
    operations, codes = (table.cells[:, found[role]] for role in ("operation", "child"))
    output: dict[str, int] = {}
    for at in np.flatnonzero(makes).tolist():
        if (first := output.setdefault(operations[at], at)) != at:
            raise ChainsimError(
                f"{table.place(found['child'])(at)}: {quoted(operations[at])} makes both "
                f"{quoted(codes[first])} and {quoted(codes[at])}. By-products are not modelled, "
                "so delete the row of one."
            )
    if idle := [name for name in dict.fromkeys(operations) if name not in output]:
        text = f"an operation that makes nothing is left out: {listed(idle)}."
        table.notes.append(doubt(text, place=table.source))
    made_at = [output.get(name, at) for at, name in enumerate(operations)]
    # `type` keeps the mark of a workbook's number.
    sizes = as_cells([type(q)(q.strip("-−() ")) for q in table.cells[:, found["quantity"]]])
    table.set_column(found["quantity"], sizes)
    _add(table, found, "parent", codes[made_at])
    _add(table, found, "base_quantity", sizes[made_at])
    found["listing"] = found["operation"]
    table.notes.append(f"Each of {table.title(found['operation'])} makes an item from others.")
    table.keep(~makes & ~np.isin(operations, idle))


def _outputs(columns: Columns, found: Found) -> Mask | None:
    """Mark the rows that make their item: by a column that says so, or by the quantity's sign."""
    table = columns.table
    others = set(table.columns) - {found["child"], found["operation"]}
    for column in columns.found.get("direction", others if columns.is_open("direction") else ()):
        said = {text: folded(text) for text in table.distinct(column)[1]}
        made = {text for text, word in said.items() if word in _MAKES}
        if made and made < said.keys() and set(said.values()) <= _MAKES | _USES:
            columns.take("direction", column)
            return table.marked(column, made.__contains__)
    amounts = table.figures(found["quantity"])
    # A recipe's negative line is a by-product. Here an operation has only one positive line.
    makers = table.cells[amounts > 0, found["operation"]].tolist()
    return amounts > 0 if (amounts < 0).any() and len(set(makers)) > len(makers) / 2 else None


def _resolve_line_keys(columns: Columns, found: Found) -> None:
    """Read parents that are the keys of other rows, as "T1/S1" or a line's ID, as their items."""
    if not {"parent", "child"} <= found.keys():
        return
    table = columns.table
    parents, codes = (table.cells[:, found[role]].copy() for role in ("parent", "child"))
    named = set(parents) - {""}

    def links(column: int) -> int:
        return len(named.intersection(table.distinct(column)[1]))

    keys = [
        column
        for column in set(table.columns) - {found["parent"], found["child"], found.get("quantity")}
        if columns.is_open("line_key")
        and _KEY.search(" ".join(ROLES.words(table.headings[column])))
        and len(table.distinct(column)[1]) == len(table.rows)
        and links(column)
        and not links(found["child"])
        and not (table.cells[:, column] == parents).any()
    ]
    for key in sorted(keys, key=links)[-1:]:
        # Parents that are numbers may be among the rows' numbers by chance.
        if table.kind(key) is not Kind.NUMBER or "" in parents:
            columns.take("line_key", key)
    if (line_key := columns.get("line_key")) is not None:
        item_of = dict(zip(table.cells[:, line_key], codes, strict=True))
        table.set_column(found["parent"], as_cells([item_of.get(p, p) for p in parents]))
        _add(table, found, "listing", parents)
        table.notes.append(
            f"A parent is the item of the row that has it in {table.title(line_key)}."
        )


def _make_one_level(columns: Columns, found: Found) -> None:
    """Read a parts list with no parent, as drawings have, as the components of one product."""
    if found.keys() & {"parent", "level", "period"} or not {"child", "quantity"} <= found.keys():
        return
    table, child = columns.table, found["child"]
    # A column of codes before the parts may be a parent under an unknown heading.
    before = set(range(child)) - set(found.values())
    is_list = len(table.distinct(child)[1]) == len(table.rows)
    is_list |= "child" in ROLES.fits(table.headings[child])
    if (is_list and not before) or not columns.is_open("parent") or "child" in columns.given.roles:
        _add(table, found, "level", as_cells(["1"] * len(table.rows)))


def _drop_second_lines(table: Table, found: Found) -> None:
    """A printed list may give each line two rows, with only a description in the second."""
    if not {"level", "child", "quantity"} <= found.keys():
        return
    is_text = (table.cells[:, [found["level"], found["quantity"]]] == "").all(axis=1)
    # Rows that only name the next product are fewer. Among levels of dots, a blank is a level.
    is_numbered = any(re.search(r"\d", cell) for cell in table.distinct(found["level"])[1])
    if not is_numbered or is_text[1:].sum() < 0.75 * (~is_text).sum():
        return
    # The first row may be the product, or the second row of the headings.
    is_text[0] &= bool(_DESCRIPTION.named_by(table.cells[0]))
    table.drop(is_text, "with no level and no quantity, which continue the row above")


def _add(table: Table, found: Found, role: str, cells: Cells) -> None:
    found[role] = len(table.headings)
    table.add_column("", cells)


def check_one_link_a_row(table: Table, found: Found) -> None:
    """Refuse rows that hold several components, or several levels with their quantities."""
    if not {"parent", "child"} <= found.keys():
        return
    advice = "Give each component a row of its own, with its parent and its quantity."
    stems = [re.sub(r"\W*\d+$", "#", heading) for heading in table.headings]
    if stems[found["child"]].endswith("#") and stems.count(stems[found["child"]]) > 1:
        raise ChainsimError(
            f"{table.source}: {table.title(found['child'])} is one of several. {advice}"
        )
    own = (found["parent"], found["child"])
    between = [
        column
        for column in range(min(own) + 1, max(own))
        if _BETWEEN.search(table.headings[column])
    ]
    if any(table.kind(column) is Kind.NUMBER for column in between[1:]):
        raise ChainsimError(
            f"{table.source}: {table.title(between[0])} is a level between the parent and the "
            f"component, with a quantity of its own. {advice}"
        )
    if between and table.kind(between[0]) is Kind.TEXT:
        table.notes.append(
            doubt(
                f"the level in {table.title(between[0])} is left out, and quantities are taken "
                f"for one of {table.title(found['parent'])}.",
                place=table.source,
            )
        )

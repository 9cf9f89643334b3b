"""The option `where`, which keeps some of a table's rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from chainsim.errors import ChainsimError, suggestion
from chainsim.tables.cells import Mask
from chainsim.tables.table import Kind, Table
from chainsim.wording import CHECK, counted, listed, option, quoted

Filter: TypeAlias = str | Sequence[str] | Mapping[Any, Any] | None
""""Plant=1000", "Type=261,262", "Status!=void", a list of such, or {"Type": [261, 262]}."""


@dataclass(frozen=True)
class Condition:
    column: str
    texts: tuple[str, ...]
    """Each is a value, or else several with commas between."""
    wanted: bool = True


def conditions(where: Filter) -> list[Condition]:
    """Parse `where`. A column that is named twice may have either value."""
    found: dict[tuple[str, bool], list[str]] = {}
    if isinstance(where, Mapping):
        for column, values in where.items():
            several = isinstance(values, Iterable) and not isinstance(values, str)
            found[str(column), True] = list(map(str, values if several else [values]))
    elif where is not None:
        for text in where if isinstance(where, list | tuple) else [where]:
            if not (parts := re.fullmatch(r"(.+?)(!?)==?(.*)", str(text), re.S)):
                raise ChainsimError(
                    f"{option('where')} is {quoted(text)}. Write COLUMN=VALUE, as in Plant=1000, "
                    "Type=261,262 or Status!=cancelled."
                )
            found.setdefault((parts[1].strip(), not parts[2]), []).append(parts[3])
    return [Condition(column, tuple(texts), wanted) for (column, wanted), texts in found.items()]


def matching(table: Table, where: Filter) -> Mask:
    """Mark the rows that meet every condition."""
    keep = np.ones(len(table.rows), dtype=bool)
    for condition in conditions(where):
        column = table.chosen("where", condition.column)
        table.roles.setdefault(column, "where")
        codes, texts = table.distinct(column)
        keys = list(map(_key, texts))
        values = [
            value
            for text in condition.texts
            for value in ([text] if _key(text) in keys else text.split(","))
        ]
        absent = [value.strip() for value in values if _key(value) not in keys]
        lack = f"no row has {listed(absent)} in {table.title(column)}"
        if condition.wanted and len(absent) == len(values):
            raise ChainsimError(
                f"{table.source}: {lack}, which {option('where')} asks for. "
                + suggestion("".join(absent[:1]), filter(None, texts[:5000]), 12)
            )
        if absent:
            table.notes.append(f"{CHECK}{lack}, which {option('where')} names.")
        asked = set(map(_key, values))
        keep &= np.array([(key in asked) == condition.wanted for key in keys])[codes]
    if not keep.any():
        raise ChainsimError(f"{table.source}: no row meets all of {option('where')}. Loosen it.")
    return keep


def keep_rows(table: Table, where: Filter) -> None:
    """Drop the rows that fail a condition, and say how many remain."""
    if not (asked := conditions(where)):
        return
    for column in table.columns:  # A label that is given once must outlive its first row.
        if column == 0 or table.kind(column) is not Kind.NUMBER:
            table.fill_outline(column)
    keep = matching(table, where)
    said = " and ".join(
        f"{quoted(each.column)} is {'' if each.wanted else 'not '}{listed(each.texts)}"
        for each in asked
    )
    table.notes.append(f"Kept {keep.sum():,} of {counted(len(keep), 'row')}, where {said}.")
    table.keep(keep)


def _key(text: str) -> str:
    """Let "Plant a" meet "plant A", and 100 meet "0100" and "100.0"."""
    plain = " ".join(text.casefold().split())
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", plain)

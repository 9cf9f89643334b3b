"""The option `where`, which keeps some of a table's rows."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from chainsim.errors import ChainsimError, suggestion
from chainsim.notes import doubt
from chainsim.tables.blanks import fill_documents, fill_outline
from chainsim.tables.cells import Mask
from chainsim.tables.numbers import is_number, parse_numbers
from chainsim.tables.periods import is_dated, parse_periods
from chainsim.tables.table import Kind, Table
from chainsim.tables.words import spelling
from chainsim.wording import counted, listed, option, quoted

Filter: TypeAlias = str | Sequence[str] | Mapping[Any, Any] | None
"""Plant=1000, Type=261,262, Status!=void or Qty<0; a list of such; or {"Type": [261, 262]}."""

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NoRowsError(ChainsimError):
    """`where` has kept nothing of one table, which need not stop the reading of others."""


@dataclass(frozen=True)
class Condition:
    column: str
    sign: str
    texts: tuple[str, ...]
    """Each is a value, or else several with commas between."""


def conditions(where: Filter) -> list[Condition]:
    """Parse `where`. A column that is set equal twice may have either value."""
    found: dict[tuple[str, str], list[str]] = {}
    if isinstance(where, Mapping):
        for column, values in where.items():
            several = isinstance(values, Iterable) and not isinstance(values, str)
            found[str(column), "="] = list(map(str, values if several else [values]))
    elif where is not None:
        for text in where if isinstance(where, list | tuple) else [where]:
            if not (parts := re.fullmatch(r"(.+?)([!<>]=|==?|[<>])(.*)", str(text), re.S)):
                raise ChainsimError(
                    f"{option('where')} is {quoted(text)}. Write COLUMN=VALUE, as in Plant=1000, "
                    "Type=261,262 or Status!=cancelled."
                )
            found.setdefault((parts[1].strip(), parts[2].replace("==", "=")), []).append(parts[3])
    return [Condition(column, sign, tuple(texts)) for (column, sign), texts in found.items()]


def as_texts(asked: Iterable[Condition]) -> list[str]:
    return [f"{each.column}{each.sign}{text}" for each in asked for text in each.texts]


def columns_named(table: Table, where: Filter, *, chosen: bool = False) -> set[int]:
    """Return the columns of the conditions; with `chosen`, of those that list what to keep."""
    asked = (each for each in conditions(where) if each.sign == "=" or not chosen)
    return {table.chosen("where", each.column) for each in asked}


def matching(table: Table, where: Filter) -> Mask:
    """Mark the rows that meet every condition."""
    keep = np.ones(len(table.rows), dtype=bool)
    for condition in conditions(where):
        column = table.chosen("where", condition.column)
        table.roles.setdefault(column, "where")
        keep &= (_compared if condition.sign in _COMPARISONS else _among)(table, column, condition)
    if not keep.any():
        raise NoRowsError(f"{table.source}: no row meets all of {option('where')}. Loosen it.")
    return keep


def _among(table: Table, column: int, condition: Condition) -> Mask:
    codes, texts = table.distinct(column)
    keys, wanted = list(map(label_key, texts)), condition.sign == "="
    values = [
        value
        for text in condition.texts
        for value in ([text] if label_key(text) in keys else text.split(","))
    ]
    absent = [value.strip() for value in values if label_key(value) not in keys]
    lack = f"no row has {listed(absent)} in {table.title(column)}"
    if wanted and len(absent) == len(values):
        raise NoRowsError(
            f"{table.source}: {lack}, which {option('where')} asks for. "
            + suggestion("".join(absent[:1]), filter(None, texts[:5000]), 12)
        )
    if absent and absent != ["0"]:
        said = f"{lack}, which {option('where')} names."
        table.notes.append(doubt(said, "where", place=table.name(column)))
    asked = set(map(label_key, values))
    return np.array([(key in asked) == wanted for key in keys], dtype=bool)[codes]


def _compared(table: Table, column: int, condition: Condition) -> Mask:
    """Compare numbers, or the first days of dates and periods. A blank meets no limit."""
    limits = [text.strip() for text in condition.texts]
    own: Any
    bounds: Any
    if all(map(is_dated, limits)) and not (
        table.kind(column) is Kind.NUMBER and all(map(is_number, limits))
    ):
        own, periods = (
            table.dates(column),
            parse_periods(limits, lambda _: option("where"), day_first=table.day_first),
        )
        bounds = periods.starts()
        if condition.sign in ("<=", ">"):  # Up to 2024-03 means up to its last day.
            bounds = replace(periods, numbers=periods.numbers + 1).starts() - np.timedelta64(1, "D")
    elif all(map(is_number, limits)) and table.kind(column) is Kind.NUMBER:
        own, bounds = (
            table.figures(column),
            parse_numbers(limits, lambda _: option("where"), hint="."),
        )
    else:
        raise ChainsimError(
            f"{table.source}: {option('where')} cannot compare {table.title(column)} with "
            f"{listed(limits)}. Compare numbers with a number, or dates with one like 2024-01-31."
        )
    met: Mask = _COMPARISONS[condition.sign](own[:, None], bounds).all(axis=1)
    return met


def keep_rows(table: Table, where: Filter) -> None:
    """Drop the rows that fail a condition, and say how many remain."""
    if not (asked := conditions(where)):
        return
    for column in table.columns:  # A label that is given once must outlive its first row.
        if column == 0 or table.kind(column) is not Kind.NUMBER:
            fill_outline(table, column)
        if table.kind(column) is Kind.PERIOD:
            break  # Further right, a blank under "void" is a blank.
    for column in columns_named(table, where):
        fill_documents(table, column)
    keep = matching(table, where)
    said = " and ".join(f"{quoted(each.column)} {each.sign} {listed(each.texts)}" for each in asked)
    table.notes.append(f"Kept {keep.sum():,} of {counted(len(keep), 'row')}, where {said}.")
    table.keep(keep)


def keep_rows_if_able(table: Table, where: Filter) -> None:
    """Apply to a second file, such as an item list, those conditions that some row of it meets."""
    for each in conditions(where):
        if table.find(each.column) is not None:
            with suppress(NoRowsError):
                keep_rows(table, as_texts([each]))


def label_key(text: str) -> str:
    """Let "Plant a" meet "plant A", and 100 meet "0100" and "100.0"."""
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", spelling(text))

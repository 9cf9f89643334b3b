"""Ask about columns which show that not every row or figure of a table is demand."""

import re

import numpy as np

from chainsim.notes import Question, doubt
from chainsim.readers.columns import Columns
from chainsim.readers.demand.item_columns import combined
from chainsim.readers.demand.records import Request
from chainsim.readers.reading import NewLabels
from chainsim.readers.roles.demand import ItemTier, tier
from chainsim.tables import headings
from chainsim.tables.blanks import fill_documents
from chainsim.tables.dates import folded
from chainsim.tables.filters import Condition, columns_named, conditions, keep_rows, label_key
from chainsim.tables.table import Kind, Table
from chainsim.wording import counted, listed, option, quoted, unused_columns

_MOST_KINDS = 12
_MOST_ROWS_TO_COMPARE = 100_000
_LEAST_BLOCK = 5
_NO_DEMAND = re.compile(
    r"\b(cancel|an+ul|storn|void|refund|return|retour|devol|reject|fail|credit (note|memo)|"
    r"forecast|budget|prognos)"
)


def account_for_columns(
    columns: Columns, values: list[int], keys: list[int], request: Request, *, across: bool
) -> None:
    """Describe the columns' roles. Name those that are not used, and ask what they may mean."""
    table = columns.table
    role = "demand in each period" if across else "demand" + (" of an item" if values[1:] else "")
    table.roles |= dict.fromkeys(values, role) | dict.fromkeys(keys, "item")
    unused = [c for c in table.columns if c not in table.roles and table.kind(c) is not Kind.BLANK]
    if unused:
        table.notes.append(unused_columns(map(table.name, unused)))
    filtered = columns_named(table, request.where)
    for column in keys:
        if column not in filtered:
            _ask_about_key(columns, column, request, across)
    for column in unused:
        _ask_about_rows(columns, column, keys, adds_rows=bool(request.bucket))
    if request.bucket and not across:
        _doubt_repeated_block(table)
    if not across and headings.is_cumulative(heading := table.headings[values[0]]):
        said = (
            f"{quoted(heading)} sounds like a running total, and is read as each period's own "
            "demand. If it is one, put its differences in the file."
        )
        table.notes.append(doubt(said, place=heading))


def keep_chosen_rows(columns: Columns, request: Request) -> None:
    """Apply `where`. Ask about a status or type that a saved reading's filter was not made for."""
    table = columns.table
    for condition in conditions(request.where):
        column = table.chosen("where", condition.column)
        heading = table.headings[column]
        is_status = headings.names_kinds(heading) or (
            headings.is_unknown(heading) and not headings.is_person(heading)
        )
        if condition.sign in ("=", "!=") and (
            column == columns.get("movement")
            or (is_status and len(table.labels(column)[1]) <= _MOST_KINDS)
        ):
            _ask_about_new_labels(columns, column, condition)
    keep_rows(table, request.where)


def _ask_about_new_labels(columns: Columns, column: int, condition: Condition | None) -> None:
    table, name = columns.table, columns.table.name(column)
    sign, texts = (condition.sign, condition.texts) if condition else ("!=", ())
    new, met = columns.new_labels(column), set(map(label_key, columns.labels[name]))
    named = [
        own for text in texts for own in ([text] if label_key(text) in met else text.split(","))
    ]
    absent = [label for label in named if label and label_key(label) not in met]
    if absent and name in columns.given.labels:
        said = f"the reading's filter names {listed(absent)}, which {quoted(name)} has never held."
        table.notes.append(doubt(said, "reading", place=name))
    columns.labels[name] += absent
    if new := [label for label in new if label_key(label) not in map(label_key, named)]:
        rows = _rows_of_each(table, column)
        count = counted(sum(rows[label] for label in new), "such row")
        ways = [f"{count} kept", f"{count} left out"][:: 1 if sign == "!=" else -1]
        rivals = [name + sign + ",".join(own) if own else "" for own in (named, [*named, *new])]
        why = f"{table.title(column)} has {listed(new)}, which the reading has not met"
        how = f"Answer with {option('where')}, or save the reading again."
        details = dict(zip(rivals, ways, strict=True))
        columns.put(NewLabels("where", why, details, chosen=rivals[0], place=table.source, how=how))


def _ask_about_rows(columns: Columns, column: int, keys: list[int], *, adds_rows: bool) -> None:
    """Ask about cancelled lines, or boxes among pieces. Point out a sum over plants."""
    table, heading = columns.table, columns.table.headings[column]
    if table.name(column) in columns.given.labels:
        _ask_about_new_labels(columns, column, None)
        return
    is_text, is_place = table.kind(column) is Kind.TEXT, headings.is_place(heading)
    # "Voided", "Reason for rejection"; but "Return qty" and "Forecast" hold figures.
    is_flag = bool(_NO_DEMAND.search(folded(heading))) and (
        is_text or (headings.quantity_rank(heading) is None and not headings.is_covariate(heading))
    )
    is_status = (is_flag or headings.names_states(heading)) and not is_place
    if not (is_status or (adds_rows and (is_text or is_place or headings.names_kinds(heading)))):
        return
    labels = table.distinct(column)[1] if is_flag else table.labels(column)[1]
    kinds = labels if is_flag else list(filter(None, labels))
    if not kinds or (len(kinds) > _MOST_KINDS and not is_place):
        return
    is_void = is_text and not is_place and any(_NO_DEMAND.search(folded(kind)) for kind in kinds)
    if not is_void and kinds[1:] and keys and table.determines(keys[0], column):
        return
    if is_status or is_void:
        columns.new_labels(column)
    said = f"rows {'are added up' if adds_rows else 'count'} whatever their "
    said += f"{quoted(table.name(column))}: {listed(kinds)}"
    if is_void or (is_status and kinds[1:]):
        _ask_which_rows(columns, column, said)
    elif kinds[1:]:
        table.notes.append(f"{said[0].upper()}{said[1:]}. {option('where')} keeps some.")


def _doubt_repeated_block(table: Table) -> None:
    """Exports that overlap repeat a run of lines, down to their documents' numbers."""
    documents = [c for c in table.columns if headings.is_document(table.headings[c])]
    if not documents or len(table.rows) > _MOST_ROWS_TO_COMPARE:
        return
    codes = combined(table, list(table.columns))  # Numbered as first met.
    again = np.r_[False, codes[1:] <= np.maximum.accumulate(codes)[:-1]]
    runs_on = again[1:] & again[:-1] & (np.diff(codes) == 1)
    if (
        runs_on.sum() >= _LEAST_BLOCK
        and np.convolve(runs_on, [1] * _LEAST_BLOCK).max() == _LEAST_BLOCK
    ):
        said = (
            f"{counted(int(again.sum()), 'row')} repeat earlier ones in every cell, from row "
            f"{table.rows[again.argmax()]}, and count again. If two exports overlap, delete them."
        )
        table.notes.append(doubt(said))


def _ask_about_key(columns: Columns, column: int, request: Request, across: bool) -> None:
    """Ask about rows of forecasts among rows of demand, and names that may be parts of a date."""
    table, heading = columns.table, columns.table.headings[column]
    kinds = table.distinct(column)[1]
    is_item = tier("item", table, column) <= ItemTier.NAME
    if not is_item and 1 < len(kinds) <= _MOST_KINDS and any(map(headings.is_covariate, kinds)):
        _ask_which_rows(columns, column, f"each of {listed(kinds)} is read as an item")
    is_small = all(kind.isdigit() and len(kind) <= 2 for kind in kinds[:60])
    is_guess = heading and headings.is_unknown(heading) and request.item is None
    if is_guess and not across and len(kinds) > 1 and (is_small or len(kinds) == 12):
        why = (
            f"{table.title(column)} may name the items. If it is part of the date, head it year, "
            "quarter, month or week, and write it in numbers"
        )
        columns.ask("item", [tuple(columns.found["item"])], why, best=True)


def _ask_which_rows(columns: Columns, column: int, why: str) -> None:
    table = columns.table
    fill_documents(table, column)
    name, rows = table.name(column), _rows_of_each(table, column)
    details = {"": counted(len(table.rows), "row")}
    void = [kind for kind in rows if _NO_DEMAND.search(folded(kind))]
    if void and len(void) < len(rows) + ("" in table.labels(column)[1]):
        kept = len(table.rows) - sum(rows[kind] for kind in void)
        details[f"{name}!={','.join(void)}"] = counted(kept, "row")
    details |= {f"{name}={kind}": counted(count, "row") for kind, count in rows.items()}
    if (blanks := len(table.rows) - sum(rows.values())) and _NO_DEMAND.search(folded(name)):
        details[f"{name}="] = f"{counted(blanks, 'row')} with none"
    how = f"If only some are demand, or in its unit, name them in {option('where')}."
    columns.put(Question("where", why, details, chosen="", place=table.source, how=how))


def _rows_of_each(table: Table, column: int) -> dict[str, int]:
    codes, kinds = table.distinct(column)
    return {kind: rows for kind, rows in zip(kinds, np.bincount(codes), strict=True) if kind}

"""Notice columns which show that not every row or figure of a table is demand."""

from chainsim.tables import headings
from chainsim.tables.table import Table
from chainsim.wording import CHECK, listed, option, quoted

_MOST_KINDS = 12


def added_kinds(heading: str, kinds: list[str]) -> list[str]:
    """Doubt a sum over cancelled and closed lines, actuals and budgets, or boxes and pieces."""
    if not 1 < len(kinds) <= _MOST_KINDS:
        return []
    return [
        f"{CHECK}rows are added up whatever their {quoted(heading)}: {listed(kinds)}. Delete any "
        "that are not demand, or not in its unit."
    ]


def measures_as_items(table: Table, keys: list[int], *, across: bool) -> list[str]:
    """Doubt a table with rows of forecasts or stock among its rows of demand."""
    for column in keys if len(keys) > 1 else ():
        kinds = table.distinct(column)[1]
        if len(kinds) <= _MOST_KINDS and any(map(headings.is_covariate, kinds)):
            advice = f"Set {option('value')} to the one" if across else "Keep only the one"
            return [f"{CHECK}each of {listed(kinds)} is read as an item. {advice} that is demand."]
    return []


def running_totals(heading: str) -> list[str]:
    if not headings.is_cumulative(heading):
        return []
    return [
        f"{CHECK}{quoted(heading)} sounds like a running total, and is read as each period's own "
        "demand. If it is one, put its differences in the file."
    ]

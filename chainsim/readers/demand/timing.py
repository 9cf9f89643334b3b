"""Read the periods of a table's rows or columns."""

import re

import numpy as np
import pandas as pd

from chainsim.readers.demand.records import Request, Times
from chainsim.readers.demand.time_columns import YEAR, TimeColumns, is_year, part_named_by
from chainsim.tables.cells import Cells, Indices, Mask, as_cells, distinct, spread
from chainsim.tables.dates import meanings, month_number
from chainsim.tables.headings import is_unknown, time_part
from chainsim.tables.periods import Periods, parse_periods
from chainsim.tables.table import Kind, Table
from chainsim.wording import Where

_INITIALS = {"d": "day", "w": "week", "m": "month", "q": "quarter"}
_LETTERS = {"quarter": "Q", "month": "M", "week": "W", "period": "P"}


def read_time(table: Table, time: TimeColumns, request: Request) -> Times:
    if "date" in time:
        column = time["date"]
        codes, texts = table.distinct(column)
        heading = table.headings[column]
        cells = as_cells(texts)
    else:
        column = list(time.values())[1]
        codes, cells = joined({part: table.cells[:, at] for part, at in time.items()})
        heading = ""
    where = table.place(column)
    times = read_labels(
        cells, lambda at: where(int(np.argmax(codes == at))), heading, request, table.notes
    )
    return times.take(codes)


def read_labels(
    labels: Cells, where: Where, heading: str, request: Request, notes: list[str]
) -> Times:
    periods = parse_periods(
        labels, where, day_first=request.day_first, heading=heading, notes=notes
    )
    if periods.dated:
        return Times(periods, {})
    counts = counted_unit(labels.tolist(), heading) if periods.unit == "number" else None
    if request.year and not counts and set(labels) == set(map(str, range(1, 13))):
        counts = "month"
    if request.year and counts in _LETTERS and _lie_in_one_year(periods.numbers, counts):
        notes.append("The year is taken from the sheet's name.")
        texts = [f"{request.year}-{_LETTERS[counts]}{number}" for number in periods.numbers]
        return Times(parse_periods(texts, where), {})
    if periods.unit == "number" and not re.search(r"[^\d.-]", labels[0]):
        return Times(periods, {}, counts)
    return Times(periods, dict(zip(periods.numbers.tolist(), labels.tolist(), strict=True)), counts)


def counted_unit(labels: list[str], heading: str) -> str | None:
    """Return what numbered periods count, by their own letters or by their heading."""
    letters = re.match(r"[^\W\d_]*", labels[0].lower())
    prefix = letters[0] if letters else ""
    unit = part_named_by(labels) or _INITIALS.get(prefix) or time_part(prefix or heading)
    return unit if unit in ("day", "week", "month", "quarter", "year") else None


def _lie_in_one_year(numbers: Indices, unit: str) -> bool:
    """A fiscal year from April to March does not."""
    most = {"quarter": 4, "month": 12, "week": 53}[unit]
    return bool(numbers[0] == numbers.min() >= 1 and numbers.max() <= most)


def joined(parts: dict[str, Cells]) -> tuple[Indices, Cells]:
    """Write a year and its parts as one text. Return each row's index into the texts, and those."""
    codes = np.zeros(len(parts["year"]), np.int64)
    for cells in parts.values():
        own, texts = distinct(cells)
        codes = codes * len(texts) + own
    _, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
    texts = [_written({part: cells[at] for part, cells in parts.items()}) for at in firsts]
    return codes, as_cells(texts)


def _written(parts: dict[str, str]) -> str:
    year, *rest = (
        str(month_number(text) or re.sub(r"^[^\W\d]+\.? ?(?=\d)|\.0$", "", text))
        for text in parts.values()
    )
    if list(parts) == ["year", "day"]:
        return f"{parts['day']} {year}"
    if not all(map(str.isdigit, rest)):
        return " ".join(parts.values())
    if "day" in parts:
        return "-".join([year, *rest])
    return f"{year}-{_LETTERS[list(parts)[1]]}{rest[0]}"


def restating_time(table: Table, among: list[int], periods: Periods, first_time: int) -> list[int]:
    """Return the columns that number the rows, or give each date's year, month, week or weekday."""
    numeric = [column for column in among if table.kind(column) is Kind.NUMBER]
    found = [c for c in numeric[:20] if numeric[1:] and _restates(table, c, periods, first_time)]
    return found if found != numeric else []


def _restates(table: Table, column: int, periods: Periods, first_time: int) -> bool:
    places = spread(np.arange(len(table.rows)), 100)
    if len(places) < 8 or not is_unknown(table.headings[column]) or not table.headings[column]:
        return False
    figures = table.figures(column, places)
    if column < first_time and np.array_equal(np.diff(figures), np.diff(places)):
        return True
    if periods.unit != "day" or not periods.dated:
        return False
    days = pd.DatetimeIndex(periods.numbers[places].astype("datetime64[D]"))
    weekdays = [(days.day_of_week + shift) % 7 + first for shift in (0, 1) for first in (0, 1)]
    parts = [days.month, days.isocalendar()["week"], *weekdays]
    varied = (part for part in parts if len(set(part)) > 2)
    return any(np.array_equal(figures, part) for part in (days.year, *varied))


def longer_periods(labels: list[str]) -> Mask:
    """Mark the years and quarters that stand among their own months or quarters."""
    lengths = {"month": 1, "quarter": 3, "year": 12}
    found = np.zeros((len(labels), 2), np.int64)
    if len(labels) > 5000 or not any(is_year(label) or "Q" in label for label in labels):
        return np.zeros(len(labels), dtype=bool)
    for at, label in enumerate(labels):
        unit, number = _month_or_longer(label)
        found[at] = lengths.get(unit, 0), number
    sizes, numbers = found.T
    shortest = sizes[sizes > 0].min(initial=12)
    starts = numbers[sizes == shortest] * shortest
    longer: Mask = sizes > shortest
    covered = [number in starts // size for size, number in found[longer]]
    return longer & any(covered)


def _month_or_longer(label: str) -> tuple[str, int]:
    if year := YEAR.fullmatch(label):
        return "year", int(year[1]) - 1970
    found = (meaning for meaning in meanings(label).values() if meaning[0] in ("month", "quarter"))
    return next(found, ("", 0))


def in_running_order(times: Times, items: Indices, notes: list[str]) -> Times:
    """Count the periods where weeks or months start again from 1, and no year tells them apart."""
    if times.periods.unit != "number" or times.periods.numbers.max() > 53:
        return times
    order = np.argsort(items, kind="stable")
    numbers, within = times.periods.numbers[order], np.diff(items[order]) == 0
    turns = (numbers[1:] == 1) & np.isin(numbers[:-1], (4, 12, 52, 53)) & within
    if not turns.any() or not (turns | (np.diff(numbers) == 1))[within].all():
        return times
    notes.append(
        "Periods start again from 1 with no year, so they are counted in the file's order."
    )
    return Times.in_order(items)

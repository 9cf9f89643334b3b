"""Find the columns that say when each row is, and read them."""

import re

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.demand.records import Request, Times
from chainsim.tables.cells import Cells, Indices, Mask, as_cells, distinct
from chainsim.tables.dates import YEARLESS_DAY_FIRST, YEARLESS_MONTH_FIRST, meanings, month_number
from chainsim.tables.headings import (
    is_identifier,
    item_rank,
    quantity_rank,
    time_part,
    words,
)
from chainsim.tables.periods import is_dated, parse_periods
from chainsim.tables.table import Kind, Table
from chainsim.wording import Where, listed, option

TimeColumns = dict[str, int]
"""One column under "date", or a "year" and its parts under their names."""

_LETTERS = {"quarter": "Q", "month": "M", "week": "W", "period": "P"}
_YEAR = re.compile(r"(?:FY ?)?((?:19|20)\d\d)(?:\.0)?")


def is_year(text: str) -> bool:
    return bool(_YEAR.fullmatch(text))


def part_named_by(labels: list[str]) -> str | None:
    """Return "month", "quarter" or "week" for labels such as Jan, Q1 or W07, which lack a year."""
    tests = {
        "month": lambda text: month_number(text) or re.fullmatch(r"M(0\d|1[0-3])", text),
        "quarter": lambda text: re.fullmatch(r"(?i)(q|qtr|quarter|quartal)\.? ?[1-4]", text),
        "week": lambda text: re.fullmatch(r"(?i)(w|wk|week|kw|cw)\.? ?\d\d?", text),
    }
    return next((part for part, test in tests.items() if labels and all(map(test, labels))), None)


def find_time(table: Table, request: Request, among: list[int]) -> TimeColumns:
    """Return the columns, of those in `among`, that give the period; none if no column does."""
    parts = _parts(table, among)
    if request.date is not None:
        column = table.chosen("date", request.date)
        return parts if column in parts.values() else {"date": column}
    among = [column for column in among if not _names_items(table, column)]
    dated = [column for column in among if _holds_dates(table, column)]
    if dated and not (parts and all(_is_constant(table, column) for column in dated)):
        return _with_year(table, _one_of(table, dated), among)
    if parts:
        return parts
    counting = [column for column in among if _counts_periods(table, column)]
    if counting:
        return {"date": max(counting, key=lambda column: len(table.distinct(column)[1]))}
    return {}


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
    if periods.dated or (periods.unit == "number" and not re.search(r"[^\d.-]", labels[0])):
        return Times(periods, {})
    return Times(periods, dict(zip(periods.numbers.tolist(), labels.tolist(), strict=True)))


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
    if year := _YEAR.fullmatch(label):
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


def _with_year(table: Table, column: int, among: list[int]) -> TimeColumns:
    """Join "31 Dec" to a column of years, unless it is "Dec-23" beside 2023."""
    years = [other for other in among if time_part(table.headings[other]) == "year"]
    yearless = {YEARLESS_DAY_FIRST, YEARLESS_MONTH_FIRST}
    if years and all(yearless & set(meanings(label)) for label in table.sample(column)):
        pairs = table.cells[:20, [years[0], column]]
        if years[0] != column and not all(year[-2:] in label for year, label in pairs):
            return {"year": years[0], "day": column}
    return {"date": column}


def _parts(table: Table, among: list[int]) -> TimeColumns:
    """Find a column of years with one of months, weeks or quarters, and perhaps of days."""
    found: TimeColumns = {}
    for column in among:
        if part := _part(table, column, found):
            found.setdefault(part, column)
    for wanted in (("month", "day"), ("week",), ("month",), ("quarter",), ("period",)):
        if all(part in found for part in ("year", *wanted)):
            return {part: found[part] for part in ("year", *wanted)}
    return {}


def _part(table: Table, column: int, earlier: TimeColumns) -> str | None:
    labels, heading = table.sample(column), table.headings[column]
    part = time_part(heading)
    if not labels or (heading and not part and table.kind(column) is Kind.NUMBER):
        return None
    if all(map(is_year, labels)):
        return "year" if part or not heading else None
    if item_rank(heading) is None and (named := part_named_by(labels)):
        return named
    if not all(re.fullmatch(r"P?\d\d?(\.0)?", label) for label in labels):
        return None
    if part in ("year", "quarter", "month", "week", "day"):
        return part
    follows_year = earlier.get("year") == column - 1 and column + 1 < len(table.headings)
    if part == "period" or follows_year:
        numbers = [text.lstrip("P") for text in table.distinct(column)[1]]
        highest = max(
            (int(number) for number in numbers if number.isdecimal() and len(number) < 3), default=0
        )
        return {4: "quarter", 13: "period", 52: "week", 53: "week"}.get(
            highest, "month" if highest <= 12 else None
        )
    return None


def _names_items(table: Table, column: int) -> bool:
    """Trust a heading such as "Item" over codes like 10-12, but not over dates like Jan-2024."""
    if item_rank(table.headings[column]) not in (0, 1):
        return False
    in_full = (
        re.search(r"(?<!\d)(19|20)\d\d(?!\d)", label) and is_dated(label)
        for label in table.sample(column)
    )
    return table.kind(column) is not Kind.PERIOD or not all(in_full)


def _holds_dates(table: Table, column: int) -> bool:
    labels, heading = table.sample(column), table.headings[column]
    if table.kind(column) is Kind.PERIOD:
        return sum(map(is_dated, labels)) > len(labels) / 2
    if table.kind(column) is not Kind.NUMBER or not labels or len(table.headings) == 1:
        return False
    compact = all(len(label) >= 6 and meanings(label) for label in labels)
    if time_part(heading):
        return compact or (time_part(heading) == "date" and not all(map(is_year, labels)))
    if quantity_rank(heading) is not None or is_identifier(heading):
        return False
    regular = all(
        re.fullmatch(r"\d+|\d\d\.(19|20)\d\d|(19|20)\d\d\.\d\d", label) for label in labels
    )
    return compact and regular and column < table.numeric()[-1]


def _counts_periods(table: Table, column: int) -> bool:
    """Say whether a column holds 1, 2, 3, or years, or W1, W2, W3."""
    heading, kind = table.headings[column], table.kind(column)
    if len(table.headings) == 1 or kind is Kind.BLANK:
        return False
    if time_part(heading):
        return kind is not Kind.TEXT or time_part(heading) != "day"
    labels = [cell for cell in table.cells[:60, column] if cell]
    if kind is Kind.PERIOD:
        return len(set(labels[:3])) == len(labels[:3]) and item_rank(heading) is None
    is_first = all(table.kind(before) is not Kind.NUMBER for before in range(column))
    has_more = any(table.kind(after) is Kind.NUMBER for after in table.columns[column + 1 :])
    if kind is not Kind.NUMBER or not (is_first and has_more) or quantity_rank(heading) is not None:
        return False
    counts = [int(label) for label in labels if label.isdecimal() and len(label) < 10]
    steps = np.diff(np.unique(counts))
    if len(counts) < max(2, len(labels) - 2) or not len(steps) or counts[0] == counts[1]:
        return False
    if not heading and 30_000 < counts[0] < 60_000:  # Excel's day numbers
        return bool(np.ptp(steps) <= 3 and steps[0] <= 31)
    in_order = bool((np.diff(counts) > 0).all()) and np.median(steps) == 1
    from_the_start = counts[0] <= 1 or is_year(labels[0])
    return bool((in_order and from_the_start) or (not heading and (steps == 1).all()))


def _is_constant(table: Table, column: int) -> bool:
    return len(set(table.sample(column))) == 1


def _one_of(table: Table, columns: list[int]) -> int:
    """Choose among several columns of dates, or ask."""
    varied = [column for column in columns if not _is_constant(table, column)] or columns
    if len(varied) == 1:
        return varied[0]
    finest = max(varied, key=lambda column: len(table.distinct(column)[1]))
    if all(_determines(table, finest, column) for column in varied):
        return finest
    plain = [
        column
        for column in varied
        if time_part(table.headings[column]) == "date"
        and (len(words(table.headings[column])) == 1 or "order" in words(table.headings[column]))
    ]
    if len(plain) == 1:
        table.notes.append(f"Several columns hold dates; {option('date')} chooses another.")
        return plain[0]
    raise ChainsimError(
        f"{table.grid.source} has several columns of dates: {listed(map(table.name, varied))}. "
        f"Set {option('date')} to the one that says when demand arose."
    )


def _determines(table: Table, column: int, other: int) -> bool:
    (codes, texts), (others, _) = table.distinct(column), table.distinct(other)
    partner = np.zeros(len(texts), np.int64)
    partner[codes] = others
    return bool((partner[codes] == others).all())

"""The days and periods that EDI messages write as digits."""

import re
from calendar import monthrange
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import TypeAlias

Span: TypeAlias = tuple[date, date]
"""A first and a last day."""

_YEARS = range(1900, 2200)
_MONTHS_IN = {"month": 1, "quarter": 3, "four months": 4, "half year": 6, "year": 12}

# UNTDID 2379, under the picture that each format starts with. A time of day may follow.
_FORMATS = {
    "DDMMYY": "2",
    "MMDDYY": "3",
    "DDMMCCYY": "4 5",
    "YYMMDD": "201 202 206 207 301 302 713",
    "CCYYMMDD": "8 9 10 101 102 203 204 205 208 303 304 307 308 711 717 718 719",
    "YYWWD": "103",
    "YYDDD": "105",
    "YYWW": "615 715",
    "CCYYWW": "616 716",
    "YYMMA": "613",
    "CCYYMMA": "614",
    "CCYYMMB": "6",
    "YYMM": "609 709",
    "CCYYMM": "610 710",
    "YYQ": "707",
    "CCYYQ": "608 708",
    "YYP": "705",
    "CCYYP": "706",
    "YYS": "603 703",
    "CCYYS": "604 704",
    "YY": "601 701",
    "CCYY": "602 702",
}
_PICTURES = {code: picture for picture, codes in _FORMATS.items() for code in codes.split()}
_PARTS_OF_A_YEAR = {"MM": "month", "Q": "quarter", "P": "four months", "S": "half year"}


def coded_span(value: str, form: str) -> Span | None:
    """Read an EDIFACT date by its format code. The codes from 701, and 308, are ranges."""
    digits, picture = value.replace("-", ""), _PICTURES.get(form or "102")
    if picture is None:
        return None
    middle = len(digits) // 2
    is_range = form == "308" or int(form or 0) > 700
    halves = (digits[:middle], digits[middle:]) if is_range else (digits,)
    spans = [pictured_span(half, picture) for half in halves]
    return (spans[0][0], spans[-1][1]) if spans[0] and spans[-1] else None


def coded_clock(value: str, form: str) -> str:
    """Return the time of day that follows an EDIFACT date."""
    return value[6 if _PICTURES.get(form) == "YYMMDD" else 8 :].lstrip("T")


@lru_cache(maxsize=4096)
def pictured_span(digits: str, picture: str) -> Span | None:
    """Read digits by a picture such as CCYYWW. Weeks are ISO weeks."""
    if picture == "CCYYMMDD" and len(digits) == 6:
        picture = "YYMMDD"  # Senders mix up the two.
    if "MM" in picture and "DD" in picture:
        digits = digits[: len(picture)]
    if len(digits) != len(picture) or not (digits.isascii() and digits.isdigit()):
        return None
    runs = re.finditer(r"(.)\1*", picture)
    fields = {run[0]: int(digits[run.start() : run.end()]) for run in runs}
    year = fields["YY"] + 100 * fields.get("CC", 19 if fields["YY"] >= 70 else 20)
    try:
        first, length = _start(year, fields)
    except ValueError:
        return None
    return (first, span_end(first, length)) if first.year in _YEARS else None


def _start(year: int, fields: dict[str, int]) -> tuple[date, str]:
    """Return a period's first day and its length, or raise ValueError."""
    if "WW" in fields:
        first = date.fromisocalendar(year, fields["WW"], fields.get("D", 1))
        return first, "day" if "D" in fields else "week"
    if "DDD" in fields:
        first = date(year, 1, 1) + timedelta(fields["DDD"] - 1)
        if first.year != year:
            raise ValueError
        return first, "day"
    if "DD" in fields:
        return date(year, fields["MM"], fields["DD"]), "day"
    for letter, length, days in (("A", "third month", (1, 11, 21)), ("B", "half month", (1, 16))):
        if letter in fields:
            return date(year, fields["MM"], dict(enumerate(days, 1)).get(fields[letter], 0)), length
    for letters, length in _PARTS_OF_A_YEAR.items():
        if letters in fields:
            return date(year, (fields[letters] - 1) * _MONTHS_IN[length] + 1, 1), length
    return date(year, 1, 1), "year"


def calendar_day(digits: str) -> date | None:
    """Read CCYYMMDD or YYMMDD."""
    span = pictured_span(digits, "CCYYMMDD") if len(digits) <= 8 else None
    return span[0] if span else None


def at_time(day: date, digits: str) -> datetime:
    """Add HHMM[SS] to a day. The time only orders releases, so a faulty one is passed over."""
    clock = re.match(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)?", digits, re.ASCII)
    hour, minute, second = map(int, clock.groups("0")) if clock else (0, 0, 0)
    return datetime.combine(day, time(hour, minute, second))


def span_end(first: date, length: str) -> date:
    """Return the last day of a line that starts on `first`."""
    if months := _MONTHS_IN.get(length):
        month = -(-first.month // months) * months
        return date(first.year, month, monthrange(first.year, month)[1])
    if ends := {"half month": (15,), "third month": (10, 20)}.get(length):
        later = (first.replace(day=end) for end in ends if first.day <= end)
        return next(later, span_end(first, "month"))
    return first + timedelta({"week": 6, "ten days": 9, "four weeks": 27}.get(length, 0))

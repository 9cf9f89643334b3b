"""What the EDI readers give back, and the values that both standards write alike."""

import re
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from chainsim.readers.edi.syntax import Segment

ASK_SENDER = "Correct it, or ask the sender for the message again."

_NUMBER = re.compile(r"[+-]?(?:\d{1,35}(?:[.,]\d*)?|[.,]\d+)", re.ASCII)
_YEARS = range(1900, 2200)


@dataclass(frozen=True, slots=True)
class Line:
    item: str
    location: str
    due: date
    until: date
    quantity: float
    firm: bool
    unit: str
    reference: str
    """The order and the dock: an item may have several schedules for one place."""


@dataclass
class Release:
    """One message: a customer's schedule for some items, as it stood at one moment."""

    form: str
    issued: datetime
    horizon: date | None = None
    """The last day that it speaks for, if it says so."""
    items: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)


@dataclass
class Reading:
    """The releases in a file. `doubts` deserve a warning; `notes` are routine."""

    releases: list[Release] = field(default_factory=list)
    kinds: set[str] = field(default_factory=set)
    other_kinds: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def check_trailer(self, message: list[Segment], trailer: str) -> None:
        if message[-1].tag != trailer:
            self.doubts.append(
                f"the message at segment {message[0].number} has no {trailer}, so it may be cut off"
            )
        elif message[-1].get(1).lstrip("0") != str(len(message)):
            self.notes.append(f"{trailer} does not give the message's true number of segments")


def read_quantity(segment: Segment, value: str) -> float:
    """Both standards forbid thousands separators, so a comma is a decimal mark."""
    if not _NUMBER.fullmatch(value):
        raise segment.fault(f"the quantity {value[:40]!r} is not a number", ASK_SENDER)
    return float(value.replace(",", "."))


def with_century(digits: str) -> str:
    return ("19" if digits >= "70" else "20") + digits


def calendar_day(digits: str) -> date | None:
    """Read CCYYMMDD or YYMMDD."""
    if len(digits) == 6:
        digits = with_century(digits)
    if len(digits) != 8 or not (digits.isascii() and digits.isdigit()):
        return None
    try:
        day = date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    except ValueError:
        return None
    return day if day.year in _YEARS else None


def at_time(day: date, digits: str) -> datetime:
    """Add HHMM[SS] to a day. The time only orders releases, so a faulty one is passed over."""
    clock = re.match(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)?", digits, re.ASCII)
    hour, minute, second = map(int, clock.groups("0")) if clock else (0, 0, 0)
    return datetime.combine(day, time(hour, minute, second))


def span_end(first: date, length: str) -> date:
    """Return the last day of a line that starts on `first`."""
    if months := {"month": 1, "quarter": 3, "half year": 6, "year": 12}.get(length):
        month = -(-first.month // months) * months
        return date(first.year, month, monthrange(first.year, month)[1])
    if length == "half month":
        return first.replace(day=15) if first.day <= 15 else span_end(first, "month")
    return first + timedelta({"week": 6, "ten days": 9, "four weeks": 27}.get(length, 0))

"""EDIFACT DELFOR. The numbers in brackets are data elements of the UN directory (UNTDID)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from chainsim.readers.edi.release import (
    ASK_SENDER,
    Line,
    Reading,
    Release,
    at_time,
    calendar_day,
    read_quantity,
    span_end,
    with_century,
)
from chainsim.readers.edi.syntax import Segment, edifact_segments, messages

# QTY (6063): to be delivered, discrete, delivery, planned for the period, GS1 forecast, ordered.
_SCHEDULED = {"113", "1", "131", "135", "26E", "21"}
_ORDERED, _BACKORDER, _URGENT = "21", "83", "84"
_DEMAND = _SCHEDULED | {_BACKORDER, _URGENT}
# Cumulative, despatched, received, in stock or in a pack: left out without a warning.
_NOT_DEMAND = {"3", "12", "17", "46", "48", "52", "53", "54", "57", "145", "194"}
_NOT_DEMAND |= {str(code) for code in range(70, 80)}

# SCC (4017): firm, short delivered, immediate, first time reported firm.
_FIRM = {"1", "5", "10", "15"}
_IMMEDIATE = "10"
# Capacity, a possible increase, average usage, a maximum and tooling are limits, not orders.
_LIMITS = {"6", "13", "14", "16", "17", "18", "21"}
# SCC (2013). Any other frequency is a single day.
_SPANS = {
    "W": "week",
    "G": "ten days",
    "H": "half month",
    "T": "four weeks",
    "M": "month",
    "Q": "quarter",
    "S": "half year",
    "A": "year",
}

# DTM (2005), best first: the day of a delivery or shipment, then the start of a period.
_EARLIEST, _LATEST = "64", "63"
_STARTS = ("2", "10", "67", "69", "76", "17", "200", "158", _EARLIEST, "194")
_ENDS = ("159", "206", _LATEST)
_DUE = {*_STARTS, *_ENDS}

_SHIP_TO = ("ST", "CN", "DP")
_CANCELLATION, _CHANGE = "1", "4"


@dataclass
class _Block:
    """The segments that schedule one item for one place."""

    location: str
    segments: list[Segment] = field(default_factory=list)


@dataclass
class _Delivery:
    quantity: Segment
    condition: Segment | None = None
    dates: dict[str, Segment] = field(default_factory=dict)


def read_delfor(text: str) -> Reading:
    reading = Reading()
    sent = None
    for message in messages(edifact_segments(text), "UNH", "UNT"):
        first = message[0]
        if first.tag == "UNB":
            day = calendar_day(first.get(4))
            sent = at_time(day, first.get(4, 1)) if day else None
        elif first.tag == "UNH" and first.get(2) != "DELFOR":
            reading.other_kinds.add(f"EDIFACT {first.get(2)[:6]}")
        elif first.tag == "UNH":
            reading.kinds.add("EDIFACT DELFOR")
            reading.check_trailer(message, "UNT")
            _read_message(message, sent, reading)
    return reading


def _read_message(message: list[Segment], sent: datetime | None, reading: Reading) -> None:
    end = next((at for at, segment in enumerate(message) if segment.tag == "LIN"), len(message))
    dates = {s.get(1): s for s in reversed(message[:end]) if s.tag == "DTM"}
    function = next((s.get(3) for s in message[:end] if s.tag == "BGM"), "")
    if function == _CANCELLATION:
        reading.doubts.append("left out a message that cancels an earlier one (BGM function 1)")
        return
    if function == _CHANGE:
        reading.doubts.append("read a change message (BGM function 4) as a whole schedule")
    release = Release("DELFOR", _issue_time(message[0], dates.get("137"), sent))
    if "159" in dates:
        release.horizon = calendar_day(dates["159"].get(1, 1)[:8])
    for line_item, blocks in _line_items(message):
        item = _item_code(line_item, blocks[0])
        release.items.append(item)
        whole, *places = (
            _lines(item, block, release.issued.date(), message[:end], reading) for block in blocks
        )
        if whole and any(places):
            reading.notes.append("an item's summary of its delivery points is not added to them")
        release.lines += [line for lines in places for line in lines] or whole
    reading.releases.append(release)


def _issue_time(header: Segment, stated: Segment | None, sent: datetime | None) -> datetime:
    if stated is None:
        if sent is None:
            raise header.fault("neither DTM+137 nor UNB gives a date of issue", ASK_SENDER)
        return sent
    day, value = _period(stated)[0], stated.get(1, 1)
    if clock := value[6 if stated.get(1, 2) in ("201", "202") else 8 :]:
        return at_time(day, clock)
    return sent if sent and sent.date() == day else at_time(day, "")


def _line_items(message: list[Segment]) -> list[tuple[Segment, list[_Block]]]:
    """Group by LIN. A ship-to party serves the items that follow it, or the item before it."""
    items: list[tuple[Segment, list[_Block]]] = []
    location, previous = "", ""
    for segment in message:
        if segment.tag == "LIN":
            items.append((segment, [_Block(location)]))
        elif segment.tag == "NAD" and segment.get(1) in _SHIP_TO:
            # A dock named straight after its plant is the same place.
            if not (segment.get(1) == "DP" and previous == "NAD" and location):
                location = segment.get(2) or segment.get(4)
            if items:
                items[-1][1].append(_Block(location))
        elif items:
            items[-1][1][-1].segments.append(segment)
        previous = segment.tag if segment.get(1) in ("ST", "CN") else ""
    return items


def _item_code(line_item: Segment, block: _Block) -> str:
    others = (segment.get(2) for segment in block.segments if segment.tag == "PIA")
    if code := line_item.get(3) or next(others, ""):
        return code
    raise line_item.fault("there is no item number, here or in a PIA", ASK_SENDER)


def _reference(segments: list[Segment]) -> str:
    orders = [s.get(1, 1) for s in segments if (s.tag, s.get(1)) == ("RFF", "ON")]
    docks = [s.get(2) for s in segments if (s.tag, s.get(1)) == ("LOC", "11")]
    return " ".join(orders[:1] + docks[:1])


def _lines(
    item: str, block: _Block, issued: date, heading: list[Segment], reading: Reading
) -> list[Line]:
    lines = []
    reference = _reference(block.segments + heading)
    deliveries = list(_deliveries(block.segments))
    dated = {delivery.quantity.get(1) for delivery in deliveries if delivery.dates}
    # Beside a schedule, the ordered quantity is that of the whole order.
    ignored = _NOT_DEMAND | ({_ORDERED} if dated & _SCHEDULED - {_ORDERED} else set())
    for delivery in deliveries:
        segment, condition = delivery.quantity, delivery.condition
        kind, level = segment.get(1), condition.get(1) if condition else ""
        if kind in ignored or (kind not in _DEMAND and not delivery.dates):
            reading.notes.append(f"QTY+{kind[:3]} is not demand")
        elif kind not in _DEMAND:
            reading.doubts.append(f"left out QTY+{kind[:3]}, which is not known to be demand")
        elif level in _LIMITS:
            reading.notes.append(f"SCC+{level} is a limit, not demand")
        elif not (delivery.dates or kind == _URGENT or level == _IMMEDIATE):
            reading.doubts.append(f"left out QTY+{kind} with no delivery date")
        else:
            due, until = _span(delivery) if delivery.dates else (issued, issued)
            quantity = read_quantity(segment, segment.get(1, 1))
            firm = level in _FIRM or kind in (_BACKORDER, _URGENT)
            unit = segment.get(1, 2)
            lines.append(Line(item, block.location, due, until, quantity, firm, unit, reference))
    return lines


def _deliveries(segments: list[Segment]) -> Iterator[_Delivery]:
    """Give each QTY its SCC and its dates, on whichever side of it they are written."""
    kept = [(letter, segment) for segment in segments if (letter := _letter(segment))]
    conditions_follow, dates_follow = _layout("".join(letter for letter, _ in kept))
    current, condition, waiting = None, None, dict[str, Segment]()
    for letter, segment in kept:
        if letter == "S" and conditions_follow:
            if current and current.condition is None:
                current.condition = segment
        elif letter == "S":
            condition = segment
        elif letter == "D":
            dates = current.dates if dates_follow and current else waiting
            dates.setdefault(segment.get(1), segment)
        else:
            if current:
                yield current
            current, waiting = _Delivery(segment, condition, {} if dates_follow else waiting), {}
    if current:
        yield current


def _letter(segment: Segment) -> str:
    """Return Q for a scheduled quantity, q for any other, S for SCC and D for a due date."""
    if segment.tag == "QTY":
        return "Q" if segment.get(1) in _SCHEDULED else "q"
    if segment.tag == "DTM":
        return "D" if segment.get(1) in _DUE else ""
    return "S" if segment.tag == "SCC" else ""


def _layout(shape: str) -> tuple[bool, bool]:
    """Return whether SCC, and whether DTM, follows its QTY.

    Up to D.96A the order is QTY, SCC, DTM, and from D.97A it is SCC, QTY, DTM. Senders mislabel
    the version, so the segments decide.
    """
    dates_follow = not re.fullmatch(r"(?:D+Q)+", shape.replace("S", "").replace("q", ""))
    opens_with_quantity = shape.find("Q") < shape.find("S")
    closes_with_condition = shape.rfind("Q") < shape.rfind("S")
    surrounds_condition = dates_follow and "QSD" in shape
    return surrounds_condition or (opens_with_quantity and closes_with_condition), dates_follow


def _span(delivery: _Delivery) -> tuple[date, date]:
    dates = delivery.dates
    start = next(code for code in (*_STARTS, *_ENDS) if code in dates)
    first, last = _period(dates[start])
    # The latest date closes a window that the earliest opens; otherwise it is a deadline.
    ends = [code for code in _ENDS if code in dates and (code != _LATEST or start == _EARLIEST)]
    if ends:
        last = _period(dates[ends[0]])[1]
    elif first == last and delivery.condition and start not in _ENDS:
        last = span_end(first, _SPANS.get(delivery.condition.get(3), "day"))
    if last < first:
        raise dates[start].fault(f"the period ends on {last}, before it starts", ASK_SENDER)
    return first, last


def _period(segment: Segment) -> tuple[date, date]:
    """Return the first and last day of a DTM, by its format code (2379)."""
    value, form = segment.get(1, 1), segment.get(1, 2)
    digits = value.replace("-", "")
    halves = [digits]
    if single := {"711": "102", "713": "201", "715": "615", "716": "616", "717": "101",
                  "718": "102", "719": "203", "709": "609", "710": "610"}.get(form):  # fmt: skip
        halves = [digits[: len(digits) // 2], digits[len(digits) // 2 :]]
    start, end = (_days(half, single or form) for half in (halves[0], halves[-1]))
    if start is None or end is None:
        raise segment.fault(
            f"{value[:40]!r} is not a date in format {form[:3] or '102'}", ASK_SENDER
        )
    return start[0], end[1]


def _days(digits: str, form: str) -> tuple[date, date] | None:
    if form in ("201", "202", "301", "302", "609", "615"):
        digits = with_century(digits)
    if form in ("2", "4"):
        digits = digits[4:] + digits[2:4] + digits[:2]
    elif form == "3":
        digits = digits[4:] + digits[:4]
    if form in ("615", "616"):
        first, length = _monday(digits), "week"
    elif form in ("609", "610"):
        first, length = calendar_day(digits + "01") if len(digits) == 6 else None, "month"
    elif form in ("", "2", "3", "4", "10", "101", "102") or re.fullmatch("[23]0.", form):
        first, length = calendar_day(digits[:8]), "day"
    else:
        return None
    return (first, span_end(first, length)) if first else None


def _monday(digits: str) -> date | None:
    """Read CCYYWW as an ISO week."""
    if not re.fullmatch(r"(?:19|20|21)\d{4}", digits, re.ASCII):
        return None
    try:
        return date.fromisocalendar(int(digits[:4]), int(digits[4:]), 1)
    except ValueError:
        return None

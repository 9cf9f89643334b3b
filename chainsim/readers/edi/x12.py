"""X12 830 (planning schedule) and 862 (shipping schedule). Numbers in brackets are elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from math import isclose

from chainsim.readers.edi.release import (
    ASK_SENDER,
    Line,
    Reading,
    Release,
    at_time,
    calendar_day,
    read_quantity,
    span_end,
)
from chainsim.readers.edi.syntax import Segment, messages, x12_segments


@dataclass(frozen=True)
class _Beginning:
    """Where a transaction set's first segment keeps what."""

    tag: str
    issued: int
    horizon: int
    basis: int
    order: int


_BEGINNINGS = {"830": _Beginning("BFR", 8, 7, 5, 11), "862": _Beginning("BSS", 3, 6, 11, 10)}

# FST02 (680): immediate, firm, first time reported firm, cooperative logistics firm.
_FIRM = {"A", "C", "H", "V"}
# A possible increase, average usage, tooling capacity and a cancellation are not orders.
_NOT_DEMAND = {"F", "G", "M", "N", "T", "W"}
_MUTUALLY_DEFINED = "Z"
# FST03 (681). Any other timing is a single day, unless FST05 ends it.
_SPANS = {
    "W": "week",
    "X": "week",
    "T": "four weeks",
    "M": "month",
    "Q": "quarter",
    "S": "half year",
    "A": "year",
}
_MAY_BE_SUBTOTAL = ("F", "Z")
_CANCELLATION, _CHANGE = "01", "04"
_CUMULATIVE, _NET_CHANGE = "C", "D"
_UPDATED = 9
"""A change keeps the date of the first forecast in BFR08, and gives its own in BFR09."""


def read_x12(text: str) -> Reading:
    reading = Reading()
    sent = None
    for message in messages(x12_segments(text), "ST", "SE"):
        first = message[0]
        if at := {"ISA": 9, "GS": 4}.get(first.tag):
            day = calendar_day(first.get(at))
            sent = at_time(day, first.get(at + 1)) if day else sent
        elif first.tag == "ST" and first.get(1) not in _BEGINNINGS:
            reading.other_kinds.add(f"X12 {first.get(1)[:3]}")
        elif first.tag == "ST":
            reading.kinds.add(f"X12 {first.get(1)}")
            reading.check_trailer(message, "SE")
            _read_message(message, sent, reading)
    return reading


def _read_message(message: list[Segment], sent: datetime | None, reading: Reading) -> None:
    layout = _BEGINNINGS[message[0].get(1)]
    beginning = next((segment for segment in message if segment.tag == layout.tag), None)
    if beginning is None:
        raise message[0].fault(f"the transaction set has no {layout.tag}", ASK_SENDER)
    if beginning.get(1) == _CANCELLATION:
        reading.doubts.append("left out a message that cancels an earlier one (purpose 01)")
        return
    if beginning.get(layout.basis) == _NET_CHANGE:
        raise beginning.fault(
            "the quantities are net changes, not a schedule", "Ask the sender for whole schedules."
        )
    if beginning.get(1) == _CHANGE:
        reading.doubts.append("read a change message (purpose 04) as a whole schedule")
    updated = layout.tag == "BFR" and beginning.get(1) == _CHANGE and beginning.get(_UPDATED)
    release = Release(
        f"X12 {message[0].get(1)}",
        _issue_time(beginning, _UPDATED if updated else layout.issued, sent),
        calendar_day(beginning.get(layout.horizon)),
    )
    for location, loop in _line_items(message):
        item = _item_code(loop[0])
        lines = _lines(item, location, _reference(loop, beginning.get(layout.order)), loop, reading)
        if beginning.get(layout.basis) == _CUMULATIVE:
            lines = _increments(lines, loop, reading)
        release.items.append(item)
        release.lines += lines
    reading.releases.append(release)


def _issue_time(beginning: Segment, element: int, sent: datetime | None) -> datetime:
    if beginning.get(element):
        day = _day(beginning, element)
        return sent if sent and sent.date() == day else at_time(day, "")
    if sent is None:
        raise beginning.fault("neither it nor the envelope gives a date of issue", ASK_SENDER)
    return sent


def _day(segment: Segment, element: int) -> date:
    value = segment.get(element)
    if day := calendar_day(value):
        return day
    raise segment.fault(f"element {element}, {value[:40]!r}, is not a date", ASK_SENDER)


def _line_items(message: list[Segment]) -> Iterator[tuple[str, list[Segment]]]:
    """Yield each LIN loop with the heading's ship-to party."""
    location, loop = "", list[Segment]()
    for segment in message:
        if segment.tag == "LIN":
            if loop:
                yield location, loop
            loop = [segment]
        elif loop:
            loop.append(segment)
        else:
            location = _ship_to(segment) or location
    if loop:
        yield location, loop


def _ship_to(segment: Segment) -> str:
    is_ship_to = segment.tag == "N1" and segment.get(1) == "ST"
    return segment.get(4) or segment.get(2) if is_ship_to else ""


def _codes(line_item: Segment) -> dict[str, str]:
    return {line_item.get(at): line_item.get(at + 1) for at in range(2, len(line_item.elements), 2)}


def _reference(loop: list[Segment], order: str) -> str:
    docks = [segment.get(2) for segment in loop if (segment.tag, segment.get(1)) == ("REF", "DK")]
    return " ".join([_codes(loop[0]).get("PO", order), *docks[:1]]).strip()


def _item_code(line_item: Segment) -> str:
    """Return the buyer's part number, or else the first code."""
    codes = _codes(line_item)
    codes.pop("PO", None)
    if code := codes.get("BP") or next(filter(None, codes.values()), ""):
        return code
    raise line_item.fault("there is no item number", ASK_SENDER)


def _lines(
    item: str, location: str, reference: str, loop: list[Segment], reading: Reading
) -> list[Line]:
    lines, intervals = [], []
    unit = next((segment.get(1) for segment in loop if segment.tag == "UIT"), "")
    for segment in loop:
        location = _ship_to(segment) or location
        if segment.tag in ("SDQ", "JIT"):
            reading.notes.append(f"{segment.tag} splits a quantity, and is not added to it")
        elif segment.tag in ("SHP", "ATH"):
            reading.notes.append(f"{segment.tag} is not demand")
        elif segment.tag == "FST" and segment.get(2) in _NOT_DEMAND:
            reading.notes.append(f"FST with qualifier {segment.get(2)} is not demand")
        elif segment.tag == "FST":
            quantity, firm = read_quantity(segment, segment.get(1)), segment.get(2) in _FIRM
            lines.append(Line(item, location, *_span(segment), quantity, firm, unit, reference))
            if segment.get(3) in _MAY_BE_SUBTOTAL:
                intervals.append(lines[-1])
            if segment.get(2) == _MUTUALLY_DEFINED:
                reading.doubts.append("read FST with qualifier Z (mutually defined) as a forecast")
    return _without_subtotals(lines, intervals, reading)


def _span(forecast: Segment) -> tuple[date, date]:
    first = _day(forecast, 4)
    length = _SPANS.get(forecast.get(3), "day")
    last = _day(forecast, 5) if forecast.get(5) else first
    if last < first:
        raise forecast.fault(f"the period ends on {last}, before it starts", ASK_SENDER)
    return first, last if last > first else span_end(first, length)


def _without_subtotals(lines: list[Line], intervals: list[Line], reading: Reading) -> list[Line]:
    """Drop each flexible interval that only adds up the lines within it."""
    flexible = set(map(id, intervals))
    details = [line for line in lines if id(line) not in flexible]
    subtotals = set()
    for total in intervals:
        parts = [
            line.quantity
            for line in details
            if total.due <= line.due <= total.until and line.location == total.location
        ]
        if parts and isclose(sum(parts), total.quantity):
            reading.notes.append("an FST that totals the lines in its interval is not added")
            subtotals.add(id(total))
    return [line for line in lines if id(line) not in subtotals]


def _increments(lines: list[Line], loop: list[Segment], reading: Reading) -> list[Line]:
    """Turn running totals into quantities, from the prior cumulative (ATH) or shipped (SHP)."""
    bases = [read_quantity(s, s.get(3)) for s in loop if (s.tag, s.get(1)) == ("ATH", "PQ")]
    bases += [read_quantity(s, s.get(2)) for s in loop if (s.tag, s.get(1)) == ("SHP", "02")]
    reached: dict[str, float] = {}
    increments = []
    for line in sorted(lines, key=lambda line: line.due):
        if line.location in reached and line.quantity < reached[line.location]:
            raise loop[0].fault(
                f"the quantities are marked cumulative, but fall on {line.due}", ASK_SENDER
            )
        if line.location in reached or (bases and not reached):
            before = reached[line.location] if line.location in reached else bases[0]
            increments.append(replace(line, quantity=max(line.quantity - before, 0.0)))
        else:
            reading.doubts.append("left out a first cumulative FST, as no ATH or SHP precedes it")
        reached[line.location] = line.quantity
    reading.notes.append("cumulative FST quantities are given as their increments")
    return increments

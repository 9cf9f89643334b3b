"""EDIFACT DELFOR and DELJIT. Numbers in brackets are elements of the UN directory (UNTDID)."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from chainsim.readers.edi.dates import at_time, calendar_day, coded_clock, coded_span
from chainsim.readers.edi.deliveries import Deliveries, due_dates, stated_span
from chainsim.readers.edi.release import (
    ASK_SENDER,
    Action,
    Key,
    Reading,
    Release,
    Schedule,
    issue_time,
    to_increments,
)
from chainsim.readers.edi.syntax import Segment, edifact_segments, messages

_SHIP_TO = ("ST", "CN", "DP")
# What stands in for one, best first: the place of delivery, the buyer, the schedule's issuer.
_PARTIES = ("LOC+7", "NAD+BY", "NAD+MI")
# DTM (2005), best first: the end of the horizon, the period of validity, the end.
_HORIZONS = ("159", "273", "206")
# BGM (1225). Any other function is a whole schedule.
_FUNCTIONS = {"2": Action.ADD, "3": Action.DELETE} | dict.fromkeys(("4", "36", "62"), Action.CHANGE)
_CANCELLATIONS, _DUPLICATES = ("1", "17", "40"), ("7", "31", "35")
_REPLACEMENT, _TEST = "5", "53"
# LIN (1229).
_ADDED, _DELETED, _NO_ACTION = "1", "2", "4"
# SEQ (1245).
_AMENDED, _CANCELLED, _UNCHANGED = "1", "2", "4"
_NOT_WANTED = {"9": "a test", "10": "already delivered"}


@dataclass
class _Block:
    """The segments of the heading, of a DELJIT's sequence, or of one item for one place."""

    location: str = ""
    segments: list[Segment] = field(default_factory=list)

    @cached_property
    def names(self) -> dict[str, str]:
        """The places and parties, the order and the contract, under keys such as LOC+11."""
        places = (s for s in reversed(self.segments) if s.tag in ("LOC", "NAD"))
        return {f"{s.tag}+{s.get(1)}": s.get(2) or s.get(4) for s in places} | {
            f"RFF+{kind}": _order(self.segments, kind) for kind in ("ON", "CT")
        }

    @cached_property
    def dates(self) -> dict[str, Segment]:
        return due_dates(self.segments)


@dataclass
class _LineItem:
    segment: Segment
    sequence: _Block
    """Empty in a DELFOR."""
    blocks: list[_Block]


def read_edifact(text: str) -> Reading:
    reading = Reading()
    sent, test_mark = None, ""
    for message in messages(edifact_segments(text), "UNH", "UNT"):
        first = message[0]
        kind = f"EDIFACT {first.get(2)[:6]}"
        if first.tag == "UNB":
            day = calendar_day(first.get(4))
            sent = at_time(day, first.get(4, 1)) if day else None
            test_mark = "UNB's test indicator is set" * (first.get(11) not in ("", "0"))
        elif first.tag == "UNH" and first.get(2) not in ("DELFOR", "DELJIT"):
            reading.other_kinds.add(kind)
        elif first.tag == "UNH" and reading.admits(kind, message, "UNT", test_mark):
            _read_message(message, sent, reading)
    return reading


def _read_message(message: list[Segment], sent: datetime | None, reading: Reading) -> None:
    end = next((at for at, s in enumerate(message) if s.tag in ("LIN", "SEQ")), len(message))
    heading, form = message[:end], message[0].get(2)
    number, function = next(((s.get(2), s.get(3)) for s in heading if s.tag == "BGM"), ("", ""))
    if function in _CANCELLATIONS:
        reading.cautions.append(
            f"left out a message that cancels an earlier one (BGM function {function})"
        )
        return
    if function == _TEST:
        reading.cautions.append(f"left out a test message (BGM function {_TEST})")
        return
    release = Release(form, _issue_time(heading, sent), number, function in _DUPLICATES)
    # What a message that was cut off leaves unsaid is not zero.
    is_whole = message[-1].tag == "UNT"
    horizon = _horizon(heading, reading)
    usual = _FUNCTIONS.get(function, Action.REPLACE)
    if form == "DELJIT" and usual is Action.REPLACE and function != _REPLACEMENT and not horizon:
        usual = Action.CONTINUE
    # A DELFOR's lines have dates of their own. A DELJIT's may share one.
    common_day = due_dates(heading, periods=False) if form == "DELJIT" else {}
    top, places_follow = _Block("", heading), not any(map(_is_ship_to, heading))
    for line_item in _line_items(message):
        action = _action(line_item, usual, reading)
        if action is None:
            continue
        item = _item_code(line_item)
        shared = line_item.sequence.dates or common_day
        found = [(block, Deliveries(block.segments, shared)) for block in line_item.blocks]
        for block, deliveries in _scheduled(found, places_follow, reading):
            levels = block, line_item.blocks[0], line_item.sequence, top
            order, dock = _name(levels, "RFF+ON", "RFF+CT"), _name(levels, "LOC+11")
            key = Key(item, block.location, order, dock)
            lines = deliveries.lines(release.issued.date(), reading, firm=form == "DELJIT")
            if action is Action.DELETE:
                lines = lines or deliveries.bare_dates()
            own = _horizon(deliveries.opening(), reading) or horizon
            schedule = Schedule(
                key, lines, action, own if is_whole else None, _name(levels, *_PARTIES)
            )
            if deliveries.cumulative:
                to_increments(schedule, deliveries.base(), line_item.segment, reading)
            release.add(schedule, has_quantities=deliveries.any)
    reading.releases.append(release)


def _issue_time(heading: list[Segment], sent: datetime | None) -> datetime:
    stated = next((s for s in heading if (s.tag, s.get(1)) == ("DTM", "137")), None)
    if stated is None:
        if sent is None:
            raise heading[0].fault("neither DTM+137 nor UNB gives a date of issue", ASK_SENDER)
        return sent
    day, clock = stated_span(stated)[0], coded_clock(stated.get(1, 1), stated.get(1, 2))
    return at_time(day, clock) if clock else issue_time(day, sent)


def _horizon(segments: list[Segment], reading: Reading) -> date | None:
    dates = {s.get(1): s for s in reversed(segments) if s.tag == "DTM"}
    stated = next((dates[code] for code in _HORIZONS if code in dates), None)
    if stated is None:
        return None
    span = coded_span(stated.get(1, 1), stated.get(1, 2))
    return reading.horizon(stated.get(1, 1), span[1] if span else None)


def _action(line_item: _LineItem, usual: Action, reading: Reading) -> Action | None:
    """Return what a line item does, or None if it is to be left out."""
    code = line_item.segment.get(2)
    status = next((segment.get(1) for segment in line_item.sequence.segments), "")
    if status in _NOT_WANTED:
        reading.cautions.append(f"left out a sequence that is {_NOT_WANTED[status]} (SEQ+{status})")
        return None
    if code == _DELETED or status == _CANCELLED:
        reading.cautions.append("left out lines that are marked as deleted")
        return Action.DELETE
    if code == _NO_ACTION or status == _UNCHANGED:
        repeats = any(s.tag == "QTY" for block in line_item.blocks for s in block.segments)
        return usual if repeats and usual not in _FUNCTIONS.values() else None
    if code == _ADDED and usual is Action.CHANGE:
        return Action.ADD
    return Action.CHANGE if status == _AMENDED and usual is Action.CONTINUE else usual


def _is_ship_to(segment: Segment) -> bool:
    return segment.tag == "NAD" and segment.get(1) in _SHIP_TO


def _line_items(message: list[Segment]) -> list[_LineItem]:
    """Group by LIN. A ship-to party serves the items that follow it, or the item before it."""
    items, sequence, current = list[_LineItem](), _Block(), _Block()
    location, previous = "", ""
    opens_with_item = next((s.tag for s in message if s.tag in ("LIN", "SEQ")), "") == "LIN"
    for segment in message:
        if segment.tag == "SEQ":
            sequence = current = _Block("", [segment])
        elif segment.tag == "QTY" and current is sequence and items and opens_with_item:
            # Some senders put the sequences under the item, and not the items under a sequence.
            item = items[-1]
            names = [s for s in item.blocks[0].segments if s.tag not in ("QTY", "SCC", "DTM")]
            current = _Block(location, [*names, segment])
            items.append(_LineItem(item.segment, sequence, [current]))
        elif segment.tag == "LIN":
            current = _Block(location)
            items.append(_LineItem(segment, sequence, [current]))
        elif _is_ship_to(segment):
            # A dock named straight after its plant is the same place.
            if not (segment.get(1) == "DP" and previous == "NAD" and location):
                location = segment.get(2) or segment.get(4)
            if items and current is not sequence:
                current = _Block(location)
                items[-1].blocks.append(current)
        else:
            current.segments.append(segment)
        previous = segment.tag if segment.get(1) in ("ST", "CN") else ""
    return items


def _scheduled(
    found: list[tuple[_Block, Deliveries]], places_follow: bool, reading: Reading
) -> list[tuple[_Block, Deliveries]]:
    """Return an item's delivery points if it has any, and otherwise the item itself."""
    whole, *places = found
    filled = [pair for pair in places if pair[1].any]
    if filled and whole[1].any:
        reading.notes.append("an item's summary of its delivery points is not added to them")
    # Where places come first, one with nothing under it belongs to the next item.
    if places_follow and (filled or not whole[1].any):
        return places or [whole]
    return filled or [whole]


def _item_code(line_item: _LineItem) -> str:
    others = (s.get(2) for s in line_item.blocks[0].segments if s.tag == "PIA")
    if code := line_item.segment.get(3) or next(others, ""):
        return code
    raise line_item.segment.fault("there is no item number, here or in a PIA", ASK_SENDER)


def _name(levels: tuple[_Block, ...], *kinds: str) -> str:
    """Return the first kind of name that is given, from the nearest level that gives it."""
    return next(filter(None, (level.names.get(kind) for kind in kinds for level in levels)), "")


def _order(segments: list[Segment], kind: str) -> str:
    """Order numbers that differ from delivery to delivery do not name the schedule."""
    named = [at for at, s in enumerate(segments) if (s.tag, s.get(1)) == ("RFF", kind)]
    if not named:
        return ""
    numbers = [segments[at].get(1, 1) for at in named]
    return "" if len(set(numbers)) > 1 and due_dates(segments[: named[0]]) else numbers[0]

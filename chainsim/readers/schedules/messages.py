"""EDI messages as lines."""

from collections import defaultdict
from datetime import date

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.edi import PARSERS
from chainsim.readers.edi.amendments import make_whole
from chainsim.readers.edi.release import SHIPPING_FORMS, Reading, Release
from chainsim.readers.schedules.parts import NotASchedule, Part
from chainsim.tables.dates import EPOCH

_COLUMNS = ["item", "location", "order", "dock", "reference", "issued", "due", "until", "horizon"]
_COLUMNS += ["quantity", "firm", "unit", "restated", "release", "form"]
_MOST_A_SECOND = 10**6


def parse_messages(text: str, standard: str, source: str) -> Reading:
    try:
        reading = PARSERS[standard](text)
    except ChainsimError as error:
        raise ChainsimError(f"{source}, {error}") from None
    others = ", ".join(sorted(reading.other_kinds))
    if not reading.kinds:
        raise NotASchedule(
            f"{source} holds {others or 'no whole message'}, and a delivery schedule is an EDIFACT "
            "DELFOR or DELJIT, an X12 830 or 862, or a VDA 4905. Ask the sender for one of those."
        )
    reading.notes.insert(0, " and ".join(sorted(reading.kinds)))
    if others:
        reading.notes.append(f"skipped messages of other kinds: {others}")
    return reading


def message_parts(readings: list[tuple[str, Reading]]) -> list[Part]:
    """Return a part for each file. One may amend another, so the first has the lines of all."""
    make_whole([reading for _, reading in readings])
    rows = [row for _, each in readings for release in each.releases for row in _rows(release)]
    lines = pd.DataFrame(rows, columns=_COLUMNS)
    none = lines[:0]
    return [
        Part(source, none if at else lines, notes=_said(each.notes), cautions=_said(each.cautions))
        for at, (source, each) in enumerate(readings)
    ]


def _rows(release: Release) -> list[tuple[object, ...]]:
    issued = release.issued
    second = 3600 * issued.hour + 60 * issued.minute + issued.second
    order = (2 * second + (release.form in SHIPPING_FORMS)) * _MOST_A_SECOND + release.turn
    horizons: dict[str, date] = defaultdict(lambda: date.min)
    for each in release.schedules:
        ends = (horizons[each.key.item], each.horizon, *(line.until for line in each.lines))
        horizons[each.key.item] = max(filter(None, ends))
    return [
        (
            *key,
            f"{key.order} {key.dock}".strip(),
            *(
                day.toordinal() - EPOCH
                for day in (issued, line.due, line.until, horizons[key.item])
            ),
            line.quantity,
            line.firm,
            line.unit,
            line.restated,
            order,
            release.form,
        )
        for key, lines in ((each.key, each.lines) for each in release.schedules)
        for line in lines
    ]


def _said(clauses: list[str]) -> list[str]:
    return [f"{clause[0].upper()}{clause[1:]}." for clause in dict.fromkeys(clauses)]

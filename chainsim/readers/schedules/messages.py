"""EDI messages as lines."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from datetime import date

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.readers.edi.delfor import read_delfor
from chainsim.readers.edi.release import Reading, Release
from chainsim.readers.edi.x12 import read_x12
from chainsim.readers.schedules.lines import SHIPPING_SCHEDULE, NotASchedule, Part
from chainsim.tables.dates import EPOCH
from chainsim.wording import listed

_COLUMNS = ["item", "location", "reference", "issued", "due", "until"]
_COLUMNS += ["quantity", "firm", "release", "horizon", "form"]
_MOST_A_SECOND = 10**6


def read_messages(text: str, standard: str, source: str) -> Part:
    try:
        reading = read_delfor(text) if standard == "edifact" else read_x12(text)
    except ChainsimError as error:
        raise ChainsimError(f"{source}, {error}") from None
    others = ", ".join(sorted(reading.other_kinds))
    if not reading.kinds:
        raise NotASchedule(
            f"{source} holds {others or 'no whole message'}, and a delivery schedule is an EDIFACT "
            "DELFOR, an X12 830 or an X12 862. Ask the sender for one of those."
        )
    written: Counter[Hashable] = Counter()
    rows = [row for release in reading.releases for row in _rows(release, written)]
    notes = [f"{' and '.join(sorted(reading.kinds))}.", *map(_sentence, reading.notes)]
    if others:
        notes.append(f"Skipped messages of other kinds: {others}.")
    doubts = [*map(_sentence, reading.doubts), *_without_lines(reading), *_mixed_units(reading)]
    return Part(source, pd.DataFrame(rows, columns=_COLUMNS), notes=notes, doubts=doubts)


def _rows(release: Release, written: Counter[Hashable]) -> list[tuple[object, ...]]:
    """Messages of one moment make one release, unless a schedule in them is `written` again."""
    issued = release.issued
    second = 3600 * issued.hour + 60 * issued.minute + issued.second
    schedules = {(issued, line.item, line.location, line.reference) for line in release.lines}
    written.update(schedules)
    turn = max((written[schedule] for schedule in schedules), default=0)
    order = (2 * second + (release.form == SHIPPING_SCHEDULE)) * _MOST_A_SECOND + turn
    horizons: dict[str, date] = defaultdict(lambda: release.horizon or date.min)
    for line in release.lines:
        horizons[line.item] = max(horizons[line.item], line.until)
    return [
        (
            line.item,
            line.location,
            line.reference,
            *(day.toordinal() - EPOCH for day in (issued, line.due, line.until)),
            line.quantity,
            line.firm,
            order,
            horizons[line.item].toordinal() - EPOCH,
            release.form,
        )
        for line in release.lines
    ]


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _without_lines(reading: Reading) -> list[str]:
    doubts = []
    for release in reading.releases:
        scheduled = {line.item for line in release.lines}
        if idle := [item for item in dict.fromkeys(release.items) if item not in scheduled]:
            doubts.append(
                f"The release of {release.issued:%Y-%m-%d} has no dated quantity for "
                f"{listed(idle)}."
            )
    return doubts


def _mixed_units(reading: Reading) -> list[str]:
    units = defaultdict(set)
    for release in reading.releases:
        for line in release.lines:
            units[line.item].add(line.unit)
    mixed = [item for item, used in units.items() if len(used - {""}) > 1]
    return [f"The unit of {listed(mixed)} varies; quantities are not converted."] if mixed else []

"""Which of an item's lines stand at the end of each bucket in which it had a release."""

from dataclasses import dataclass

import numpy as np

from chainsim.studies.audit.buckets import Buckets
from chainsim.studies.audit.lines import Lines
from chainsim.tables.cells import Indices

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class OpenLines:
    issues: Indices
    """The buckets that had a release."""
    row: Indices
    """For each open line, an index into `issues`. In rising order."""
    line: Indices
    releases: int
    repeated: int
    """Releases that followed another for the same place in the same bucket."""
    gone_by: int
    """Lines kept from an earlier release because they fell due before the later one came."""


def open_lines(lines: Lines, buckets: Buckets) -> OpenLines:
    """Apply the releases in turn. Each replaces what came before, as far as it speaks."""
    changes = (np.diff(lines.issued) != 0) | (np.diff(lines.release) != 0)
    firsts = np.append(0, np.flatnonzero(changes) + 1)
    ends = np.append(firsts[1:], len(lines.issued))
    issued_in = buckets.of(lines.issued[firsts])
    opens, closes = buckets.start(issued_in), buckets.start(issued_in + 1)
    current = lines.until >= np.repeat(opens, ends - firsts)
    earliest = np.minimum.reduceat(np.where(current, lines.due, _NEVER), firsts)
    starts = _speaks_from(lines.issued[firsts], earliest, opens)
    several_places = bool(np.ptp(lines.place))
    rows: dict[int, Indices] = {}
    held = np.zeros(0, dtype=np.int64)
    gone_by = 0
    for at, (first, end) in enumerate(zip(firsts.tolist(), ends.tolist(), strict=True)):
        held = held[lines.until[held] >= opens[at]]
        stays = lines.until[held] < starts[at]
        if earliest[at] >= closes[at]:
            stays |= (lines.due[held] < starts[at]) & (lines.until[held] < closes[at])
        gone_by += int(np.count_nonzero(stays))
        if several_places and lines.place[first:end].all():
            stays |= ~np.isin(lines.place[held], [0, *lines.place[first:end]])
        if lines.shipping[first]:
            stays |= ~lines.shipping[held] & (lines.due[held] > lines.horizon[first])
        held = rows[issued_in[at]] = np.concatenate([held[stays], np.arange(first, end)])
    row = np.repeat(np.arange(len(rows)), [len(each) for each in rows.values()])
    kinds = set(zip(issued_in, lines.place[firsts], lines.shipping[firsts], strict=True))
    return OpenLines(
        np.array(list(rows)),
        row,
        np.concatenate(list(rows.values())),
        len(firsts),
        len(firsts) - len(kinds),
        gone_by,
    )


def _speaks_from(issued: Indices, earliest: Indices, opens: Indices) -> Indices:
    """Return the first day on which a release's having no line means that nothing is wanted.

    That goes by the sender's habit: some repeat the whole current week, most start from today,
    and some from tomorrow.
    """
    if (earliest < issued).mean() > 0.5:
        return opens
    return np.minimum(earliest, issued + (earliest > issued).all())

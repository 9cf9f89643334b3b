"""Which of an item's lines stand at the end of each bucket in which it had a release."""

from dataclasses import dataclass

import numpy as np

from chainsim.studies.audit.buckets import Buckets
from chainsim.studies.audit.lines import Lines
from chainsim.tables.cells import Indices, Mask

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
    """Releases that followed another for the same schedule in the same bucket."""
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
    amends = np.logical_or.reduceat(lines.restated, firsts)
    starts = _speaks_from(lines.issued[firsts], earliest, opens, amends)
    owners, owner = _owners(lines)
    rows: dict[int, Indices] = {}
    held = np.zeros(0, dtype=np.int64)
    gone_by = 0
    for at, (first, end) in enumerate(zip(firsts.tolist(), ends.tolist(), strict=True)):
        held = held[lines.until[held] >= opens[at]]
        stays = lines.until[held] < starts[at]
        if earliest[at] >= closes[at]:
            stays |= (lines.due[held] < starts[at]) & (lines.until[held] < closes[at])
        named = _named(owners, owner[held], owner[first:end]) if len(owners) > 1 else np.True_
        gone_by += int(np.count_nonzero(stays & named))
        stays |= ~named
        if lines.shipping[first]:
            stays |= ~lines.shipping[held] & (lines.due[held] > lines.horizon[first])
        held = rows[issued_in[at]] = np.concatenate([held[stays], np.arange(first, end)])
    row = np.repeat(np.arange(len(rows)), [len(each) for each in rows.values()])
    kinds = set(zip(issued_in, owner[firsts], lines.shipping[firsts], strict=True))
    return OpenLines(
        np.array(list(rows)),
        row,
        np.concatenate(list(rows.values())),
        len(firsts),
        len(firsts) - len(kinds),
        gone_by,
    )


def _owners(lines: Lines) -> tuple[Indices, Indices]:
    """Return each place, order and dock that has a schedule, and which of them each line has."""
    keys = np.column_stack([lines.place, lines.order, lines.dock])
    if (keys == keys[0]).all():
        return keys[:1], np.zeros(len(keys), dtype=np.int64)
    owners, owner = np.unique(keys, axis=0, return_inverse=True)
    return owners, owner.ravel()


def _named(owners: Indices, held: Indices, released: Indices) -> Mask:
    """Mark the held lines that a release speaks for. What either leaves unnamed matches any."""
    present, of_line = np.unique(held, return_inverse=True)
    old, new = owners[present, None], owners[np.unique(released)]
    named: Mask = ((old == new) | (old == 0) | (new == 0)).all(axis=2).any(axis=1)[of_line]
    return named


def _speaks_from(issued: Indices, earliest: Indices, opens: Indices, amends: Mask) -> Indices:
    """Return the first day on which a release's having no line means that nothing is wanted.

    That goes by the sender's habit: some repeat the whole current week, most start from today,
    and some from tomorrow. Amendments show nothing of it, and leave earlier days alone.
    """
    ahead = (earliest - issued)[~amends]
    starts = np.minimum(earliest, issued + (ahead > 0).all())
    return np.where(~amends & (2 * (ahead < 0).sum() > len(ahead)), opens, starts)

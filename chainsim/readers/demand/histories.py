"""One unbroken history for each item, with its blanks and gaps dealt with."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.readers.demand.records import Records
from chainsim.tables.cadence import Cadence
from chainsim.tables.cells import MAX_ROWS, Indices, Mask
from chainsim.wording import counted, listed, option, quoted

RULES = {
    "keep": "left as NaN",
    "zero": "taken as zero",
    "interpolate": "interpolated",
    "skip": "left out",
}


@dataclass(frozen=True)
class Histories:
    """Demand sorted by item and then by slot, with one entry for each pair."""

    records: Records
    cadence: Cadence
    items: Indices
    slots: Indices
    values: Array

    def labels(self, slots: Indices) -> list[str]:
        """Name periods. One that the file lacks and the calendar cannot name is like "W7+1"."""
        periods = self.cadence.at(slots)
        if periods.dated or not (written := self.records.times.written):
            return periods.labels()
        known = sorted(written)
        return [
            written.get(number) or f"{written[last]}+{number - last}"
            for number in periods.numbers.tolist()
            for last in [known[bisect(known, number) - 1]]
        ]

    def place(self, at: int) -> str:
        """Name an entry's item and period."""
        name = quoted(self.records.names[self.items[at]])
        return f"{name} in period {self.labels(self.slots[at : at + 1])[0]}"

    def take(self, keep: Mask) -> "Histories":
        return replace(
            self, items=self.items[keep], slots=self.slots[keep], values=self.values[keep]
        )


def by_period(records: Records, cadence: Cadence) -> Histories:
    slots, items, values = cadence.slots(), records.items, records.values
    keys = pair_numbers(items, slots)
    if not (keys[1:] > keys[:-1]).all():
        if keys.max() > 4 * len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        examples = np.full(keys.max() + 1, -1)
        examples[keys] = np.arange(len(keys))
        used = examples >= 0
        values = np.bincount(keys, values).astype(np.float64, copy=False)[used]
        items, slots = items[examples[used]], slots[examples[used]]
    return Histories(records, cadence, items, slots, values)


def pair_numbers(items: Indices, slots: Indices) -> Indices:
    """Return a number for each pair of item and slot, in their order."""
    span = int(np.ptp(slots)) + 1
    if span > 2**32:  # so that the product below cannot overflow
        return pair_numbers(items, np.unique(slots, return_inverse=True)[1])
    keys: Indices = items * span + (slots - slots.min())
    return keys


def _ends(histories: Histories) -> tuple[Indices, Indices]:
    """Return the indices of each item's first and last entries."""
    firsts = np.append(0, np.flatnonzero(histories.items[1:] != histories.items[:-1]) + 1)
    return firsts, np.append(firsts[1:], len(histories.items)) - 1


def lengths_of(histories: Histories) -> Indices:
    firsts, lasts = _ends(histories)
    return histories.slots[lasts] - histories.slots[firsts] + 1


def spread_out(histories: Histories, fill: float, until: int | None = None) -> Histories:
    """Give each item every slot from its first to its last, or to `until`."""
    firsts, lasts = _ends(histories)
    starts = histories.slots[firsts]
    lengths = (histories.slots[lasts] if until is None else until) - starts + 1
    total = int(lengths.sum(dtype=np.float64))
    if total == len(histories.values):
        return histories
    if total > MAX_ROWS:
        span = histories.labels(np.array([histories.slots.min(), histories.slots.max()]))
        raise ChainsimError(
            f"{histories.records.source}: from {span[0]} to {span[1]} the items have {total:,} "
            f"periods in all, and the limit is {MAX_ROWS:,}. Look for a mistyped date, or set a "
            f"longer {option('bucket')}."
        )
    shifts = np.cumsum(lengths) - lengths - starts
    values = np.full(total, fill)
    values[histories.slots + np.repeat(shifts, lasts - firsts + 1)] = histories.values
    if fill == 0:
        empty = counted(total - len(histories.values), histories.cadence.noun)
        histories.records.notes.append(
            f"Demand is zero in {empty} with no order; "
            f"{option('missing', 'keep')} makes it unknown."
        )
    items = np.repeat(histories.items[firsts], lengths)
    slots = np.arange(total) - np.repeat(shifts, lengths)
    return replace(histories, items=items, slots=slots, values=values)


def completed(histories: Histories, missing: str | None) -> Histories:
    """Apply the rule for blanks, and for periods that have no row."""
    if missing != "zero":
        histories = _trimmed(histories)
    histories = spread_out(histories, fill=np.nan)
    unknown = np.isnan(histories.values)
    if not unknown.any():
        return histories
    advice = (
        "" if missing else f" Set {option('missing')} to zero, interpolate or skip to fill them."
    )
    histories.records.notes.append(
        f"Demand is blank or absent in {counted(unknown.sum(), 'period')}, first for "
        f"{histories.place(int(unknown.argmax()))}: {RULES[missing or 'keep']}.{advice}"
    )
    if missing == "skip":
        return histories.take(~unknown)
    values = histories.values.copy()
    if missing == "zero":
        values[unknown] = 0
    elif missing == "interpolate":  # Every item begins and ends with a known value.
        values[unknown] = np.interp(
            np.flatnonzero(unknown), np.flatnonzero(~unknown), values[~unknown]
        )
    return replace(histories, values=values)


def _trimmed(histories: Histories) -> Histories:
    """Drop the blanks before each item's first figure and after its last."""
    known = ~np.isnan(histories.values)
    if known.all():
        return histories
    records = histories.records
    if not known.any():
        raise ChainsimError(
            f"{records.source}: every period of {listed(records.names)} has a blank for its "
            f"demand. Fill them in, or set {option('missing', 'zero')}."
        )
    firsts, lasts = _ends(histories)
    seen = np.cumsum(known)
    before = np.repeat(seen[firsts] - known[firsts], lasts - firsts + 1)
    at_end = np.repeat(seen[lasts], lasts - firsts + 1)
    inside = (seen > before) & (known | (seen < at_end))
    if not inside.all():
        records.notes.append(
            f"Left out {counted((~inside).sum(), 'blank')} before an item's first figure or after "
            f"its last, first for {histories.place(int(inside.argmin()))}; "
            f"{option('missing', 'zero')} counts them as zero."
        )
    if len(empty := np.setdiff1d(histories.items[firsts], histories.items[inside])):
        records.notes.append(f"Items with no figures: {listed(records.names[at] for at in empty)}.")
    return histories.take(inside)

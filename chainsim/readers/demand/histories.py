"""Turn a file's records into one unbroken history for each item."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.readers.demand.item_columns import FEW_REPEATS
from chainsim.readers.demand.records import Records, Request, Times
from chainsim.tables.cadence import Cadence, find_cadence, retyped_months
from chainsim.tables.cells import MAX_ROWS, Indices, Mask
from chainsim.tables.dates import Unit
from chainsim.tables.periods import Periods
from chainsim.wording import CHECK, counted, listed, option, quoted

BUCKETS: tuple[Unit, ...] = ("day", "week", "month", "quarter", "year")
RULES = {
    "keep": "left as NaN",
    "zero": "taken as zero",
    "interpolate": "interpolated",
    "skip": "left out",
}
_SIZES = {
    ("day", "week"): 7,
    ("month", "quarter"): 3,
    ("month", "year"): 12,
    ("quarter", "year"): 4,
}
_ASK_FOR_BUCKET = f"set {option('bucket')} to day, week or month to add the rows up"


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


def build_histories(records: Records, request: Request, only: int | None) -> Histories:
    """Add up, fill in and sort the records, of `only` one item or of all.

    The whole file decides the rhythm and the end of a log, so that an item reads the same alone.
    What is done is added to the records' notes.
    """
    periods = records.times.periods
    cadence = find_cadence(periods)
    own = _summed(records, cadence or Cadence(periods, "day"))
    has_gaps = _lengths(own).sum() > 2 * len(own.values)
    sparse = cadence is None or (has_gaps and (cadence.is_daily or request.bucket is not None))
    is_log = periods.unit == "day" and (sparse or records.are_movements or _has_many_repeats(own))
    if only is not None:
        kept = replace(
            own.cadence.periods, numbers=own.cadence.periods.numbers[records.items == only]
        )
        records = records.only(only)
        own = _summed(records, replace(own.cadence, periods=kept))
    if is_log and (doubt := retyped_months(periods)):
        if request.bucket is None and request.missing is None:
            raise ChainsimError(f"{records.source}: {doubt} If they are days, {_ASK_FOR_BUCKET}.")
        records.notes.append(CHECK + doubt)
    if request.bucket and records.times.counts not in (None, request.bucket):
        return _numbered_in_buckets(own, request.bucket, request.missing, periods)
    if request.bucket and is_log:
        return _log_in_buckets(records, request.bucket, request.missing, periods)
    if request.bucket:
        return _history_in_buckets(own, request.bucket, request.missing)
    if _has_many_repeats(own) and (is_log or not records.are_movements):
        raise ChainsimError(
            f"{records.source}: {_a_repeat(own)}. If this is an order log, {_ASK_FOR_BUCKET}. "
            f"If a column tells the rows apart, set {option('item')} to it."
        )
    if sparse and request.missing is None:
        raise ChainsimError(
            f"{records.source}: the dates are not evenly spaced. If this is an order log, "
            f"{_ASK_FOR_BUCKET}. If it is a daily history with gaps, set {option('missing')}."
        )
    if repeats := len(records.values) - len(own.values):
        records.notes.append(
            f"Added {counted(repeats, 'row')} to an earlier one: {_a_repeat(own)}."
        )
    return _completed(own, request.missing)


def _has_many_repeats(histories: Histories) -> bool:
    return len(histories.values) < (1 - FEW_REPEATS) * len(histories.records.values)


def _summed(records: Records, cadence: Cadence) -> Histories:
    slots, items, values = cadence.slots(), records.items, records.values
    keys = _keys(items, slots)
    if not (keys[1:] > keys[:-1]).all():
        if keys.max() > 4 * len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        examples = np.full(keys.max() + 1, -1)
        examples[keys] = np.arange(len(keys))
        used = examples >= 0
        values = np.bincount(keys, values).astype(np.float64, copy=False)[used]
        items, slots = items[examples[used]], slots[examples[used]]
    return Histories(records, cadence, items, slots, values)


def _keys(items: Indices, slots: Indices) -> Indices:
    """Return a number for each pair of item and slot, in their order."""
    span = int(np.ptp(slots)) + 1
    if span > 2**32:  # so that the product below cannot overflow
        return _keys(items, np.unique(slots, return_inverse=True)[1])
    keys: Indices = items * span + (slots - slots.min())
    return keys


def _a_repeat(histories: Histories) -> str:
    records, slots = histories.records, histories.cadence.slots()
    keys = _keys(records.items, slots)
    second = int(pd.Series(keys).duplicated().argmax())
    first = int(np.argmax(keys == keys[second]))
    rows = f"rows {records.rows[first]} and {records.rows[second]} both give"
    if records.rows[first] == records.rows[second]:
        rows = f"two columns of row {records.rows[first]} give"
    name = quoted(records.names[records.items[first]])
    return f"{rows} {name} in {histories.labels(slots[first : first + 1])[0]}"


def _ends(histories: Histories) -> tuple[Indices, Indices]:
    """Return the indices of each item's first and last entries."""
    firsts = np.append(0, np.flatnonzero(histories.items[1:] != histories.items[:-1]) + 1)
    return firsts, np.append(firsts[1:], len(histories.items)) - 1


def _lengths(histories: Histories) -> Indices:
    firsts, lasts = _ends(histories)
    return histories.slots[lasts] - histories.slots[firsts] + 1


def _log_in_buckets(records: Records, bucket: Unit, missing: str | None, log: Periods) -> Histories:
    """A bucket with no order had no demand, from the item's first order to the end of the log."""
    summed = _added_up(records, bucket, missing)
    if missing in (None, "zero"):
        summed = _spread_out(summed, fill=0.0, until=int(log.to(bucket).numbers.max()))
    return _completed(summed, missing)


def _history_in_buckets(own: Histories, bucket: Unit, missing: str | None) -> Histories:
    records, cadence = own.records, own.cadence
    if cadence.periods.unit in ("number", bucket):
        if len(own.values) < len(records.values):
            records.notes.append("The rows of each period are added up.")
        elif cadence.periods.unit == "number" and records.times.counts is None:
            records.notes.append(
                f"{CHECK}nothing says how long the periods are, so {option('bucket')} does "
                "nothing. If they are days, head them 'day'."
            )
        return _completed(own, missing)
    if cadence.is_daily:
        if absent := _lengths(own).sum() - len(own.values):
            records.notes.append(f"{counted(absent, 'day')} without a row added nothing.")
    elif BUCKETS.index(cadence.periods.unit) < BUCKETS.index(bucket):
        whole = _completed(own, missing)
        times = Times(cadence.at(whole.slots), records.times.written)
        records = replace(records, items=whole.items, times=times, values=whole.values)
    return _completed(_added_up(records, bucket, missing), missing)


def _numbered_in_buckets(
    own: Histories, bucket: Unit, missing: str | None, file: Periods
) -> Histories:
    """Add up runs of numbered periods, counted from the file's first."""
    records, unit = own.records, own.records.times.counts or ""
    if not (size := _SIZES.get((unit, bucket))):
        raise ChainsimError(
            f"{records.source}: the periods are numbered {unit}s with no dates, so they cannot be "
            f"added up by {bucket}. Change {option('bucket')}, or leave it out."
        )
    first, last = int(file.numbers.min()), int(file.numbers.max())
    note = f"Every {size} {unit}s, from the file's first, are added up into one {bucket}."
    if rest := (last - first + 1) % size:
        note = f"{CHECK}the last {bucket} has only {counted(rest, unit)}. {note}"
    records.notes.append(note)
    own = own if unit == "day" else _completed(own, missing)  # A day with no row adds nothing.
    times = Times.counting((own.cadence.at(own.slots).numbers - first) // size + 1)
    values = np.nan_to_num(own.values) if missing in ("zero", "skip") else own.values
    summed = _summed(
        replace(records, items=own.items, times=times, values=values),
        Cadence(times.periods, bucket),
    )
    if unit == "day" and missing in (None, "zero"):
        summed = _spread_out(summed, fill=0.0)
    return _completed(summed, missing)


def _added_up(records: Records, bucket: Unit, missing: str | None) -> Histories:
    periods = records.times.periods
    too_short = periods.unit == "number" or BUCKETS.index(bucket) < BUCKETS.index(periods.unit)
    if too_short or not periods.dated:
        reason = f"are {periods.unit}s" if periods.dated else "do not give the year in full"
        raise ChainsimError(
            f"{records.source}: the periods {reason}, so they cannot be added up by {bucket}. "
            f"Change {option('bucket')}, or leave it out."
        )
    if missing in ("zero", "skip") and (blank := np.isnan(records.values)).any():
        records.notes.append(f"{counted(blank.sum(), 'blank')} added nothing.")
        records = replace(records, values=np.nan_to_num(records.values))
    records.notes.append(_bucket_note(periods, bucket))
    return _summed(records, Cadence(periods.to(bucket), bucket))


def _bucket_note(periods: Periods, bucket: Unit) -> str:
    note = f"Rows are added up by {'ISO week, from Monday' if bucket == 'week' else bucket}."
    if periods.unit == "week":
        note += f" A week counts in the {bucket} of its Monday."
    ends = Periods(periods.unit, np.array([periods.numbers.min(), periods.numbers.max()]))
    beyond = Periods(periods.unit, ends.numbers + np.array([-1, 1]))
    cut = ends.to(bucket).numbers == beyond.to(bucket).numbers
    if cut.any():
        first, last = ends.labels()
        which = " and ".join(np.array(["first", "last"])[cut])
        note += f" They run from {first} to {last}, so the {which} {bucket} may be incomplete."
    return note


def _spread_out(histories: Histories, fill: float, until: int | None = None) -> Histories:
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


def _completed(histories: Histories, missing: str | None) -> Histories:
    """Apply the rule for blanks, and for periods that have no row."""
    if missing != "zero":
        histories = _trimmed(histories)
    histories = _spread_out(histories, fill=np.nan)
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

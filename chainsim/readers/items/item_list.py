"""One item list's cells as figures, in the units that its headings and cells give."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.readers.roles.items import DAYS, RATES, SHARES, TIMES
from chainsim.tables.cells import Indices, as_shown
from chainsim.tables.numbers import LARGEST, PLACEHOLDERS, decimal_hint, is_number, parse_numbers
from chainsim.tables.table import Table
from chainsim.wording import quoted

_UNITS = {
    r"(work(ing)?|business) ?days?|wd|arbeitstagen?": 7 / 5,
    r"(calendar )?days?|d|tagen?|jours?|d[ií]as?|giorni|dagen": DAYS["day"],
    r"hours?|hrs?|stunden?": 1 / 24,
    r"weeks?|wks?|w|wochen?|semaines?|semanas?|weken": DAYS["week"],
    r"months?|mths?|mos?|m|monaten?": DAYS["month"],
    r"years?|yrs?|annual|annum": DAYS["year"],
}
_ALWAYS_IN = {
    r"plifz|pl(anned|\.)? ?deliv(ery|\.)? ?time|planlieferzeit": "days",
    r"vendors/delivery lead time|full.lead.time": "days",
    r"dzeit|in-?house prod(uction|\.)?( time)?|eigenfertigungszeit": "working days",
}
"""Systems' headings that leave out their unit."""
_WITH_UNIT = re.compile(r"(.*?[\d.,])\s*([^\d.,]*)", re.DOTALL)
_SIGNED = ("on_hand", "reorder_point")


@dataclass
class ItemList:
    """Each method gives a value a row, with NaN for a blank cell or an absent column.

    A bad cell is NaN too, and is explained in `faults`, so that one item need not stop the rest.
    """

    table: Table
    columns: dict[str, int]
    units: Mapping[str, str] = field(default_factory=dict)
    """The user's word on a role's unit, which stands in for its heading's."""
    shared: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """All the columns of a role that has several."""
    faults: dict[int, str] = field(default_factory=dict)
    """The first fault in each row that has one, by its place from 0."""

    def texts(self, role: str) -> list[str]:
        if role not in self.columns:
            return [""] * len(self.table.rows)
        cells = self.table.cells[:, self.columns[role]]
        blanks = () if role == "item" else PLACEHOLDERS
        return ["" if cell in blanks else as_shown(cell, self.table.decimal) for cell in cells]

    def figures(self, role: str, period_days: float | None) -> Array:
        """Return a role's numbers: a time in periods, a cost for a period, a share or an amount."""
        if role == "lead_time_sd":
            return self._deviations(role, period_days)
        if role in TIMES:
            return self.lead_times(period_days, role)
        if role in RATES:
            return self.rates(role, period_days)
        if role in SHARES:
            return self.shares(role)
        return _added([each.amounts(role, signed=role in _SIGNED) for each in self._each(role)])

    def amounts(self, role: str, *, signed: bool = False) -> Array:
        """Return numbers, which may be followed by a word such as "pcs"."""
        values, after = self._with_units(role)
        self.refuse(role, [not re.fullmatch(r"([^\W\d]{2,}\.?)?", a) for a in after], "a number")
        return values if signed else self._from_zero(role, values)

    def shares(self, role: str) -> Array:
        """Return "95%", 95 and 0.95 as 0.95."""
        values, after = self._with_units(role)
        values = np.where((np.array(after) == "%") | (values > 1), values / 100, values)
        wrong = (values <= 0) | (values >= 1) | ~np.isin(after, ["", "%"])
        self.refuse(role, wrong, "a share between 0 and 100%, such as 95% or 0.95")
        return np.where(wrong, np.nan, values)

    def rates(self, role: str, period_days: float | None) -> Array:
        """Return costs for a period, from a heading such as "Holding cost per year" too."""
        values, days = self.amounts(role), _days_in(self._unit(role))
        if "%" in self._with_unit(role):
            self.refuse(role, ~np.isnan(values), "a cost for one unit, not a percentage")
        return values if np.isnan(days) else values * self._period(role, period_days) / days

    def lead_times(self, period_days: float | None, role: str = "lead_time") -> Array:
        """Return whole periods, rounded up, given the days in a period if they are known.

        The unit is the cell's, or that of a column of units, or the heading's; or else periods.
        Several columns, such as the times to make and to ship, are added.
        """
        total = _added([each._periods(role, period_days) for each in self._each(role)])
        return np.asarray(np.ceil(total - TOLERANCE) + 0.0)

    def longest_without_unit(self, role: str) -> float:
        """Return the longest time of those whose unit nothing gives, or 0."""
        values, units = self._times(role)
        is_bare = np.array([not unit for unit in units]) & np.isnan(_days_in(self._unit(role)))
        return float(np.nanmax(values[is_bare], initial=0))

    def sequences(self, role: str) -> list[list[float]]:
        """Return the numbers of cells such as "40" and "0; 40", and none for a blank."""
        commas = self.table.grid.separator != ";" and self.table.decimal != ","
        by_column = zip(*(each.texts(role) for each in self._each(role)), strict=True)
        parts = [list(row) if row[1:] else _parts(row[0], commas) for row in by_column]
        rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        values = self._numbers(role, [part or "0" for own in parts for part in own], rows)
        self.refuse(role, np.isin(range(len(parts)), rows[values < 0]), "quantities from 0")
        taken = iter(values.tolist())
        return [[next(taken) for _ in own] for own in parts]

    def refuse(self, role: str, wrong: Any, wanted: str) -> None:
        """Note a fault in the marked rows."""
        for at in np.flatnonzero(wrong).tolist():
            self.faults.setdefault(at, self.fault(role, at, wanted))

    def fault(self, role: str, at: int, wanted: str) -> str:
        table, column = self.table, self.columns[role]
        found = as_shown(table.cells[at, column], table.decimal)
        return f"{table.place(column)(at)}: found {quoted(found)}. Give {wanted}."

    def check(self) -> None:
        """Raise the first fault, for a caller that needs every row."""
        if self.faults:
            raise ChainsimError(self.faults[min(self.faults)])

    def codes(self) -> list[str]:
        """Return each row's item, as "3 / 126" where two columns name it."""
        by_column = zip(*(each.texts("item") for each in self._each("item")), strict=True)
        return list(map(" / ".join, by_column))

    def code_headings(self) -> list[str]:
        return [each.heading("item") for each in self._each("item")]

    def heading(self, role: str) -> str:
        return self.table.headings[self.columns[role]] if role in self.columns else ""

    def _each(self, role: str) -> list["ItemList"]:
        """Return the list once for each of a role's columns."""
        return [
            ItemList(self.table, self.columns | {role: column}, self.units, faults=self.faults)
            for column in self.shared.get(role, ())
        ] or [self]

    def _unit(self, role: str) -> str:
        under = self.table.units.get(self.columns.get(role, -1), "")
        return self.units.get(role) or _unit_in(under) or self.heading(role)

    def _with_unit(self, role: str) -> str:
        return self.table.with_unit(self.columns[role]) if role in self.columns else ""

    def _times(self, role: str) -> tuple[Array, list[str]]:
        values, after = self._with_units(role)
        return values, [a or b for a, b in zip(after, self.texts("lead_time_unit"), strict=True)]

    def _periods(self, role: str, period_days: float | None) -> Array:
        values, units = self._times(role)
        known = {unit: _days_in(unit or self._unit(role)) for unit in set(units)}
        days = np.array([known[unit] for unit in units])
        unclear = np.isnan(days) & ~np.isin(np.char.lower(units), ["", "period", "periods"])
        self.refuse(role, unclear, "a lead time in days, weeks, months or periods")
        values = self._from_zero(role, np.where(unclear, np.nan, values))
        if not np.isnan(values * days).all():
            period = self._period(role, period_days)
            # 31 days are one month, though months are shorter on average.
            slack = 0.98 if period > 28 else 1.0
            values = np.where(np.isnan(days), values, slack * values * days / period)
            self._note(role, f"is turned into periods of {period:.3g} days, rounded up.")
        elif not np.isnan(values).all() and role not in self.units:
            self._note(role, "is read as periods. If it is days or weeks, say so in the heading.")
        return values

    def _deviations(self, role: str, period_days: float | None) -> Array:
        """Return periods, not rounded. With no unit of its own, a figure has the lead time's."""
        values, after = self._with_units(role)
        if np.isnan(values).all():
            return values
        of = "lead_time" if "lead_time" in self.columns else "make_time"
        headed, headed_of = (_unit_in(self._unit(each)) for each in (role, of))
        beside = self._times(of)[1]
        units = [a or headed or b or headed_of for a, b in zip(after, beside, strict=True)]
        known = {unit: _days_in(unit) for unit in set(units)}
        days = np.array([known[unit] for unit in units])
        unclear = np.isnan(days) & ~np.isin(np.char.lower(units), ["", "period", "periods"])
        unclear |= ("%" in self._with_unit(role)) & ~np.isnan(values)
        self.refuse(role, unclear, "a standard deviation in days, weeks, months or periods")
        values = self._from_zero(role, np.where(unclear, np.nan, values))
        if not (headed or any(after)):
            self._note(role, "is read in the unit of the lead time.")
        if np.isnan(values * days).all():
            return values
        return np.where(np.isnan(days), values, values * days / self._period(role, period_days))

    def _note(self, role: str, text: str) -> None:
        self.table.notes.append(f"Column {quoted(self.table.name(self.columns[role]))} {text}")

    def _period(self, role: str, days: float | None) -> float:
        if days is None:
            raise ChainsimError(
                f"{self.table.source}: {quoted(self.heading(role))} goes by the calendar, but "
                "the demand has no dates to tell how long a period is. Give it in periods, or "
                "date the demand."
            )
        return days

    def _from_zero(self, role: str, values: Array) -> Array:
        self.refuse(role, values < 0, "a number from 0")
        return np.where(values < 0, np.nan, values)

    def _with_units(self, role: str) -> tuple[Array, list[str]]:
        """Return the cells' numbers, and what stands after each."""
        split = {text: _split_unit(text) for text in set(self.texts(role))}
        numbers = [split[text][0] if split[text][1] else text for text in self.texts(role)]
        after = [split[text][1] for text in self.texts(role)]
        return self._numbers(role, numbers, np.arange(len(numbers))), after

    def _numbers(self, role: str, texts: list[str], rows: Any) -> Array:
        table, values = self.table, np.full(len(texts), np.nan)
        readable = {text: is_number(text) and not _is_huge(text) for text in set(texts)}
        good = np.array([readable[text] for text in texts], dtype=bool)
        wrong = rows[~good & np.array([text != "" for text in texts], dtype=bool)]
        self.refuse(role, np.isin(range(len(table.rows)), wrong), "a number, or leave it blank")
        if good.any():
            place = table.place(self.columns[role])
            values[good] = parse_numbers(
                [text for text in texts if readable[text]],
                lambda at: place(int(rows[good][at])),
                decimal=table.decimal,
                hint=decimal_hint(table.cells, table.grid.separator),
                notes=table.notes,
            )
        return values


def _added(columns: list[Array]) -> Array:
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))


def _is_huge(text: str) -> bool:
    with suppress(ValueError):
        return abs(float(text.replace(",", "."))) > LARGEST
    return False


def _split_unit(text: str) -> tuple[str, str]:
    found = None if is_number(text) else _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def _days_in(text: str) -> float:
    """Return the days in the unit of time that a text names, or NaN."""
    text = next((unit for h, unit in _ALWAYS_IN.items() if re.fullmatch(h, text, re.I)), text)
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).lower()
    named = (days for unit, days in _UNITS.items() if re.search(rf"(\b|time)({unit})\b", words))
    return next(named, np.nan)


def _unit_in(heading: str) -> str:
    """Return "periods" or the heading itself, if it names a unit of time."""
    if re.search(r"periods?\b", heading, re.I):
        return "periods"
    return "" if np.isnan(_days_in(heading)) else heading


def _parts(text: str, commas: bool) -> list[str]:
    """Split a list of numbers. With `commas`, "5,20" is two of them, and "5,200" still one."""
    inner = text.strip("[]() ")
    if not inner or (inner == text and re.fullmatch(r"\d{1,3}([, ]\d{3})+(\.\d+)?", text)):
        return [text] if inner else []
    marks = r"[;|]" if re.search("[;|]", inner) else r",\s*|\s+" if commas else r",?\s+"
    return [part.strip() for part in re.split(marks, inner)]


def places_of(keys: Sequence[str], names: Sequence[str]) -> Indices:
    """Return the place among `names` of each key, or −1."""
    exact = {name: at for at, name in enumerate(names)}
    places = np.array([exact.get(key, -1) for key in keys])
    if places.min() < 0:
        loose = list(map(loosely, names))
        uses, taken = Counter(loose), set(places.tolist())
        near = {name: at for at, name in enumerate(loose) if uses[name] == 1 and at not in taken}
        for at in np.flatnonzero(places < 0).tolist():
            places[at] = near.get(loosely(keys[at]), -1)
    return places


def loosely(name: str) -> str:
    """A spreadsheet turns the code 007 into 7, and pandas may turn 7 into 7.0.

    Odoo writes an item as "[CODE] Name".
    """
    name = re.sub(r"^\[(.+?)\] .+", r"\1", name)
    return re.sub(r"(^| / )0*(\d+?)(\.0)?(?= / |$)", r"\1\2", " ".join(name.casefold().split()))

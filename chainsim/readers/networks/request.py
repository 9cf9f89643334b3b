"""The user's options for reading a plant."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.readers.networks.headings import ROLES
from chainsim.tables.filters import Filter, conditions
from chainsim.tables.periods import parse_periods
from chainsim.tables.reading import Form
from chainsim.tables.roles import Chosen
from chainsim.wording import option, quoted

PERIODS = ("day", "week", "month", "quarter")


@dataclass(frozen=True)
class Request:
    """`read_network` documents the options."""

    parent: str | int | None = None
    child: str | int | None = None
    quantity: str | int | None = None
    level: str | int | None = None
    sheet: str | int | None = None
    as_of: str | datetime.date | None = None
    period: str | None = None
    where: Filter = None
    extended: bool | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    of_demand: Chosen = field(default_factory=dict)
    """Options of `read_demand`, for the demand file alone."""
    _applied: set[str] = field(default_factory=set)

    def columns(self) -> Chosen:
        return {role: getattr(self, role) for role in ("parent", "child", "quantity", "level")}

    def form(self, sheet: str | int | None = None) -> Form:
        return Form(sheet=sheet, encoding=self.encoding, decimal=self.decimal)

    def day(self) -> np.datetime64:
        """Return the day on which lines have to be valid."""
        text = str(self.as_of or datetime.date.today())
        found = parse_periods([text], lambda _: option("as_of"), day_first=self.day_first)
        if not found.dated:
            raise ChainsimError(f"{option('as_of')} is {quoted(text)}. Write it as 2024-01-31.")
        day: np.datetime64 = found.starts()[0]
        return day

    def where_in(self, headings: Sequence[str]) -> list[str]:
        """Return the conditions whose column a file has. A plant's may have another heading."""
        own = []
        for condition in conditions(self.where):
            wanted = condition.column
            found = [h for h in headings if ROLES.words(h) == ROLES.words(wanted)]
            if "plant" in ROLES.fits(wanted):
                found += [heading for heading in headings if "plant" in ROLES.fits(heading)]
            if wanted.isdecimal() and not any(headings):
                found.append(wanted)
            if found:
                self._applied.add(wanted)
                own += [f"{found[0]}{condition.sign}{text}" for text in condition.texts]
        return own

    def check_where(self) -> None:
        """Refuse a condition that applied to none of the files."""
        for condition in conditions(self.where):
            if condition.column not in self._applied:
                raise ChainsimError(
                    f"No file has a column {quoted(condition.column)}, which {option('where')} "
                    "asks for. Give its heading as the file has it."
                )

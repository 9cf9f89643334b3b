"""The options of `read_network`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from chainsim.options import AnyCase, Flag, Needs, Options, Switch

Column = Annotated[str | int | None, Needs("a heading, or a number from 1")]
ByRole = Annotated[
    Mapping[str, Any],
    BeforeValidator(lambda given: {} if given is None else given),
    Needs('a dict by role, such as {"lead_time": …}'),
]
MAX_AHEAD = 731
_AS_TEXT = BeforeValidator(lambda given: None if given is None else str(given))


class NetworkOptions(Options):
    parent: Annotated[Column, Flag("COLUMN", "The column of parents.")] = None
    child: Annotated[Column, Flag("COLUMN", "The column of components.")] = None
    quantity: Annotated[Column, Flag("COLUMN", "The column of quantities in one parent.")] = None
    level: Annotated[Column, Flag("COLUMN", "An indented list's column of levels.")] = None
    sheet: Annotated[
        str | int | None,
        Needs("a name, or a number from 1"),
        Flag("NAME", "The sheet that holds the bill of materials."),
    ] = None
    as_of: Annotated[
        str | None, _AS_TEXT, Flag("DATE", "Take the lines valid on this day, not today.")
    ] = None
    period: Annotated[
        Literal["day", "week", "month", "quarter"] | None,
        AnyCase,
        Flag(
            "LENGTH",
            "A period: day, week, month or quarter.",
            label="Plan by",
            hint="By default, the demand's own period.",
        ),
    ] = None
    where: Any = None
    extended: Annotated[
        Switch | None,
        Flag(None, "Whether quantities are totals for the top item.", "--extended/--per-parent"),
    ] = None
    day_first: Annotated[
        Switch | None,
        Flag(None, "How to read a date such as 03/04/2024.", "--day-first/--month-first"),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, AnyCase, Flag("MARK", "The decimal mark: . or ,")
    ] = None
    encoding: Annotated[str | None, Flag("NAME", "The text's code page, such as cp1250.")] = None
    ahead: Annotated[
        Annotated[int, Field(ge=1, le=MAX_AHEAD)] | None,
        Flag(
            "N",
            "Simulate the N periods after the history; with --orders, 13 by default.",
            label="Periods ahead",
            hint="Simulate so many after the history. With open orders, 13 by default.",
        ),
    ] = None
    columns: ByRole = Field(default_factory=dict)
    units: ByRole = Field(default_factory=dict)

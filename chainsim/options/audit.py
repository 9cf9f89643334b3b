"""The options of `audit`."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from chainsim.options import AnyCase, Flag, Needs, Options, Switch, plain_number


def _shares(given: Any) -> Any:
    """Take a list from any sequence, from one number, or from text such as "0,0,10%"."""
    if isinstance(given, str):
        try:
            parts = [part.strip() for part in given.strip("[] ").split(",")]
            return [float(part.removesuffix("%")) / (100 if "%" in part else 1) for part in parts]
        except ValueError:
            return given
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        return [plain_number(each) for each in given]
    return given if given is None else [given]


class AuditOptions(Options):
    bucket: Annotated[
        Literal["day", "week", "month", "quarter"] | None,
        AnyCase,
        Flag(
            "PERIOD",
            "day, week (the default), month or quarter.",
            label="Count by",
            hint="By default, a week.",
        ),
    ] = None
    nervousness_weight: Annotated[
        float, Field(gt=0, le=1), Flag("W", "The weight of the nearest lag.")
    ] = 0.5
    reschedule_tolerance: Annotated[
        float,
        Field(ge=0),
        Needs("a share from 0, such as 0.1"),
        Flag(
            "SHARE",
            "A rise or fall within this share is no message.",
            examples="0.1 or 10%",
            label="Tolerance for changes",
        ),
    ] = 0.0
    merge_orders: Annotated[
        Switch, Flag(None, "Let a release replace those of other purchase orders too.")
    ] = False
    flexibility: Annotated[
        Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=1)] | None,
        BeforeValidator(_shares),
        Needs("a share from 0 for the call-off and each bucket after it, such as 0,0,0.1,0.2"),
        Flag(
            "SHARES",
            "Count breaches of these fences, from the call-off on: 0,0,10%,20%.",
            label="Agreed flexibility",
        ),
    ] = None

"""What `advise` and `backtest` share: both try rules on each item's held-out periods."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.quantity import DUST
from chainsim.report.text import listed, shorten
from chainsim.wording import counted, quoted

SHORTFALL = 0.05
"""How far service may fall below its target before a report warns of the item."""
INTERMITTENT = 1.32
"""The customary cut-off for the mean interval between demands."""
_LARGEST = 1e15


def is_number(value: Any) -> bool:
    real = isinstance(value, Real) and not isinstance(value, bool)
    return bool(real and -_LARGEST < value < _LARGEST)


def checked_holdout(holdout: Any) -> float:
    if is_number(holdout) and 0 < holdout < 1:
        return float(holdout)
    if is_number(holdout) and isinstance(holdout, Integral) and int(holdout) > 1:
        return int(holdout)
    raise ChainsimError(
        f"holdout: found {holdout!r:.40}. Give the share of each history to hold out, such as "
        "0.25, or a whole number of periods, such as 12."
    )


def held_out_periods(holdout: float, lengths: ArrayLike) -> Any:
    return np.where(holdout > 1, holdout, holdout * np.asarray(lengths) + 0.5).astype(int)


def checked_rates(costs: Any, known: Sequence[str]) -> dict[str, float]:
    """Return the cost rates that are above zero."""
    if costs is None:
        return {}
    if not isinstance(costs, Mapping):
        raise ChainsimError(
            f'costs: found {costs!r:.40}. Give a dict such as {{"holding": 1, "backlog": 9}}.'
        )
    for name, rate in costs.items():
        if name not in known:
            raise ChainsimError(f"costs: found {name!r:.40}. {suggestion(str(name), known)}")
        if not (is_number(rate) and rate >= 0):
            raise ChainsimError(f"costs: {name} is {rate!r:.40}. Give a finite rate from 0.")
    return {name: float(costs[name]) for name in known if costs.get(name)}


def named_item(name: Any, names: Collection[Any]) -> Any:
    """Return the item with this name, or else the one whose name reads the same."""
    written = {str(each): each for each in names}
    if str(name) not in written:
        advice = suggestion(str(name), list(written)[:5000], 10)
        raise ChainsimError(f"item: found {quoted(name)}. {advice}")
    return name if name in list(names) else written[str(name)]


def falls_short(service: Any, target: Any) -> Any:
    return target - service > SHORTFALL + DUST


def explained_flags(
    names: Iterable[object], flags: Iterable[str], meanings: Mapping[str, str]
) -> list[str]:
    """Explain each flag that was raised, given every item's name and flags."""
    flagged: dict[str, list[str]] = {}
    for name, text in zip(names, flags, strict=True):
        for flag in text.split(", "):
            flagged.setdefault(flag, []).append(shorten(name, 30))
    return [
        f"{flag.capitalize()} ({listed(flagged[flag], 4)}): {meaning}."
        for flag, meaning in meanings.items()
        if flag in flagged
    ]


def span_of_periods(lengths: Iterable[int]) -> str:
    """Return "12 periods" or "8 to 12 periods"."""
    known = list(lengths)
    least = "" if min(known) == max(known) else f"{min(known):,} to "
    return least + counted(max(known), "period")

"""What a supplier may ask of its customer, each as changes to the scenario.

Under firm weeks or fences, a market takes what it is bound to and makes up the difference later. A
longer horizon is priced as if what was first said of a period had been said earlier.
"""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from chainsim.model.limits import MAX_HORIZON
from chainsim.model.policies import OrderUpTo
from chainsim.model.releases import Evolving, Replayed, Scheduled
from chainsim.studies.audit import Errors, fit_releases
from chainsim.studies.remedies.candidates import Changes, Remedy
from chainsim.studies.remedies.contract.parties import Parties
from chainsim.wording import counted

REQUEST, AT_MOST = "Request", "Request, at most"
_FIRM, _FENCES, _FURTHER = (1, 2, 4, 8), (0.05, 0.1, 0.2), 4


def requests(parties: Parties, unbiased: Changes) -> Iterator[Remedy]:
    noun, customer = parties.noun, parties.customer
    span = min(parties.reach, parties.horizon)
    for length in sorted({span, *(each for each in _FIRM if each < span)}):
        meaning = f"the customer calls off what it said {counted(length, noun)} before"
        firm = _fenced(parties, [0.0] * length)
        if customer is not None:
            frozen = max(length, parties.chain.settings.stage[customer].frozen)
            firm = {parties.path(customer, "frozen"): frozen}
        yield Remedy(REQUEST, counted(length, f"firm {noun}"), meaning, firm)
    for share in _FENCES:
        meaning = (
            f"over the next {counted(span, noun)}, no quantity moves by more than {share:.0%} "
            "from one release to the next"
        )
        yield Remedy(REQUEST, f"fences of ±{share:.0%}", meaning, _fenced(parties, [share] * span))
    if unbiased:
        meaning = "the customer's forecasts add up to what it then calls off"
        yield Remedy(REQUEST, "no bias", meaning, unbiased)
    if customer is not None and type(parties.chain.settings.stage[customer].policy) is OrderUpTo:
        smooth = {"policy": {"kind": "pout", "ti": 2}, "guidance.kind": "projected"}
        meaning = f"the customer closes half of its stock gap a {noun}, and announces the rest"
        changes = {parties.path(customer, key): value for key, value in smooth.items()}
        yield Remedy(REQUEST, "smoothed orders", meaning, changes)
    yield _longer(parties, min(max(parties.reach, parties.horizon + _FURTHER), MAX_HORIZON))


def biases(parties: Parties) -> dict[int, float]:
    """Return, for each market with a bias beyond chance, its mean share where it has one."""
    found = {}
    for number in parties.receivers if parties.customer is None else ():
        market, shares = parties.market(number), np.zeros(0)
        if isinstance(market, Evolving):
            shares = np.array(market.bias)
        elif isinstance(market, Replayed):
            rows = _cells(market)[: parties.chain.periods]
            shares = fit_releases(rows).bias / (abs(rows[:, 0].mean()) or np.nan)
        if np.nan_to_num(shares).any():
            found[number] = float(shares[shares != 0].mean())
    return found


def turned(parties: Parties) -> list[int]:
    """Return the markets whose bias changed sides in the record."""
    found = []
    for number in parties.receivers if parties.customer is None else ():
        if isinstance(market := parties.market(number), Replayed):
            rows = _cells(market)[: parties.chain.periods]
            if Errors.of(rows, np.arange(len(rows))).turn():
                found.append(number)
    return found


def without_bias(parties: Parties, biased: Iterable[int]) -> Changes:
    changes: Changes = {}
    for number in biased:
        if isinstance(market := parties.market(number), Replayed):
            rows = _cells(market)[: parties.chain.periods]
            changes |= _market(parties, number, values=_rows(rows / _ratios(rows)))
        else:
            changes |= _market(parties, number, bias=[])
    return changes


def foresight(parties: Parties) -> Changes:
    """Let the releases come true. Replayed ones reach no further than they did."""
    if parties.customer is not None:
        return {parties.path(parties.customer, "frozen"): parties.horizon}
    ends = [number for number in parties.receivers if not parties.chain.network.outbound[number]]
    changes: Changes = {}
    for number in ends:
        market = parties.market(number)
        if isinstance(market, Replayed) and not market.flexibility:
            came = market.history() + market.history()[-1:] * market.horizon
            rows = [came[at : at + len(row)] for at, row in enumerate(market.rows())]
            changes |= _market(parties, number, values=rows)
        else:
            changes[parties.path(number, "forecast")] = {"kind": "perfect"}
    return changes


def _fenced(parties: Parties, shares: list[float]) -> Changes:
    """Keep any fence that is tighter already."""

    def tighter(given: list[float], horizon: int) -> list[float]:
        return list(map(min, zip_longest(given, shares[:horizon], fillvalue=np.inf)))

    if (customer := parties.customer) is not None:
        given = getattr(parties.chain.settings.stage[customer].guidance, "flexibility", [])
        return {parties.path(customer, "guidance.flexibility"): tighter(given, parties.horizon)}
    changes: Changes = {}
    for number in parties.receivers:
        market = parties.market(number)
        changes |= _market(parties, number, flexibility=tighter(market.flexibility, market.horizon))
    return changes


def _longer(parties: Parties, horizon: int) -> Remedy:
    name = f"horizon of {counted(horizon, parties.noun)}"
    if parties.customer is not None:
        changes: Changes = {parties.path(parties.customer, "guidance.horizon"): horizon}
        return Remedy(REQUEST, f"a {name}", "the customer sends more order forecasts", changes)
    changes = {}
    for number in parties.receivers:
        market = parties.market(number)
        more = horizon - market.horizon
        if isinstance(market, Evolving):
            keys = {"sd": [*market.sd[:-1], *[0.0] * more, market.sd[-1]]}
            for key in ("noise", "bias"):
                given = getattr(market, key)
                keys[key] = given + given[market.horizon - 1 :] * more
            changes |= _market(parties, number, **keys)
        elif isinstance(market, Replayed):
            rows = _rows(_cells(market))
            changes |= _market(parties, number, values=_first_words(rows, horizon))
    meaning = f"what the customer first says of a {parties.noun}, it says that much earlier"
    return Remedy(AT_MOST, f"a {name}", meaning, changes)


def _first_words(rows: list[list[float]], horizon: int) -> list[list[float]]:
    """Carry each release on with what was first said of the periods after it."""
    first: dict[int, float] = {}
    for issued, row in enumerate(rows):
        for lag, quantity in enumerate(row):
            first.setdefault(issued + lag, quantity)
    ends = [range(at + len(row), min(at + horizon + 1, len(first))) for at, row in enumerate(rows)]
    return [row + [first[due] for due in end] for row, end in zip(rows, ends, strict=True)]


def _market(parties: Parties, number: int, **keys: Any) -> Changes:
    """Give the stage a market of its own, with these keys changed."""
    market = parties.market(number)
    if isinstance(market, Replayed):
        kept = market.model_dump(include=set(Scheduled.model_fields), exclude_defaults=True)
        table = {**kept, "values": market.rows()}
    else:
        table = market.model_dump(exclude_defaults=True)
    table |= {"kind": market.kind, "start": market.starting_level(parties.chain.warmup), **keys}
    return {parties.path(number, "demand"): table}


def _cells(market: Replayed) -> Any:
    """Return a row a period, with NaN past a release's end."""
    return market.schedule_drawer(lambda purpose: ())(0, len(market.rows()))[:, 0].T


def _rows(cells: Any) -> list[list[float]]:
    return [row[~np.isnan(row)].round(6).tolist() for row in cells]


def _ratios(rows: Any) -> list[float]:
    """Return each lag's forecasts over the call-offs that followed. A zero then stays a zero."""
    found = [1.0]
    for lag in range(1, rows.shape[1]):
        said = rows[:-lag, lag]
        sums = np.nansum(said), rows[lag:, 0][~np.isnan(said)].sum()
        found.append(sums[0] / sums[1] if min(sums) > 0 else found[-1])
    return found
